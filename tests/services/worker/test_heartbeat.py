import datetime as dt

import pytest

from services.worker import TwinWorker, _heartbeat
from tests.support import wait_for

pytestmark = pytest.mark.slow


def runs_in(store, seconds):
    return store.leases.holder("twin", dt.datetime.now(dt.UTC) + dt.timedelta(seconds=seconds)) is not None


def test_idle_twin_workers_hold_the_lease_until_the_last_one_stops(store, monkeypatch):
    monkeypatch.setattr(_heartbeat, "_LASTS", dt.timedelta(hours=1))
    first, second = (TwinWorker(store, dict, name=name) for name in "ab")
    first.start()
    wait_for(lambda: runs_in(store, 60))
    monkeypatch.setattr(_heartbeat, "_RENEW_S", 0.5)
    second.start()
    first.stop()
    wait_for(lambda: runs_in(store, 60))
    second.stop()
    wait_for(lambda: not runs_in(store, 60))


def test_a_worker_that_cannot_work_lets_the_lease_lapse(store, monkeypatch):
    monkeypatch.setattr(_heartbeat, "_LASTS", dt.timedelta(seconds=0.5))
    monkeypatch.setattr(_heartbeat, "_RENEW_S", 0.05)
    worker = TwinWorker(store, dict)
    worker.start()
    try:
        wait_for(lambda: runs_in(store, 0))
        monkeypatch.setattr(store.passes, "due_short", lambda *_: 1 / 0)
        wait_for(lambda: not runs_in(store, 0))
    finally:
        worker.stop()
