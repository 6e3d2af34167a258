"""A short connection that works on a stored session, one request at a time."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from ingest.mqtt._address import Address
from ingest.mqtt._client import IDLE_TOPIC, Lost, Unreadable, in_packets, new_client, session_properties
from ingest.mqtt._inbox import Delivery, Inbox
from ingest.mqtt._receiver import Receipt, Receiver

_KEEPALIVE_S = 60
_ANSWER_S = 15.0
_POLL_S = 0.01
_QUIET_S = 0.5
_WINDOW = 1000


class Visit:
    """Messages stay in the session unless there is an `inbox` to take them. `clear` starts the session afresh.

    Every step raises Lost once `cancelled`. With `replayed`, values that carry no time count as old.
    Without `mqtt5`, a visit can only unsubscribe and drain, and the session does not expire until the next visit.
    """

    def __init__(
        self,
        address: Address,
        client_id: str,
        *,
        expiry_s: int,
        cancelled: Callable[[], bool],
        clear: bool = False,
        inbox: Inbox | None = None,
        replayed: bool = False,
        mqtt5: bool = True,
    ) -> None:
        self.session_present = False
        self._address = address
        self._properties = session_properties(expiry_s=expiry_s, window=_WINDOW)
        self._cancelled = cancelled
        self._clear = clear
        self._mqtt5 = mqtt5
        self._inbox = inbox
        self._replayed = replayed
        self._answer: list[ReasonCode] | None = None
        self._received = 0
        self.acknowledged = 0
        self._stored: deque[tuple[int, list[Receipt]]] = deque()
        self._client = client = new_client(address, client_id, mqtt5=mqtt5)
        self._receiver = Receiver(client)
        client.on_connect = self._handle_connect
        client.on_subscribe = client.on_unsubscribe = self._handle_answer

    def __enter__(self) -> Self:
        host, port = self._address.host, self._address.port
        try:
            if self._mqtt5:
                self._client.connect(host, port, _KEEPALIVE_S, clean_start=self._clear, properties=self._properties)
            else:
                self._client.connect(host, port, _KEEPALIVE_S)
            self._await_answer("the connection")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        client = self._client
        client.disconnect()
        client.on_connect = client.on_subscribe = client.on_unsubscribe = None
        if (sock := client.socket()) is not None:
            sock.close()

    def subscribe(self, topic_filters: Sequence[str]) -> None:
        options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        for filters in in_packets(topic_filters):
            self._client.subscribe([(each, options) for each in filters])
            self._await_answer("the subscription")

    def unsubscribe(self, topic_filters: Sequence[str]) -> bool:
        """Whether the session had them all."""
        reasons = []
        for filters in in_packets(topic_filters):
            self._client.unsubscribe(filters)
            reasons += self._await_answer("to unsubscribe")
        return all(reason.value == 0 for reason in reasons)

    def drain(self) -> int:
        """Returns, with a count, once all that was queued is stored. Unsubscribe first, or that may be never."""
        while True:
            while self.acknowledged < self._received:
                self._turn()
            seen = self._received
            self.unsubscribe([IDLE_TOPIC])
            quiet_until = time.monotonic() + _QUIET_S
            while self._received == seen:
                if time.monotonic() > quiet_until:
                    return seen
                self._turn()

    def _await_answer(self, request: str) -> list[ReasonCode]:
        deadline = time.monotonic() + _ANSWER_S
        while self._answer is None:
            if time.monotonic() > deadline:
                raise Lost("the broker did not answer")
            self._turn()
        answer, self._answer = self._answer, None
        for reason in answer:
            if reason.is_failure:
                raise Lost(f"the broker refused {request}: {reason}")
        return answer

    def _turn(self) -> None:
        if self._cancelled():
            raise Lost("it was called off")
        client, inbox = self._client, self._inbox
        while self._stored:
            count, receipts = self._stored.popleft()
            self._receiver.acknowledge(receipts)
            self.acknowledged += count
        while inbox is not None and not inbox.room and not self._cancelled():
            time.sleep(_POLL_S)
        messages, receipts = self._receiver.receive(_WINDOW if inbox is None else inbox.room, _POLL_S)
        if messages and inbox is not None:
            if self._replayed:
                messages = [message._replace(retained=True) for message in messages]
            self._received += len(messages)
            inbox.put(Delivery(messages, partial(self._stored.append, (len(messages), receipts))))
        if self._receiver.unreadable:
            raise Unreadable
        client.loop_write()
        client.loop_misc()
        if client.socket() is None and self._answer is None:
            raise Lost("the connection was lost")

    def _handle_connect(
        self, _client: Client, _userdata: object, flags: ConnectFlags, reason: ReasonCode, _properties: object
    ) -> None:
        self.session_present = flags.session_present
        self._answer = [reason]

    def _handle_answer(
        self, _client: Client, _userdata: object, _mid: int, reasons: list[ReasonCode], _properties: object
    ) -> None:
        self._answer = reasons
