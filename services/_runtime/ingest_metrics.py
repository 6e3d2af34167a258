"""Stores batches and counts them for /metrics, whether they came by MQTT or by HTTP."""

import threading
from weakref import WeakKeyDictionary

from prometheus_client import CollectorRegistry, Counter, Histogram

from ingest.payloads import Batch
from services.store import Store


class Meter:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._received = Counter("wetwell_readings_received", "Readings received, with repeats", registry=registry)
        self._stored = Counter("wetwell_readings_stored", "Readings that were new or changed", registry=registry)
        self._rejects = Counter("wetwell_rejects", "Messages refused, wholly or in part", registry=registry)
        self._left_out = Counter("wetwell_readings_left_out", "Readings over the rate limit", registry=registry)
        self._failures = Counter("wetwell_ingest_failures", "Attempts to store a batch that failed", registry=registry)
        self._seconds = Histogram("wetwell_ingest_batch_seconds", "Time taken to store a batch", registry=registry)

    def add_batch(self, store: Store, batch: Batch) -> int:
        """As `Store.add_batch`."""
        with self._failures.count_exceptions(), self._seconds.time():
            stored = store.add_batch(batch)
        self._received.inc(len(batch.readings))
        self._rejects.inc(len(batch.rejects))
        self._stored.inc(stored)
        self._left_out.inc(store.rate_limit.take_count())
        return stored


_meters = WeakKeyDictionary[CollectorRegistry, Meter]()
_lock = threading.Lock()


def meter_of(registry: CollectorRegistry) -> Meter:
    """A registry takes each name once, so all who ingest in a process share one meter."""
    with _lock:
        if registry not in _meters:
            _meters[registry] = Meter(registry)
        return _meters[registry]
