"""A day's flow where the runs really differ, and below another station."""

import numpy as np
import pytest

from tests.support.replays import flow_errors, named, pump_days, replayed
from twin.simulator import Fault, Inflow, Plant, Rags, Sensors, SharedMain, Upstream

pytestmark = pytest.mark.slow

# Each pulse is large enough to set off a start.
LOCKED = Inflow(upstream=Upstream(share=0.4, flow_m3_s=0.019, volume_m3=2.4))


def inflow_errors(replay):
    pairs = zip(replay.results.days, replay.truth.days, strict=False)
    return np.array([day.inflow_m3 / true.inflow_m3 - 1 for day, true in pairs])


@pytest.mark.parametrize(
    "plant", [Plant(rags=Rags(run_share=0.1)), Plant(shared_main=SharedMain(flow_m3_s=0.025))], ids=["rags", "shared"]
)
def test_weak_runs_count_in_the_days_flow_and_volume(plant):
    replay = replayed(days=8, plant=plant, sensors=Sensors(period_s=30))
    assert np.median(flow_errors(replay)) < 0.005
    assert np.abs(inflow_errors(replay)).max() < 0.01
    assert np.mean([row.flow_low_lps <= true.flow_lps <= row.flow_high_lps for row, true in pump_days(replay)]) >= 0.8


def test_pulses_that_set_off_starts_do_not_shorten_the_runs():
    replay = replayed(days=8, inflow=LOCKED, sensors=Sensors(period_s=60))
    assert abs(inflow_errors(replay)[3:].mean()) < 0.025


def test_a_leak_is_found_between_pulses():
    leak = Fault("check_valve_leak", pump="p1", start_day=5.3)
    replay = replayed(days=8, inflow=Inflow(upstream=Upstream(flow_m3_s=0.009)), faults=(leak,))
    assert named(replay.results) == [("check_valve_leak", "p1")]
