"""The outlook and holding times of simulated stations."""

import datetime as dt
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest

import twin
from twin.outlook import OutlookError, holding_by_hour, outlook, parse_storm, supersedes
from twin.simulator import TELEMETRY, Catchment, Fault, Inflow, Scenario, Sensors, Shower, example_station, simulate

STATION = example_station()
SENSORS = Sensors(signals=("level", "running", "rain", "power_fail", "tripped"), period_s=60)
RAINY = Inflow(catchment=Catchment(showers=(Shower(start_day=1.3, depth_mm=20), Shower(start_day=5.3, depth_mm=20))))
DAY_5 = Scenario().start + dt.timedelta(days=5)


@cache
def simulated(days=6, **scenario):
    return simulate(STATION, Scenario(days=days, **{"sensors": SENSORS, **scenario}))


def prospect_of(readings, until_day=99, station=STATION):
    so_far = twin.Readings(readings.window(0, Scenario().start.timestamp() + until_day * 86400 - 1))
    return list(twin.replay(station, so_far))[-1].prospect


@pytest.fixture(scope="module")
def prospect():
    return prospect_of(simulated(inflow=RAINY).readings, 5)


def in_storm(prospect, text, **options):
    return outlook(STATION, prospect, now=DAY_5, rain=parse_storm(text).rain(DAY_5, "UTC"), **options)


def assert_each_gap_has_a_reason(result):
    assert {name for name, value in asdict(result).items() if value is None} == set(result.unknown)


def test_it_foretells_a_wet_day_from_the_one_before(prospect):
    said, truth = in_storm(prospect, "20 mm in 6 h from 07:12"), simulated(inflow=RAINY).truth.days[5]
    assert said.inflow_m3 == pytest.approx(truth.inflow_m3, rel=0.1)
    assert said.inflow_low_m3 < truth.inflow_m3 < said.inflow_high_m3
    assert said.inflow_m3 == pytest.approx(3.6 * sum(said.hourly_inflow_lps), abs=0.2)
    assert said.rain_mm == 20
    assert_each_gap_has_a_reason(said)


def test_the_chance_of_a_spill_grows_with_the_rain_and_with_a_pump_out(prospect):
    said = [in_storm(prospect, f"{mm} mm in 6 h from 08:00") for mm in (0, 25, 45, 300)]
    chances = [each.spill_probability for each in said]
    assert 0 == chances[0] < chances[1] < chances[2] < chances[3] == 1
    assert said[0].hourly_level_m == [1.5] * 24
    assert (said[0].spill_at, said[3].spill_at.hour, said[3].level_max_m) == (None, 8, 3.7)
    assert in_storm(prospect, "25 mm in 6 h from 08:00", out_of_service=["p1"]).spill_probability > chances[1]


def test_doubt_of_the_forecast_widens_the_range_only_where_rain_is_forecast(prospect):
    dry, wet = ([in_storm(prospect, f"{mm} mm in 6 h", rain_doubt=doubt) for doubt in (0, 0.5)] for mm in (0, 20))
    assert dry[0] == dry[1]
    assert wet[0].inflow_m3 == wet[1].inflow_m3
    assert wet[0].inflow_high_m3 < wet[1].inflow_high_m3


def test_a_station_upstream_counts_once_and_only_for_what_it_can_pump(prospect):
    lower = prospect_of(simulated(1.1, inflow=Inflow(mean_m3_s=0.02)).readings)
    alone = outlook(STATION, lower, now=DAY_5).inflow_m3
    sound, stopped = (outlook(STATION, prospect, now=DAY_5, out_of_service=out) for out in ((), ("p1", "p2")))
    assert outlook(STATION, lower, now=DAY_5, upstream=[sound]).inflow_m3 == pytest.approx(alone, abs=0.5)
    fed = outlook(STATION, lower, now=DAY_5, upstream=[stopped])
    assert fed.inflow_m3 == pytest.approx(alone - stopped.inflow_m3, rel=0.01)
    assert "upstream, is not known" in outlook(STATION, lower, upstream=[outlook(STATION, None)]).assumed[-2]


@pytest.mark.parametrize(
    ("signals", "why"),
    [(SENSORS.signals, "power failure"), (("level", "running"), "not started, though the well is high")],
)
def test_a_power_cut_takes_every_pump_out(signals, why):
    cut = simulated(0.51, sensors=replace(SENSORS, signals=signals), faults=(Fault("power_outage", start_day=0.498),))
    said = outlook(STATION, prospect_of(cut.readings))
    assert said.pumps_out == {"p1": why, "p2": why}
    assert said.spill_probability == 1
    assert said.spill_at - said.start < dt.timedelta(minutes=30)


def test_the_pumps_are_as_they_are_now():
    faults = (Fault("blockage", pump="p1", start_day=3.4, size=0.5), Fault("tripped", pump="p2", start_day=3.6))
    record = simulated(3.65, faults=faults)
    said = outlook(STATION, prospect_of(record.readings))
    assert list(said.pumps_out) == ["p2"]
    blocked_lps = [run.flow_lps for run in record.truth.runs if run.pump == "p1" and run.end][-1]
    assert blocked_lps < said.capacity_lps < 1.15 * blocked_lps


@pytest.mark.parametrize(
    ("kind", "days", "note"),
    [("floats", 2, "no level"), ("poll15", 2, "partly a typical"), ("daily", 5, "rounds"), ("fast", 0.04, "design")],
)
def test_thin_telemetry_gives_an_outlook_and_says_what_it_assumed(kind, days, note):
    said = outlook(STATION, prospect_of(simulated(days, sensors=TELEMETRY[kind]).readings))
    assert said.inflow_m3 == pytest.approx(0.008 * 86400, rel=0.12)
    assert said.spill_probability < 0.05
    assert note in " ".join(said.assumed)


def test_a_meter_with_no_well_gives_the_inflow_and_no_chance_of_a_spill():
    bare = replace(STATION, wet_well=twin.WetWell(), design_inflow_m3_s=None)
    readings = simulated(2, sensors=Sensors(signals=("flow",), period_s=60)).readings
    said = outlook(bare, prospect_of(readings, station=bare))
    assert said.inflow_m3 == pytest.approx(0.008 * 86400, rel=0.1)
    assert "the well's shape" in said.unknown["spill_probability"]
    assert_each_gap_has_a_reason(said)


@pytest.mark.parametrize("text", [None, "{", '{"now": 1}'])
def test_a_missing_or_damaged_prospect_gives_reasons_and_no_figures(text):
    assert "not yet" in outlook(STATION, text).unknown["inflow_m3"]


def test_a_short_forecast_and_an_old_reading_are_noted(prospect):
    now = DAY_5 + dt.timedelta(days=3)
    said = outlook(STATION, prospect, now=now, rain=twin.Series(now.timestamp() + 3600 * np.arange(1, 7), np.ones(6)))
    assert "3 days old" in said.assumed[0]
    assert "covers 6 of the 24" in said.assumed[1]


def test_it_refuses_a_strange_pump_and_rain_that_cannot_be(prospect):
    with pytest.raises(OutlookError, match="no pump 'p9'"):
        outlook(STATION, prospect, out_of_service=["p9"])
    with pytest.raises(OutlookError, match="zero or more"):
        outlook(STATION, prospect, rain=twin.Series(np.ones(1), np.array([np.nan])))


def test_a_prospect_is_worth_storing_hourly_and_when_a_pump_fails():
    readings = simulated(0.6, faults=(Fault("tripped", pump="p1", start_day=13.5 / 24),)).readings
    first, soon, next_hour, tripped = (prospect_of(readings, hour / 24) for hour in (12.1, 12.9, 13.1, 13.7))
    assert [supersedes(STATION, first, None), supersedes(STATION, soon, first)] == [True, False]
    assert [supersedes(STATION, next_hour, soon), supersedes(STATION, tripped, next_hour)] == [True, True]


def test_holding_is_shortest_at_the_morning_peak_and_shorter_in_a_storm(prospect):
    table = holding_by_hour(STATION, prospect)
    assert table.is_least
    assert table.storage_m3 == pytest.approx(2.2 * STATION.wet_well.area_m2, abs=0.01)
    assert np.argmin(table.workday_min) in (7, 8, 9)
    assert min(table.workday_min) == pytest.approx(table.storage_m3 / (1.6 * 0.008) / 60, rel=0.15)
    assert all(wet < 0.7 * dry for wet, dry in zip(table.wet_min, table.workday_min, strict=True))


def test_holding_falls_back_to_the_station_file_and_says_what_that_lacks():
    assert "design inflow" in " ".join(holding_by_hour(STATION, None).assumed)
    table = holding_by_hour(example_station(overflow_level_m=None), None)
    assert table.unknown["wet_min"] == "needs wet_well.overflow_level"


@pytest.mark.parametrize(("minutes", "least"), [(30, 0.5), (100, 1.0)])
def test_a_storm_that_no_gauge_saw_still_shows_in_the_chance_of_a_spill(minutes, least):
    time_s = Scenario().start.timestamp() + 12 * 3600 + 60.0 * np.arange(minutes)
    level_m = np.minimum(1.5 + 0.03 * np.arange(minutes), STATION.wet_well.overflow_level_m)
    running = dict.fromkeys(("p1.current", "p2.current"), (time_s, np.full(minutes, 20.0)))
    result = outlook(STATION, prospect_of(twin.Readings({"level": (time_s, level_m)} | running)))
    assert result.spill_probability >= least
    assert any("no gauge has seen" in each for each in result.assumed)
