"""The design check on a station's page."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def test_missed_rules_come_first_and_what_is_missing_is_named(page, site):
    page.goto("/#/stations/tannery?section=rules")
    rules = page.locator("#rules")
    expect(rules.locator("tbody tr").first).to_contain_text("Run timeMissed3.09 min")
    both = site.api.get("/api/v1/stations/tannery/check").json()[0]["duty"][-1]
    expect(rules.get_by_role("row", name="p1 + p2").get_by_role("cell").first).to_have_text(f"{both['flow_lps']:.1f}")
    page.get_by_role("button", name="US", exact=True).click()
    expect(rules.get_by_role("row", name="Narrowest bore")).to_contain_text("7.09 in")

    page.goto("/#/stations/odd?section=rules")
    expect(rules).to_contain_text("Add wet_well.overflow_level for emergency storage.")
    expect(rules.get_by_role("row", name="<i>p1 + <i>p2")).to_be_visible()

    farm = site.fleet.stations["farm"]
    site.fleet.stations["farm"] = replace(farm, design_inflow_m3_s=1e-320)
    page.expected_errors.append("409")
    page.goto("/#/stations/farm?section=rules")
    expect(rules).to_contain_text("cannot be checked")
    expect(page.locator("#level")).to_be_visible()
