"""The forward run, against sums that can be done by hand."""

from dataclasses import asdict

import numpy as np
import pytest

from twin import ForceMain, WetWell
from twin._flow.learned_well import LearnedWell
from twin._flow.pump_model import PumpModel
from twin._forward.pumps import Pumps, Unit
from twin._forward.run import Outage, Plan, run
from twin._forward.well import Well

WELL = WetWell(area_m2=4.0, stop_level_m=0.5, start_level_m=1.5, lag_start_level_m=1.7, overflow_level_m=4.0)
PAIR = (Unit(flow_m3_s=0.03),) * 2


def play(rate_m3_s, well=WELL, units=PAIR, **plan):
    plan = Plan(time_s=np.array([0.0, 7200.0]), rate_m3_s=np.array([rate_m3_s]), **plan)
    return run(Well(well, len(units)), Pumps(units, ForceMain()), plan)


@pytest.mark.parametrize("cycles", [True, False])
def test_a_power_cut_spills_from_when_the_well_is_full_until_it_ends(cycles):
    history = play(0.01, level_m=2.0, outages=[Outage((0, 1), 0, 2000)], cycles=cycles)
    assert (history.spill_at_s, history.spill_m3, history.level_max_m) == pytest.approx((800, 12, 4))
    assert history.level_m[-1] <= 1.5
    assert history.pumped_m3[-1] + 12 + 4 * (history.level_m[-1] - 2) == pytest.approx(72)


def test_the_sewer_stores_only_as_far_up_as_it_is_known():
    well = LearnedWell(**asdict(WELL), sewer=((2.0, 0.0), (4.0, 20.0)), known_to_m=3.0, ceiling_m=2.0, volume_sd=0.0)
    assert play(0.01, well, level_m=2.0, outages=[Outage((0, 1))]).spill_at_s == pytest.approx(1800)


def test_a_pump_that_is_out_never_starts():
    assert [bool(each) for each in play(0.01, outages=[Outage((0,))]).starts_s] == [False, True]


def test_a_pump_that_gains_with_the_level_holds_an_inflow_above_its_usual_flow():
    model = PumpModel(design_flow_m3_s=None, static_share=0.5, shut_off_m=10.0)
    assert play(0.035, units=(Unit(flow_m3_s=0.03),)).spill_m3 > 20
    history = play(0.035, units=(Unit(flow_m3_s=0.03, model=model),))
    assert history.spill_at_s is None
    assert history.level_max_m == pytest.approx(1.0 + 5 * ((0.035 / 0.03) ** 2 - 1), abs=0.25)


def test_a_weak_pump_still_adds_to_a_strong_one():
    assert sum(Pumps([Unit(flow_m3_s=0.03), Unit(flow_m3_s=0.005)], ForceMain()).flows_m3_s((0, 1))) > 0.03


@pytest.mark.parametrize("rate_m3_s", [0.01, 0.034, 0.05])
def test_without_cycles_it_reaches_the_same_level_in_a_few_steps(rate_m3_s):
    whole, quick = play(rate_m3_s), play(rate_m3_s, cycles=False)
    assert (quick.level_max_m, quick.spill_m3) == pytest.approx((whole.level_max_m, whole.spill_m3))
    assert quick.time_s.size < 12
