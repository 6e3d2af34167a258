"""Stations with floats, slow polls and daily rounds, as people and programs see them."""

import datetime as dt
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import twin
from services.cli._text.summary import print_summary
from twin.network import rank_mains
from twin.simulator import TELEMETRY, Fault, Plant, Scenario, example_station, simulate
from twin.what_if import Change, WhatIfError, compare

pytestmark = pytest.mark.slow


def simulated(telemetry, days=4, **more):
    station = replace(example_station(), id=telemetry, name=telemetry)
    start = dt.datetime.now(dt.UTC).replace(microsecond=0) - dt.timedelta(days=days)
    return station, simulate(station, Scenario(start=start, days=days, sensors=TELEMETRY[telemetry], **more)).readings


def serve(site, *records):
    site.watch_only({station.id: station for station, _ in records})
    for station, readings in records:
        site.store.add_history(station, readings)
    site.twin.run_due()


def drawn(page, section):
    chart = page.locator(f"#{section} .chart").first
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".trace").first).to_be_attached()
    return chart.evaluate("(chart) => chart.data")


def test_a_station_that_cannot_be_judged_is_no_plain_ok_and_alarms_nobody(site, page):
    serve(site, *map(simulated, ("daily_hours", "floats", "poll15")))

    def rows(route, *names):
        return [tuple(row[name] for name in names) for row in site.api.get(f"/api/v1/{route}").json()]

    assert rows("stations", "state", "watch") == [("ok", "not_judged"), ("ok", "no_high_level"), ("ok", "judged")]
    assert rows("panels/fleet", "condition", "urgency") == [("not_judged", 1), ("no_high_level", 0), ("ok", 0)]
    assert rows("panels/fleet/counts", "ok", "not_judged", "no_high_level", "watched_ok") == [(3, 1, 1, 1)]
    assert rows("alarms") == []

    page.goto("/#/stations")
    expect(page.locator(".fleet .badge")).to_have_text(["Not judged", "Pumps OK", "OK"])
    page.get_by_role("link", name="daily_hours").click()
    expect(page.locator("#watched")).to_contain_text("needs p1.starts")
    expect(page.locator("#design")).to_contain_text("run hours times the design flow")
    expect(page.locator("#level")).not_to_contain_text("0 pump starts")

    page.goto("/#/stations/poll15")
    assert drawn(page, "level")[0]["mode"] == "markers"
    expect(page.locator("#flow")).to_contain_text("found by hours and starts")


@pytest.mark.parametrize("telemetry", ["floats", "daily"])
def test_a_blockage_shows_as_longer_runs_with_no_level(site, page, telemetry):
    serve(site, simulated(telemetry, 16, faults=(Fault("blockage", pump="p2", start_day=11),)))
    page.goto(f"/#/stations/{telemetry}?finding=blockage&pump=p2")
    _, p2 = (trace["y"] for trace in drawn(page, "runs") if trace.get("yaxis") == "y2")
    minutes = [each for each in p2 if each]
    assert min(minutes[-3:]) > 1.2 * min(minutes)


def test_a_dead_pump_is_not_drawn_as_working_now(site, page):
    dead = Fault("no_flow", pump="p2", start_day=4.65)
    serve(site, simulated("fast", 5, plant=Plant(flow_factors={"p1": 0.76}), faults=(dead,)))
    page.goto("/#/stations/fast")
    p1, p2 = (trace for trace in drawn(page, "curves") if trace["mode"] == "markers")
    assert p1["y"][0] == pytest.approx(18, abs=1.5)
    assert p2["x"][0] == pytest.approx(30, abs=1.5)
    assert p2["name"].startswith("p2, last known on")


def test_the_summary_says_what_hour_meters_cannot_show(capsys):
    station, readings = simulated("daily_hours")
    print_summary(station, twin.analyze(station, readings))
    text = " ".join(capsys.readouterr().out.split())
    assert "The station is not watched for a pump that moves nothing" in text
    assert "Inflow (m3/day) [1]" in text
    assert "not measured: it rests on run hours times the design flow" in text
    assert "0 pump runs" not in text


def test_what_if_and_network_work_on_floats_and_say_what_rounds_lack():
    (floats, of_floats), (daily, of_daily) = (
        (station, twin.analyze(station, readings).days) for station, readings in map(simulated, ("floats", "daily"))
    )
    replay = compare(floats, of_floats, Change(start_level_m=1.3))
    assert replay.before.starts_per_day == pytest.approx(replay.observed.starts_per_day, rel=0.05)
    with pytest.raises(WhatIfError, match="needs readings at least hourly"):
        compare(daily, of_daily, Change(start_level_m=1.3))
    known, unknown = rank_mains({"floats": floats, "daily": daily}, {"floats": of_floats, "daily": of_daily})
    assert known.load_kg_per_day > 0
    assert "needs readings at least hourly" in unknown.unknown["load_kg_per_day"]


def test_a_level_that_has_stopped_shows_its_own_age(site, page):
    station = replace(example_station(), id="mill", name="Mill")
    time_s = [dt.datetime.now(dt.UTC).timestamp() - 10 * count for count in range(150, -1, -1)]
    level = time_s[:55], [station.wet_well.high_level_m + 0.1] * 55
    serve(site, (station, twin.Readings({"level": level, "p1.current": (time_s, [12.0] * len(time_s))})))
    page.goto(f"{site.url}/#/alarms")
    card = page.locator(".situation", has_text="Mill")
    expect(card.locator("header")).to_contain_text(re.compile("Last level 1[67] min ago"))
    expect(card).to_contain_text("The level stopped coming")
    expect(card).not_to_contain_text(re.compile("just now|Likely from"))
