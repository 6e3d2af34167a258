"""Holding time and the countdown, on the console's pages."""

import datetime as dt
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.support.results import finding, recompute, step
from twin import Status

pytestmark = pytest.mark.slow


def test_holding_time_is_listed_sorted_and_tabled_and_a_fallen_well_sends_nobody(page, site):
    page.goto("/#/stations?sort=holding")
    holds = page.locator(".fleet tbody td:nth-child(5)")
    expect(holds).to_have_text([re.compile(r"^at least \d+ min")] * 3 + ["needs wet_well.overflow_level"])
    minutes = [int(text.split()[2]) for text in holds.all_inner_texts()[:3]]
    assert minutes == sorted(minutes)

    page.get_by_role("link", name="Print it by hour of day").click()
    expect(page.locator(".holding tbody tr")).to_have_count(3 * 3 + 1)
    page.get_by_role("link", name="Heath Farm").click()
    (table,) = site.api.get("/api/v1/stations/farm/holding-times").json()
    assert table == site.api.get("/api/v1/holding-times?limit=1").json()[0]
    assert table["wet_min"][8] < table["workday_min"][8]
    at_eight = [str(int(table[name][8])) for name in ("workday_min", "weekend_min", "wet_min")]
    expect(page.get_by_role("row", name="08:00").get_by_role("cell")).to_have_text(at_eight)

    site.watch_only({"mill": replace(site.fleet.stations["farm"], id="mill")})
    long_ago = dt.datetime.now(dt.UTC) - dt.timedelta(hours=1)
    status = Status(last_reading_at=long_ago, silent_at=long_ago, level_m=1.0, holding_time_min=25.0)
    fallen = replace(finding(0, severity="critical"), evidence={"receded": 1.0})
    recompute(site.store, [step(0, findings=[fallen], status=status)])
    page.goto("/#/stations")
    page.reload()
    expect(holds).to_have_text(["no recent reading"])
    page.goto("/#/alarms")
    expect(page.locator(".situation")).to_contain_text("Fallen back")
    expect(page.get_by_text("Go here first")).to_have_count(0)
