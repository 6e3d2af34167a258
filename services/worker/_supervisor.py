"""Watches one process's workers and its store, reports on them to the others, and says when it must start again."""

import datetime as dt
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from services.alarms import WatchKind, record_store_outage
from services.store import DATABASE_ERRORS, Report, Store
from services.worker._loop import Loop, Work
from services.worker._outages import Outages

_REPORT_S = 4.0
_STORE_ANSWERS_S = 10.0
_SETTLES_S = 10.0  # for the workers to get going again, and to renew their leases
_FAILING_S = 8.0  # longer than a worker waits to try again
_TIME_TO_TELL_S = 20.0
_LEAST_FREE_SHARE = 0.1
_ENOUGH_FREE_BYTES = 5e9
_FREE_AGAIN = 1.2

_log = logging.getLogger(__name__)


def process_title(part: str | None, worker: str) -> str:
    return f"the {part + ' ' if part else ''}process {worker!r}"


class Supervisor:
    """Its report is also the test that the store takes a write.

    It watches the `works`, of which `twin` makes the passes. Nobody hears through the store that one of the
    `alarm_works` cannot use it, so that counts as an outage.
    """

    def __init__(
        self,
        store: Store,
        part: str | None,
        worker: str,
        outages: Outages,
        clock: Callable[[], dt.datetime],
        timer: Callable[[], float] = time.monotonic,
    ) -> None:
        self.works: list[Work] = []
        self.alarm_works: list[Work] = []
        self.twin: Work | None = None
        self._store = store
        self._part = part
        self._worker = worker
        self._outages = outages
        self._clock = clock
        self._timer = timer
        self._lock_holder: str | None = None
        self._disk_note: str | None = None
        self._troubled_s = -math.inf
        self._death: str | None = None
        self._doomed_s: float | None = None
        self._loop = Loop("the supervisor", self.report, hangs_after_s=_STORE_ANSWERS_S, after_error_s=2, timer=timer)

    def start(self) -> None:
        """Comes before the twin starts, to learn whether the last process of this name died in a pass."""
        with self._loop.attempt():
            if self._store.processes.withdraw(self._part, self._worker):
                _log.warning("The last process of this name did not stop in good order")
                self._outages.count_however_short()
                if self._part in (None, "twin"):
                    self._store.setbacks.note_death(self._worker, self._clock())
            self.report()
        self._loop.start()

    def stop(self) -> None:
        self._loop.stop(1)
        if not self.store_problem():
            with suppress(*DATABASE_ERRORS):
                self._store.processes.withdraw(self._part, self._worker)

    def note_death(self, thread: str, error: BaseException | None) -> None:
        self._death = self._death or f"the thread {thread!r} died of {error!r:.200}"
        self._loop.wake()

    def problem(self) -> str | None:
        return self._death

    def store_problem(self) -> str | None:
        """Why this process cannot write to the store, if that is so."""
        failure = self._loop.failure
        if self._lock_holder and (failure is None or "lock" in failure.cause):
            cause = f"a lock held by {self._lock_holder} has blocked it for more than {_STORE_ANSWERS_S:.0f} s"
        elif failure:
            cause = failure.cause
        elif self._loop.hung_for_s():
            cause = f"it has taken no write for {_STORE_ANSWERS_S:.0f} s, so it is frozen, locked or out of reach"
        else:
            return None
        self._troubled_s = self._timer()
        return self._with_disk(cause)

    def outage(self) -> str | None:
        """Why no alarm can pass through the store, if that is so."""
        failures = (work.failure for work in self.alarm_works)
        causes = (self._with_disk(each.cause) for each in failures if each and each.of_store)
        return self.store_problem() or next(causes, None)

    def store_is_steady(self) -> bool:
        """If not, a worker that hangs or seems absent is not to blame."""
        return not self.store_problem() and self._timer() - self._troubled_s >= _SETTLES_S

    def reason_to_exit(self) -> str | None:
        """A thread cannot be killed, so only a new process mends it. There is time to tell the routes first."""
        reason = self._death or next((work.problem() for work in self._hung()), None)
        if reason is None:
            self._doomed_s = None
        elif self._doomed_s is None:
            self._doomed_s = self._timer()
            for work in self._hung():
                _log.error("No progress, as %s. It is at:\n%s", work.problem(), work.stack())
        elif self._timer() - self._doomed_s >= _TIME_TO_TELL_S:
            return reason
        return None

    def report(self) -> float:
        processes, now = self._store.processes, self._clock()
        self._note_disk()
        self._lock_holder = processes.lock_holder(_STORE_ANSWERS_S)
        processes.report(Report(part=self._part, worker=self._worker, at=now, faults=self._faults()))
        if not self._lock_holder:
            self._blame_a_station(now)
            self._outages.record_with(lambda outage: record_store_outage(self._store, outage, now))
        return _REPORT_S

    def _hung(self) -> list[Work]:
        return [work for work in (*self.works, *self.alarm_works) if work.hung_for_s() and self.store_is_steady()]

    def _faults(self) -> dict[str, str]:
        where = f"In {process_title(self._part, self._worker)},"
        faults: dict[str, str] = {}
        for work in (*self.works, *self.alarm_works):
            failure, problem = work.failure, work.problem()
            if failure and problem and self._timer() - failure.since_s >= _FAILING_S:
                kind = WatchKind.STORE_FAILURE if failure.of_store else WatchKind.SERVICE_FAILURE
                cause = self._with_disk(problem) if failure.of_store else problem
                faults.setdefault(kind, f"{where} {cause.rstrip('.')}. It keeps trying; see its log.")
        if fatal := self._death or next((work.problem() for work in self._hung()), None):
            faults[WatchKind.SERVICE_FAILURE] = f"{where} {fatal}. The process exits, to be restarted; see its log."
        if self._disk_note:
            faults[WatchKind.DISK_NEARLY_FULL] = (
                f"The disk that holds the store is nearly full: {self._disk_note}. Once it is full, no reading is "
                "stored and no station is watched. Free some space, or set --keep-readings-days."
            )
        return faults

    def _blame_a_station(self, now: dt.datetime) -> None:
        """The twin itself records any usual failure. One that hangs is kept from the next process."""
        if (twin := self.twin) is None:
            return
        if (station := twin.station) and twin in self._hung():
            self._store.setbacks.set_aside(station, f"its pass hung for more than {twin.hangs_after_s:.0f} s", now)
        elif (failure := twin.failure) and failure.station and not failure.of_store:
            self._store.setbacks.fail(failure.station, failure.cause)

    def _note_disk(self) -> None:
        if (disk := self._store.processes.disk()) is None:
            return
        least_bytes = min(_LEAST_FREE_SHARE * disk.total_bytes, _ENOUGH_FREE_BYTES + disk.store_bytes / 10)
        is_low = disk.free_bytes < least_bytes * (_FREE_AGAIN if self._disk_note else 1)
        free_mb = float(f"{disk.free_bytes / 1e6:.2g}")  # rounded, so that the alarm is seldom rewritten
        self._disk_note = f"{free_mb:,.0f} MB of {disk.total_bytes / 1e6:,.0f} MB are free" if is_low else None

    def _with_disk(self, cause: str) -> str:
        return f"{cause} (on its disk, {self._disk_note})" if self._disk_note else cause
