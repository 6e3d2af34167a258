from pytest import approx

from tests.support.flow_histories import DAY_S, HOUR_S, add_day, add_run, history_of, then_runs
from twin._baseline.history import FlowHistory, MeanFlow


def test_the_baseline_is_the_median_of_the_first_three_days_and_stays():
    assert history_of(30, 31).established_baseline is None
    history = history_of(30, 31, 29.5, 29, 28)
    assert history.established_baseline.flow == approx(0.030)
    assert history.usual.flow == approx(0.028)


def test_an_imprecise_day_gives_way_to_the_median_of_three():
    history = FlowHistory(levels=[MeanFlow(0, 30, 0.1, None), MeanFlow(1, 29, 0.1, None), MeanFlow(2, 25, 1.0, None)])
    assert history.usual.flow == 29


def test_runs_wait_until_there_are_five():
    history = then_runs(history_of(30), [29] * 4)
    assert history.average_day(2 * DAY_S) is None
    add_run(history, 2 * DAY_S, 29)
    assert history.average_day(3 * DAY_S).flow == approx(0.029)


def test_deviating_runs_at_the_end_of_a_day_stay_out_of_its_mean():
    history = then_runs(history_of(30), [30] * 5 + [20] * 6)
    assert history.odd_since_s == DAY_S + 5 * HOUR_S
    assert history.average_day(2 * DAY_S).flow == approx(0.030)
    assert len(history.unsettled) == 6


def test_an_uncertain_run_is_left_out_unless_it_is_far_from_usual():
    assert not add_run(history_of(30), DAY_S, 20, sd_lps=5)
    assert add_run(history_of(30), DAY_S, 0, sd_lps=5)


def test_a_repair_keeps_the_baseline_and_an_overhaul_sets_a_new_one():
    history = history_of(30, 30, 30)
    history.restart(None, new_baseline=False)
    assert (history.usual, history.established_baseline.flow) == (None, approx(0.030))
    history.restart(None, new_baseline=True)
    for day in (3, 4, 5):
        add_day(history, day, 35)
    assert history.established_baseline.flow == approx(0.035)
