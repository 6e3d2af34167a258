"""A sound station raises nothing, whatever its weather, its habits and its instruments."""

import pytest

from tests.support.replays import BENCHED, day_of, named, replayed
from twin.simulator import Control, Fault, Inflow, Plant, Sensors, Storm, Upstream, example_station

pytestmark = pytest.mark.slow

SOUND = {
    "dry weather": {},
    "storm": {
        "inflow": Inflow(storms=(Storm(start_day=6.9, hours=8, peak=2.2), Storm(start_day=11.5, hours=5, peak=1.5)))
    },
    "benched well": {"station": example_station(areas=BENCHED)},
    "inlet between stop and start": {"station": example_station(inlet_level_m=1.2)},
    "unequal pumps": {"plant": Plant(flow_factors={"p1": 0.9, "p2": 1.2})},
    "lead swapped daily": {"control": Control(rotation="daily")},
    "lead swapped weekly": {"control": Control(rotation="weekly")},
    "random start levels": {"control": Control(random_start_m=0.3)},
    "daily pump-down": {"control": Control(pump_down_hour=3)},
    "standby exercised": {"control": Control(rotation="fixed", exercise_days=2)},
    "one pump": {"station": example_station(pump_count=1)},
    "three pumps": {"station": example_station(pump_count=3)},
    "variable speed": {
        "station": example_station(variable_speed=True, design_inflow_m3_s=0.014),
        "sensors": Sensors(signals=("level", "current", "speed")),
    },
    "pulses from upstream": {"inflow": Inflow(upstream=Upstream())},
    "lost echoes": {"sensors": Sensors(lost_echo_share=0.01)},
    "by exception": {"sensors": Sensors(period_s=10, deadband_m=0.03)},
    "hour meters": {"sensors": Sensors(signals=("level", "run_hours"), period_s=60)},
    "meter reset": {"sensors": Sensors(hours_at_start_h=500, hours_reset_day=6.5)},
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_station_is_quiet(name):
    assert named(replayed(days=16, seed=5, **SOUND[name]).results) == []


def test_a_storm_that_needs_both_pumps_blames_neither():
    results = replayed(days=9, inflow=Inflow(storms=(Storm(start_day=6.2, hours=12, peak=3.6),))).results
    assert max(day.level_max_m for day in results.days) > 1.7
    assert {kind for kind, _ in named(results)} <= {"high_level", "capacity_shortfall"}


@pytest.mark.parametrize(
    "fault",
    [
        Fault("blockage", pump="p1", end_day=6.4),
        Fault("capacity_loss", pump="p2", end_day=6.4, growth_days=0),
        Fault("check_valve_leak", pump="p1", end_day=6.4),
        Fault("force_main_restriction", end_day=6.4, growth_days=0),
        Fault("pump_not_starting", pump="p2", end_day=6.4),
    ],
    ids=lambda fault: fault.kind,
)
def test_repairing_a_fault_that_was_there_from_the_start_raises_nothing(fault):
    findings = replayed(days=12, faults=(fault,)).results.findings
    assert [each.kind for each in findings if day_of(each.raised_at) > 6.4] == []
    assert [each.kind for each in findings if each.cleared_at is None] == []
    assert {each.kind for each in findings} <= {fault.kind, "below_design_flow"}


@pytest.mark.parametrize(
    ("current_change", "last_days", "count"), [(0.0, 0.3, 2), (0.12, 0.3, 3), (0.0, 1.5, 3)], ids=str
)
def test_brief_steps_that_the_motor_never_feels_become_a_habit(current_change, last_days, count):
    faults = tuple(
        Fault("blockage", pump="p1", start_day=start, end_day=start + days, current_change=current_change)
        for start, days in ((4.4, 0.3), (6.4, 0.3), (8.4, last_days))
    )
    assert named(replayed(days=11, faults=faults).results) == [("blockage", "p1")] * count
