"""Predictions are held against closed forms, and against the simulator run with the change really made."""

import datetime as dt
import re
from dataclasses import fields, replace
from functools import cache

import pytest

from tests.support.replays import BENCHED, replayed
from twin import Day, PumpDay
from twin._results.rows import SulfideFit
from twin.simulator import Control, Plant, Sensors, example_station
from twin.what_if import Change, WhatIfError, compare
from twin.what_if._outcomes import observed

STATION = example_station()
BIGGER = ((0.0, 38.0), (0.04, 28.0), (0.06, 16.0))
NIGHT = (dt.time(2), dt.time(3), dt.time(4))
SENSORS = Sensors(signals=("level", "current", "power", "speed"))


@cache
def seen(control=None, **built):
    station = example_station(**built)
    return replayed(station, days=4, control=control or Control(), plant=Plant(flow_spread=0), sensors=SENSORS)


def steady(inflow_lps, date=dt.date(2026, 6, 1), hours=24):
    pumps = {name: PumpDay(starts=30, flow_lps=30.0) for name in ("p1", "p2")}
    hourly = [inflow_lps] * hours
    return [Day(date=date, coverage=1.0, inflow_m3=3.6 * sum(hourly), hourly_inflow_lps=hourly, pumps=pumps)]


def assert_close(outcome, other, names, within):
    for name in names.split():
        assert getattr(outcome, name) == pytest.approx(getattr(other, name), rel=within), name


def test_steady_inflow_gives_the_textbook_figures():
    before = compare(STATION, steady(10.0), Change()).before
    volume_m3 = STATION.wet_well.working_volume_m3
    assert before.starts_per_day == pytest.approx(86400 / (volume_m3 / 0.01 + volume_m3 / 0.02), abs=1)
    assert before.run_hours_per_day == pytest.approx(8, rel=0.01)
    assert before.retention_mean_h == pytest.approx(STATION.force_main.volume_m3 / 36, rel=0.01)
    assert before.sulfide_kg_per_day == pytest.approx(before.sulfide_mg_l * 0.864, rel=0.01)
    assert before.energy_kwh_per_day == pytest.approx(9.81 * 0.03 * 22.4 / 0.6 * 8, rel=0.02)


@pytest.mark.parametrize("built", [{}, {"areas": BENCHED}, {"length_m": 4000.0}])
def test_the_unchanged_replay_matches_what_was_observed(built):
    record = seen(**built)
    result = compare(record.station, record.results.days, Change())
    assert result.after == result.before
    names = "starts_per_day run_hours_per_day pumped_m3_per_day energy_kwh_per_day retention_mean_h sulfide_mg_l"
    assert_close(result.before, result.observed, names, 0.04)
    assert_close(result.before, result.observed, "retention_max_h", 0.1)
    assert not any("trust" in note for note in result.notes)


@pytest.mark.parametrize(
    ("change", "built"),
    [
        (Change(start_level_m=1.0), {"start_level_m": 1.0, "static_head_m": 12.25}),
        (Change(pump_curve=BIGGER), {"curve": BIGGER}),
    ],
)
def test_a_prediction_matches_the_station_really_changed(change, built):
    after = compare(STATION, seen().results.days, change).after
    really = compare(seen(**built).station, seen(**built).results.days, Change()).observed
    assert_close(after, really, "starts_per_day run_hours_per_day energy_kwh_per_day retention_mean_h", 0.06)
    assert_close(after, really, "retention_max_h", 0.1)


def test_a_lead_that_changes_daily_takes_all_the_starts():
    result = compare(STATION, seen(Control(rotation="daily")).results.days, Change())
    assert result.before.starts_per_hour_max == pytest.approx(result.observed.starts_per_hour_max, abs=1)
    assert (
        result.before.starts_per_hour_max > compare(STATION, seen().results.days, Change()).before.starts_per_hour_max
    )


def test_a_drives_least_speed_is_learned_and_predicts_the_station_really_changed():
    control = Control(least_flow_share=0.55)
    record, grown = seen(control, variable_speed=True), seen(control, variable_speed=True, design_inflow_m3_s=0.012)
    result = compare(record.station, record.results.days, Change(homes=691))
    assert_close(result.before, result.observed, "run_hours_per_day energy_kwh_per_day retention_mean_h", 0.1)
    (note,) = (note for note in result.notes if "drives" in note)
    assert re.search("hold mid level.* gives 5[3-7]%", note)
    really = observed(grown.station, grown.results.days)
    assert really.starts_per_day < 0.75 * result.observed.starts_per_day
    assert_close(result.after, really, "starts_per_day run_hours_per_day", 0.1)


def test_drives_that_slow_together_are_told_from_one_that_holds_the_level():
    station, (day,) = example_station(variable_speed=True), steady(0.0)
    # The second pump joins at the peak, and then runs on beside the first until the night.
    day.hourly_inflow_lps = [2.0] * 6 + [36.0] * 2 + [20.0] * 16
    day.pumps = {name: PumpDay(starts=9, run_hours=18.4) for name in ("p1", "p2")}
    result = compare(station, [day], Change())
    assert any("speed up with the level" in note for note in result.notes)
    assert result.before.run_hours_per_day == pytest.approx(36.8, rel=0.05)


def test_flush_water_shortens_the_longest_stay_and_costs_energy():
    result = compare(STATION, seen().results.days, Change(flush_at=NIGHT, flush_volume_m3=10.0))
    assert result.after.flush_m3_per_day == 30
    assert result.after.pumped_m3_per_day - result.before.pumped_m3_per_day == pytest.approx(30, abs=2)
    assert result.after.retention_max_h < 0.8 * result.before.retention_max_h
    assert result.after.energy_kwh_per_day > result.before.energy_kwh_per_day


def test_a_pump_down_adds_starts_but_no_water():
    hourly = tuple(dt.time(hour) for hour in range(24))
    result = compare(STATION, steady(0.5), Change(pump_down_at=hourly, pump_down_level_m=0.4))
    assert result.before.starts_per_day in (10, 11)
    assert result.after.starts_per_day == 24
    assert result.after.pumped_m3_per_day == pytest.approx(43.2, rel=0.01)
    assert any("submerged" in note for note in result.notes)


def test_timers_follow_the_clock_when_it_changes():
    station = replace(STATION, timezone="Europe/London")
    days = steady(5.0, dt.date(2026, 3, 29), hours=23) + steady(5.0, dt.date(2026, 10, 25), hours=25)
    after = compare(station, days, Change(flush_at=(dt.time(1, 30), dt.time(23)), flush_volume_m3=5.0)).after
    assert after.flush_m3_per_day == 10
    assert after.pumped_m3_per_day == pytest.approx(442, abs=3)


def test_broken_limits_are_warned_of():
    def new(change, inflow_lps=10.0):
        return [(each.kind, each.pump) for each in compare(STATION, steady(inflow_lps), change).warnings if each.new]

    assert new(Change(start_level_m=1.2)) == []
    assert new(Change(start_level_m=0.75)) == [("short_cycling", "p1"), ("short_cycling", "p2")]
    assert new(Change(start_level_m=2.2, lag_start_level_m=2.4)) == [("high_level", None)]
    assert [kind for kind, _ in new(Change(pump_flow_m3_s=0.004))] == ["overflow", "high_level", "low_velocity"]
    swamped = compare(STATION, steady(60.0), Change())
    assert (swamped.warnings[0].kind, swamped.warnings[0].new) == ("overflow", False)
    assert swamped.after.spill_m3_per_day + swamped.after.pumped_m3_per_day == pytest.approx(60 * 86.4)


def test_observed_flows_stand_in_for_a_curve_and_a_static_head():
    bare = example_station(curve=(), design_flow_m3_s=None, design_head_m=None, static_head_m=None)
    days = seen().results.days
    result = compare(bare, days, Change(start_level_m=1.0))
    full = compare(STATION, days, Change(start_level_m=1.0))
    assert_close(result.after, full.after, "starts_per_day energy_kwh_per_day retention_mean_h", 0.03)
    after = compare(bare, days, Change(pump_flow_m3_s=0.04)).after
    assert after.run_hours_per_day == pytest.approx(result.before.run_hours_per_day * 0.75, rel=0.03)
    assert "head" in after.unknown["energy_kwh_per_day"]
    with pytest.raises(WhatIfError, match="static_head"):
        compare(bare, days, Change(pump_curve=BIGGER))


@pytest.mark.parametrize("inflow_lps", [0.0, 10.0])
@pytest.mark.parametrize("station", [STATION, example_station(length_m=None, diameter_m=None, overflow_level_m=None)])
def test_every_unknown_figure_has_a_reason(station, inflow_lps):
    result = compare(station, steady(inflow_lps), Change())
    for outcome in (result.observed, result.before):
        assert {each.name for each in fields(outcome) if getattr(outcome, each.name) is None} == set(outcome.unknown)
    assert (result.before.doses is None) == (not inflow_lps or station is not STATION)


def test_a_fitted_rate_replaces_the_models_range():
    (day,) = steady(10.0)
    modelled = compare(STATION, [day], Change()).before.sulfide_mg_l
    day.sulfide_fit = SulfideFit(
        signal="sulfide", factor=2, factor_low=1.5, factor_high=3, sampled_days=5, last_sampled=day.date, scatter_pct=10
    )
    fitted = compare(STATION, [day], Change()).before
    figures = (fitted.sulfide_low_mg_l, fitted.sulfide_mg_l, fitted.sulfide_high_mg_l)
    assert figures == pytest.approx((1.5 * modelled, 2 * modelled, 3 * modelled), rel=0.01)


def test_wrong_set_points_in_the_station_file_are_pointed_out():
    assert "starts by +" in compare(example_station(start_level_m=1.1), seen().results.days, Change()).notes[0]


@pytest.mark.parametrize(
    ("drawn", "change", "message"),
    [
        ({"stop_level_m": None}, Change(), "wet_well.stop_level"),
        ({"area_m2": None}, Change(), "shape"),
        ({}, Change(start_level_m=0.5), "must lie below the start"),
        ({}, Change(start_level_m=1.9), "lag start"),
        ({}, Change(start_level_m=4.0), "overflow"),
        ({}, Change(start_level_m=0.6000001), "thousands"),
        ({}, Change(pumps=("p9",), pump_flow_m3_s=0.03), "no pump 'p9'"),
        ({}, Change(pump_flow_m3_s=0.03, pump_head_m=5.0), "cannot lift"),
        ({}, Change(pump_head_m=5.0), "flow or a curve"),
        ({}, Change(pump_curve=((0.0, 10.0), (0.01, 20.0))), "falling"),
        ({}, Change(flush_at=NIGHT), "volume"),
        ({}, Change(flush_volume_m3=1.0), "times"),
        ({}, Change(pump_down_at=NIGHT, pump_down_level_m=1.0), "at or below"),
    ],
)
def test_what_cannot_be_replayed_is_refused_with_the_cause(drawn, change, message):
    with pytest.raises(WhatIfError, match=message):
        compare(example_station(**drawn), steady(10.0), change)


def test_a_pump_held_near_shut_off_is_warned_of_and_saves_no_energy():
    result = compare(STATION, steady(10.0), Change(pump_flow_m3_s=0.15, pump_head_m=16.0))
    assert [(each.pump, each.after < 25) for each in result.warnings if each.kind == "off_duty"] == [
        ("p1", True),
        ("p2", True),
    ]
    assert result.after.energy_kwh_per_day > 1.5 * result.before.energy_kwh_per_day
    for suited in (
        Change(pump_flow_m3_s=0.03, pump_head_m=22.0),
        Change(pump_curve=BIGGER),
        Change(pump_flow_m3_s=0.02),
    ):
        assert "off_duty" not in [each.kind for each in compare(STATION, steady(10.0), suited).warnings]


def test_a_limit_that_is_broken_already_is_said_without_false_precision():
    warnings = compare(STATION, steady(1.0), Change()).warnings
    breach = next(each for each in warnings if each.kind == "sulfide_risk")
    assert breach.message.endswith(f"Without the change it is already {breach.before:.1f} mg/L.")
