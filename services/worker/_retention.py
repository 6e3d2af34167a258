"""Deletes readings that are older than the user wants to keep, at the start and then every hour."""

import datetime as dt

from services.store import Store
from services.worker._loop import Loop

_EVERY_S = 3600.0
_AFTER_ERROR_S = 300.0


class RetentionWorker:
    def __init__(self, store: Store, keep_days: int) -> None:
        self._store = store
        self._keep = dt.timedelta(days=keep_days)
        self._loop = Loop("the deletion of old readings", self._prune, after_error_s=_AFTER_ERROR_S)

    def start(self) -> None:
        self._loop.start()

    def stop(self) -> None:
        self._loop.stop()

    def _prune(self) -> float:
        self._store.retention.prune(dt.datetime.now(dt.UTC) - self._keep, self._loop.stopping.is_set)
        return _EVERY_S
