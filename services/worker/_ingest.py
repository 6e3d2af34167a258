"""Joins the MQTT consumer to the store."""

import time
from collections.abc import Callable, Mapping

from prometheus_client import CollectorRegistry, Gauge

from ingest.mqtt import Access, Batch, Consumer, Group, client_id_for, parse_address
from services._runtime.ingest_metrics import meter_of
from services.store import Store
from services.worker._attendance import Attendance
from services.worker._lead import Election
from services.worker._loop import Work
from services.worker._session_watch import SessionWatch
from twin import Station

_POLL_S = 0.02
_LAST_SAVE_S = 2.0


class IngestWorker:
    """With `share`, it divides the messages with the other workers on this store.

    `lasting_session` is false at a broker that keeps nothing for a worker that is away.
    """

    def __init__(
        self,
        store: Store,
        stations: Callable[[], Mapping[str, Station]],
        broker_url: str,
        *,
        name: str = "main",
        access: Access | None = None,
        share: bool = False,
        lasting_session: bool = True,
        accept_broker_limits: bool = False,
        sparkplug_host_id: str | None = None,
        registry: CollectorRegistry | None = None,
    ) -> None:
        self._store = store
        self.storing = Work("the ingest worker")
        self._attendance = Attendance(store, name)
        self._lasting_session = lasting_session
        self._election = election = Election(store, name, self._note_standing)
        client_id, broker = client_id_for(store.id, name), str(parse_address(broker_url, access))
        self._sessions = SessionWatch(store, name, client_id, broker, accept_limits=accept_broker_limits)
        self._consumer = consumer = Consumer(
            broker_url,
            client_id=client_id,
            stations=stations,
            sink=self._sink,
            access=access,
            group=Group(client_id_for("group", store.id), lambda: election.leads),
            share=share,
            sessions=self._sessions.log if lasting_session else None,
            sparkplug_host_id=sparkplug_host_id,
        )
        self.subscribed = self._consumer.subscribed
        self._meter = meter_of(registry or CollectorRegistry())
        gauges: list[tuple[str, str, Callable[[], float]]] = [
            ("broker_connected", "1 while connected and subscribed", self.subscribed.is_set),
            ("broker_connections", "Connections made since the start", lambda: consumer.connections),
            ("ingest_waiting_messages", "Messages in memory that await storing", lambda: consumer.waiting),
            ("ingest_lag_seconds", "Longest wait of a message in memory", lambda: consumer.lag_s),
            ("ingest_lead", "1 in the worker that leads", lambda: election.leads),
        ]
        for metric, meaning, read in gauges:
            Gauge(f"wetwell_{metric}", meaning, registry=registry).set_function(read)

    def start(self) -> None:
        self._sessions.load()
        self._consumer.start()
        self._election.start(self.subscribed)

    def stop(self) -> None:
        self._consumer.stop()
        self._election.stop()
        self._sessions.save_what_is_left(_LAST_SAVE_S)

    def retire(self) -> int | None:
        """In place of `start`. See `Consumer.retire`."""
        self._sessions.load()
        count = self._consumer.retire()
        self._sessions.forget()
        self._attendance.sign_off_for_good()
        return count

    def wait_until_ready(self, timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not self._election.settled or self.problem():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_S)
        return True

    def problem(self) -> str | None:
        """Why readings are not reaching the store, if that is so."""
        error = (failure := self.storing.failure) and f"readings cannot be stored: {failure.cause}"
        return "; ".join(filter(None, (error, self._consumer.problem()))) or None

    def _note_standing(self) -> None:
        self._sessions.save()
        if self._lasting_session:
            self._attendance.sign_in()

    def _sink(self, batch: Batch) -> None:
        with self.storing.attempt():
            self._meter.add_batch(self._store, batch)
