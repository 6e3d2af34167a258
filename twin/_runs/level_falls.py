"""Pump runs as the level alone shows them.

A run is a fall from a peak to a trough of more than max(0.06 m, 8 * noise). It starts at the last reading within
3 * noise of the peak, and stops at the first within 3 * noise of the trough.

This holds while a pump lifts more than flows in. It misses a pump that is air-locked or overtaken by a storm, and
cannot tell one pump from two.
"""

import numpy as np

from twin._base.arrays import Floats
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._runs.spans import Spans, spans_of
from twin._signals.reporting import Reporting
from twin._signals.window import gaps

# More than ripples, and less than a usual band from start to stop. A shallower pump-down is missed.
_LEAST_FALL_M = 0.06
# In a day of readings, noise alone spans six or seven standard deviations from its highest to its lowest.
_LEAST_FALL_SD = 8
# A reading within this many standard deviations of a peak or a trough cannot be told from it.
_SAME_LEVEL_SD = 3
# The level may turn unseen within that tolerance, so a run may reach this many readings beyond its fall.
_SLACK_READINGS = 2


def find_falls(level: Series, well: WetWell, reporting: Reporting) -> Spans:
    """Each fall from a peak to a trough that noise cannot explain. The pump is left for the caller to name."""
    time_s, level_m = level
    tolerance_m = _SAME_LEVEL_SD * reporting.noise_m
    turns = _turns(level_m, max(_LEAST_FALL_M, _LEAST_FALL_SD * reporting.noise_m))
    gap_from_s, _ = gaps(time_s, reporting.gap_s)
    rows, falling = [], False
    for peak, trough, risen in turns:
        fall_m = level_m[peak : trough + 1]
        # On a slow fill the highest reading may come well before the start, and the lowest well after the stop.
        first = peak + int((fall_m >= fall_m[0] - tolerance_m).nonzero()[0][-1])
        last = peak + int((fall_m <= fall_m[-1] + tolerance_m).nonzero()[0][0])
        if ((gap_from_s >= time_s[first]) & (gap_from_s < time_s[last])).any():
            continue
        falling = not risen and last >= time_s.size - _SLACK_READINGS
        start = [max(first - _SLACK_READINGS, 0), first, first + 1]
        end = [last - 1, last, min(last + _SLACK_READINGS, time_s.size - 1)]
        rows.append(start + end)
    times_s = time_s[np.array(rows, dtype=np.int64).reshape(-1, 6)]
    # A fall from the very first reading, already well below the start level, began before the window.
    under_way = bool(rows) and rows[0][1] == 0 and level_m[0] < (well.start_level_m or np.inf) - _LEAST_FALL_M
    return spans_of(0, times_s[:, :3], times_s[:, 3:], open_start=under_way, open_end=falling)


def _turns(level_m: Floats, least_m: float) -> list[tuple[int, int, bool]]:
    """(peak, trough, whether the level has risen again since) for each fall of more than `least_m`."""
    turns = []
    levels = level_m.tolist()
    peak, trough = 0, -1
    for index, value in enumerate(levels):
        if trough < 0:
            if value >= levels[peak]:
                peak = index
            elif value < levels[peak] - least_m:
                trough = index
        elif value < levels[trough]:
            trough = index
        elif value > levels[trough] + least_m:
            turns.append((peak, trough, True))
            peak, trough = index, -1
    return turns if trough < 0 else [*turns, (peak, trough, False)]
