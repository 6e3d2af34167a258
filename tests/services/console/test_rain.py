import datetime as dt
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.support.catchments import daily_rain_mm, dry_inflow_m3, rain_inflow_m3
from tests.support.planning import day, station, steps
from tests.support.results import recompute

pytestmark = pytest.mark.slow

DAYS = 100


def test_the_ranking_leads_to_a_repair_and_to_the_rain_on_the_inflow_chart(site, page):
    site.watch_only({"leaky": station("leaky", name="<b>Leaky</b>")})
    rain, first = daily_rain_mm(DAYS), dt.datetime.now(dt.UTC).date() - dt.timedelta(days=DAYS)
    wet = rain_inflow_m3(rain, 8.0)
    columns = zip(rain.tolist(), wet.tolist(), (wet + dry_inflow_m3(DAYS, 1)).tolist(), strict=True)
    days = [
        replace(day(n, rain_mm=mm, rain_inflow_m3=m3, inflow_m3=inflow), date=first + dt.timedelta(days=n))
        for n, (mm, m3, inflow) in enumerate(columns)
    ]
    days[-3] = replace(days[-3], rain_mm=None, rain_inflow_m3=None)
    recompute(site.store, steps(days), "leaky")

    page.goto("/#/maintenance/rain")
    page.get_by_role("link", name="<b>Leaky</b>").click()
    page.get_by_label("Day of the repair").fill(str(first + dt.timedelta(days=50)))
    expect(page.locator("#repair")).to_contain_text("No change proven")
    page.get_by_role("link", name="<b>Leaky</b>").click()
    expect(page.locator("#daily")).to_contain_text("The rain is not known on 1 day")
    page.locator("#daily .chart").scroll_into_view_if_needed()
    expect(page.locator("#daily .legendtext")).to_contain_text(["Rain", "From rain"])
