import datetime as dt

import pytest
from playwright.sync_api import expect

from services.store import Score
from services.worker import OutlookWorker
from tests.services.console.conftest import MARKUP

pytestmark = pytest.mark.slow


def test_no_forecast_is_no_dry_day_and_a_storm_can_be_tried(site, page):
    OutlookWorker(site.store, lambda: site.fleet.stations).run_due()
    figures = {
        "forecast_m3": 90,
        "low_m3": 80,
        "high_m3": 110,
        "came_m3": 100,
        "forecast_rain_mm": 9,
        "gauge_rain_mm": 6,
    }
    site.store.outlooks.add_scores([Score(station="farm", made_at=dt.datetime.now(dt.UTC), spill="missed", **figures)])
    page.goto("/#/outlook")
    expect(page.locator("#page .notice")).to_contain_text("There is no rain forecast")
    expect(page.locator("#worst-first tbody tr").first).to_contain_text("Ferry Quay")
    expect(page.locator("#worst-first tbody tr").last).to_contain_text("if dry")
    expect(page.locator("#not-forecast")).to_contain_text(MARKUP)
    expect(page.locator("#track-record")).to_contain_text("Error in inflow10%")

    page.get_by_label("A storm to try").fill("150 mm in 6 h")
    page.keyboard.press("Enter")
    expect(page.locator("#page .notice")).to_contain_text("Only a question")
    page.get_by_role("link", name="Tannery Row").click()
    expect(page.locator("#hours")).to_contain_text("p2: blockage")
    expect(page.locator("#hours .chart .bars .point")).to_have_count(24)

    page.get_by_role("button", name="Make it the forecast").click()
    expect(page.locator("#toast")).to_contain_text("It is now the forecast")
    assert list(site.store.rain_forecasts.all()) == [("posted", "tannery")]
