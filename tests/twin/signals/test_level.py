"""Which level readings are dropped."""

import pytest

from tests.support.tiny import polled, series
from twin._model.station import WetWell
from twin._signals.level import clean_level, with_doubted_floods
from twin._signals.reporting import Reporting

WELL = WetWell(stop_level_m=0.5, start_level_m=1.5, overflow_level_m=3.0)


def cleaned(levels_m, well=WELL, **reporting):
    return clean_level(polled(levels_m), well, Reporting(**reporting)).value.tolist()


@pytest.mark.parametrize(("between", "kept"), [([2], []), ([2, 2], []), ([2, 2, 2], [2, 2, 2]), ([1.24], [1.24])])
def test_a_jump_away_and_back_needs_three_readings(between, kept):
    assert cleaned([1, 1, 1, *between, 1, 1, 1]) == [1, 1, 1, *kept, 1, 1, 1]


@pytest.mark.parametrize(("peak_m", "kept"), [(1.48, True), (1.50, False)])
def test_a_jump_is_more_than_the_level_could_move(peak_m, kept):
    # 0.25 m + 2 * 0.002 m/s * 60 s = 0.49 m.
    assert (peak_m in cleaned([1, 1, 1, peak_m, 1, 1, 1], level_rate_m_s=0.002)) == kept


def test_two_jumps_in_one_direction_are_a_fast_rise():
    assert cleaned([1, 1, 1, 1.5, 2, 2, 2]) == [1, 1, 1, 1.5, 2, 2, 2]


def test_the_newest_jump_is_believed_only_from_a_sensor_without_spikes():
    assert cleaned([1, 1, 1, 2]) == [1, 1, 1, 2]
    assert cleaned([1, 1, 1, 2], has_spikes=True) == [1, 1, 1]


def test_a_jump_to_far_above_the_overflow_is_dropped_however_long_it_lasts():
    assert cleaned([1, 1, 1, 5, 5, 5, 5, 1, 1, 1]) == [1] * 6


def test_zero_is_a_failed_loop_unless_the_pumps_empty_the_well():
    assert cleaned([0.2, 0, 0, 0, 0.2]) == [0.2, 0.2]
    assert cleaned([0.2, 0, 0, 0, 0.2], WetWell(stop_level_m=0.05)) == [0.2, 0, 0, 0, 0.2]


@pytest.mark.parametrize(("period_s", "second_m", "kept"), [(900, 5.02, True), (900, 5.0, False), (60, 5.02, False)])
def test_two_readings_of_a_flood_are_enough_only_on_a_slow_poll(period_s, second_m, kept):
    raw = series([period_s * each for each in range(5)], [1, 1, 1, 5.0, second_m])
    assert (with_doubted_floods(raw, clean_level(raw, WELL, Reporting()), WELL, 2.0).value.size == 5) == kept
