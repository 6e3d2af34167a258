"""Holds each batch's times against their arrival, in the transaction that stores it.

A batch that is all on time costs one look at the small table `clocks`. Every worker keeps its evidence there.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, select, text

from ingest.payloads import Batch
from services.store._clocks.aside import AsideRow, Trimmer, put_aside
from services.store._clocks.evidence import LATE_US, WRITES_KEPT, Clock, Sighting
from services.store._clocks.rows import lock_clocks, save_clocks
from services.store._db import schema
from services.store._db.database import Database
from twin import Station
from twin.signals import SIGNALS

# When so many stations are late at once and none is on time, the delay is the broker's or the service's.
_A_BACKLOG = 100
_MESSAGES_JUDGED = 8  # of one station in one batch: any before them are part of a burst
_RACES_US = 60 * 10**6  # more messages than that, over so long a span, are backfill: only where it ends matters
_FROM_ELSEWHERE = frozenset(row.name for row in SIGNALS if row.from_elsewhere)

_DOUBTED = select(schema.clocks.c.station)
_NEWEST = text("""
    SELECT max((
        SELECT time_us FROM readings WHERE series_id = series.id AND time_us BETWEEN :from_us AND :until_us
        ORDER BY time_us DESC LIMIT 1
    )) FROM series WHERE id IN :ids""").bindparams(bindparam("ids", expanding=True))


@dataclass
class _Heard:
    """A batch's readings, followed by its mistimed ones. `message` is each one's place among the arrivals."""

    rows: NDArray[np.void]
    message: NDArray[np.intp]
    signals: list[str]
    arrivals: list[tuple[int, int, int, bool]]

    def messages(self, places: NDArray[np.intp]) -> list[NDArray[np.intp]]:
        places = places[self.message[places].argsort(kind="stable")]
        return np.split(places, np.diff(self.message[places]).nonzero()[0] + 1)

    def sighting(self, places: NDArray[np.intp]) -> tuple[Sighting, dict[str, float]] | None:
        """What a message says of the station's own clock, and each signal's newest value."""
        _, _, received_us, may_be_new = self.arrivals[self.message[places[0]]]
        places = places[self.rows["time_us"][places].argsort(kind="stable")]
        own = [place for place in places.tolist() if self.signals[place] not in _FROM_ELSEWHERE]
        if not may_be_new or not own:
            return None
        first_us, time_us = self.rows["time_us"][[own[0], own[-1]]].tolist()
        # Gas says nothing of the station's clock, but is a danger that its alarm must tell of.
        told = own + [place for place in places.tolist() if self.signals[place] == "h2s"]
        values = dict(zip(map(self.signals.__getitem__, told), self.rows["value"][told].tolist(), strict=True))
        return Sighting(received_us, first_us, time_us), values


class ClockJudge:
    def __init__(self, database: Database, station_of: Mapping[int, str]) -> None:
        self._database = database
        self._station_of = station_of
        self._trimmer = Trimmer()

    def sift(
        self, connection: Connection, batch: Batch, rows: NDArray[np.void], mistimed: NDArray[np.void]
    ) -> NDArray[np.void]:
        """Of the batch's READINGs, those that belong in the record. The others, and the mistimed, are put aside."""
        if not batch.arrivals or batch.arrivals[-1][:2] != (rows.size, mistimed.size):
            # The batch was not decoded as it stands, so its arrivals are unknown.
            now_us = time.time_ns() // 1000
            put_aside(
                self._database, connection, [(id, at, value, now_us, None) for id, at, value in mistimed.tolist()]
            )
            return rows
        arrivals = np.array(batch.arrivals, np.int64)
        numbers = np.arange(len(arrivals))
        message = np.concatenate([numbers.repeat(np.diff(ends, prepend=0)) for ends in arrivals[:, :2].T])
        every = np.concatenate([rows, mistimed])
        is_late = arrivals[message, 2] - every["time_us"] > LATE_US
        is_aside = np.arange(every.size) >= rows.size
        late = self._stations_of(every[is_late & ~is_aside])
        doubted = self._stations_of(mistimed)
        if known := set(connection.execute(_DOUBTED).scalars()):
            doubted |= known & self._stations_of(every)
        if len(late) < _A_BACKLOG or not is_late.all():
            doubted |= late
        if not doubted:
            return rows

        heard = _Heard(every, message, batch.readings.cells[1::4] + batch.mistimed.cells[1::4], batch.arrivals)
        clocks = lock_clocks(self._database, connection, doubted)
        for station, places in self._places(every, doubted):
            clock, settings = clocks[station], batch.stations[station]
            look_up = len(late) < _A_BACKLOG and bool(is_late[places].any())
            for aside in self._follow(connection, heard, places, clock, settings, look_up=look_up):
                is_aside[aside] = True
        save_clocks(connection, clocks)
        self._put_aside(connection, heard, is_aside)
        return rows[~is_aside[: rows.size]]

    def _follow(
        self,
        connection: Connection,
        heard: _Heard,
        places: NDArray[np.intp],
        clock: Clock,
        station: Station,
        *,
        look_up: bool,
    ) -> Iterator[NDArray[np.intp]]:
        """Shows one station's messages to its clock, and gives the places of the readings that are to stay aside."""
        numbers = heard.message[places]
        if not clock.verdict and (distinct := np.unique(numbers)).size > _MESSAGES_JUDGED:
            races = np.ptp(heard.rows["time_us"][places]) > _RACES_US
            places = places[numbers >= distinct[-2 if races else -_MESSAGES_JUDGED]]
            look_up = look_up and not races
        recorded_us = None
        if look_up:
            rows = heard.rows[places]
            span = {"from_us": int(rows["time_us"].min()), "until_us": heard.arrivals[-1][2]}
            self._database.hold_span(connection, span["from_us"], span["until_us"])
            recorded_us = connection.execute(_NEWEST, span | {"ids": np.unique(rows["series_id"]).tolist()}).scalar()
        held = self._held(connection, heard.rows[places]) if look_up and not clock.takes_aside else None
        messages = [(each, *sighted) for each in heard.messages(places) if (sighted := heard.sighting(each))]
        for (each, seen, values), held_up in zip(
            messages, clock.held_up([seen for _, seen, _ in messages]), strict=True
        ):
            if held_up:
                yield each
                continue
            if held is not None:
                seen.writes = [
                    (id, time_us, value, held.get((id, time_us)))
                    for id, time_us, value in heard.rows[each].tolist()
                    if held.get((id, time_us)) != value
                ]
            still_ahead = clock.is_still_ahead(seen)
            if (clock.see(seen, values, station, recorded_us) and clock.takes_aside) or still_ahead:
                seen.writes.clear()
                yield each

    def _held(self, connection: Connection, rows: NDArray[np.void]) -> dict[tuple[int, int], float] | None:
        """What the record holds where these are about to be written. None if they are too many to remember."""
        if rows.size > WRITES_KEPT:
            return None
        readings = schema.readings.c
        ids, times_us = (np.unique(rows[name]).tolist() for name in ("series_id", "time_us"))
        self._database.hold_span(connection, times_us[0], times_us[-1])
        query = select(schema.readings).where(readings.series_id.in_(ids), readings.time_us.in_(times_us))
        return {(id, time_us): value for id, time_us, value in connection.execute(query)}

    def _put_aside(self, connection: Connection, heard: _Heard, is_aside: NDArray[np.bool_]) -> None:
        rows = [
            (*row, number)
            for row, number in zip(heard.rows[is_aside].tolist(), heard.message[is_aside].tolist(), strict=True)
        ]
        newest_us: dict[tuple[str, int], int] = {}
        for id, time_us, _, number in rows:
            key = self._station_of[id], number
            newest_us[key] = max(time_us, newest_us.get(key, time_us))
        aside: list[AsideRow] = []
        for id, time_us, value, number in rows:
            _, _, received_us, may_be_new = heard.arrivals[number]
            error_us = newest_us[self._station_of[id], number] - received_us if may_be_new else None
            aside.append((id, time_us, value, received_us, error_us))
        put_aside(self._database, connection, aside)
        self._trimmer.added(connection, aside)

    def _stations_of(self, rows: NDArray[np.void]) -> set[str]:
        return set(map(self._station_of.__getitem__, np.unique(rows["series_id"]).tolist()))

    def _places(self, rows: NDArray[np.void], stations: set[str]) -> Iterator[tuple[str, NDArray[np.intp]]]:
        order = rows["series_id"].argsort(kind="stable")
        ids, firsts = np.unique(rows["series_id"][order], return_index=True)
        parts = defaultdict(list)
        for id, first, end in zip(ids.tolist(), firsts.tolist(), [*firsts[1:].tolist(), order.size], strict=True):
            if self._station_of[id] in stations:
                parts[self._station_of[id]].append(order[first:end])
        return ((station, np.sort(np.concatenate(each))) for station, each in parts.items())
