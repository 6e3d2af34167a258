"""Follows the store's outages as one process sees them, and tells the routes. Nothing here touches the store."""

import datetime as dt
import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ingest.recipients import Route
from services.alarms import WatchKind
from services.notify import DirectLine
from services.worker._loop import Loop, stop_all
from twin import Finding

_POLL_S = 1.0
_TELL_AFTER = dt.timedelta(seconds=12)  # a restart of the database wakes nobody
_OVER_AFTER = dt.timedelta(seconds=10)

_log = logging.getLogger(__name__)


class Outages:
    """`fault` is set to a call that says what is wrong with the store now, if anything. `latest` may be over."""

    def __init__(self, process: str, routes: Sequence[Route], clock: Callable[[], dt.datetime]) -> None:
        self.fault: Callable[[], str | None] = lambda: None
        self.latest: Finding | None = None
        self._process = process
        self._clock = clock
        self._lock = threading.Lock()
        self._bad: tuple[dt.datetime, dt.datetime] | None = None  # first and last seen
        self._cause = ""
        self._is_recorded = True
        self._loops = [Loop("the watch on the store", self.check)] + [
            Loop(f"the direct line to {route.name}", partial(self._tell, DirectLine(route))) for route in routes
        ]

    def start(self) -> None:
        for loop in self._loops:
            loop.start()

    def stop(self) -> None:
        stop_all(self._loops)

    def check(self) -> float:
        now, cause = self._clock(), self.fault()
        with self._lock:
            if cause:
                # Until the journal has it, an outage that comes back is the same one.
                same = None if self._is_recorded else self.latest
                since = same.raised_at if same else self._bad[0] if self._bad else now
                self._bad, self._cause = (since, now), cause
                if now - since >= _TELL_AFTER:
                    if self._is_recorded:
                        _log.critical("The store has failed: %s", cause)
                    self.latest, self._is_recorded = self._finding(since, None), False
            elif self._bad and now - self._bad[1] >= _OVER_AFTER:
                if not self._is_recorded:
                    self.latest = self._finding(*self._bad)
                self._bad = None
        return _POLL_S

    def count_however_short(self) -> None:
        """For a fault met at the start, which may be the end of an outage that the last process told of."""
        with self._lock:
            self._is_recorded = self._is_recorded and self._bad is None

    def record_with(self, record: Callable[[Finding], object]) -> None:
        """Calls it if an outage is over and not yet in the journal."""
        outage = self.latest
        if outage and outage.cleared_at and not self._is_recorded:
            record(outage)
            with self._lock:
                self._is_recorded = self.latest is outage

    def _tell(self, line: DirectLine) -> float:
        line.step(self.latest, self._clock())
        return _POLL_S

    def _finding(self, since: dt.datetime, until: dt.datetime | None) -> Finding:
        cause, start = self._cause.rstrip("."), f"{since:%Y-%m-%d %H:%M:%S}"
        message = (
            f"The database has been failing since {start} UTC, as {self._process} finds: {cause}. "
            "While it lasts, count on no other alarm, and check the stations another way."
        )
        kind = WatchKind.STORE_FAILURE.value
        finding = Finding(kind=kind, pump=None, severity="critical", raised_at=since, message=message)
        if until is None:
            return finding
        message = f"The database works again. It failed from {start} to {until:%Y-%m-%d %H:%M:%S} UTC: {cause}."
        return replace(finding, message=message, cleared_at=until)
