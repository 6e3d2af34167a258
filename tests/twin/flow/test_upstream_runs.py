"""A simulated station below another, whose pulses lock to its runs."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.chains import below, upper
from tests.support.replays import flow_errors, named, on_day, pump_days, replayed, until
from twin.simulator import Fault

pytestmark = pytest.mark.slow

DAYS = 6


@pytest.fixture(scope="module")
def above():
    return upper(DAYS)


def told(replay, runs):
    return replace(replay, results=twin.analyze(replay.station, replay.readings, upstream_runs={"above": runs}))


def widths(replay):
    return np.array([row.flow_high_lps - row.flow_low_lps for row, _ in pump_days(replay)])


def test_the_runs_upstream_make_the_flow_right_and_its_interval_narrow(above):
    alone = below(above)
    helped = told(alone, above.results.runs)
    assert flow_errors(helped).max() < 0.01
    assert np.median(widths(helped)) < np.median(widths(alone)) / 2
    assert np.mean([row.flow_low_lps <= true.flow_lps <= row.flow_high_lps for row, true in pump_days(helped)]) >= 0.8
    assert named(helped.results) == []


def test_a_leak_is_found_once_the_pulses_are_taken_off(above):
    helped = told(below(above, faults=(Fault("check_valve_leak", pump="p2", start_day=4.3),)), above.results.runs)
    assert named(helped.results) == [("check_valve_leak", "p2")]


def test_runs_that_do_not_fit_change_nothing(above):
    alone = below(above)
    assert told(alone, replayed(days=DAYS, seed=9).results.runs).results == alone.results
    assert told(alone, []).results == alone.results


@pytest.mark.parametrize("end_day", [3, 3.7])
def test_where_the_runs_upstream_end_the_interval_widens_again(above, end_day):
    alone = below(above)
    helped = told(alone, [run for run in above.results.runs if run.start < on_day(end_day)])
    assert widths(helped)[-4:] == pytest.approx(widths(alone)[-4:], rel=0.3)
    assert named(helped.results) == named(alone.results)


def test_live_results_equal_a_replay_though_the_runs_upstream_come_day_by_day(above):
    alone, runs = below(above), above.results.runs
    early = [run for run in runs if run.start < on_day(3.2)]
    checkpoint = list(twin.replay(alone.station, alone.readings, upstream_runs={"above": early}))[2].checkpoint
    late = [run for run in runs if run.start > on_day(2.5)]
    resumed = twin.replay(alone.station, alone.readings, after=checkpoint, upstream_runs={"above": late})
    assert [step.day for step in resumed] == told(alone, runs).results.days[3:]


@pytest.mark.parametrize(("from_day", "to_day"), [(4.26, 9), (4.2, 4.24), (3.5, 4.02)], ids=["late", "gap", "back"])
def test_runs_that_are_missing_are_not_taken_for_a_lull(above, from_day, to_day):
    alone, runs = below(above), above.results.runs
    alone = replace(alone, readings=until(alone.readings, on_day(4.3).timestamp()))
    some = [run for run in runs if not on_day(from_day) < run.start < on_day(to_day)]
    for pump, day in told(alone, some).results.days[-1].pumps.items():
        assert day.flow_low_lps <= alone.truth.days[4].pumps[pump].flow_lps <= day.flow_high_lps
        assert day.flow_high_lps - day.flow_low_lps > 1


def test_a_station_that_fell_silent_in_a_run_or_whose_runs_are_estimates_changes_nothing(above):
    alone, runs = below(above), above.results.runs
    stuck = twin.Run(pump="p1", start=on_day(-1), end=None)
    upstream = {"above": runs, "silent": [stuck], "counted": [replace(run, estimated=True) for run in runs]}
    assert twin.analyze(alone.station, alone.readings, upstream_runs=upstream) == told(alone, runs).results


def test_no_leak_is_searched_for_until_the_runs_upstream_arrive(above):
    leaking = below(above, faults=(Fault("check_valve_leak", pump="p2", start_day=4.3),))
    results = told(leaking, [run for run in above.results.runs if run.start < on_day(4)]).results
    assert "check_valve_leak" not in dict(named(results))
    assert "upstream" in results.status.not_watched["check_valve_leak"]
