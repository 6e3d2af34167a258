"""Whether one signal comes by the clock, and how often. Only such a signal can be missed.

A poll has even waits. A signal that is sent by exception has a heartbeat if its longest waits are alike and end in a
reading that tells of no change. Without either, its silence may only mean that nothing has happened.
"""

import numpy as np

from twin._base.arrays import Floats, median, quantile, steps
from twin._model.readings import Series
from twin._signals.reporting import SAME_MOMENT_S

_FEWEST_WAITS = 5
# The signal's own outages make so many of its longest waits, without hiding its habit.
_OUTAGES = 2
# A poll has this share of its waits within this share of the usual one, which allows for jitter and lost messages.
_EVEN_SHARE, _EVEN_WITHIN = 0.7, 0.35
# Waits of over this many periods are pauses, and a poll spends at most this share of its time in them.
_PAUSE_PERIODS, _MOST_PAUSED = 3.5, 0.2
# Where longer waits recur, as on a poor link or with a wide deadband, a share of them is the period, up to a limit.
_OF_RECURRING, _MOST_STRETCHED = 0.7, 3
# So many beats come within this share of the longest, and fill this share of the time in which nothing changed.
_FEWEST_BEATS, _ON_TIME, _BEATS_OF_TIME = 3, 0.02, 0.5
# A change under this share of the smaller ones cannot have set off a report.
_SMALL_CHANGES, _NO_CHANGE = 0.25, 0.5
# Under this share of its highest reading, a signal that follows a pump is at rest.
_AT_REST = 0.25
_FEWEST_AT_REST = 5


def period_s(series: Series, silent_from_s: Floats) -> float | None:
    """The time within which it is always sent; 0 if there is none, and None if the readings are too few to tell.

    `silent_from_s` are the times at which the whole station fell silent. Those waits say nothing of the signal.
    """
    time_s, value = series
    waits_s = steps(time_s)
    own = np.ones(waits_s.size, dtype=np.bool_)
    if silent_from_s.size:
        rows = time_s.searchsorted(silent_from_s, "right") - 1
        own[rows[(rows >= 0) & (rows < waits_s.size)]] = False
        waits_s = waits_s[own]
    if waits_s.size < _FEWEST_WAITS:
        return None
    if waits_s.max() <= (1 + _EVEN_WITHIN) * waits_s.min():
        return float(waits_s.mean())
    usual_s = median(waits_s)
    if np.count_nonzero(np.abs(waits_s - usual_s) <= _EVEN_WITHIN * usual_s) >= _EVEN_SHARE * waits_s.size:
        pauses_s = np.sort(waits_s[waits_s > _PAUSE_PERIODS * usual_s])
        paused_s = pauses_s[:-_OUTAGES].sum()
        if paused_s <= _MOST_PAUSED * (waits_s.sum() - pauses_s.sum() + paused_s):
            recurring_s = float(np.partition(waits_s, -_OUTAGES - 1)[-_OUTAGES - 1])
            return min(max(usual_s, _OF_RECURRING * recurring_s), _MOST_STRETCHED * usual_s)
    return _heartbeat_s(waits_s, np.abs(steps(value))[own])


def _heartbeat_s(waits_s: Floats, change: Floats) -> float:
    beats_s = np.sort(waits_s[change <= _NO_CHANGE * quantile(change, _SMALL_CHANGES)])
    if beats_s.size < _FEWEST_BEATS:
        return 0.0
    # The wait in which the middle of that time falls, so that lost beats and outages do not count.
    total_s = beats_s.cumsum()
    beat_s = float(beats_s[total_s.searchsorted(total_s[-1] / 2)])
    on_time = np.count_nonzero(np.abs(beats_s - beat_s) <= max(SAME_MOMENT_S, _ON_TIME * beat_s))
    paused = np.count_nonzero(waits_s > _PAUSE_PERIODS * beat_s) > _OUTAGES
    return (
        beat_s if on_time >= _FEWEST_BEATS and on_time * beat_s >= _BEATS_OF_TIME * total_s[-1] and not paused else 0.0
    )


def at_rest(value: Floats, *, counter: bool) -> tuple[bool, bool]:
    """Of a signal that follows a pump: whether it has been sent again and again at rest, and whether it may rest now.

    One that is sent by exception can look like a poll while its pump runs, and then rightly says no more.
    """
    resting = np.append(False, steps(value) == 0) if counter else value <= _AT_REST * np.abs(value).max()
    count = resting.cumsum()
    shown = (count[_FEWEST_AT_REST:] - count[:-_FEWEST_AT_REST] == _FEWEST_AT_REST).any()
    return bool(shown), counter or bool(resting[-1])
