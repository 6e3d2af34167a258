"""What a day's readings show of how a station reports."""

import numpy as np
import pytest

from tests.support.tiny import polled, series, window_of
from twin._model.station import Pump, Station
from twin._signals.reporting import Load, Reporting, observe_reporting


def observed(signals):
    return observe_reporting(Station(id="s", pumps=(Pump(id="P1"),)), signals, window_of(signals).heard_s)


@pytest.mark.parametrize(("every_s", "gap_s"), [(60, 300), (600, 1800)])
def test_a_gap_is_three_polls_and_at_least_five_minutes(every_s, gap_s):
    reporting = observed({"level": polled([1] * 10, every_s)})
    assert (reporting.interval_s, reporting.gap_s) == ({"level": every_s}, gap_s)


def test_a_pump_is_on_a_fifth_of_the_way_from_idle_to_running():
    load = observed({"P1.current": polled([0.5, 0.5, 10.5, 10.5, 10.5, 0.5])}).loads["P1.current"]
    assert (load.idle, load.running, load.threshold) == (0.5, 10.5, 2.5)


def test_a_steady_current_is_a_running_pump_only_if_it_is_large():
    assert observed({"P1.current": polled([12] * 6)}).loads == {"P1.current": Load(idle=0, running=12)}
    assert observed({"P1.current": polled([0.5] * 6)}).loads == {}


def test_a_meters_step_is_its_smallest_advance():
    assert observed({"P1.run_hours": polled([7, 7, 7.5, 7.75, 0])}).meter_step_h == {"P1.run_hours": 0.25}


def test_uneven_waits_mean_reporting_by_exception():
    states = [0, 1, 0, 1, 0, 1]
    assert observed({"P1.running": polled(states)}).by_exception is False
    assert observed({"P1.running": series([0, 500, 600, 1100, 1200, 1700], states)}).by_exception is True
    assert observed({"P1.running": polled([0] * 6)}).by_exception is None


def test_noise_is_the_distance_from_the_line_between_neighbours():
    # Each reading of this zigzag lies 0.02 m from the line between its neighbours.
    assert observed({"level": polled([1, 1.02] * 5)}).level_noise_m == pytest.approx(0.02 * 1.4826 / 1.5**0.5)


def test_a_straight_rise_has_only_the_noise_of_its_rounding():
    reporting = observed({"level": polled(1 + 0.006 * np.arange(10))})
    assert (reporting.level_noise_m, reporting.level_rate_m_s) == pytest.approx((0.006 / 12**0.5, 0.006 / 60))


def test_a_frozen_level_shows_no_noise():
    assert observed({"level": polled([1] * 10)}).level_noise_m is None


@pytest.mark.parametrize(("today_m", "learned_m"), [(0.1, 0.013), (0.002, 0.002), (None, 0.01)])
def test_noise_falls_at_once_and_grows_slowly(today_m, learned_m):
    reporting = Reporting(level_noise_m=0.01)
    reporting.learn(Reporting(level_noise_m=today_m))
    assert reporting.level_noise_m == pytest.approx(learned_m)


def test_today_fills_in_only_what_is_new():
    before = Reporting(interval_s={"level": 60})
    assert before.filled_from(Reporting(interval_s={"level": 5, "flow": 5})).interval_s == {"level": 60, "flow": 5}
    assert before.interval_s == {"level": 60}
