"""The level signal, without lost echoes and impossible values.

A change between two readings, Δt apart, is a jump when

    |Δh| > max(0.25 m, 10 * noise) + min(2 * fastest usual rate * Δt, start level - stop level).

The jumps cut the readings into stretches. A stretch of one or two readings that jumps away and back is a spike, and
is dropped. So is a jump to far above the overflow, and a reading of zero from a failed current loop. A sensor that
drifts or freezes makes no jump and passes; the findings look for those.
"""

from itertools import pairwise

import numpy as np

from twin._base.arrays import Floats, steps, stretches
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._signals.reporting import ASSUMED_LEVEL_INTERVAL_S, FAST_POLL_S, Reporting

# A lost echo is usually wrong by more than this, and a wave or a splash by less. Smaller spikes get through.
_LEAST_JUMP_M = 0.25
# On a noisy sensor the least jump grows to this many standard deviations, which noise alone does not reach.
_LEAST_JUMP_SD = 10
# A storm or a second pump may move the level this many times faster than it usually moves at its fastest.
_RATE_MARGIN = 2
# A long wait excuses no more movement than this many poll intervals do, or any value would pass after a gap.
_MOST_INTERVALS = 3
# In readings. A higher number would drop longer spikes, and delay belief in a real jump by as many readings.
_LONGEST_SPIKE = 2
# Room for the head over the weir during a spill.
_ABOVE_OVERFLOW_M = 0.3
# Water does not stand this much higher still over any station, so such a reading is an error code.
_DEEPEST_FLOOD_M = 10.0
# Pumps that stop lower than this may really draw the level down to the sensor's zero.
_NEVER_EMPTY_STOP_M = 0.1


def clean_level(level: Series, well: WetWell, reporting: Reporting) -> Series:
    """The readings that the well can have given. A jump is believed once three readings stand at the new level.

    If the sensor has never given a spike, the newest jump is believed at once, so that a high level does not wait.
    """
    # np.interp would copy a read-only array at every call.
    time_s, level_m = (each if each.flags.writeable else each.copy() for each in level)
    # A failed loop reads zero or less, which a well that stops its pumps higher up never does.
    if (well.stop_level_m or 0.0) > _NEVER_EMPTY_STOP_M and level_m.min() <= 0:
        time_s, level_m = time_s[level_m > 0], level_m[level_m > 0]
    change_m = steps(level_m)
    jumps = _jumps(time_s, change_m, well, reporting)
    ceiling_m = ceiling_of(well)
    if not jumps and not (level_m[:1] > ceiling_m).any():
        return Series(time_s, level_m)

    keep = np.ones(time_s.size, dtype=np.bool_)
    bounds = [0, *(jump + 1 for jump in jumps), time_s.size]
    for first, after in pairwise(bounds):
        newest = after == time_s.size
        # Two jumps in the same direction are a fast rise or fall, not a spike.
        passing_through = first > 0 and not newest and change_m[first - 1] * change_m[after - 1] > 0
        # The first stretch is left out: a new station's first readings may be few, and that is no fault of its sensor.
        sound_sensor = newest and not reporting.has_spikes and keep[bounds[1] :].all()
        believed_at_once = sound_sensor and level_m[first] <= ceiling_m
        if after - first <= _LONGEST_SPIKE and not passing_through and not believed_at_once:
            keep[first:after] = False
        elif level_m[first] > ceiling_m:
            keep[first:after] = level_m[first:after] <= ceiling_m
    return Series(time_s[keep], level_m[keep])


def ceiling_of(well: WetWell) -> float:
    """A level that jumps above this is more likely the sensor's fault than the well's."""
    return np.inf if well.overflow_level_m is None else well.overflow_level_m + _ABOVE_OVERFLOW_M


def with_doubted_floods(raw: Series, believed: Series | None, well: WetWell, limit_m: float) -> Series | None:
    """The believed level, and those dropped readings over `limit_m` that are too many to risk as lost echoes.

    They are three in a row that hold or rise, or on a slow poll the newest two if they differ a little.
    """
    if believed is not None and believed.time_s.size == raw.time_s.size:
        return believed
    time_s, level_m = raw
    keep = np.zeros(time_s.size, np.bool_) if believed is None else np.isin(time_s, believed.time_s)
    doubted = ~keep & (level_m >= limit_m) & (level_m <= ceiling_of(well) + _DEEPEST_FLOOD_M)
    follows = np.append(False, doubted[:-1] & doubted[1:] & (steps(level_m) > -_LEAST_JUMP_M))
    for first, after in zip(*(each.tolist() for each in stretches(follows)), strict=True):
        is_moving = (
            after == time_s.size
            and time_s[-1] - time_s[-2] > FAST_POLL_S
            and 0 < abs(level_m[-1] - level_m[-2]) < _LEAST_JUMP_M
        )
        keep[first - 1 : after] = after - first >= _LONGEST_SPIKE or is_moving
    if doubted[-1] and believed is not None and abs(level_m[-1] - believed.value[-1]) < _LEAST_JUMP_M:
        keep[-1] = True  # back where it was before a spike
    return Series(time_s[keep], level_m[keep]) if keep.any() else None


def _jumps(time_s: Floats, change_m: Floats, well: WetWell, reporting: Reporting) -> list[int]:
    """The index of the reading before each jump."""
    least_m = max(_LEAST_JUMP_M, _LEAST_JUMP_SD * reporting.noise_m)
    large = (np.abs(change_m) > least_m).nonzero()[0]
    interval_s = reporting.interval_s.get("level", ASSUMED_LEVEL_INTERVAL_S)
    wait_s = np.minimum(time_s[large + 1] - time_s[large], _MOST_INTERVALS * interval_s)
    could_move_m = np.minimum(_RATE_MARGIN * reporting.level_rate_m_s * wait_s, _band_m(well))
    jumps: list[int] = large[np.abs(change_m[large]) > least_m + could_move_m].tolist()
    return jumps


def _band_m(well: WetWell) -> float:
    """However seldom it is read, a level in its usual swing moves no further than from stop to start."""
    if well.stop_level_m is None or well.start_level_m is None:
        return np.inf
    return well.start_level_m - well.stop_level_m
