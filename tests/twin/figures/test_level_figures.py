"""Spills, the time to overflow and backflow, in a well of 4 m² that overflows at 3 m."""

import numpy as np
import pytest

from tests.support.tiny import DAY, polled, series, window_of
from twin._figures.backflow import doubt_flows, measure_fills, returned_share
from twin._figures.spill import SpillMemory, find_spills
from twin._figures.time_left import time_to_overflow_s
from twin._flow.observation import observe
from twin._flow.pump_model import PumpModel
from twin._model.station import Pump, Station, WetWell
from twin._results.rows import Day, PumpDay
from twin._signals.reporting import Reporting

WELL = WetWell(area_m2=4, stop_level_m=0.5, start_level_m=1.4, overflow_level_m=3)


def seen(level, running=None):
    signals = {"level": level, "P1.running": series(level.time_s, 0 * level.time_s if running is None else running)}
    reporting = Reporting(interval_s=dict.fromkeys(signals, level.time_s[1] - level.time_s[0]), ramp_loss_s=0)
    station = Station(id="s", pumps=(Pump(id="P1"),), wet_well=WELL)
    return observe(station, [PumpModel(design_flow_m3_s=None)] * 2, window_of(signals), reporting)


def test_a_spill_goes_on_at_the_rate_of_the_rise_to_it():
    # 0.1 m a minute is 0.4 m³ a minute, for five minutes. The readings begin well after the epoch, as real ones do.
    levels_m = [2.5, 2.6, 2.7, 2.8, 2.9, 3, 3, 3, 3, 3, 2.9]
    (spill,) = find_spills(seen(series(7200 + 60 * np.arange(11), levels_m)), SpillMemory())
    assert (spill.seconds, spill.volume_m3) == pytest.approx((300, 2.0))


def test_a_spill_whose_rise_was_not_seen_has_no_volume():
    (spill,) = find_spills(seen(series([7200, 7260, 7320], [3, 3, 3])), SpillMemory())
    assert (spill.seconds, spill.volume_m3) == (120, None)


def test_the_time_to_overflow_is_the_room_left_over_the_rise():
    rising = seen(polled([1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.7]))
    assert time_to_overflow_s(rising, 300) == (pytest.approx(13 * 60), "")
    assert time_to_overflow_s(rising, 120) == (None, "the level is within the pumps' control")
    assert time_to_overflow_s(seen(polled([2, 2, 2])), 120) == (None, "the level is not rising")


def cycling(returned_m3):
    """Runs of 300 s and fills of 1,500 s that gain 3.6 m³, of which `returned_m3` comes back in the first 300 s."""
    time_s = np.arange(0.0, 15 * 1800, 10)
    since_start_s = (time_s + 900) % 1800
    early_m3 = returned_m3 + (3.6 - returned_m3) / 5
    level_m = np.interp(since_start_s, [0, 300, 600, 1800], [1.4, 0.5, 0.5 + early_m3 / 4, 1.4])
    return seen(series(time_s, level_m), (since_start_s > 0) & (since_start_s <= 300))


@pytest.mark.parametrize("returned_m3", [0, 0.9])
def test_backflow_is_how_much_faster_a_fill_begins_than_it_ends(returned_m3):
    assert measure_fills(cycling(returned_m3)).excess_m3_s == pytest.approx([returned_m3 / 300] * 14, abs=1e-9)


def test_fills_that_do_not_bend_return_nothing():
    assert returned_share(cycling(0)) == pytest.approx(0, abs=1e-6)


def test_the_returned_share_is_the_backflow_over_what_the_fills_line_gains():
    time_s = np.arange(0, 1501, 10)
    slope_m3_s, _ = np.polyfit(time_s, np.interp(time_s, [0, 300, 1500], [0, 0.9 + 2.7 / 5, 3.6]), 1)
    assert returned_share(cycling(0.9)) == pytest.approx(0.9 / (slope_m3_s * 1500), rel=0.01)


def test_a_leak_widens_a_drawdown_flow_but_not_a_metered_one():
    day = Day(date=DAY.date, coverage=1)
    for source in ("drawdown", "meter"):
        day.pumps[source] = PumpDay(
            starts_per_hour_limit=10, flow_source=source, flow_lps=20, flow_low_lps=19, flow_high_lps=21, head_m=15
        )
    doubt_flows(day, 0.1)
    assert [(row.flow_low_lps, row.flow_high_lps, row.head_m) for row in day.pumps.values()] == [
        (17, 23, None),
        (19, 21, 15),
    ]
