"""Takes a paho client's messages several at a time, on the thread that runs the client."""

import selectors
import struct
import time
from collections.abc import Iterable

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.exception import MQTTException

from ingest.payloads import Message

# A message's packet id and QoS, by which it is acknowledged.
Receipt = tuple[int, int]

_MOST_BYTES = 256 * 1024
# poll takes one system call where epoll would take four, but Windows lacks it.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Receiver:
    """For one connection of a client that was made with `manual_ack`. Once `unreadable`, the connection is over.

    `heard_s` is when the broker last sent anything, in seconds since the epoch.
    """

    def __init__(self, client: Client) -> None:
        self.unreadable = False
        self.heard_s = time.time()
        self._client = client
        self._arrived: list[MQTTMessage] = []
        # The callback holds the list and not us, so that no cycle keeps a finished client alive.
        client.user_data_set(self._arrived)
        client.on_message = lambda _client, arrived, message: arrived.append(message)

    def receive(self, most: int, wait_s: float) -> tuple[list[Message], list[Receipt]]:
        """In place of `loop_read`. Returns some of the messages that have come, and what to `acknowledge`."""
        messages: list[Message] = []
        receipts: list[Receipt] = []
        size = 0
        if self.unreadable or not self._readable(wait_s):
            return messages, receipts
        while len(messages) < most and size <= _MOST_BYTES:
            self._read_packet()
            if not self._arrived:
                break
            for each in self._arrived:
                messages.append(Message(_topic(each), bytes(each.payload), time.time_ns() // 1000, each.retain))
                receipts.append((each.mid, each.qos))
                size += len(each.payload)
            self._arrived.clear()
        if self._client.socket() is not None:
            self.heard_s = time.time()
        return messages, receipts

    def acknowledge(self, receipts: Iterable[Receipt]) -> None:
        for packet_id, qos in receipts:
            self._client.ack(packet_id, qos)

    def _read_packet(self) -> None:
        connected = self._client.is_connected()
        try:
            refused = self._client.loop_read() == MQTTErrorCode.MQTT_ERR_PROTOCOL
        except (MQTTException, LookupError, UnicodeDecodeError, struct.error):
            if not connected:
                raise
            refused = True
        if connected and refused:
            self.unreadable = True

    def _readable(self, wait_s: float) -> bool:
        if (sock := self._client.socket()) is None:
            return False
        # What TLS has decrypted and paho has not read no longer shows on the socket.
        if hasattr(sock, "pending") and sock.pending():
            return True
        with _Selector() as selector:
            selector.register(sock, selectors.EVENT_READ)
            return bool(selector.select(wait_s))


def _topic(message: MQTTMessage) -> str:
    try:
        return message.topic
    except UnicodeDecodeError as error:
        return error.object.decode(errors="replace")
