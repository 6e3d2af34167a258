"""Runs from a switch signal, from an hour meter and from the level."""

import numpy as np
import pytest

from tests.support.tiny import polled, series, window_of
from twin._model.station import Pump, Station
from twin._runs.counters import hour_meter_advances_s
from twin._runs.switching import find_runs
from twin._signals.reporting import Reporting

# Read each minute: falls from 180 s to 300 s, and from 600 s to 720 s.
TWO_FALLS = polled([0.7, 0.8, 0.9, 1.0, 0.75, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 0.75, 0.5, 0.6, 0.7, 0.8])


def found(signals, pumps=("P1",), rated_current_a=None, **reporting):
    station = Station(id="s", pumps=tuple(Pump(id=each, rated_current_a=rated_current_a) for each in pumps))
    reporting = Reporting(interval_s=dict.fromkeys(signals, 60.0), **reporting)
    return find_runs(station, window_of(signals), signals.get("level"), reporting)


def test_a_polled_switch_lies_midway_between_two_readings():
    spans = found({"P1.running": polled([0, 0, 1, 1, 0])}).spans
    assert (spans.start_s.tolist(), spans.end_s.tolist()) == ([[60, 90, 120]], [[180, 210, 240]])


def test_a_switch_reported_by_exception_lies_within_one_scan():
    spans = found({"P1.running": series([0, 500, 600], [0, 1, 0])}, by_exception=True, scan_s=4).spans
    assert (spans.start_s.tolist(), spans.end_s.tolist()) == ([[496, 498, 500]], [[596, 598, 600]])


def test_runs_at_the_ends_of_the_readings_are_open():
    spans = found({"P1.running": polled([1, 0, 1])}).spans
    assert (spans.started.tolist(), spans.ended.tolist()) == ([False, True], [True, False])


def test_a_motor_is_on_above_a_fifth_of_its_rated_current_until_its_load_is_known():
    spans = found({"P1.current": polled([0, 9.9, 0, 10.1, 0])}, rated_current_a=50).spans
    assert spans.start_s[:, 1].tolist() == [150]


def test_a_pump_found_off_after_a_gap_is_not_credited_with_the_gap():
    runs = found({"P1.running": series([0, 60, 120, 2000, 2060], [0, 1, 1, 0, 0])})
    assert (runs.blind_s.tolist(), runs.spans.end_s.tolist()) == ([[120, 2000]], [[120, 120, 120]])


def test_a_missing_pump_signal_is_a_gap_though_the_level_goes_on():
    runs = found({"level": polled([1] * 20), "P1.running": series([0, 60, 120, 1080, 1140], [0] * 5)})
    assert runs.blind_s.tolist() == [[120, 1080]]


def test_an_hour_meters_reset_or_leap_is_no_run_time():
    advances_s = hour_meter_advances_s(polled([5, 5.25, 0, 9], 900), 900)
    np.testing.assert_array_equal(advances_s, [900, np.nan, np.nan])


def test_a_fine_hour_meter_shows_a_run_by_itself():
    # A meter that counts seconds gains 30, 60 and 30 s in three polls: the pump ran from 90 s to 210 s.
    meter = polled(np.array([0, 0, 30, 90, 120, 120, 120]) / 3600)
    spans = found({"P1.run_hours": meter}, meter_step_h={"P1.run_hours": 1 / 3600}).spans
    assert spans.start_s[:, [0, 2]].tolist() == [pytest.approx([60 - 1, 90 + 1])]
    assert spans.end_s[:, [0, 2]].tolist() == [pytest.approx([180, 240 + 1])]


def test_a_lone_pump_without_signals_runs_while_the_level_falls():
    runs = found({"level": TWO_FALLS})
    assert runs.sources == ["level"]
    assert (runs.spans.start_s[:, 1].tolist(), runs.spans.end_s[:, 1].tolist()) == ([180, 600], [300, 720])


def test_a_fall_within_eight_times_the_noise_is_no_run():
    assert found({"level": TWO_FALLS}, level_noise_m=0.5 / 7.9).spans.pump.size == 0


def test_a_fall_belongs_to_the_pump_whose_coarse_meter_ticked():
    meters = {"P1.run_hours": polled([0] * 11 + [0.1] * 5), "P2.run_hours": polled([0] * 4 + [0.1] * 12)}
    assert found({"level": TWO_FALLS} | meters, ("P1", "P2")).spans.pump.tolist() == [1, 0]


def test_the_level_alone_does_not_say_which_of_two_pumps_ran():
    runs = found({"level": TWO_FALLS}, ("P1", "P2"))
    assert (runs.sources, runs.spans.pump.tolist()) == ([None, None], [2, 2])
