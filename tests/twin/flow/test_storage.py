"""The storage that the twin learns, against simulated wells whose sewer backs up."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import BENCHED, START, day_of, flow_errors, named, pump_days, replayed, until
from twin._engine.checkpoint import from_json
from twin._flow.learned_well import room_m3, why_storage_is_unknown
from twin._flow.storage import with_storage
from twin.simulator import Fault, Inflow, Plant, Sensors, Upstream, example_station

pytestmark = pytest.mark.slow

NO_INLET = example_station(inlet_level_m=None)
HIDDEN = Plant(inlet_level_m=1.1)
CUT = Fault("power_outage", start_day=1.4, end_day=1.46)


def learned_well(station, readings):
    *_, last = (step.checkpoint for step in twin.replay(station, readings) if step.checkpoint)
    return with_storage(station, from_json(last.memory).storage).wet_well


def faults_named(replay):
    """It is true that the cycle differs from the drawing's, and that the station falls silent in a gap."""
    return [each for each in named(replay.results) if each[0] not in ("cycle_time_deviation", "telemetry_silent")]


def covered(replay):
    return np.mean([row.flow_low_lps <= true.flow_lps <= row.flow_high_lps for row, true in pump_days(replay)])


@pytest.mark.parametrize(
    "sensors",
    [
        Sensors(period_s=30),
        Sensors(period_s=60, level_step_m=0.01),
        Sensors(period_s=15, gaps=((0.3, 0.6), (2.2, 2.9))),
    ],
    ids=["30 s", "60 s", "gaps"],
)
def test_a_hidden_inlet_is_allowed_for_from_the_first_day(sensors):
    replay = replayed(NO_INLET, days=5, plant=HIDDEN, sensors=sensors)
    assert flow_errors(replay).max() < 0.025
    assert covered(replay) >= 0.8
    assert faults_named(replay) == []
    well = learned_well(NO_INLET, replay.readings)
    assert well.inlet_level_m == pytest.approx(1.05, abs=0.06)
    assert room_m3(well, 0.6, 1.5) == (pytest.approx(NO_INLET.wet_well.area_m2 * (0.9 + 1.5 * 0.4), rel=0.02), True)
    assert well.working_volume_m3 == NO_INLET.wet_well.working_volume_m3


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"faults": (Fault("check_valve_leak", pump="p1"),)},
        {"faults": (Fault("level_rescaled", start_day=1.5),)},
        {"inflow": Inflow(upstream=Upstream())},
        {"inflow": Inflow(upstream=Upstream()), "faults": (Fault("check_valve_leak", pump="p1"),)},
    ],
    ids=["plain", "leak", "re-ranged sensor", "pulses", "pulses and leak"],
)
def test_a_plain_well_is_left_as_drawn(scenario):
    assert learned_well(NO_INLET, replayed(NO_INLET, days=6, **scenario).readings) == NO_INLET.wet_well


def test_a_level_that_is_read_seldom_teaches_nothing():
    readings = replayed(NO_INLET, days=4, plant=HIDDEN, sensors=Sensors(period_s=900)).readings
    assert learned_well(NO_INLET, readings) == NO_INLET.wet_well


def test_a_leak_is_found_beside_a_hidden_inlet_and_does_not_reshape_it():
    replay = replayed(NO_INLET, days=9, plant=HIDDEN, faults=(Fault("check_valve_leak", pump="p2", start_day=5.3),))
    assert faults_named(replay) == [("check_valve_leak", "p2")]
    held_m3, _ = room_m3(learned_well(NO_INLET, replay.readings), 0.6, 1.5)
    assert held_m3 == pytest.approx(NO_INLET.wet_well.area_m2 * 1.5, rel=0.02)


def test_a_band_that_moves_up_past_the_inlet_is_no_leak_and_is_learned():
    station = example_station(inlet_level_m=1.6)
    replay = replayed(station, days=11, faults=(Fault("level_rescaled", start_day=4.3, size=-0.2),))
    assert "check_valve_leak" not in dict(named(replay.results))
    assert learned_well(station, replay.readings).inlet_level_m < 1.5


def test_benching_that_the_drawing_lacks_has_no_anchor_and_widens_the_interval():
    drawn = example_station(area_m2=4.5, inlet_level_m=None)
    replay = replayed(example_station(areas=BENCHED, inlet_level_m=None), drawn=drawn, days=4)
    assert learned_well(drawn, replay.readings) == drawn.wet_well
    assert flow_errors(replay).min() > 0.05
    assert covered(replay) == 1


@pytest.mark.parametrize("station", [example_station(), NO_INLET], ids=["stated", "not stated"])
def test_one_power_cut_shows_what_the_sewer_stores(station):
    steady = Inflow(mean_m3_s=0.004, daily_swing=0, variation=0)
    cuts = (CUT, replace(CUT, start_day=3.4, end_day=3.46))
    readings = replayed(station, days=4, inflow=steady, plant=Plant(inlet_level_m=1.85), faults=cuts).readings
    assert why_storage_is_unknown(station.wet_well, 2.5)
    assert room_m3(station.wet_well, 2.0, 2.5) == (pytest.approx(station.wet_well.area_m2 * 0.5), False)

    well = learned_well(station, readings)
    assert why_storage_is_unknown(well, 2.5) is None
    assert room_m3(well, 2.0, 2.5) == (pytest.approx(2.5 * station.wet_well.area_m2 * 0.5, rel=0.05), True)
    status = twin.analyze(station, until(readings, START.timestamp() + 3.459 * 86400)).status
    assert status.level_m > 2.3
    assert status.inflow_lps == pytest.approx(4, rel=0.05)


def test_live_results_equal_a_replay_and_a_finding_needs_no_later_reading():
    faults = (CUT, Fault("blockage", pump="p1", start_day=5.3))
    replay = replayed(NO_INLET, days=7, plant=HIDDEN, faults=faults)
    steps = list(twin.replay(NO_INLET, replay.readings))
    for done in (0, 2):
        resumed = twin.replay(NO_INLET, replay.readings, after=steps[done].checkpoint)
        assert [step.day for step in resumed] == replay.results.days[done + 1 :]
    blockage = next(finding for finding in replay.results.findings if finding.kind == "blockage")
    assert day_of(blockage.raised_at) < 5.55
    early = twin.analyze(NO_INLET, until(replay.readings, blockage.raised_at.timestamp() + 60))
    assert ("blockage", "p1") in named(early)
