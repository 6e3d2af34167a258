import dataclasses

import pytest
from pytest import approx

from tests.support.flow_histories import DAY_S, HOUR_S, then_runs
from twin._baseline.history import FlowHistory, MeanFlow
from twin._findings.flow.step_test import find_step, is_recurring


def step_after(flows_lps, *, pulsed=False, **runs):
    """The usual flow is exactly 100 L/s at 10 A, and a run's standard deviation is 4 L/s."""
    history = FlowHistory(levels=[MeanFlow(DAY_S, 0.1, 0.0, 10.0)], scatter=0.0, pulsed=pulsed)
    return find_step(then_runs(history, flows_lps, sd_lps=4, **runs), history.usual)


def test_a_step_is_the_median_of_the_deviating_runs():
    step = step_after([100, 70, 72, 68, 70])
    assert (step.runs, step.since_s, step.change, step.after.error) == approx((4, DAY_S + HOUR_S, -0.3, 0.002))


@pytest.mark.parametrize(("load", "too_small", "enough"), [(10, 86.1, 85.9), (11, 91.1, 90.9)])
def test_it_takes_seven_standard_errors_or_four_and_a_half_if_the_load_agrees(load, too_small, enough):
    assert step_after([too_small] * 4, load=load) is None
    assert step_after([enough] * 4, load=load)


@pytest.mark.parametrize(("runs", "every_s"), [(4, 600), (3, 1800), (2, 7200)])
def test_fewer_runs_must_span_more_time(runs, every_s):
    assert step_after([50] * runs, every_s=every_s - 1) is None
    assert step_after([50] * runs, every_s=every_s)


def test_a_sound_run_or_one_on_the_other_side_breaks_the_series():
    assert step_after([50, 50, 50, 100, 50]) is None
    assert step_after([50, 50, 50, 150]) is None


def test_of_two_runs_the_one_nearer_to_usual_counts():
    assert step_after([70, 20], every_s=2 * HOUR_S).change == approx(-0.3)


def test_pulsed_inflow_needs_a_change_of_load_or_eighteen_hours():
    assert step_after([70] * 4, pulsed=True, load=10) is None
    assert step_after([70] * 4, pulsed=True, load=11)
    assert step_after([70] * 4, pulsed=True, load=10, every_s=6 * HOUR_S)


def test_the_third_step_in_a_week_with_no_change_of_load_is_recurring():
    steps_s = []
    steps = [step_after([70] * 4, load=10, after_s=day * DAY_S) for day in (0, 1, 2, 10)]
    assert [is_recurring(step, steps_s) for step in steps[:3]] == [False, False, True]
    assert not is_recurring(dataclasses.replace(steps[2], load_change=0.1), steps_s)
    assert not is_recurring(steps[3], steps_s)
