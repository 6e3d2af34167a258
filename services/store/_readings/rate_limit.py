"""The limit on how densely a station may report. It goes by the readings' own times, so a backlog is not limited.

Each process counts what it receives itself.
"""

import datetime as dt
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from services.store._readings.intake_faults import Fault, IntakeFault
from twin.signals import signal_row

MOST_READINGS_A_MINUTE = 600  # of one signal
# So many more in an hour are stored all the same, so that a burst, or a clock that stalls for a while, loses nothing.
_SPARE_AN_HOUR = 30_000
_SECOND_US = 10**6
_MINUTE_US = 60 * _SECOND_US


@dataclass
class _Excess:
    """One series' readings over the limit in an hour, and what has been kept of its latest second."""

    hour: int
    count: int = 0
    second: int = -1
    low: float = 0.0
    high: float = 0.0
    last: float = 0.0


class RateLimit:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._minutes = np.zeros((0, 2), np.int64)  # by series id: its latest minute, and how many readings that had
        self._excess: dict[int, _Excess] = {}
        self._left_out = 0

    def take_count(self) -> int:
        """How many readings have been left out since the last call."""
        with self._lock:
            count, self._left_out = self._left_out, 0
        return count

    @contextmanager
    def applied(
        self, rows: NDArray[np.void], names: Mapping[int, tuple[str, str]]
    ) -> Iterator[tuple[NDArray[np.void], list[IntakeFault]]]:
        """The READINGs to store, and who passed the limit. A write that fails is not counted, as it comes again."""
        if not rows.size:
            yield rows, []
            return
        minute_of_row = rows["time_us"] // _MINUTE_US
        order = np.lexsort((minute_of_row, rows["series_id"]))
        ids, minutes = rows["series_id"][order], minute_of_row[order]
        firsts = np.flatnonzero(np.append(True, (np.diff(ids) != 0) | (np.diff(minutes) != 0)))
        ids, minutes, counts = ids[firsts], minutes[firsts], np.diff(firsts, append=rows.size)
        with self._lock:
            if (missing := int(ids[-1]) + 1 - len(self._minutes)) > 0:
                self._minutes = np.pad(self._minutes, ((0, missing + 1024), (0, 0)))
            totals = counts + np.where(self._minutes[ids, 0] == minutes, self._minutes[ids, 1], 0)

        kept, now = np.ones(rows.size, bool), dt.datetime.now(dt.UTC)
        excesses: dict[int, _Excess] = {}
        faults: dict[str, IntakeFault] = {}
        for group in np.flatnonzero(totals > MOST_READINGS_A_MINUTE).tolist():
            series_id, hour = int(ids[group]), int(minutes[group]) // 60
            station, signal = names[series_id]
            known = excesses.get(series_id) or self._excess.get(series_id)
            excess = excesses[series_id] = replace(known) if known and known.hour == hour else _Excess(hour)
            new = IntakeFault(station=station, fault=Fault.RATE, since=now, last_at=now, count=0, reason=signal)
            fault = faults.setdefault(station, new)
            over = int(min(counts[group], totals[group] - MOST_READINGS_A_MINUTE))
            excess.count += over
            if (too_many := min(over, excess.count - _SPARE_AN_HOUR)) > 0:
                end = firsts[group] + counts[group]
                places = order[end - too_many : end]
                kept[places] = telling = _telling(rows[places], signal, excess)
                fault.count += telling.count(False)

        yield rows[kept] if faults else rows, list(faults.values())
        latest = np.append(np.diff(ids) != 0, True)
        with self._lock:
            self._minutes[ids[latest]] = np.column_stack((minutes, totals))[latest]
            self._excess.update(excesses)
            self._left_out += sum(fault.count for fault in faults.values())


def _telling(rows: NDArray[np.void], signal: str, seen: _Excess) -> list[bool]:
    """Which READINGs to keep: each second's first, highest and lowest, each change of a state, and each amount."""
    values = rows["value"].tolist()
    try:
        row = signal_row(signal)
        is_state, is_amount = row.nature == "state", row.since_last_reading
    except KeyError:
        is_state, is_amount = True, False  # only a station file's own contacts are not in the table
    if is_amount:
        return [value != 0 for value in values]
    keep = [False] * len(values)
    for second, group in groupby(range(len(values)), (rows["time_us"] // _SECOND_US).tolist().__getitem__):
        places = list(group)
        if second != seen.second:
            keep[places[0]] = True
            seen.second, seen.low, seen.high = second, values[places[0]], values[places[0]]
        lowest, highest = min(places, key=values.__getitem__), max(places, key=values.__getitem__)
        keep[lowest] |= values[lowest] < seen.low
        keep[highest] |= values[highest] > seen.high
        seen.low, seen.high = min(seen.low, values[lowest]), max(seen.high, values[highest])
    if is_state:
        before, seen.last = [seen.last, *values], values[-1]
        return [kept or value != last for kept, value, last in zip(keep, values, before, strict=False)]
    return keep
