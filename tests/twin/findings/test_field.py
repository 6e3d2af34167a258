"""Faults and people's changes at simulated stations with floats, slow polls and daily rounds."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.bench.accuracy_fleet import draw_case
from tests.bench.field_cases import field_case, record
from tests.support.replays import day_of, named, on_day, pump_days, replayed
from twin.simulator import TELEMETRY, Fault, Inflow, Plant, Sensors, Storm, example_station, simulate

pytestmark = pytest.mark.slow

SLOW = ("events", "floats", "poll5", "poll15", "daily")
# One pump keeps up with it. On rounds, a storm that outruns the weaker pump passes for its blockage.
STORM = Inflow(storms=(Storm(start_day=5.2, hours=10, peak=1.5),))


def at(telemetry, *faults, days=12, **scenario):
    return replayed(days=days, seed=3, sensors=TELEMETRY[telemetry], faults=faults, **scenario)


@pytest.mark.parametrize("telemetry", [*SLOW, "poll15_coarse", "weekdays", "daily_dates", "totaliser"])
def test_a_sound_station_with_unequal_pumps_is_measured_and_quiet_through_a_storm(telemetry):
    replay = at(telemetry, inflow=STORM, plant=Plant(flow_factors={"p2": 0.9}))
    pairs = [(row, true.flow_lps) for row, true in pump_days(replay)[2:-2] if row.flow_lps]
    assert len(pairs) >= 16
    assert np.median([abs(row.flow_lps / true - 1) for row, true in pairs]) < 0.03
    assert np.mean([row.flow_low_lps <= true <= row.flow_high_lps for row, true in pairs]) > 0.8
    assert named(replay.results) == []


@pytest.mark.parametrize("telemetry", SLOW)
@pytest.mark.parametrize(
    ("kind", "pump"), [("blockage", "p2"), ("force_main_burst", None), ("pump_not_starting", "p1"), ("no_flow", "p2")]
)
def test_a_sudden_fault_is_named(telemetry, kind, pump):
    results = at(telemetry, Fault(kind, pump=pump, start_day=7.3)).results
    (found,) = (each for each in results.findings if each.kind == kind)
    assert found.pump == pump
    assert 7.3 < day_of(found.raised_at) < (10.5 if telemetry == "daily" else 7.8)


def test_a_dead_pump_on_floats_is_not_described_by_a_level():
    results = at("floats", Fault("no_flow", pump="p2", start_day=4.3), days=5).results
    assert "called a second pump" in next(each.message for each in results.findings if each.kind == "no_flow")


def test_with_hours_alone_a_blockage_is_a_jump_in_run_time():
    (found,) = at("daily_hours", Fault("blockage", pump="p2", start_day=11), days=16).results.findings
    assert found.kind == "run_time_jump"
    assert found.message.startswith("p2 ran")


def test_one_total_current_gives_the_inflow_and_finds_a_burst():
    replay = at("total_current", Fault("force_main_burst", start_day=5.3), days=6)
    assert replay.results.days[2].inflow_m3 == pytest.approx(replay.truth.days[2].inflow_m3, rel=0.02)
    assert named(replay.results) == [("force_main_burst", None)]


def test_a_totaliser_shows_which_pump_is_blocked_though_they_share_its_readings():
    assert named(at("totaliser", Fault("blockage", pump="p2", start_day=5.3), days=7).results) == [("blockage", "p2")]


def test_daily_volumes_leave_room_for_unequal_pumps():
    replay = at("daily_volumes", plant=Plant(flow_factors={"p2": 0.75}), days=6)
    assert all(row.flow_low_lps < true.flow_lps < row.flow_high_lps for row, true in pump_days(replay)[2:-2])


@pytest.mark.parametrize("telemetry", ["fast", "events", "poll5"])
def test_a_re_ranged_sensor_is_no_burst(telemetry):
    kinds = {kind for kind, _ in named(at(telemetry, Fault("level_rescaled", start_day=6.4), days=10).results)}
    assert "level_scale_changed" in kinds
    assert not kinds & {"force_main_burst", "force_main_restriction", "blockage", "set_points_moved"}


@pytest.mark.parametrize("telemetry", ["fast", "events", "poll5"])
def test_moved_set_points_are_reported_with_the_new_level(telemetry):
    replay = at(telemetry, Fault("moved_set_points", start_day=5.4, size=-0.2), days=10)
    (found,) = replay.results.findings
    assert (found.kind, found.quantities["start"].value) == ("set_points_moved", pytest.approx(1.32, abs=0.04))
    row, true = pump_days(replay)[-3]
    assert row.flow_lps == pytest.approx(true.flow_lps, rel=0.04)


@pytest.mark.parametrize("telemetry", ["fast", "poll5"])
def test_an_unlogged_bigger_pump_is_no_burst(telemetry):
    bigger = Fault("bigger_pump", pump="p1", start_day=5.4, current_change=0.2)
    found = named(at(telemetry, bigger, days=9).results)
    assert [each for each in found if each[0] != "overcurrent"] == [("pump_changed", "p1")]


def test_a_pump_whose_current_is_blank_for_days_is_still_counted():
    whole = replayed(days=8, seed=3)
    time_s, amps = whole.readings["p2.current"]
    kept = (time_s < on_day(2).timestamp()) | (time_s > on_day(7).timestamp())
    results = twin.analyze(whole.station, twin.Readings({**whole.readings, "p2.current": (time_s[kept], amps[kept])}))
    for day, true in zip(results.days, whole.truth.days, strict=True):
        assert day.pumped_m3 == pytest.approx(true.pumped_m3, rel=0.03)
        for pump, row in day.pumps.items():
            assert row.run_hours == pytest.approx(true.pumps[pump].run_hours, rel=0.05)
            assert row.starts == pytest.approx(true.pumps[pump].starts, abs=2)
    assert max(day.retention_max_h for day in results.days) == pytest.approx(
        max(day.retention_max_h for day in whole.results.days), rel=0.1
    )


def test_an_hour_meter_that_wraps_in_a_run_adds_no_start():
    meters = Sensors(signals=("level", "run_hours"), hours_step_h=1 / 3600, hours_at_start_h=9998.0)
    plain, wrapped = (replayed(days=2, sensors=each) for each in (meters, replace(meters, hours_rollover_h=10_000)))
    assert wrapped.readings["p1.run_hours"].value.min() < 1
    assert [run.pump for run in wrapped.results.runs] == [run.pump for run in plain.results.runs]


@pytest.mark.parametrize("telemetry", ["fast", "floats", "poll15"])
def test_a_storm_is_no_long_run(telemetry):
    replay = at(telemetry, days=6, inflow=Inflow(storms=(Storm(start_day=4.3, hours=14, peak=3.2),)))
    assert max(run.end - run.start for run in replay.results.runs if run.end).total_seconds() > 3600
    assert "long_run" not in dict(named(replay.results))


def test_a_cleared_main_leaves_no_pump_overdue_for_an_overhaul():
    replay = replayed(days=24, faults=(Fault("force_main_restriction", start_day=4, end_day=20),))
    assert named(replay.results) == [("force_main_restriction", None)]
    assert [row.overhaul_earliest for day in replay.results.days[18:] for row in day.pumps.values()] == [None] * 12


def test_inflow_while_the_level_is_up_in_the_sewer_has_a_caveat():
    cut = Fault("power_outage", start_day=1.4, end_day=1.44)
    days = replayed(example_station(inlet_level_m=1.7), days=2, faults=(cut,)).results.days
    assert "hourly_inflow_lps" not in days[0].caveats
    assert "too low while the well filled" in days[1].caveats["hourly_inflow_lps"]


def of_case(name):
    case = field_case(name)
    return twin.analyze(case.filed, record(case).readings)


def test_a_burst_in_a_storm_that_passed_for_moved_floats_is_found_again():
    results = of_case("floats/none/force_main_burst/304")
    moved, burst = results.findings[-2:]
    assert (moved.kind, moved.severity, burst.kind) == ("set_points_moved", "warning", "force_main_burst")
    assert burst.cleared_at is not None
    assert results.days[-2].pumps["p1"].flow_lps == pytest.approx(results.days[3].pumps["p1"].flow_lps, rel=0.02)


def test_a_sewer_of_unknown_storage_does_not_hide_a_blockage():
    assert ("blockage", "p2") in named(of_case("events/hidden_inlet/blockage/111"))


def test_a_gap_between_two_runs_on_floats_is_no_long_run():
    assert "long_run" not in dict(named(of_case("floats/bigger_pump/none/118")))


@pytest.mark.parametrize("telemetry", ["floats", "poll15_coarse", "daily"])
def test_a_pump_that_stays_dead_never_becomes_usual(telemetry):
    replay = at(telemetry, Fault("no_flow", pump="p2", start_day=6.3), days=18)
    assert [(each.kind, each.pump) for each in replay.results.findings if not each.cleared_at] == [("no_flow", "p2")]
    day, true = replay.results.days[-3], replay.truth.days[-3]
    assert day.inflow_m3 == pytest.approx(true.inflow_m3, rel=0.3)
    assert "p2 moves nothing" in day.caveats["inflow_m3"]


def test_a_slow_poll_says_which_pump_runs_at_its_first_reading_after_a_gap():
    replay = at("poll15", days=3)
    late = {"p1.current": 18.0, "p2.current": 0.0}
    readings = {
        name: (np.append(time_s, time_s[-1] + 70_000), np.append(value, late.get(name, value[-1])))
        for name, (time_s, value) in replay.readings.items()
    }
    status = twin.analyze(replay.station, twin.Readings(readings)).status
    assert (status.running, status.unknown.get("running")) == (["p1"], None)


def test_a_frozen_level_sensor_is_named_as_what_holds_the_rules_off():
    status = at("poll15", Fault("level_frozen", start_day=4.3), days=5).results.status
    assert status.not_watched["high_level"] == status.not_watched["blockage"] == "needs the level sensor to be mended"


@pytest.mark.parametrize(
    ("seed", "found"),
    [(20007, {"blockage"}), (20173, {"blockage"}), (20325, set())],
    ids=["rags in a duty pump that keep its current", "rags below pulses", "a noisy level above the inlet"],
)
def test_allowing_for_habits_neither_hides_a_blockage_nor_invents_a_leak(seed, found):
    case = draw_case(seed)
    kinds = {kind for kind, _ in named(twin.analyze(case.station, simulate(case.station, case.scenario).readings))}
    assert kinds & {"blockage", "check_valve_leak", "level_scale_changed"} == found
