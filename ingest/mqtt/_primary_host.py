"""The STATE of a Sparkplug 3.0 primary host, for nodes that publish nothing until their host is online.

It has a connection of its own, with a clean session as the specification asks, so that it never waits behind a backlog.
"""

import json
import logging
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from ingest import InputError
from ingest.mqtt._address import Address
from ingest.mqtt._client import Lost, new_client
from ingest.mqtt._connection import Connection
from ingest.mqtt._link import back_off
from ingest.mqtt._receiver import Receiver

_KEEPALIVE_S = 30
_ANSWER_S = 10.0
_FAREWELL_S = 0.5
_STEADY_S = 10.0
_POLL_S = 0.05

_log = logging.getLogger(__name__)


class PrimaryHost:
    """Online for as long as `reading` gives a connection: the one that reads the nodes' messages, once subscribed."""

    def __init__(
        self, address: Address, client_id: str, host_id: str, reading: Callable[[], Connection | None]
    ) -> None:
        if not re.fullmatch(r"[^/+#]{1,200}", host_id) or not host_id.isprintable():
            raise InputError(f"{host_id!r} cannot be a Sparkplug host id. Give the nodes' own, without / + or #.")
        self._address = address
        self._client_id = client_id
        self._topic = f"spBv1.0/STATE/{host_id}"
        self._reading = reading
        self._online = False
        self._fault = "no answer yet"

    def problem(self) -> str | None:
        if self._online or self._reading() is None:
            return None
        return f"Sparkplug nodes are not told that their primary host is online: {self._fault}"

    def run(self, stopping: threading.Event) -> None:
        delays = back_off()
        while not stopping.wait(_POLL_S):
            if (connection := self._reading()) is None:
                continue
            began = time.monotonic()
            try:
                self._stay_online(connection, stopping)
            except Exception as error:
                self._fault = str(error)
                unexpected = not isinstance(error, Lost | OSError | InputError)
                _log.warning("%s at %s: %s. Trying again.", self._topic, self._address, error, exc_info=unexpected)
                if time.monotonic() - began > _STEADY_S:
                    delays = back_off()
                stopping.wait(next(delays))

    def _stay_online(self, reading: Connection, stopping: threading.Event) -> None:
        client = new_client(self._address, self._client_id, mqtt5=reading.mqtt5, clean=True)
        state = _State(client, self._topic, reading.qos)
        try:
            client.connect(self._address.host, self._address.port, _KEEPALIVE_S)
            while not stopping.is_set() and self._reading() is reading:
                state.turn()
                self._online = state.confirmed
            state.go_offline()
        finally:
            self._online = False
            client.on_connect = client.on_subscribe = None
            if (sock := client.socket()) is not None:
                sock.close()  # without a DISCONNECT, this has the broker publish the will


class _State:
    """One connection's will, birth and death. All have one timestamp, so that nodes know a late death to be stale."""

    def __init__(self, client: Client, topic: str, qos: int) -> None:
        self.confirmed = False
        self._client = client
        self._topic = topic
        self._qos = qos
        self._receiver = Receiver(client)
        timestamp_ms = time.time_ns() // 1_000_000
        self._birth, self._death = (
            json.dumps({"online": online, "timestamp": timestamp_ms}).encode() for online in (True, False)
        )
        self._deadline = time.monotonic() + _ANSWER_S
        self._born = False
        self._refusal: str | None = None
        client.will_set(topic, self._death, qos, retain=True)
        client.on_connect = self._handle_connect
        client.on_subscribe = self._handle_subscribe

    def turn(self) -> None:
        for payload in self._hear():
            if payload == self._birth:
                self.confirmed = True
            elif self._born and not _says_online(payload):
                _log.info("Correcting %s, which said that this host is offline", self._topic)
                self._client.publish(self._topic, self._birth, self._qos, retain=True)
        if self._refusal:
            raise Lost(self._refusal)
        if self._client.socket() is None or self._receiver.unreadable:
            raise Lost("the connection was lost")
        # Under MQTT 3.1.1 a broker drops a forbidden message in silence, so only its return proves anything.
        if not self.confirmed and time.monotonic() > self._deadline:
            raise Lost(f"the broker did not pass it on: let this user read and write {self._topic}")

    def go_offline(self) -> None:
        sent = self._client.publish(self._topic, self._death, self._qos, retain=True)
        deadline, returned = time.monotonic() + _FAREWELL_S, False
        while time.monotonic() < deadline and self._client.socket() is not None:
            returned |= self._death in self._hear()
            # To close with an answer unread would reset the connection, and the broker would publish the will too.
            if returned and sent.is_published():
                self._client.disconnect()
                return

    def _hear(self) -> list[bytes]:
        messages, receipts = self._receiver.receive(1, _POLL_S)
        self._receiver.acknowledge(receipts)
        self._client.loop_write()
        self._client.loop_misc()
        # A retained one is from before our birth, which replaces it.
        return [each.payload for each in messages if not each.retained]

    def _handle_connect(self, client: Client, _userdata: object, _flags: object, reason: ReasonCode, _: object) -> None:
        if reason.is_failure:
            self._refusal = f"the broker refused the connection, with its retained will on {self._topic}: {reason}"
        else:
            client.subscribe(self._topic, self._qos)

    def _handle_subscribe(
        self, client: Client, _userdata: object, _mid: int, reasons: list[ReasonCode], _properties: object
    ) -> None:
        if reasons[0].is_failure:
            self._refusal = f"the broker refused the subscription ({reasons[0]}): let this user read {self._topic}"
        else:
            self._born = True
            client.publish(self._topic, self._birth, self._qos, retain=True)


def _says_online(payload: bytes) -> bool:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        return json.loads(payload)["online"] is True
    return False
