"""Packets that are cut, malformed, or carry properties that paho will not read."""

import json
import logging
import socket

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ingest.mqtt import Consumer, Group, _link
from ingest.mqtt._address import parse_address
from ingest.mqtt._client import new_client
from ingest.mqtt._receiver import Receiver
from tests.support import RecordingSink, publish, wait_for
from twin import Pump, Station

pytestmark = pytest.mark.slow

CONNACK = b"\x20\x03\x00\x00\x00"
AT_QOS_1 = b"\x32\x09\x00\x01a\x01\x02\x00one"
RETAINED_AT_QOS_0 = b"\x31\x08\x00\x02b\xff\x00two"
# Mosquitto passes these properties on, and paho refuses them.
BYTE_ORDER_MARK = b"\x26\x00\x01a\x00\x03\xef\xbb\xbf"
UNKNOWN_FORMAT = b"\x01\x02"


@pytest.fixture
def wire():
    """A connected client's receiver, and the broker's end of its socket."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        client = new_client(parse_address(f"mqtt://127.0.0.1:{port}"), "test", mqtt5=True)
        client.connect("127.0.0.1", port)
        with listener.accept()[0] as broker, client.socket():
            broker.settimeout(30)
            broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            broker.recv(1000)
            broker.sendall(CONNACK)
            receiver = Receiver(client)
            receiver.receive(1, 30)
            assert client.is_connected()
            yield receiver, broker


@pytest.mark.parametrize("piece", [1, 7, 100])
def test_packets_are_read_however_they_are_cut(piece, wire):
    receiver, broker = wire
    stream, messages, receipts = AT_QOS_1 + RETAINED_AT_QOS_0 + AT_QOS_1, [], []

    def read():
        more, theirs = receiver.receive(1, 0.01)
        messages.extend(more)
        receipts.extend(theirs)
        return len(messages) == 3

    for first in range(0, len(stream), piece):
        broker.sendall(stream[first : first + piece])
        read()
    wait_for(read)
    one, two = ("a", b"one", False), ("b\ufffd", b"two", True)
    assert [(each.topic, each.payload, each.retained) for each in messages] == [one, two, one]
    assert receipts == [(258, 1), (0, 0), (258, 1)]
    receiver.acknowledge([(258, 1), (0, 0), (65535, 1)])
    assert broker.makefile("rb").read(8) == b"\x40\x02\x01\x02\x40\x02\xff\xff"


@pytest.mark.parametrize(
    "packet",
    [
        b"\x32\x01\x00",
        b"\x32\x03\x00\x09a",
        b"\x32\x06\x00\x01a\x00\x01\x05",
        b"\x32\x0a\x00\x01a\x00\x01\xff\xff\xff\xff\x00",
    ],
    ids=["no topic", "short topic", "short properties", "endless properties"],
)
def test_a_malformed_packet_ends_the_connection_and_keeps_what_came_before(packet, wire):
    receiver, broker = wire
    broker.sendall(AT_QOS_1 + packet)
    assert [each.payload for each in receiver.receive(10, 30)[0]] == [b"one"]
    assert receiver.unreadable


def test_properties_and_payloads_of_any_length_pass_through_mosquitto(mosquitto, consume):
    _, sink = consume(mosquitto.url)
    sender = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
    sender.connect("127.0.0.1", mosquitto.port)
    sender.loop_start()
    lengths = [0, 100, 200, 20_000]
    for number, length in enumerate(lengths):
        properties = Properties(PacketTypes.PUBLISH)
        properties.UserProperty = ("note", "x" * length)
        payload = " " * 50 * length + str(number)
        sender.publish("wetwell/mill/level", payload, qos=number % 3, properties=properties).wait_for_publish(30)
        wait_for(lambda number=number: len(sink.readings) > number)
    sender.disconnect()
    sender.loop_stop()
    assert (sink.values, sink.rejects) == ([0, 1, 2, 3], [])


def publish_around(mosquitto, properties):
    """Levels 1, 2 and 3, of which the second has these properties."""
    topic = "wetwell/mill/telemetry"
    first, odd, last = ({"time": 1_700_000_000 + level, "level": level} for level in (1, 2, 3))
    publish(mosquitto.url, [(topic, first)])
    body = bytes([0, len(topic), *topic.encode(), 0, 1, len(properties), *properties, *json.dumps(odd).encode()])
    with socket.create_connection(("127.0.0.1", mosquitto.port), 30) as sender:
        sender.sendall(b"\x10\x0e\x00\x04MQTT\x05\x02\x00\x00\x00\x00\x01x")
        sender.recv(100)
        sender.sendall(bytes([0x32, len(body)]) + body)
        assert sender.recv(100) == b"\x40\x02\x00\x01"
    publish(mosquitto.url, [(topic, last)])


@pytest.mark.parametrize(("properties", "share"), [(BYTE_ORDER_MARK, False), (UNKNOWN_FORMAT, True)])
def test_properties_that_paho_refuses_hold_up_no_reading(properties, share, mosquitto, consume, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "ingest")
    monkeypatch.setattr(_link, "_DETOUR_S", 0.5)
    _, sink = consume(mosquitto.url, group=Group("g", lambda: False), share=share)
    publish_around(mosquitto, properties)
    wait_for(lambda: set(sink.values) == {1, 2, 3} and caplog.text.count("with MQTT 5") >= 2)
    publish(mosquitto.url, [("wetwell/mill/level", 4)])
    wait_for(lambda: 4 in sink.values)


def test_nor_do_they_hold_up_what_the_spare_sessions_caught(mosquitto, consume, caplog):
    caplog.set_level(logging.DEBUG, "ingest")
    lead, _ = consume(mosquitto.url, client_id="a", group=Group("g", lambda: True), share=True)
    wait_for(lambda: "Renewed" in caplog.text)
    lead.stop()
    mosquitto.stop()
    mosquitto.start()
    publish_around(mosquitto, BYTE_ORDER_MARK)
    _, sink = consume(mosquitto.url, client_id="b", group=Group("g", lambda: True), share=True)
    wait_for(lambda: set(sink.values) == {1, 2, 3})


def test_nor_do_they_keep_a_session_from_being_retired(mosquitto, consume):
    consume(mosquitto.url)[0].stop()
    publish_around(mosquitto, BYTE_ORDER_MARK)
    stations, sink = {"mill": Station(id="mill", pumps=(Pump(id="p1"),))}, RecordingSink()
    count = Consumer(mosquitto.url, client_id="test", stations=lambda: stations, sink=sink).retire()
    assert set(sink.values) == {1, 2, 3}
    assert 3 <= count <= len(sink.values)  # the first comes again if its acknowledgement was cut off
