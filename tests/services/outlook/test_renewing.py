"""When outlooks are made, in what order, and the warnings that follow. The readings are simulated."""

import datetime as dt
from dataclasses import replace

import pytest

from services.alarms import Desk, SpillRisk, SpillWatch, read_queue
from services.outlook import stored_outlooks
from twin import WetWell

DELUGE = "150 mm in 6 h after 8 h"


def test_outlooks_are_renewed_hourly_and_for_news_by_one_worker_at_a_time(world):
    assert [world.worker.run_due(), world.worker.run_due()] == [2, 0]
    before = world.store.prospects.all()
    world.wait(minutes=10)
    world.report("high")
    assert world.store.prospects.all() == before
    assert world.worker.run_due() == 0

    world.report("high", p1__tripped=1, p2__tripped=0)
    assert world.another_worker("second").run_due() == 0
    assert world.worker.run_due() == 1
    assert list(world.rows()["high"].pumps_out) == ["p1"]

    world.wait(minutes=66)
    world.report("low")
    assert world.store.prospects.of("low") != before["low"]
    assert [world.another_worker("second").run_due(), world.worker.run_due()] == [2, 0]
    later = world.now + dt.timedelta(hours=3)
    assert [row.outdated for row in stored_outlooks(world.store, world.stations.values(), later)] == [True, True]


def test_a_station_follows_the_one_upstream_and_odd_stations_stop_nothing(world):
    high, low = world.stations.values()
    world.stations = {
        "high": replace(high, discharges_to="low"),
        "low": replace(low, discharges_to="missing"),
        "a": replace(high, id="a", discharges_to="b"),
        "b": replace(high, id="b", discharges_to="a"),
    }
    usual = world.rows()
    assert "has not yet worked on any readings" in usual["a"].reason
    Desk(world.store, world.now, "ann").take_out_of_service("high", None, "rewiring", None)
    assert world.worker.run_due() == 2
    rows = world.rows()
    assert (rows["high"].risk, rows["high"].cause) == ("likely", "No pump is working (out of service).")
    assert rows["low"].inflow_m3 < usual["low"].inflow_m3 / 2

    world.stations["low"] = replace(low, wet_well=WetWell())
    row = world.rows()["low"]
    assert (row.risk, row.spill_probability, "wet_well.start_level" in row.reason) == ("unknown", None, True)


def test_a_warning_outlasts_a_stale_forecast_and_clears_on_a_dry_one(world):
    assert world.warnings() == {}
    assert "only if no rain falls" in world.rows()["high"].rain.warning
    world.forecast(DELUGE, source="file")
    warning = world.warnings()["high"]
    assert "on Wed 6 Mar" in warning.message and "Rain may bring more" in warning.message
    assert warning.evidence["spill_s"] - world.now.timestamp() == pytest.approx(10 * 3600, abs=2 * 3600)

    world.forecast("0 mm in 1 h", source="file", issued_at=world.now - dt.timedelta(hours=13))
    row = world.rows()["high"]
    assert (row.spill_probability, row.rain.state, "stale" in row.rain.warning) == (0, "stale", True)
    assert world.warnings().keys() == {"high", "low"}
    world.forecast("0 mm in 1 h", source="file", end_s=(world.now.timestamp() + 3600,), mm=(0.0,))
    assert (world.rows()["high"].rain.state, len(world.warnings())) == ("partial", 2)
    world.forecast("0 mm in 1 h", "high")
    assert world.warnings().keys() == {"low"}
    world.wait(hours=25)
    assert world.warnings() == {}


def test_a_short_posted_forecast_hides_no_storm_of_another_source(world):
    world.forecast(DELUGE, source="file", storm=None)
    world.forecast("1 mm in 1 h", end_s=(world.now.timestamp() + 3600,), mm=(1.0,), storm=None)
    rain = world.rows()["high"].rain
    assert (rain.name, rain.state, rain.total_mm) == ("a posted forecast, then the rain file", "fresh", 151)


def test_no_warning_stands_beside_a_high_level_or_comes_of_old_readings(world):
    world.forecast(DELUGE)
    assert len(world.warnings()) == 2
    for _ in range(3):
        world.wait(minutes=1)
        world.report("high", high_float=1)
    assert world.warnings().keys() == {"low"}
    queue = read_queue(world.store, world.stations, world.now).alarms
    assert [row.alarm.finding.kind for row in queue if row.alarm.station == "high"] == ["high_level"]

    world.store.rain_forecasts.withdraw("posted")
    assert world.warnings() == {}
    world.wait(hours=7)
    world.forecast(DELUGE)
    row = world.rows()["low"]
    assert (row.risk, row.old_readings, world.warnings()) == ("likely", True, {})


def test_warnings_do_not_chatter_and_many_are_one_situation(world):
    stations = {id: replace(world.stations["high"], id=id) for id in "abc"}
    standing = []
    for chance in (0.45, 0.55, 0.3, 0.6, 0.2, 0.45):
        SpillWatch(world.store).follow([SpillRisk(each, chance) for each in stations.values()], world.now)
        standing.append(len(world.store.alarms.open()))
        if chance == 0.6:
            (situation,) = read_queue(world.store, stations, world.now).situations
            assert situation.title == "Spills are likely at 3 stations in the next 24 h"
    assert standing == [0, 3, 3, 3, 0, 0]
