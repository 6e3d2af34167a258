"""Readings as the twin takes them: per signal, times and values in that signal's standard unit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from twin._base.arrays import Floats


class Series(NamedTuple):
    """One signal: seconds since the epoch, strictly rising, and finite values."""

    time_s: Floats
    value: Floats


class Record(Protocol):
    """A station's readings, wherever they are kept. The twin asks for about a day at a time."""

    def window(self, start_s: float, end_s: float) -> Mapping[str, Series]:
        """The readings with start_s <= time <= end_s. A signal with none is left out."""

    def next_reading_s(self, from_s: float) -> float | None:
        """The time of the first reading of any signal at or after `from_s`, which may be -inf."""


class Readings(Mapping[str, Series]):
    """A record in memory, from (times, values) per signal in any order.

    Values that are not finite are dropped. Of two readings of a signal at one time, the later given stands.
    """

    def __init__(self, signals: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> None:
        tidied = {name: _tidy(name, *signals[name]) for name in sorted(signals)}
        self._series = {name: series for name, series in tidied.items() if series.time_s.size}

    def __getitem__(self, signal: str) -> Series:
        return self._series[signal]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def window(self, start_s: float, end_s: float) -> dict[str, Series]:
        found = {}
        cuts: dict[int, tuple[slice, Floats]] = {}  # the columns of a wide file share one array of times
        for name, (time_s, value) in self._series.items():
            if id(time_s) not in cuts:
                rows = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, side="right"))
                cuts[id(time_s)] = rows, time_s[rows]
            rows, within_s = cuts[id(time_s)]
            if within_s.size:
                found[name] = Series(within_s, value[rows])
        return found

    def next_reading_s(self, from_s: float) -> float | None:
        later = (time_s[time_s.searchsorted(from_s) :] for time_s, _ in self._series.values())
        return min((float(time_s[0]) for time_s in later if time_s.size), default=None)


def _tidy(name: str, times: ArrayLike, values: ArrayLike) -> Series:
    time_s, value = np.asarray(times, dtype=np.float64), np.asarray(values, dtype=np.float64)
    if time_s.ndim != 1 or time_s.shape != value.shape:
        raise ValueError(f"{name}: needs one value for each time, but has {time_s.size} times and {value.size} values")
    finite = np.isfinite(time_s) & np.isfinite(value)
    if not finite.all():
        time_s, value = time_s[finite], value[finite]
    if (time_s[1:] > time_s[:-1]).all():
        return Series(time_s, value)
    order = np.argsort(time_s, kind="stable")
    last_of_each = order[np.append(np.diff(time_s[order]) > 0, True)]
    return Series(time_s[last_of_each], value[last_of_each])
