"""What-if and firm capacity, from the browser through to the twin."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def test_a_change_is_typed_in_the_readers_units_and_replayed(page, site):
    page.goto("/#/maintenance/capacity")
    expect(page.locator(".capacity tbody tr").last).to_contain_text("<img src=x")
    (farm,) = site.api.get("/api/v1/firm-capacity?station=farm&storm=2 in in 3 h").json()
    pumps = site.api.get("/api/v1/stations/farm/days").json()[-2]["pumps"].values()
    assert farm["firm_capacity_lps"] == pytest.approx(min(pump["flow_lps"] for pump in pumps), rel=0.02)
    assert farm["storm_mm"] == 50.8
    assert "home_flow: " in site.api.get("/api/v1/firm-capacity?home_flow=3").json()["detail"]
    expect(page.get_by_role("row", name="Tannery Row")).to_contain_text("less just now")
    row = page.get_by_role("row", name="Heath Farm")
    expect(row).to_contain_text(f"{farm['headroom_homes']:,}")
    expect(row).not_to_contain_text("less just now")

    row.get_by_role("link", name="What if").click()
    page.get_by_role("button", name="US", exact=True).click()
    page.get_by_label("Start (ft)", exact=True).fill("1")
    page.get_by_label("Power cut (h)").fill("2")
    page.expected_errors.append("422")
    page.get_by_role("button", name="Replay").click()
    expect(page.locator("form .error")).to_have_text("The stop level, 1.97 ft, must lie below the start level, 1 ft.")
    page.get_by_label("Start (ft)", exact=True).fill("4")
    page.get_by_role("button", name="Replay").click()
    expect(page.get_by_role("row", name="Time until it spills")).to_contain_text("No spill")
    expect(page.locator(".warnings li").first).to_contain_text("gal in all")
    page.get_by_role("button", name="SI", exact=True).click()
    expect(page.get_by_label("Start (m)", exact=True)).to_have_value("1.2192")
