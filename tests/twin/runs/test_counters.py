"""Runs from counters and from one total current, on series whose answers can be worked by hand."""

import numpy as np
import pytest

from tests.support.tiny import polled, window_of
from twin._model.station import Pump, Station, WetWell
from twin._runs.counters import advances, hour_meter_step_s
from twin._runs.counts import Basis, count_runs
from twin._runs.switching import find_runs
from twin._signals.reporting import Reporting

# The drawings allow a run of 100 s.
WELL = WetWell(area_m2=4.0, stop_level_m=1.0, start_level_m=1.5)
STATION = Station(id="s", pumps=(Pump(id="p1", design_flow_m3_s=0.02),), wet_well=WELL)
# Each quarter of an hour brings two runs of 0.03 h, and no poll finds the pump on.
QUARTERS = np.arange(9)
COUNTED = {
    "p1.running": polled(0 * QUARTERS, 900),
    "p1.run_hours": polled(100.01 + 0.06 * QUARTERS, 900),
    "p1.starts": polled(500 + 2 * QUARTERS, 900),
}


def reporting_of(signals):
    return Reporting(interval_s=dict.fromkeys(signals, 900.0), long_intervals_s=[900.0])


def runs_in(signals):
    window, reporting = window_of(signals), reporting_of(signals)
    return find_runs(STATION, window, None, reporting, count_runs(STATION, window, reporting, None))


def only(*names):
    return {name: COUNTED[name] for name in COUNTED if name.removeprefix("p1.") in names}


@pytest.mark.parametrize(
    ("values", "expected"),
    [([9998, 9999, 1], [1, 2]), ([65534, 3], [5]), ([4000, 2], [np.nan]), ([10, 900], [np.nan])],
    ids=["power of ten", "register", "reset", "leap"],
)
def test_a_counter_rolls_over_but_a_reset_or_leap_is_unknown(values, expected):
    np.testing.assert_array_equal(advances(np.array(values, dtype=float), np.full(len(expected), 50), 1.0), expected)


@pytest.mark.parametrize(
    ("hours", "step_s"), [([5, 7], 3600), ([5.1, 7.3], 360), ([5.01, 7.33], 36), ([5.0042, 5.3153], 1)]
)
def test_an_hour_meters_step_is_the_coarsest_that_fits(hours, step_s):
    assert hour_meter_step_s(np.array(hours)) == pytest.approx(step_s)


def test_the_counters_overrule_a_poll_that_misses_the_runs():
    (pump,) = count_runs(STATION, window_of(COUNTED), reporting_of(COUNTED), None).pumps
    assert pump.starts.tolist() == [2] * 8
    assert pump.run_s == pytest.approx([216] * 8)


def test_counted_runs_are_placed_within_their_own_interval():
    spans = runs_in(COUNTED).spans
    start_s, end_s = spans.start_s[:, 1], spans.end_s[:, 1]
    assert np.bincount((start_s // 900).astype(int)).tolist() == [2] * 8
    assert (end_s - start_s).sum() == pytest.approx(8 * 216, rel=0.01)
    assert (start_s[1:] > end_s[:-1]).all()


@pytest.mark.parametrize(
    ("signals", "basis"),
    [(COUNTED, Basis.COUNTED), (only("running", "run_hours"), Basis.HOURS), (only("running"), Basis.TOO_SLOW)],
    ids=["both counters", "hours", "state"],
)
def test_what_a_slow_poll_can_show_depends_on_its_counters(signals, basis):
    assert runs_in(signals).basis(0) is basis
