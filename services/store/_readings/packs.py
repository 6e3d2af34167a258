"""A station's latest day or two of readings as one compressed row, so that a pass need not read them one by one.

A pack is only a copy. It holds up to the station's `packed_until_us`, which each claim lowers to before the earliest
change, and only the newest claim may store one. PostgreSQL keeps packs out of its write-ahead log, so a crash loses
them, and the next pass reads the rows.
"""

import json
import math
import zlib
from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import END_US, last_us_until
from services.store._readings.following import read_following
from services.store._readings.series import StoredRecord
from twin import Series

_FORMAT = 2  # a pack in any other is ignored, and made again
_REPACK_AFTER_READINGS = 600
_READ_AHEAD_US = 86_400 * 10**6
_LEFT_LOOSE_S = 60.0  # other signals of the newest moments may be on their way

_pack = schema.packs.c
_mine = _pack.station == bindparam("mine")
_READ = select(_pack.from_s, _pack.body).where(_mine, _pack.format == _FORMAT)
_DELETE = delete(schema.packs).where(_mine)

Signals = dict[str, Series]


class PackedRecord:
    """A twin.Record for one pass. It asks the store only for what it does not hold, and holds three days at most.

    It ends at `last_us`: a reading that is dated in the future must not pass for the station's latest.
    """

    def __init__(self, database: Database, station: str, last_us: int = END_US) -> None:
        self._database = database
        self._station = station
        self._last_us = last_us
        self._loose = StoredRecord(database, station, last_us)
        self._signals: Signals = {}
        self._from_s, self._until_s = math.inf, -math.inf
        self._needed_from_s = self._last_start_s = math.inf
        self._loose_readings = 0

    def load(self, connection: Connection, until_us: int) -> None:
        """Take the pack and the readings that follow it: all that a usual pass needs."""
        row = connection.execute(_READ, {"mine": self._station}).first()
        until_us = min(until_us, self._last_us)
        if row is None or until_us / 1e6 < row.from_s:
            return
        last_us = min(until_us + _READ_AHEAD_US, self._last_us)
        later, more = read_following(self._database, connection, self._station, until_us + 1, last_us)
        self._signals = _joined(_between(_unpack(row.body), row.from_s, until_us / 1e6), later)
        self._from_s, self._until_s = row.from_s, last_us / 1e6 if more and last_us < self._last_us else math.inf
        self._loose_readings = _count(later)

    def window(self, start_s: float, end_s: float) -> Signals:
        # The next pass starts with this pass's last day or, just after midnight, the one before.
        self._needed_from_s, self._last_start_s = min(self._last_start_s, start_s), start_s
        if not self._from_s <= start_s <= self._until_s:
            self._signals, self._from_s, self._until_s = self._read(start_s, end_s), start_s, end_s
        elif end_s > self._until_s:
            self._forget_unneeded()
            self._signals, self._until_s = _joined(self._signals, self._read(self._after_s(), end_s)), end_s
        return _between(self._signals, start_s, end_s)

    def next_reading_s(self, from_s: float) -> float | None:
        if not self._from_s <= from_s <= self._until_s:
            return self._loose.next_reading_s(from_s)
        if later := _between(self._signals, from_s, self._until_s):
            return min(float(time_s[0]) for time_s, _ in later.values())
        return None if self._until_s == math.inf else self._loose.next_reading_s(self._after_s())

    def repacked(self) -> "Pack | None":
        """A new pack, if enough had to be read beside the old one."""
        if self._loose_readings < _REPACK_AFTER_READINGS:
            return None
        self._forget_unneeded()
        return Pack(self._signals, self._from_s) if self._signals else None

    def _forget_unneeded(self) -> None:
        self._from_s = max(self._from_s, self._needed_from_s)
        self._signals = _between(self._signals, self._from_s, self._until_s)

    def _after_s(self) -> float:
        return math.nextafter(self._until_s, math.inf)

    def _read(self, start_s: float, end_s: float) -> Signals:
        signals = dict(self._loose.window(start_s, end_s))
        self._loose_readings += _count(signals)
        return signals


class Pack:
    """Made ready outside the transaction that stores it."""

    def __init__(self, signals: Signals, from_s: float) -> None:
        self.until_us = last_us_until(max(float(time_s[-1]) for time_s, _ in signals.values()) - _LEFT_LOOSE_S)
        self._row = {"format": _FORMAT, "from_s": from_s, "body": _packed(signals)}

    def write(self, connection: Connection, station: str) -> None:
        connection.execute(_DELETE, {"mine": station})
        connection.execute(insert(schema.packs), self._row | {"station": station})


def _count(signals: Signals) -> int:
    return sum(series.time_s.size for series in signals.values())


def _between(signals: Mapping[str, Series], start_s: float, end_s: float) -> Signals:
    found = {}
    for name, (time_s, value) in signals.items():
        first, last = time_s.searchsorted(start_s), time_s.searchsorted(end_s, side="right")
        if last > first:
            found[name] = Series(time_s[first:last], value[first:last])
    return found


def _joined(earlier: Signals, later: Signals) -> Signals:
    joined = earlier | later
    for name in earlier.keys() & later.keys():
        joined[name] = Series(*(np.concatenate(parts) for parts in zip(earlier[name], later[name], strict=True)))
    return dict(sorted(joined.items()))


def _packed(signals: Signals) -> bytes:
    """A line of JSON with where each signal's times and values lie, then those, compressed.

    Times go as steps between their bits, and only once for signals that were reported together.
    """
    places, parts, cells = {}, [], 0
    times_at: dict[bytes, int] = {}
    for name, (time_s, value) in signals.items():
        steps = np.diff(time_s.view(np.int64), prepend=0).astype("<i8").tobytes()
        if steps not in times_at:
            times_at[steps] = cells
            parts.append(steps)
            cells += time_s.size
        places[name] = time_s.size, times_at[steps], cells
        parts.append(value.astype("<f8").tobytes())
        cells += time_s.size
    return json.dumps(places).encode() + b"\n" + zlib.compress(b"".join(parts), 1)


def _unpack(body: bytes) -> Signals:
    header, _, compressed = body.partition(b"\n")
    places = json.loads(header)
    size = 8 * max(values_at + count for count, _, values_at in places.values())
    cells = zlib.decompress(compressed, bufsize=size)
    steps, values = np.frombuffer(cells, "<i8"), np.frombuffer(cells, "<f8")
    clocks = {(at, count) for count, at, _ in places.values()}
    times_s = {at: steps[at : at + count].cumsum().view(np.float64) for at, count in clocks}
    return {name: Series(times_s[times_at], values[at : at + count]) for name, (count, times_at, at) in places.items()}
