"""Holding time and time to overflow, in the cases that operators met."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import START
from twin.simulator import example_station

STATION = example_station()
AREA_M2, OVERFLOW_M = STATION.wet_well.area_m2, STATION.wet_well.overflow_level_m


def status_of(level_m, amps, period_s=10, station=STATION, level_until=None):
    time_s = START.timestamp() + 12 * 3600 + period_s * np.arange(len(level_m))
    noisy_m = np.array(level_m) + np.random.default_rng(0).normal(0, 0.003, time_s.size)
    signals = {"level": (time_s[:level_until], noisy_m[:level_until])}
    if amps is not None:
        signals |= dict.fromkeys(("p1.current", "p2.current"), (time_s, amps))
    return twin.analyze(station, twin.Readings(signals)).status


@pytest.mark.parametrize("period_s", [10, 30, 60])
@pytest.mark.parametrize("has_currents", [True, False])
def test_a_minute_after_both_pumps_trip_the_time_follows_the_new_rise(period_s, has_currents):
    minutes = np.arange(-1800, 61, period_s) / 60
    level_m = 2.2 + 0.4 * np.maximum(minutes, 0) + 0.02 * np.minimum(minutes, 0)
    status = status_of(level_m, np.where(minutes < 0, 20.0, 0.0) if has_currents else None, period_s)
    if period_s == 60 and status.level_m < 2.5:  # so large a step is not believed until it has been read again
        level_m = np.append(level_m, 3.0)
        status = status_of(level_m, np.append(np.where(minutes < 0, 20.0, 0.0), 0) if has_currents else None, period_s)
    left_min = (OVERFLOW_M - level_m[-1]) / 0.4
    assert status.time_to_overflow_min == pytest.approx(left_min, rel=0.15)
    assert status.time_to_overflow_low_min <= left_min <= status.time_to_overflow_high_min


def test_the_countdown_runs_on_when_the_level_stops_coming():
    level_m = 1.0 + 0.01 * np.arange(190)
    fresh = status_of(level_m[:150], np.zeros(150), 60)
    later = status_of(level_m, np.zeros(190), 60, level_until=150)
    assert later.level_m is None
    assert later.time_to_overflow_min == pytest.approx(fresh.time_to_overflow_min - 40, abs=12)
    assert "runs on" in later.caveats["time_to_overflow_min"]


def test_a_well_that_stands_under_its_overflow_with_no_pump_running_has_minutes():
    level_m = np.minimum(2.0 + 0.01 * np.arange(300), OVERFLOW_M - 0.1)
    assert status_of(level_m, np.zeros(300)).time_to_overflow_min < 5
    assert status_of(level_m, np.full(300, 20.0)).time_to_overflow_min is None


def test_holding_time_is_the_least_until_the_sewer_has_shown_what_it_stores():
    level_m = 0.7 + 0.002 * np.arange(200)
    status = status_of(level_m, np.zeros(200))
    assert status.holding_time_is_least
    assert "design inflow" in status.caveats["holding_time_min"]
    by_design_min, as_now_min = (AREA_M2 * (OVERFLOW_M - 1.1) / 60 / each for each in (0.008, 0.0002 * AREA_M2))
    assert 0.5 * by_design_min < status.holding_time_min < as_now_min
    without = status_of(level_m, np.zeros(200), station=replace(STATION, design_inflow_m3_s=None))
    assert without.holding_time_min == pytest.approx(as_now_min, rel=0.1)
