"""One connection to the broker, from CONNECT to its end.

Each has a paho client of its own. Packet ids are reused between connections, so a late acknowledgement sent on
the next one could release a message that was never stored.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingest.mqtt._address import Address
from ingest.mqtt._client import (
    FILTERS_ON_A_CONNECTION,
    IDLE_TOPIC,
    NEVER_EXPIRES,
    Lost,
    Unreadable,
    new_client,
    session_properties,
    shared,
)
from ingest.mqtt._filters import too_many_filters
from ingest.mqtt._inbox import Delivery, Inbox
from ingest.mqtt._receiver import Receipt, Receiver
from ingest.mqtt._session import SessionState
from ingest.mqtt._subscriber import Subscriber

_KEEPALIVE_S = 30
_HANDSHAKE_S = 10.0
_POLL_S = 0.25
_BUSY_POLL_S = 0.005
_RECEIVE_MAXIMUM = 10_000
_UNSUPPORTED_VERSION = 0x84

_log = logging.getLogger(__name__)


class Topics(NamedTuple):
    """`filters` go under `group` if `share` is set and the broker can. Either way the session loses all others.

    Where nobody noted what it holds, those are taken to be the other form, and both forms of `earlier`.
    """

    filters: tuple[str, ...]
    group: str = ""
    share: bool = False
    earlier: Callable[[], tuple[str, ...]] = tuple


class VersionRefused(Lost):
    """The broker refused this version of MQTT, or gave no answer to it, as some old ones do."""


class Connection:
    """Only the thread that calls `run` touches the client; others hand it acknowledgements through a queue.

    Without `topics`, it leaves the session's filters as they are. `qos` is the least that the broker granted.
    """

    def __init__(
        self,
        address: Address,
        session: SessionState,
        topics: Callable[[], Topics] | None,
        inbox: Inbox,
        on_subscribed: Callable[[], None],
        *,
        mqtt5: bool,
    ) -> None:
        self.sharing = False
        self.mqtt5 = mqtt5
        self.qos = 1
        self._address = address
        self._session = session
        self._topics = topics
        self._asked_for: Topics | None = None
        self._subscribing: Subscriber | None = None
        self._expiry_s: int | None = None
        self._subscribed = False
        self._can_share = False
        self._session_present = False
        self._questions: deque[threading.Event] = deque()
        self._awaited: dict[int | None, threading.Event] = {}
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._inbox = inbox
        self._on_subscribed = on_subscribed
        self._keepalive_s = _KEEPALIVE_S
        self._accepted = False
        self._refusal: Lost | None = None
        self._unacknowledged: deque[float] = deque()  # when each such delivery came
        self._stored: deque[list[Receipt]] = deque()
        self._client = new_client(address, session.client_id, mqtt5=mqtt5)
        self._receiver = Receiver(self._client)

    def answers(self) -> bool:
        """Whether the broker replies on this connection now. For other threads."""
        self._questions.append(answered := threading.Event())
        return answered.wait(_HANDSHAKE_S)

    def publish(self, topic: str, payload: bytes) -> None:
        """At QoS 0, if the connection lasts. For other threads."""
        self._outbox.append((topic, payload))

    def run(self, finished: Callable[[], bool]) -> None:
        """Fill the inbox until `finished`. Raises Lost or OSError if the connection ends before that."""
        client = self._client
        try:
            self._connect()
            self._exchange(finished)
            self._acknowledge_stored()
            client.disconnect()
        finally:
            client.on_connect = client.on_disconnect = None
            client.on_subscribe = client.on_unsubscribe = None
            if (sock := client.socket()) is not None:
                sock.close()

    def _connect(self) -> None:
        client, address = self._client, self._address
        client.on_connect = self._handle_connect
        client.on_subscribe = self._handle_subscribe
        client.on_disconnect = self._handle_disconnect
        client.on_unsubscribe = self._handle_unsubscribe
        if self.mqtt5:
            properties = session_properties(expiry_s=NEVER_EXPIRES, window=_RECEIVE_MAXIMUM)
            client.connect(address.host, address.port, _KEEPALIVE_S, clean_start=False, properties=properties)
        else:
            client.connect(address.host, address.port, _KEEPALIVE_S)

    def _exchange(self, finished: Callable[[], bool]) -> None:
        client = self._client
        started = nudged = time.monotonic()
        while not finished():
            if room := self._inbox.room if self._accepted else 1:
                # Asked first, as an answer that changes it comes behind these messages.
                change = self._subscribing if self._subscribing and self._subscribing.overlapping else None
                messages, receipts = self._receiver.receive(room, _BUSY_POLL_S if self._unacknowledged else _POLL_S)
                if change:
                    messages = change.without_copies(messages)
                if messages:
                    self._unacknowledged.append(self._receiver.heard_s)
                    self._inbox.put(Delivery(messages, partial(self._stored.append, receipts)))
                if self._subscribed:
                    # While we are behind, the broker holds back what has come since, and would lose that too.
                    self._session.heard_s = next(iter(self._unacknowledged), self._receiver.heard_s)
                client.loop_misc()
            else:
                time.sleep(_BUSY_POLL_S)
                if time.monotonic() - nudged > self._keepalive_s / 3:
                    # paho would hang up on a ping whose answer we do not read. Any packet shows we are alive.
                    client.unsubscribe(IDLE_TOPIC)
                    nudged = time.monotonic()
            if self._accepted:
                self._subscribe()
                self._send_requests()
            self._acknowledge_stored()
            if self._receiver.unreadable:
                raise Unreadable
            unanswered = not self._accepted and time.monotonic() - started > _HANDSHAKE_S
            if self._refusal or unanswered or client.socket() is None:
                raise self._lost()

    def _subscribe(self) -> None:
        """On every connection, since the broker may have lost the session, and then whenever the topics change."""
        if self._topics is not None:
            if self._subscribing is None and (topics := self._topics()) != self._asked_for:
                self._subscribing = self._begin_subscribing(topics)
            if self._subscribing is None or not self._subscribing.advance():
                return
            done, self._subscribing = self._subscribing, None
            self.qos = min(self.qos, done.qos)
            self._session.confirm(done.wanted, self.qos, self._expiry_s)
        if not self._subscribed:
            self._subscribed = True
            self._on_subscribed()

    def _begin_subscribing(self, topics: Topics) -> Subscriber:
        def grouped(filters: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(shared(topics.group, each) for each in filters) if topics.group and self._can_share else ()

        self.sharing = topics.share and self._can_share
        session = self._session
        if self._asked_for is None:
            if topics.share and not self.sharing:
                _log.warning("Sharing needs MQTT 5 and a broker that offers it, so this worker takes every message.")
            if self._session_present:
                session.resume(guess=(plain := topics.filters + topics.earlier()) + grouped(plain))
        self._asked_for = topics
        wanted = grouped(topics.filters) if self.sharing else topics.filters
        subscriber = Subscriber(self._client, wanted, session.held, mqtt5=self.mqtt5)
        session.held |= subscriber.wanted
        return subscriber

    def _send_requests(self) -> None:
        while self._outbox:
            self._client.publish(*self._outbox.popleft())
        while self._questions:
            _, mid = self._client.unsubscribe(IDLE_TOPIC)
            self._awaited[mid] = self._questions.popleft()

    def _acknowledge_stored(self) -> None:
        stored = [self._stored.popleft() for _ in range(len(self._stored))]
        self._receiver.acknowledge(chain.from_iterable(stored))
        for _ in stored:
            self._unacknowledged.popleft()
        if self._client.want_write():
            self._client.loop_write()

    def _lost(self) -> Lost:
        if self._refusal:
            return self._refusal
        if self._subscribing and (count := len(self._subscribing.wanted)) > FILTERS_ON_A_CONNECTION:
            return Lost(f"the connection was lost while subscribing; {too_many_filters(count)}")
        if self._accepted:
            return Lost("the connection was lost")
        return VersionRefused("no MQTT answer came: check the port, and whether it takes mqtt://, mqtts:// or wss://")

    def _handle_connect(
        self, _client: Client, _userdata: object, flags: ConnectFlags, reason: ReasonCode, properties: Properties | None
    ) -> None:
        if reason.is_failure:
            kind = VersionRefused if reason.value == _UNSUPPORTED_VERSION else Lost
            self._refusal = kind(f"the broker refused the connection: {reason}")
            return
        self._accepted = True
        self._keepalive_s = getattr(properties, "ServerKeepAlive", 0) or _KEEPALIVE_S
        self._session_present = flags.session_present
        if not flags.session_present:
            self._session.begin_afresh()
        self.qos = min(1, getattr(properties, "MaximumQoS", 1))
        if (expiry_s := getattr(properties, "SessionExpiryInterval", NEVER_EXPIRES)) < NEVER_EXPIRES:
            self._expiry_s = expiry_s
        self._can_share = self.mqtt5 and bool(getattr(properties, "SharedSubscriptionAvailable", True))

    def _handle_subscribe(
        self, _client: Client, _userdata: object, mid: int, reasons: list[ReasonCode], _properties: Properties | None
    ) -> None:
        if self._subscribing:
            self._subscribing.note_granted(mid, reasons)

    def _handle_unsubscribe(
        self, _client: Client, _userdata: object, mid: int, _reasons: list[ReasonCode], _properties: Properties | None
    ) -> None:
        if answered := self._awaited.pop(mid, None):
            answered.set()
        elif self._subscribing:
            self._subscribing.note_unsubscribed(mid)

    def _handle_disconnect(
        self,
        _client: Client,
        _userdata: object,
        flags: DisconnectFlags,
        reason: ReasonCode,
        _properties: Properties | None,
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self._refusal = Lost(f"the broker hung up: {reason}")
