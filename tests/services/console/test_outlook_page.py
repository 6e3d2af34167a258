import pytest
from playwright.sync_api import expect

from services.worker import OutlookWorker
from tests.services.console.conftest import MARKUP

pytestmark = pytest.mark.slow


def test_no_forecast_is_no_dry_day_and_a_storm_can_be_tried(site, page):
    OutlookWorker(site.store, lambda: site.fleet.stations).run_due()
    page.goto("/#/outlook")
    expect(page.locator("#page .notice")).to_contain_text("There is no rain forecast")
    expect(page.locator("#worst-first tbody tr").first).to_contain_text("Ferry Quay")
    expect(page.locator("#worst-first tbody tr").last).to_contain_text("if dry")
    expect(page.locator("#not-forecast")).to_contain_text(MARKUP)

    page.get_by_label("A storm to try").fill("150 mm in 6 h")
    page.keyboard.press("Enter")
    expect(page.locator("#page .notice")).to_contain_text("Only a question")
    page.get_by_role("link", name="Tannery Row").click()
    expect(page.locator("#hours")).to_contain_text("p2: blockage")
    expect(page.locator("#hours .chart .bars .point")).to_have_count(24)
