"""Settles, through the store, which ingest worker does what only one may do."""

import datetime as dt
import logging
import threading
from collections.abc import Callable

from services.store import Store
from services.worker._loop import Loop

_ROLE = "ingest"
_LASTS = dt.timedelta(seconds=15)
_RENEW_S = 3.0
_POLL_S = 0.05

_log = logging.getLogger(__name__)


class Election:
    """Only a worker that is subscribed stands. While the store is away, a lead stays the lead.

    `on_standing` is called every few seconds while this worker stands.
    """

    def __init__(self, store: Store, worker: str, on_standing: Callable[[], object] = lambda: None) -> None:
        self.leads = False
        self.settled = False
        self._store = store
        self._worker = worker
        self._on_standing = on_standing
        self._subscribed = threading.Event()
        self._loop = Loop("the election of the ingest lead", self._stand, after_error_s=_RENEW_S)

    def start(self, subscribed: threading.Event) -> None:
        self._subscribed = subscribed
        self._loop.start()

    def stop(self) -> None:
        self._loop.stop(_RENEW_S)

    def _stand(self) -> float:
        standing = self._subscribed.is_set()
        if standing:
            self._on_standing()
        if standing or self.leads:
            self._note(self._hold(_LASTS if standing else dt.timedelta()) and standing)
        if self._loop.stopping.wait(_RENEW_S if standing else _POLL_S) and self.leads:
            self._hold(dt.timedelta())
        return 0.0

    def _hold(self, span: dt.timedelta) -> bool:
        now = dt.datetime.now(dt.UTC)
        return self._store.leases.hold(_ROLE, self._worker, now, now + span)

    def _note(self, leads: bool) -> None:
        if leads != self.leads:
            _log.info("This worker %s ingest", "leads" if leads else "no longer leads")
        self.leads, self.settled = leads, True
