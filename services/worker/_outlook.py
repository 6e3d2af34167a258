"""Renews each station's outlook every hour, and soon after news, warns of likely spills, and scores past outlooks."""

import datetime as dt
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from services.alarms import SpillRisk, SpillWatch
from services.outlook import SCORED_AFTER, FleetAhead, Made, score, to_store
from services.store import DATABASE_ERRORS, Store
from services.worker._fingerprint import fingerprint
from services.worker._loop import Loop
from twin import Station
from twin.kinds import Kind
from twin.outlook import Outlook

Item = TypeVar("Item")

_ROLE = "outlook"
_LEASE_LASTS = dt.timedelta(minutes=2)
_LOOK_S = 10.0
# A forecast of rain that comes every hour then sets the pace, and no outlook is made twice.
_RENEW_AFTER = dt.timedelta(minutes=65)
_TIDY_EVERY = dt.timedelta(hours=1)
# Readings may come late, but a score waits no longer for them.
_SCORE_AT_LAST = SCORED_AFTER + dt.timedelta(days=2)
_AT_A_TIME = 25
# Of the time just worked, so that the twin's passes and the short path have the interpreter and the store.
_REST_SHARE = 0.5


class OutlookWorker:
    """Of all those on one store, one works at a time."""

    def __init__(
        self,
        store: Store,
        stations: Callable[[], Mapping[str, Station]],
        *,
        name: str = "main",
        clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC),
    ) -> None:
        self._store = store
        self._stations = stations
        self._name = name
        self._clock = clock
        self._watch = SpillWatch(store)
        self._feeders: dict[str, Outlook] = {}
        self._described: dict[str, tuple[Station, str]] = {}
        self._held_at: dt.datetime | None = None
        self._tidied_at: dt.datetime | None = None
        self.loop = Loop("the outlook worker", self._take_turn)

    def start(self) -> None:
        self.loop.start()

    def stop(self) -> None:
        self.loop.stop()
        if self._held_at:
            with suppress(*DATABASE_ERRORS):
                self._store.leases.hold(_ROLE, self._name, now := self._clock(), now)

    def run_due(self) -> int:
        """Returns how many outlooks it renewed."""
        if not self._holds_role():
            return 0
        fleet = FleetAhead(self._store, dict(self._stations()), self._clock())
        self._watch.make_way(fleet.now)
        count = self._renew(fleet)
        if self._tidied_at is None or fleet.now - self._tidied_at >= _TIDY_EVERY:
            self._score(fleet)
            self._store.outlooks.prune(fleet.now)
            self._store.rain_forecasts.prune(fleet.now)
            self._tidied_at = fleet.now
        return count

    def _take_turn(self) -> float:
        self.run_due()
        return _LOOK_S

    def _holds_role(self) -> bool:
        now = self._clock()
        if self._held_at is None or not dt.timedelta() <= now - self._held_at < _LEASE_LASTS / 3:
            self._held_at = now if self._store.leases.hold(_ROLE, self._name, now, now + _LEASE_LASTS) else None
        return self._held_at is not None

    def _renew(self, fleet: FleetAhead) -> int:
        stored, count = self._store.outlooks.bases(), 0
        bases = {id: fleet.basis(id, self._describe) for id in fleet.stations}
        due = fleet.with_downstream(
            id
            for id, basis in bases.items()
            if id not in stored or stored[id][1] != basis or abs(fleet.now - stored[id][0]) >= _RENEW_AFTER
        )
        # Another worker may have renewed them meanwhile.
        self._feeders = {id: each for id, each in self._feeders.items() if each.start == stored.get(id, (None,))[0]}
        feeds_are_sound = not (due and self._store.rain_forecasts.faults(fleet.now))
        for part in self._paced(fleet.look(due, self._feeders)):
            # Warnings first: an outlook that is stored counts as done.
            self._watch.follow([_risk(fleet, made, feeds_are_sound) for made in part], self._clock())
            self._store.outlooks.put([to_store(made, fleet.now, bases[made.summary.station]) for made in part])
            count += len(part)
        return count

    def _score(self, fleet: FleetAhead) -> None:
        due = self._store.outlooks.next_to_score(fleet.now - SCORED_AFTER)
        progress = self._store.passes.progress() if due else {}

        def is_ripe(id: str, made_at: dt.datetime) -> bool:
            status = progress[id].status if id in progress else None
            has_readings = status is not None and status.last_reading_at >= made_at + SCORED_AFTER
            return id in fleet.stations and (has_readings or fleet.now >= made_at + _SCORE_AT_LAST)

        scores = (score(self._store, fleet.stations[id], at) for id, at in due.items() if is_ripe(id, at))
        for part in self._paced(scores):
            self._store.outlooks.add_scores(part)

    def _paced(self, items: Iterator[Item]) -> Iterator[list[Item]]:
        """A few at a time, with a rest between. It ends early if this worker stops or loses its role."""
        began_s = time.monotonic()
        while (part := list(islice(items, _AT_A_TIME))) and self._holds_role():
            yield part
            self.loop.progress()
            if len(part) == _AT_A_TIME and self.loop.stopping.wait(_REST_SHARE * (time.monotonic() - began_s)):
                return
            began_s = time.monotonic()

    def _describe(self, station: Station) -> str:
        known = self._described.get(station.id)
        if known is None or known[0] is not station:
            known = self._described[station.id] = station, fingerprint(station, ())
        return known[1]


def _risk(fleet: FleetAhead, made: Made, feeds_are_sound: bool) -> SpillRisk:
    row, rain = made.summary, made.rain
    news = fleet.news.get(row.station)
    # An outlook that began from a high level must not warn once that level has fallen.
    was_high = news is not None and any(kind == Kind.HIGH_LEVEL for kind, _ in news.faults)
    known_until = None
    if rain.used.state == "fresh" or (rain.used.state == "none" and feeds_are_sound):  # none: it was withdrawn
        known_until = dt.datetime.max.replace(tzinfo=dt.UTC)
    elif rain.used.state == "partial" and rain.hourly_mm:
        known_until = fleet.now + dt.timedelta(hours=[*rain.hourly_mm, None].index(None))
    return SpillRisk(
        fleet.stations[row.station],
        None if row.old_readings or was_high else row.spill_probability,
        row.spill_at,
        row.cause,
        rain.used.total_mm,
        known_until,
    )
