"""The short path: raises the alarms that need only the newest readings, in the process that stored those readings.

It has a thread of its own and never waits for the twin, so no recomputation, slow station or failure there holds it up.
"""

import datetime as dt
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

from prometheus_client import CollectorRegistry, Counter, Histogram

import twin
from ingest.payloads import Batch
from services import alarms
from services.store import DATABASE_ERRORS, Store
from services.worker._loop import Loop
from twin.kinds import is_raised_at_once
from twin.signals import signal_row

_TURN_S = 0.25
# While such an alarm stands, the twin's passes follow it. If they have stopped for so long, the looks take over.
_UNFOLLOWED_S = 180.0
_STATIONS_AT_A_TIME = 100

_Key = tuple[str, str]
_log = logging.getLogger(__name__)


class Lookout:
    """It sees each batch that this `store` commits after `start`. Any number may serve one database."""

    def __init__(
        self,
        store: Store,
        stations: Callable[[], Mapping[str, twin.Station]],
        *,
        clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC),
        registry: CollectorRegistry | None = None,
    ) -> None:
        self._store = store
        self._stations = stations
        self._clock = clock
        self._lock = threading.Lock()
        self._arrived: dict[_Key, tuple[float, float]] = {}  # by station and signal: the lowest and highest value
        self._contacts: dict[_Key, tuple[float, float]] = {}  # the same of each contact, as it last arrived
        self._waiting: dict[str, None] = {}
        self._looked_s: dict[str, float] = {}
        self.loop = Loop("the short path", self._take_turn, after_error_s=1.0)
        self._seconds = Histogram("wetwell_look_seconds", "Time taken by a look at a station", registry=registry)
        self._failures = Counter("wetwell_look_failures", "Looks that failed", registry=registry)

    def start(self) -> None:
        self._store.on_commit(self.note)
        self.loop.start()

    def stop(self) -> None:
        self.loop.stop()

    def problem(self) -> str | None:
        return self.loop.problem()

    def note(self, batch: Batch) -> None:
        """Remember the range of each signal that could raise or clear an alarm. Backfill is left to the twin."""
        stations, signals, times_us, values = batch.readings.columns()
        watched = set(filter(_is_watched, set(signals)))
        from_us = 1e6 * (self._clock() - alarms.FRESH).timestamp()
        with self._lock:
            arrived = self._arrived
            for station, signal, time_us, value in zip(stations, signals, times_us, values, strict=True):
                if signal in watched and time_us >= from_us:
                    low, high = arrived.get((station, signal)) or (value, value)
                    arrived[station, signal] = min(low, value), max(high, value)

    def run_due(self) -> None:
        """Look at each station whose new readings call for it."""
        self._sort_arrivals()
        while self._waiting:
            self._look_at_some()

    def _take_turn(self) -> float:
        self._sort_arrivals()
        self._look_at_some()
        return 0.0 if self._waiting else _TURN_S

    def _sort_arrivals(self) -> None:
        if not self._arrived:
            return
        standing: defaultdict[str, dict[tuple[str, str | None], float]] = defaultdict(dict)
        fallen: set[_Key] = set()
        for id, kind, pump, seen_s, has_fallen in self._store.alarms.standing():
            if has_fallen:
                fallen.add((id, kind))
            if is_raised_at_once(kind):
                standing[id][kind, pump] = seen_s
        with self._lock:
            arrived, self._arrived = self._arrived, {}
        stations, overdue_s = self._stations(), self._clock().timestamp() - _UNFOLLOWED_S
        for (id, signal), extent in arrived.items():
            if (station := stations.get(id)) is None:
                continue
            own = standing.get(id, {})
            shown = twin.findings_shown_by(station, signal, *extent)
            may_raise = any(each not in own or (id, each[0]) in fallen for each in shown)
            # A well must be seen to fall back, so that it is known to be news when it rises again.
            may_fall = (
                signal == "level"
                and bool(own)
                and any(
                    (kind, None) in own and (id, kind) not in fallen and extent[0] <= level_m
                    for kind, level_m in twin.fallen_levels_m(station.wet_well).items()
                )
            )
            may_clear = signal not in ("level", "h2s") and self._has_switched((id, signal), extent) and bool(own)
            is_overdue = bool(own) and max(min(own.values()), self._looked_s.get(id, 0.0)) < overdue_s
            if may_raise or may_fall or may_clear or is_overdue:
                self._waiting[id] = None

    def _has_switched(self, contact: _Key, extent: tuple[float, float]) -> bool:
        before, self._contacts[contact] = self._contacts.get(contact), extent
        return extent != before or extent[0] != extent[1]

    def _look_at_some(self) -> None:
        """A station waits until its look is stored, so a store that fails loses none."""
        ids, stations = list(self._waiting)[:_STATIONS_AT_A_TIME], self._stations()
        vigils = self._store.vigils.of(ids) if ids else {}
        for id in ids:
            self.loop.progress(id)
            began_s = time.monotonic()
            try:
                is_done = id not in stations or id not in vigils or self._look(stations[id], vigils[id])
            except DATABASE_ERRORS:
                raise
            except Exception:
                _log.exception("The short path failed on station %s, which is left to the twin", id)
                self._failures.inc()
                is_done = True
            if is_done:
                del self._waiting[id]
            self._seconds.observe(time.monotonic() - began_s)

    def _look(self, station: twin.Station, vigil: str | None) -> bool:
        """False if a pass or another look came in between, so that this one must be made again."""
        now = self._clock()
        self._looked_s[station.id] = now.timestamp()
        look = twin.look_out(station, self._store.record(station.id), vigil, now)
        if look is None or look.vigil == vigil:
            return True
        return self._store.vigils.move_on(
            station.id, vigil, look, partial(alarms.revise_at_once, station.id, now, look)
        )


@lru_cache(maxsize=4096)
def _is_watched(signal: str) -> bool:
    try:
        return signal in ("level", "h2s") or signal_row(signal).alarm_state is not None
    except KeyError:
        return True  # only a station file's own contacts are not in the table
