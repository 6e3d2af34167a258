"""Runs the twin on each station whose readings have changed, from the last checkpoint that still holds."""

import datetime as dt
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from prometheus_client import CollectorRegistry, Counter, Histogram

import twin
from services import alarms
from services.store import CLAIM_LASTS, Claim, Due, Store, describe_error
from services.worker._fingerprint import fingerprint
from services.worker._heartbeat import Heartbeat
from services.worker._links import downstream_of, upstream_by_station
from services.worker._loop import Loop

_POLL_S = 0.25  # other processes write too, so the store itself is asked
_TURN_S = 1.0
_REST_S = 0.75  # leaves the processor to ingest and the API
_HURRY_AFTER_S = 30.0  # from this wait the rests shorten, and at twice it they end
_LEFT_TO_ANOTHER = 100  # stations: about as many as a worker takes in a turn
_PAUSE_AFTER_S = 2.0
_RETRY_AFTER = dt.timedelta(seconds=30)

_log = logging.getLogger(__name__)


class _StoppingError(Exception):
    """Abandons a pass; its stale mark stays in the store."""


class TwinWorker:
    def __init__(
        self,
        store: Store,
        stations: Callable[[], Mapping[str, twin.Station]],
        *,
        name: str = "main",
        clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC),
        registry: CollectorRegistry | None = None,
    ) -> None:
        self._store = store
        self._stations = stations
        self._name = name
        self._clock = clock
        self._enrolled: dict[str, twin.Station] | None = None
        self._fingerprints: dict[str, str] = {}
        self._upstream: dict[str, tuple[str, ...]] = {}
        self._asked_s = 0.0
        self.loop = Loop("the twin worker", self._take_turn)
        self._heartbeat = Heartbeat(store, "twin", lambda: self.problem() is None)
        self._seconds = Histogram("wetwell_twin_pass_seconds", "Time taken by a pass over a station", registry=registry)
        self._failures = Counter("wetwell_twin_failures", "Passes that failed", registry=registry)

    def start(self) -> None:
        self.loop.start()
        self._heartbeat.start()

    def stop(self) -> None:
        self._heartbeat.stop()
        self.loop.stop()

    def problem(self) -> str | None:
        """Why no station at all is being analysed, if that is so."""
        return self.loop.problem()

    def run_due(self) -> int:
        """Make one pass over each station that needs it, and return how many that was."""
        self._enrol()
        return sum(self._try_pass(due) for due in self._due() if not self.loop.stopping.is_set())

    def _take_turn(self) -> float:
        """Work down the queue for a moment, and return how long to rest before asking for it again.

        A pass costs the same for one new reading as for ten, so a busy worker that rests only makes fewer of them.
        """
        self._enrol()
        queue = deque(self._due())
        ends_s = time.monotonic() + _TURN_S
        while queue and not self.loop.stopping.is_set():
            if time.monotonic() > ends_s:
                waited_s = self._clock().timestamp() - min(each.since_s for each in queue)
                return 0.0 if queue[0].urgent else _REST_S * max(0.0, min(1.0, 2 - waited_s / _HURRY_AFTER_S))
            due = queue.popleft()
            if not self._try_pass(due) and not due.urgent:
                # Side by side in the queue, each worker would try for every station that the other has just taken.
                queue.rotate(-_LEFT_TO_ANOTHER)
        return _POLL_S

    def _enrol(self) -> None:
        stations = dict(self._stations())
        if stations != self._enrolled:
            known, upstream = self._enrolled or {}, upstream_by_station(stations)
            fingerprints = {
                id: self._fingerprints[id]
                if known.get(id) is station and upstream.get(id) == self._upstream.get(id)
                else fingerprint(station, upstream.get(id, ()))
                for id, station in stations.items()
            }
            self._store.passes.enrol(fingerprints, self._name, self._clock())
            self._enrolled, self._fingerprints, self._upstream = stations, fingerprints, upstream

    def _due(self) -> list[Due]:
        queue = self._store.passes.due(self._clock())
        self._asked_s = time.monotonic()
        return [
            due
            for due in queue
            if due.station in self._fingerprints and due.fingerprint == self._fingerprints[due.station]
        ]

    def _try_pass(self, due: Due, *, may_pause: bool = True) -> bool:
        """False if another worker has the station."""
        passes, began_s = self._store.passes, time.monotonic()
        claim = passes.claim(due.station, due.fingerprint, self._name, self._clock())
        if claim is None:
            return False
        station = (self._enrolled or {})[due.station]
        self.loop.progress(station.id)
        try:
            steps = self._steps(station, claim, may_pause=may_pause)
            revise = partial(alarms.revise, station.id, claim.at)
            passes.finish(
                claim, steps, revise, twin.alarm_levels_m(station.wet_well), downstream=downstream_of(station)
            )
        except _StoppingError:
            passes.hold(claim, until=self._clock())
        except twin.CheckpointError as error:
            _log.error("Station %s is analysed again from its oldest kept reading, as %s", station.id, error)
            self._failures.inc()
            passes.start_over(claim, str(error))
            return self._try_pass(due, may_pause=may_pause)
        except Exception as error:
            _log.exception("The twin failed on station %s, and will try again", station.id)
            self._failures.inc()
            passes.fail(claim, f"{type(error).__name__}: {describe_error(error)}", self._clock() + _RETRY_AFTER)
        self.loop.progress()
        self._seconds.observe(time.monotonic() - began_s)
        return True

    def _steps(self, station: twin.Station, claim: Claim, *, may_pause: bool) -> Iterator[twin.Step]:
        held_at = claim.at
        upstream = self._upstream.get(station.id)
        steps = twin.replay(
            station,
            claim.record,
            after=claim.after,
            now=claim.at,
            service_events=claim.service_events,
            upstream_runs=self._store.passes.upstream_runs(claim, upstream) if upstream else None,
        )
        for step in steps:
            if self.loop.stopping.is_set():
                raise _StoppingError
            if (now := self._clock()) - held_at > CLAIM_LASTS / 3:
                self._store.passes.hold(claim, until=now + CLAIM_LASTS)
                held_at = now
            if may_pause and time.monotonic() - self._asked_s > _PAUSE_AFTER_S:
                self._make_urgent_passes(but=station.id)
            self.loop.progress(station.id)
            yield step

    def _make_urgent_passes(self, *, but: str) -> None:
        """Years of one station's history must not hold up another's high level."""
        for due in self._due():
            if due.urgent and due.station != but and not self.loop.stopping.is_set():
                self._try_pass(due, may_pause=False)
