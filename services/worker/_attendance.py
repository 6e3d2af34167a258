"""Tells the store that this ingest worker is at the broker, and the log of any other that is not."""

import datetime as dt
import logging

from services._runtime.absent_workers import absent_workers
from services.store import Store

_log = logging.getLogger(__name__)


class Attendance:
    def __init__(self, store: Store, worker: str) -> None:
        self._store = store
        self._worker = worker
        self._absent: dict[str, str] = {}

    def sign_in(self) -> None:
        now = dt.datetime.now(dt.UTC)
        self._store.ingest_sessions.note(self._worker, now)
        known, self._absent = self._absent, absent_workers(self._store, now)
        for worker, problem in self._absent.items():
            if worker not in known:
                _log.warning("The %s", problem)

    def sign_off_for_good(self) -> None:
        self._store.ingest_sessions.forget(self._worker)
