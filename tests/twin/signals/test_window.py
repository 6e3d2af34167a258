"""Gaps, and what one window hands to the next."""

import datetime as dt

import numpy as np

from tests.support.tiny import DAY, series, window_of
from twin._base.calendar import local_day
from twin._signals.window import gaps, hold_over, open_window


def test_a_gap_lies_between_the_readings_around_a_long_wait():
    assert np.array(gaps(np.array([0.0, 60, 120, 420, 1000, 1060]), 300)).T.tolist() == [[420, 1000]]


def test_the_third_long_wait_in_a_row_is_a_slower_poll():
    from_s, _ = gaps(np.array([0.0, 60, 120, 720, 1320, 1920, 2520]), 300)
    assert from_s.tolist() == [120, 720]


def test_a_laboratory_sample_does_not_count_as_hearing_from_the_station():
    sample = {"sulfide": series([30], [1])}
    window = window_of(sample | {"level": series([0, 60], [1, 1]), "P1.running": series([10, 60], [0, 1])})
    assert window.heard_s.tolist() == [0, 10, 60]
    assert window.from_station
    assert not window_of(sample).from_station


def test_a_later_window_starts_from_the_last_reading_before_it_opens():
    # Tomorrow's window opens at 22:00, which is 79,200 s.
    held = hold_over(window_of({"P1.running": series([100, 70_000, 80_000], [0, 1, 0])}))
    for days, expected in [(1, (70_000, 1)), (5, (80_000, 0))]:
        day = local_day(DAY.date + dt.timedelta(days), "UTC")
        later = open_window(day, {"level": series([day.start_s], [1])}, held, None)
        assert list(zip(*later.with_held("P1.running"), strict=True)) == [expected]
