"""The level signal, without lost echoes and impossible values."""

from itertools import pairwise

import numpy as np

from twin._base.arrays import steps
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._signals.reporting import Reporting

_LEAST_JUMP_M = 0.25
_LONGEST_SPIKE = 2
_ABOVE_OVERFLOW_M = 0.3


def clean_level(level: Series, well: WetWell, reporting: Reporting) -> Series:
    """Drop what the well cannot have done. A level that leaps is believed once a third reading agrees with it.

    From a sensor that has never lost its echo, the newest leap is believed at once: a high level should not wait.
    """
    # np.interp would copy a read-only array at every call.
    time_s, level_m = (each if each.flags.writeable else each.copy() for each in level)
    # A failed loop reads zero or less, which a well that stops its pumps higher up never does.
    if (well.stop_level_m or 0.0) > 0.1 and level_m.min() <= 0:
        time_s, level_m = time_s[level_m > 0], level_m[level_m > 0]
    change_m = steps(level_m)
    least_m = max(_LEAST_JUMP_M, 10 * reporting.noise_m)
    large = (np.abs(change_m) > least_m).nonzero()[0]
    reach_m = 2 * reporting.level_rate_m_s * np.minimum(time_s[large + 1] - time_s[large], 3 * _interval_s(reporting))
    jumps = large[np.abs(change_m[large]) > least_m + np.minimum(reach_m, _band_m(well))].tolist()
    top_m = np.inf if well.overflow_level_m is None else well.overflow_level_m
    ceiling_m = top_m + _ABOVE_OVERFLOW_M
    if not jumps and not (level_m[:1] > ceiling_m).any():
        return Series(time_s, level_m)

    keep = np.ones(time_s.size, dtype=np.bool_)
    bounds = [0, *(jump + 1 for jump in jumps), time_s.size]
    for first, last in pairwise(bounds):
        passing_through = first > 0 and last < time_s.size and change_m[first - 1] * change_m[last - 1] > 0
        # A new station's first readings may be few, which says nothing against its sensor.
        trusted = (
            last == time_s.size and keep[bounds[1] :].all() and not reporting.has_spikes and level_m[first] < top_m
        )
        if last - first <= _LONGEST_SPIKE and not passing_through and not trusted:
            keep[first:last] = False
        elif level_m[first] > ceiling_m:
            keep[first:last] = level_m[first:last] <= ceiling_m
    return Series(time_s[keep], level_m[keep])


def _interval_s(reporting: Reporting) -> float:
    return reporting.interval_s.get("level", 60.0)


def _band_m(well: WetWell) -> float:
    """However seldom it is read, a level in its usual swing moves no further than from stop to start."""
    if well.stop_level_m is None or well.start_level_m is None:
        return np.inf
    return well.start_level_m - well.stop_level_m
