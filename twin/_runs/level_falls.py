"""Pump-downs as the level alone shows them."""

import numpy as np

from twin._base.arrays import Floats
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._runs.spans import Spans, spans_of
from twin._signals.reporting import Reporting
from twin._signals.window import gaps

_LEAST_FALL_M = 0.06


def find_falls(level: Series, well: WetWell, reporting: Reporting) -> Spans:
    """Each fall from a peak to a trough that noise cannot explain. The pump is left for the caller to name."""
    time_s, level_m = level
    tolerance_m = 3 * reporting.noise_m
    turns = _turns(level_m, max(_LEAST_FALL_M, 8 * reporting.noise_m))
    gap_from_s, _ = gaps(time_s, reporting.gap_s)
    rows, falling = [], False
    for peak, trough, risen in turns:
        fall_m = level_m[peak : trough + 1]
        # On a slow fill the highest reading may come well before the start, and the lowest well after the stop.
        first = peak + int((fall_m >= fall_m[0] - tolerance_m).nonzero()[0][-1])
        last = peak + int((fall_m <= fall_m[-1] + tolerance_m).nonzero()[0][0])
        if ((gap_from_s >= time_s[first]) & (gap_from_s < time_s[last])).any():
            continue
        falling = not risen and last >= time_s.size - 2
        rows.append([max(first - 2, 0), first, first + 1, last - 1, last, min(last + 2, time_s.size - 1)])
    times_s = time_s[np.array(rows, dtype=np.int64).reshape(-1, 6)]
    under_way = bool(rows) and rows[0][1] == 0 and level_m[0] < (well.start_level_m or np.inf) - _LEAST_FALL_M
    return spans_of(0, times_s[:, :3], times_s[:, 3:], open_start=under_way, open_end=falling)


def _turns(level_m: Floats, least_m: float) -> list[tuple[int, int, bool]]:
    """(peak, trough, whether the level has risen again since) for each fall of at least `least_m`."""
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
