"""Opens a paho client in the way that every connection of ours needs."""

from collections.abc import Iterable

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ingest.mqtt._address import Address

NEVER_EXPIRES = 0xFFFF_FFFF
# The limits of AWS IoT. Azure Event Grid's are 10 and 50.
FILTERS_IN_A_PACKET = 8
FILTERS_ON_A_CONNECTION = 50
# Nobody publishes or subscribes plainly to this, so unsubscribing from it is a harmless way to get an answer.
IDLE_TOPIC = "wetwell/keep-alive"


class Lost(Exception):
    """The broker refused the connection, or it broke."""


class Unreadable(Lost):
    """paho refused a packet.

    Brokers pass on some MQTT 5 properties that paho will not read, such as text with a byte order mark. The message
    then comes first on every connection and holds up the rest, until it is taken under 3.1.1, which has no properties.
    """

    def __init__(self) -> None:
        super().__init__("the broker sent a packet that could not be read")


def new_client(address: Address, client_id: str, *, mqtt5: bool, clean: bool = False) -> Client:
    """`clean` is for MQTT 3.1.1. Under 5, the call that connects decides."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if mqtt5 else clean,
        protocol=MQTTProtocolVersion.MQTTv5 if mqtt5 else MQTTProtocolVersion.MQTTv311,
        transport="websockets" if address.path else "tcp",
        reconnect_on_failure=False,
        manual_ack=True,
    )
    if address.path:
        client.ws_set_options(address.path)
    if address.access.username is not None:
        client.username_pw_set(address.access.username, address.access.read_password())
    if address.tls:
        client.tls_set_context(address.access.tls_context())
    return client


def session_properties(*, expiry_s: int, window: int) -> Properties:
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = expiry_s
    properties.ReceiveMaximum = window
    return properties


def shared(group: str, topic_filter: str) -> str:
    return f"$share/{group}/{topic_filter}"


def in_packets(topic_filters: Iterable[str]) -> list[list[str]]:
    ordered = sorted(set(topic_filters))
    return [ordered[first : first + FILTERS_IN_A_PACKET] for first in range(0, len(ordered), FILTERS_IN_A_PACKET)]
