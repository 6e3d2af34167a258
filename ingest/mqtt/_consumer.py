"""Connections have threads of their own, so that the writer may wait on the sink for as long as it takes."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import length_hint

from ingest import InputError
from ingest.mqtt._access import Access
from ingest.mqtt._address import parse_address
from ingest.mqtt._client import Lost, Unreadable, shared
from ingest.mqtt._connection import Connection, Topics
from ingest.mqtt._filters import Filters
from ingest.mqtt._group import Group, Lead, client_id_for
from ingest.mqtt._inbox import Inbox
from ingest.mqtt._link import Link, back_off
from ingest.mqtt._primary_host import PrimaryHost
from ingest.mqtt._session import SessionLog, SessionState
from ingest.mqtt._visit import Visit
from ingest.payloads import Batch, Decoder, Message
from twin import Station

_LONGEST_WAIT_S = 30.0
_LEAVING_EXPIRY_S = 7 * 86_400
_DRAIN_S = 4.0
_HANG_UP_S = 1.0
# The inbox bounds a batch by its bytes, and compressed ones can hold a thousand times the readings.
_ENOUGH_READINGS = 250_000

_log = logging.getLogger(__name__)


class Consumer:
    """Hands a broker's messages to `sink` in batches, and acknowledges each only after the sink has returned.

    `sink` is called from one thread. It returns once the batch is committed; if it raises, it gets the same batch
    again. `stations` is asked all the time, and returns the same mapping until a station changes. The broker keeps
    what arrives in our absence under `client_id`, which must be the same after a restart and differ between consumers.
    With `share`, the members of `group` divide the messages; without, the consumer leaves that group and takes all.
    `subscribed` is set while connected and subscribed. A bad `broker_url` or `access` raises InputError.
    `sessions` is told what the broker grants, and remembers each session's filters across a restart.
    With `sparkplug_host_id`, it is that primary host while it leads its group, or always if it has none.
    """

    def __init__(
        self,
        broker_url: str,
        *,
        client_id: str,
        stations: Callable[[], Mapping[str, Station]],
        sink: Callable[[Batch], object],
        access: Access | None = None,
        group: Group | None = None,
        share: bool = False,
        sessions: SessionLog | None = None,
        sparkplug_host_id: str | None = None,
    ) -> None:
        if not client_id:
            raise ValueError("client_id is empty: the broker needs one to keep the session")
        self._address = parse_address(broker_url, access)
        self._group_name = group.name if group else ""
        self._client_id = client_id
        self._stations = stations
        self._sink = sink
        self._decoder = Decoder()
        self._inbox = Inbox()
        self._stopping = threading.Event()
        self._finished = threading.Event()
        self._filters = filters = Filters(stations)
        self._sessions = sessions = sessions or SessionLog()
        self._storing_since_us: int | None = None
        self._link = Link(self._address, SessionState(client_id, sessions), self._topics, self._inbox, filters.refused)
        self.subscribed = self._link.subscribed
        self._lead = None
        jobs = {"network": partial(self._link.run, self._stopping, self._finished)}
        if group and share:
            self._lead = lead = Lead(self._address, group, self._link, filters, self._inbox, sessions)
            jobs["unshared"] = partial(lead.unshared.run, self._stopping, self._finished)
            jobs["spares"] = partial(lead.tend_spares, self._stopping)
        self._leads = group.leads if group else lambda: True
        self._host = None
        if sparkplug_host_id is not None:
            state_id = client_id_for(self._group_name or client_id, "state")
            self._host = PrimaryHost(self._address, state_id, sparkplug_host_id, self._reading_sparkplug)
            jobs["state"] = partial(self._host.run, self._stopping)
        self._network = [threading.Thread(target=job, name=f"mqtt-{name}", daemon=True) for name, job in jobs.items()]
        self._writer = threading.Thread(target=self._store_batches, name="mqtt-writer", daemon=True)

    @property
    def connections(self) -> int:
        return self._link.connections

    @property
    def waiting(self) -> int:
        """Messages in memory, behind the batch that is being stored."""
        return len(self._inbox)

    @property
    def lag_s(self) -> float:
        """How long ago the oldest message that is not yet stored came from the broker."""
        since_us = self._storing_since_us
        return 0.0 if since_us is None else max(0.0, time.time() - since_us / 1e6)

    def problem(self) -> str | None:
        """Why messages are not all getting to the sink, if that is so."""
        if dead := [thread.name for thread in (self._writer, *self._network) if not thread.is_alive()]:
            return f"the MQTT consumer has stopped: {', '.join(dead)} is not running"
        if not self.subscribed.is_set():
            return f"not connected to the broker: {self._link.fault}"
        if (lag_s := self.lag_s) > _LONGEST_WAIT_S:
            return f"messages have waited {lag_s:.0f} s to be stored"
        return next(filter(None, (part.problem() for part in (self._lead, self._host) if part)), None)

    def start(self) -> None:
        """Returns at once, whether or not the broker is there yet. A consumer starts only once."""
        for thread in (self._writer, *self._network):
            thread.start()

    def stop(self) -> None:
        """Store and acknowledge what has arrived, then disconnect, all within 5 s.

        What the sink has not taken by then stays unacknowledged.
        """
        self._stopping.set()
        self._inbox.close()
        if self._writer.is_alive():
            self._writer.join(_DRAIN_S)
        self._finished.set()
        deadline = time.monotonic() + _HANG_UP_S
        for thread in self._network:
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))
        self.subscribed.clear()

    def retire(self) -> int | None:
        """In place of `start`: store all that the session holds, and end it, so that it is dealt no more messages.

        Returns how many the broker delivered, or None if the broker had no such session.
        """
        plain = self._filters.every_form()
        filters = [*plain, *(self._sessions.filters_of(self._client_id) or ())]
        if self._group_name:
            filters += [shared(self._group_name, each) for each in plain]
        visit = partial(Visit, self._address, self._client_id, cancelled=lambda: self.lag_s > _LONGEST_WAIT_S)

        sessions: list[Visit] = []

        def drain(*, mqtt5: bool) -> int | None:
            sessions.append(visit(expiry_s=_LEAVING_EXPIRY_S, inbox=self._inbox, mqtt5=mqtt5))
            with sessions[-1] as session:
                session.unsubscribe(filters)
                session.drain()
            # A visit that ended at an unreadable packet may have taken some messages first.
            return sum(each.acknowledged for each in sessions) if session.session_present else None

        self._writer.start()
        try:
            try:
                count = drain(mqtt5=True)
            except Unreadable:
                count = drain(mqtt5=False)
            with visit(expiry_s=0, clear=True):
                return count
        except (Lost, OSError) as error:
            raise InputError(f"Could not retire the session at {self._address}: {error}. Try again.") from None
        finally:
            self.stop()

    def _topics(self) -> Topics:
        wanted = self._filters.wanted()
        filters = wanted.shared if self._lead else wanted.shared + wanted.unshared
        return Topics(filters, self._group_name, share=self._lead is not None, earlier=self._filters.every_form)

    def _reading_sparkplug(self) -> Connection | None:
        if not (self._leads() and self._writer.is_alive()):
            return None
        return (self._lead.unshared if self._lead and self._filters.wanted().unshared else self._link).connection

    def _store_batches(self) -> None:
        while not self._finished.is_set() and (deliveries := self._inbox.take()):
            messages = [message for delivery in deliveries for message in delivery.messages]
            self._storing_since_us = messages[0].received_us
            left = iter(messages)
            while length_hint(left):
                if not self._store(left, len(messages)):
                    return
            self._storing_since_us = None
            for delivery in deliveries:
                delivery.acknowledge()

    def _store(self, messages: Iterator[Message], count: int) -> bool:
        """Try until the sink takes a batch of them. False if it still fails when we are told to stop."""
        batch = None
        delays = back_off()
        while True:
            last_try = self._stopping.is_set()
            try:
                if batch is None:
                    stations = self._stations()
                    wanted = self._filters.without_strays(messages, stations)
                    batch = self._decoder.decode(wanted, stations, enough_readings=_ENOUGH_READINGS)
                    self._publish(batch)
                if batch.readings or batch.rejects:
                    self._sink(batch)
            except Exception as error:
                _log.warning(
                    "Could not store %d messages, which stay unacknowledged: %s: %.300s",
                    count,
                    type(error).__name__,
                    error,
                )
                if last_try or self._finished.is_set():
                    return False
                self._stopping.wait(next(delays))
            else:
                return True

    def _publish(self, batch: Batch) -> None:
        if connection := self._link.connection:
            for topic, payload in batch.publish:
                connection.publish(topic, payload)
