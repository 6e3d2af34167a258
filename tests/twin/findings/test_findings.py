"""Each kind of finding fires on its fault: on the right pump, in time, alone, and until the repair."""

import datetime as dt
import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

import twin
from tests.support.replays import BENCHED, day_of, joined, named, on_day, replayed, until
from twin.simulator import Control, Fault, Inflow, Plant, Sensors, Storm, example_station

pytestmark = pytest.mark.slow

HOUR = 1 / 24
BY_EXCEPTION = Sensors(period_s=10, deadband_m=0.03)


@dataclass(frozen=True)
class Case:
    """Times are in days. The fault is in the simulator's terms, where those differ from the finding's."""

    kind: str
    pump: str | None
    raised_within: float
    cleared_within: float
    start: float = 5.4
    end: float = 7.4
    fault: dict = field(default_factory=dict)
    station: dict = field(default_factory=dict)
    scenario: dict = field(default_factory=dict)


CASES = {
    "blockage": Case("blockage", "p2", 6 * HOUR, 0.5),
    "blockage, less current": Case("blockage", "p1", 6 * HOUR, 0.5, fault={"current_change": -0.15}),
    "blockage, slight": Case("blockage", "p1", 0.5, 0.5, fault={"size": 0.18}),
    "blockage, only pump": Case("blockage", "p1", 6 * HOUR, 0.5, station={"pump_count": 1}),
    "blockage, hour meters": Case(
        "blockage", "p2", 0.5, 0.5, scenario={"sensors": Sensors(signals=("level", "run_hours"), period_s=60)}
    ),
    "blockage, by exception": Case("blockage", "p1", 6 * HOUR, 0.5, scenario={"sensors": BY_EXCEPTION}),
    "blockage, three pumps": Case("blockage", "p3", 6 * HOUR, 0.5, station={"pump_count": 3}),
    "blockage, random starts": Case("blockage", "p1", 6 * HOUR, 0.5, scenario={"control": Control(random_start_m=0.3)}),
    "no flow, by exception": Case("no_flow", "p1", 2 * HOUR, 3 * HOUR, scenario={"sensors": BY_EXCEPTION}),
    "not starting, daily lead": Case(
        "pump_not_starting", "p2", 2, 2, start=9.4, end=13.4, scenario={"control": Control(rotation="daily")}
    ),
    "wear": Case("capacity_loss", "p1", 12, 2, end=21),
    "restriction": Case("force_main_restriction", None, 12, 2, end=21),
    "burst": Case("force_main_burst", None, 6 * HOUR, 0.5),
    "leak": Case("check_valve_leak", "p1", 2, 2, end=9.4),
    "leak, benched": Case("check_valve_leak", "p2", 2, 2, end=9.4, station={"areas": BENCHED}),
    "no flow": Case("no_flow", "p2", 2 * HOUR, 3 * HOUR),
    "not starting": Case("pump_not_starting", "p2", 1, 3 * HOUR),
    "short cycling": Case("short_cycling", None, 3 * HOUR, 13 * HOUR),
    "set points": Case("cycle_time_deviation", None, 3, 2, end=9, fault={"kind": "moved_set_points", "size": -0.4}),
    "frozen level": Case("level_sensor_fault", None, 2 * HOUR, 2 * HOUR, fault={"kind": "level_frozen"}),
    "impossible level": Case("level_sensor_fault", None, 2 * HOUR, 2 * HOUR, fault={"kind": "level_impossible"}),
    "overcurrent": Case("overcurrent", "p1", 3 * HOUR, 6 * HOUR),
    "stuck meter": Case("run_hours_mismatch", "p2", 3, 2, end=9, fault={"kind": "hour_meter_stuck"}),
}
each_case = pytest.mark.parametrize("name", CASES)


@cache
def faulty(name):
    case = CASES[name]
    fault = Fault(**{"kind": case.kind, "pump": case.pump, "start_day": case.start, "end_day": case.end} | case.fault)
    days = int(case.end + case.cleared_within) + 2
    return replayed(example_station(**case.station), days=days, seed=3, faults=(fault,), **case.scenario)


def the(kind, results):
    """The one finding of this kind, which must give evidence, a cause and something to do."""
    found = [finding for finding in results.findings if finding.kind == kind]
    assert len(found) == 1, named(results)
    finding = found[0]
    assert re.search(r"\d", finding.message.replace(finding.pump or "", ""))
    assert re.search(r"Likely|Expect", finding.message), finding.message
    advice = r"check|clear|lift|lower|flush|compare|survey|look|sample|test|stop|vent|inspect|walk|clean"
    assert re.search(advice, re.split("Likely|Expect", finding.message)[1], re.IGNORECASE), finding.message
    assert not re.search(r"\b(nan|None|inf)\b", finding.message)
    assert finding.unit
    assert finding.observed is not None or finding.expected is not None
    return finding


@each_case
def test_a_fault_is_named_alone_in_time_and_clears_after_its_repair(name):
    case, results = CASES[name], faulty(name).results
    assert named(results) == [(case.kind, case.pump)]
    finding = results.findings[0]
    assert case.start <= day_of(finding.raised_at) <= case.start + case.raised_within
    assert finding.cleared_at
    assert case.end - 2 * HOUR <= day_of(finding.cleared_at) <= case.end + case.cleared_within


@each_case
def test_a_finding_gives_evidence_a_cause_and_what_to_check(name):
    finding = the(CASES[name].kind, faulty(name).results)
    assert (finding.pump or "") in finding.message


@each_case
def test_a_finding_needs_no_later_readings(name):
    replay = faulty(name)
    assert replay.results.findings
    for finding in replay.results.findings:
        cut = twin.analyze(replay.station, until(replay.readings, finding.raised_at.timestamp() + 600))
        same = [each for each in cut.findings if (each.kind, each.pump) == (finding.kind, finding.pump)]
        assert same
        assert abs(same[-1].raised_at - finding.raised_at) <= dt.timedelta(minutes=10)


def test_a_blockage_states_the_loss():
    finding = the("blockage", faulty("blockage").results)
    assert finding.unit == "L/s"
    assert finding.observed / finding.expected == pytest.approx(0.7, abs=0.03)


def test_a_power_cut_gives_a_high_level_with_the_time_left_and_then_an_overflow():
    cut = Fault("power_outage", start_day=2.4, end_day=2.5)
    replay = replayed(days=4, faults=(cut,), inflow=Inflow(daily_swing=0, variation=0))
    assert named(replay.results) == [("high_level", None), ("overflow", None)]
    high, spill = the("high_level", replay.results), the("overflow", replay.results)
    assert high.severity == spill.severity == "critical"
    assert 2.4 < day_of(high.raised_at) < day_of(spill.raised_at) < 2.5
    assert 2.5 < day_of(spill.cleared_at) <= day_of(high.cleared_at) < 2.5 + HOUR
    true_m3, day = replay.truth.days[2].spill_m3, replay.results.days[2]
    assert day.spill_m3 == pytest.approx(true_m3, rel=0.15)
    assert day.spill_min == pytest.approx(true_m3 / 0.008 / 60, abs=3)
    assert spill.evidence["spill_m3"] == pytest.approx(day.spill_m3, abs=0.1)

    asked = high.raised_at + dt.timedelta(minutes=10)
    live = twin.analyze(replay.station, until(replay.readings, asked.timestamp()))
    assert "No pump is running" in the("high_level", live).message
    assert live.status.time_to_overflow_min == pytest.approx((spill.raised_at - asked).total_seconds() / 60, rel=0.15)


def test_a_pump_that_was_always_weak_is_below_design_and_has_not_worn():
    results = replayed(days=8, plant=Plant(flow_factors={"p1": 0.75, "p2": 1.0})).results
    assert named(results) == [("below_design_flow", "p1")]
    assert the("below_design_flow", results).observed == pytest.approx(22.5, rel=0.03)


def test_a_pump_left_running_in_an_empty_well_is_a_long_run():
    replay = replayed(days=4, sensors=Sensors(signals=("level", "running")))
    time_s = replay.readings["level"].time_s
    start_s = next(run.end for run in replay.truth.runs if run.pump == "p1" and run.start > on_day(3.1)).timestamp()
    stuck = (time_s > start_s - 30) & (time_s < start_s + 7200)
    held = {"level": 0.3 + np.random.default_rng(0).normal(0, 0.01, time_s.size), "p1.running": 1, "p2.running": 0}
    readings = {name: (time_s, np.where(stuck, value, replay.readings[name].value)) for name, value in held.items()}
    results = twin.analyze(replay.station, twin.Readings(readings))
    assert named(results) == [("long_run", "p1")]
    finding = the("long_run", results)
    assert finding.raised_at.timestamp() - start_s == pytest.approx(3600, abs=600)
    assert finding.cleared_at.timestamp() - start_s == pytest.approx(7200, abs=600)


def test_a_pump_that_keeps_missing_its_turn_is_an_imbalance():
    # Each lapse is too short to count as leaving the rotation.
    trips = np.arange(0, 16, 0.04).tolist()
    faults = tuple(Fault("pump_not_starting", pump="p2", start_day=at, end_day=at + 0.015) for at in trips)
    results = replayed(days=28, faults=faults).results
    assert named(results) == [("run_time_imbalance", None)]
    finding = the("run_time_imbalance", results)
    assert 14 <= day_of(finding.raised_at) <= 16 < day_of(finding.cleared_at)


def test_inflow_beyond_one_pump_is_a_capacity_shortfall():
    results = replayed(days=40, inflow=Inflow(variation=0, storms=(Storm(start_day=3.3, hours=6, peak=3.2),))).results
    assert {kind for kind, _ in named(results)} - {"high_level"} == {"capacity_shortfall"}
    finding = the("capacity_shortfall", results)
    assert finding.observed > finding.expected == pytest.approx(30, rel=0.06)
    assert 3.3 < day_of(finding.raised_at) <= 4
    assert finding.cleared_at


def test_a_rising_night_flow_is_infiltration():
    results = replayed(days=24, inflow=Inflow(infiltration_m3_s_per_day=0.0002, infiltration_start_day=8)).results
    assert named(results) == [("infiltration", None)]
    assert day_of(the("infiltration", results).raised_at) > 12


def test_a_very_wet_day_is_infiltration():
    station = example_station(design_inflow_m3_s=0.004, temperature_c=8.0)
    results = replayed(station, days=43, inflow=Inflow(storms=(Storm(start_day=9, hours=24, peak=5),))).results
    assert named(results) == [("infiltration", None)]
    assert 9 < day_of(the("infiltration", results).raised_at) <= 10
    assert results.findings[0].cleared_at


@pytest.mark.parametrize(
    ("kind", "station"),
    [
        ("long_detention", {"area_m2": 20.0}),
        ("low_velocity", {"diameter_m": 0.32, "length_m": 300.0, "static_head_m": 22.0}),
        ("sulfide_risk", {"length_m": 4000.0, "diameter_m": 0.23, "static_head_m": 12.0, "temperature_c": 24.0}),
    ],
)
def test_a_poor_design_is_told_to_the_planner_after_three_days(kind, station):
    results = replayed(example_station(**station), days=6).results
    assert named(results) == [(kind, None)]
    finding = the(kind, results)
    assert finding.severity == "info"
    assert 2.9 <= day_of(finding.raised_at) <= 5
    assert finding.cleared_at is None


def test_long_detention_clears_when_the_inflow_grows():
    station = example_station(area_m2=20.0)
    low, high = (replayed(station, days=9, inflow=Inflow(mean_m3_s=mean)).readings for mean in (0.008, 0.012))
    assert 7 <= day_of(the("long_detention", twin.analyze(station, joined(low, high, 4))).cleared_at) <= 8


def test_low_velocity_clears_when_the_pumps_deliver_more():
    station = example_station(diameter_m=0.27, length_m=300.0, static_head_m=22.0)
    weak, strong = (replayed(station, days=9, plant=Plant(flow_factors={"p1": x, "p2": x})).readings for x in (1, 1.3))
    events = [twin.ServiceEvent(at=on_day(4), kind="replaced", pump=pump) for pump in ("p1", "p2")]
    results = twin.analyze(station, joined(weak, strong, 4), service_events=events)
    assert 7 <= day_of(the("low_velocity", results).cleared_at) <= 8


def test_sulfide_risk_clears_when_the_sewage_turns_cold():
    replay = replayed(example_station(length_m=4000.0, diameter_m=0.23), days=10)
    time_s = replay.readings["level"].time_s[::20]
    temperature = (time_s, np.where(time_s < on_day(5).timestamp(), 24.0, 5.0))
    results = twin.analyze(replay.station, twin.Readings({**replay.readings, "temperature": temperature}))
    assert 7 <= day_of(the("sulfide_risk", results).cleared_at) <= 9


def test_a_gap_is_silence_and_nothing_else():
    results = replayed(days=5, sensors=Sensors(gaps=((2.3, 3.6),))).results
    assert named(results) == [("telemetry_silent", None)]
    finding = the("telemetry_silent", results)
    assert day_of(finding.raised_at) == pytest.approx(2.3 + HOUR / 2, abs=0.01)
    assert day_of(finding.cleared_at) == pytest.approx(3.6, abs=0.01)


def test_silence_at_the_end_depends_on_the_time_now():
    replay = replayed(days=2)
    assert named(twin.analyze(replay.station, replay.readings, now=on_day(2.01))) == []
    assert the("telemetry_silent", twin.analyze(replay.station, replay.readings, now=on_day(2.1))).cleared_at is None


def test_a_blockage_is_found_with_a_daily_lead():
    fault = Fault("blockage", pump="p2", start_day=7)
    results = replayed(days=10, control=Control(rotation="daily"), faults=(fault,)).results
    assert named(results) == [("blockage", "p2")]


@pytest.mark.parametrize("levels_m", [[1.55, 2.5], [1.1, 1.12, 2.6]])
def test_an_installers_first_high_reading_alarms_at_once(levels_m):
    time_s = on_day(0.5).timestamp() + 30.0 * np.arange(len(levels_m))
    results = twin.analyze(example_station(), twin.Readings({"level": (time_s, levels_m)}))
    assert named(results) == [("high_level", None)]
    assert results.status.level_m == levels_m[-1]
    assert results.status.unknown["running"] == "no signal says whether p1 or p2 runs"
