"""One day's readings with a margin on each side, and the times at which the station was not seen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, steps
from twin._base.calendar import HOUR_S, LocalDay
from twin._model.readings import Series

LOOK_BACK_S = 2 * HOUR_S
LOOK_AHEAD_S = HOUR_S
_AT_THE_EDGE_S = 60.0
# These may come from a laboratory or a weather service while the station itself is silent.
_FROM_ELSEWHERE = frozenset({"sulfide", "h2s", "rain", "temperature"})

Held = dict[str, list[tuple[float, float]]]


@dataclass(frozen=True, kw_only=True)
class Window:
    """`heard_s` is every time at which the station reported; `held` each signal's last reading before the window.

    `closed_s` is the first reading after the day, which is when the day's figures became known. None: not yet.
    """

    day: LocalDay
    signals: Mapping[str, Series]
    held: Mapping[str, tuple[float, float]]
    heard_s: Floats
    closed_s: float | None
    from_station: bool

    def with_held(self, name: str) -> Series | None:
        """A signal from its last reading before the window, for one that is reported only when it changes."""
        series = self.signals.get(name)
        if name not in self.held:
            return series
        time_s, value = self.held[name]
        if series is None:
            return Series(np.array([time_s]), np.array([value]))
        if series.time_s[0] <= self.day.start_s - LOOK_BACK_S + _AT_THE_EDGE_S:
            return series
        return Series(np.concatenate([[time_s], series.time_s]), np.concatenate([[value], series.value]))

    def today(self, series: Series) -> Series:
        first, last = series.time_s.searchsorted((self.day.start_s, self.day.end_s))
        return Series(series.time_s[first:last], series.value[first:last])


def open_window(day: LocalDay, signals: Mapping[str, Series], earlier: Held, closed_s: float | None) -> Window:
    from_s = day.start_s - LOOK_BACK_S
    held = {name: reading for name, readings in earlier.items() for reading in readings if reading[0] < from_s}
    own = [signals[name].time_s for name in sorted(signals) if name not in _FROM_ELSEWHERE]
    heard_s = _union(own or [series.time_s for series in signals.values()])
    before_s = [time_s for name, (time_s, _) in held.items() if name not in _FROM_ELSEWHERE]
    after_s = [closed_s] if closed_s is not None and closed_s > day.end_s + LOOK_AHEAD_S else []
    heard_s = np.concatenate([sorted(before_s)[-1:], heard_s, after_s])
    return Window(day=day, signals=signals, held=held, heard_s=heard_s, closed_s=closed_s, from_station=bool(own))


def hold_over(window: Window) -> Held:
    """The readings that a later window may start from, whether it is tomorrow's or comes after a gap."""
    held = {name: [reading] for name, reading in window.held.items()}
    for name, (time_s, value) in window.signals.items():
        ends = time_s.searchsorted((window.day.end_s - LOOK_BACK_S, window.day.end_s)).tolist()
        latest = [(float(time_s[end - 1]), float(value[end - 1])) for end in ends if end]
        held[name] = (held.get(name, []) + latest)[-2:]
    return {name: readings for name, readings in held.items() if readings}


def gaps(time_s: Floats, longest_s: float) -> tuple[Floats, Floats]:
    """The readings on either side of each long wait. A third long wait in a row is a new, slower habit."""
    waits_s = steps(time_s)
    long = (waits_s > longest_s).nonzero()[0]
    if not long.size:
        return time_s[:0], time_s[:0]
    before_s = np.minimum(waits_s[np.maximum(long - 1, 0)], waits_s[np.maximum(long - 2, 0)])
    long = long[(long < 2) | (waits_s[long] > 3 * before_s)]
    return time_s[long], time_s[long + 1]


def _union(times: list[Floats]) -> Floats:
    distinct = times[:1] + [other for other in times[1:] if not _same(other, times[0])]
    return times[0] if len(distinct) == 1 else np.unique(np.concatenate(distinct))


def _same(these: Floats, those: Floats) -> bool:
    return these is those or (these.size == those.size and bool((these == those).all()))
