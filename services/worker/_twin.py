"""Runs the twin on each station whose readings have changed, from the last checkpoint that still holds."""

import datetime as dt
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from prometheus_client import CollectorRegistry, Counter, Histogram

import twin
from services import alarms
from services._links import downstream_of, upstream_by_station
from services.store import CLAIM_LASTS, Claim, Due, Store, describe_error
from services.worker._fingerprint import fingerprint
from services.worker._heartbeat import Heartbeat
from services.worker._loop import Loop
from twin.outlook import supersedes

_POLL_S = 0.25  # other processes write too, so the store itself is asked
# A pass costs the same for one new reading as for twelve. So in a large fleet, readings wait for one another.
_PASSES_A_SECOND = 16
_LONGEST_PACE_S = 120.0
# While both kinds of pass are due, short ones have the first of these times, and then long ones the second.
_SHORT_TURN_S = 2.0
_LONG_TURN_S = 0.25
_LONG_TURN_ALONE_S = 1.0
_LISTED = 400  # stations: more than several workers take in a turn
_LEFT_TO_ANOTHER = 100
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
        self._long_turn_ends_s = math.inf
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
        queue = self._mine(self._store.passes.due(self._clock()))
        self._long_turn_ends_s = math.inf
        return sum(self._try_pass(due, long=True) for due in queue if not self.loop.stopping.is_set())

    def _take_turn(self) -> float:
        """Make short passes and then long ones, each for a moment. Returns how long to rest."""
        self._enrol()
        is_behind = self._make_short_passes()
        queue = self._mine(self._store.passes.due_long(self._clock(), _LISTED))
        has_more = self._work_down(queue, self._long_turn_ends_s, long=True)
        return 0.0 if is_behind or has_more else max(_POLL_S, self._pace_s() / _LONGEST_PACE_S)

    def _pace_s(self) -> float:
        return min(len(self._fingerprints) / _PASSES_A_SECOND, _LONGEST_PACE_S)

    def _make_short_passes(self) -> bool:
        """Returns whether some are still due."""
        queue = self._mine(self._store.passes.due_short(self._clock(), self._pace_s(), _LISTED))
        is_behind = self._work_down(queue, time.monotonic() + _SHORT_TURN_S, long=False)
        self._long_turn_ends_s = time.monotonic() + (_LONG_TURN_S if is_behind else _LONG_TURN_ALONE_S)
        return is_behind

    def _work_down(self, stations: list[Due], ends_s: float, *, long: bool) -> bool:
        """Returns whether time ran out first."""
        queue = deque(stations)
        while queue and not self.loop.stopping.is_set():
            due = queue.popleft()
            if not self._try_pass(due, long=long) and not due.urgent:
                # Side by side in the queue, each worker would try for every station that the other has just taken.
                queue.rotate(-min(_LEFT_TO_ANOTHER, len(queue) // 2))
            if time.monotonic() > ends_s:
                break
        return bool(queue)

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

    def _mine(self, queue: list[Due]) -> list[Due]:
        return [
            due
            for due in queue
            if due.station in self._fingerprints and due.fingerprint == self._fingerprints[due.station]
        ]

    def _try_pass(self, due: Due, *, long: bool) -> bool:
        """False if another worker has the station. A `long` pass makes way for the short ones as it goes."""
        passes, began_s = self._store.passes, time.monotonic()
        claim = passes.claim(due.station, due.fingerprint, self._name, self._clock(), recompute=long)
        if claim is None:
            return False
        station = (self._enrolled or {})[due.station]
        self.loop.progress(station.id)
        try:
            steps = self._steps(station, claim, long=long)
            revise = partial(alarms.revise, station.id, claim.at)
            passes.finish(
                claim,
                steps,
                revise,
                twin.alarm_levels_m(station.wet_well),
                downstream=downstream_of(station),
                supersedes=partial(supersedes, station),
            )
        except _StoppingError:
            passes.hold(claim, until=self._clock())
        except twin.CheckpointError as error:
            _log.error("Station %s is analysed again from its oldest kept reading, as %s", station.id, error)
            self._failures.inc()
            passes.start_over(claim, str(error))
            return self._try_pass(due, long=long)
        except (Exception, SystemExit) as error:
            _log.exception("The twin failed on station %s, and will try again", station.id)
            self._failures.inc()
            passes.fail(claim, f"{type(error).__name__}: {describe_error(error)}", self._clock() + _RETRY_AFTER)
        self.loop.progress()
        self._seconds.observe(time.monotonic() - began_s)
        return True

    def _steps(self, station: twin.Station, claim: Claim, *, long: bool) -> Iterator[twin.Step]:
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
            if long and time.monotonic() > self._long_turn_ends_s:
                self._make_short_passes()
            self.loop.progress(station.id)
            yield step
