"""A simulated station below another, whose pulses lock to its runs."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import START, flow_errors, named, on_day, pump_days, replayed
from twin.simulator import Fault, Inflow, Sensors, example_station

pytestmark = pytest.mark.slow

DAYS, DELAY_S = 6, 310


@pytest.fixture(scope="module")
def above():
    station = example_station(area_m2=2.5)
    return replayed(station, days=DAYS, seed=2, inflow=Inflow(mean_m3_s=0.006), sensors=Sensors(period_s=15))


def below(above, *, spread_s=60, **scenario):
    """It gets half of what the station above pumps, late and spread out, and 3 L/s of its own."""
    time_s = START.timestamp() + np.arange(0, DAYS * 86400, 5.0)
    switch_s = np.array([(run.start.timestamp(), run.end.timestamp()) for run in above.truth.runs if run.end]).ravel()
    running = switch_s.searchsorted(time_s - DELAY_S) % 2
    pulses = 0.015 * np.convolve(running, np.ones(spread_s // 5) / (spread_s // 5), "same")
    own = 0.003 * (1 + 0.5 * np.sin(time_s / 86400 * 2 * np.pi))
    inflow = Inflow(series_m3_s=twin.Series(time_s, pulses + own))
    return replayed(days=DAYS, inflow=inflow, **{"sensors": Sensors(period_s=60)} | scenario)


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
