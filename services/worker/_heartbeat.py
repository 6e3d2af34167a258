"""Tells other processes, through the store, that some worker is doing a job that many may share."""

import datetime as dt
from collections.abc import Callable

from services.store import Store
from services.worker._loop import Loop

_HOLDER = "any"  # every worker renews the one lease, so there is no gap when one of several stops
_LASTS = dt.timedelta(seconds=15)
_RENEW_S = 3.0


class Heartbeat:
    """It has a thread of its own, so that long work neither pays for it nor holds it up."""

    def __init__(self, store: Store, role: str, is_working: Callable[[], bool]) -> None:
        self._store = store
        self._role = role
        self._is_working = is_working
        self._loop = Loop(f"the {role} worker's heartbeat", self._beat, after_error_s=_RENEW_S)

    def start(self) -> None:
        self._loop.start()

    def stop(self) -> None:
        self._loop.stop(_RENEW_S)

    def _beat(self) -> float:
        self._hold(_LASTS)
        if self._loop.stopping.wait(_RENEW_S):
            self._hold(dt.timedelta(seconds=2 * _RENEW_S))  # just long enough for another worker to renew it
        return 0.0

    def _hold(self, span: dt.timedelta) -> None:
        if self._is_working():
            now = dt.datetime.now(dt.UTC)
            self._store.leases.hold(self._role, _HOLDER, now, now + span)
