import logging
import socket
from urllib.parse import urlsplit

import pytest

from ingest import InputError
from ingest.mqtt import Consumer
from services._runtime.embedded_broker import EmbeddedBroker
from tests.support import RecordingSink, publish, wait_for
from twin import Pump, Station

pytestmark = pytest.mark.slow

STATIONS = {"mill": Station(id="mill", pumps=(Pump(id="p1"),))}


@pytest.fixture
def broker():
    broker = EmbeddedBroker("127.0.0.1", 0)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def sink(broker):
    sink = RecordingSink()
    consumer = Consumer(broker.url, client_id="test", stations=lambda: STATIONS, sink=sink)
    consumer.start()
    wait_for(consumer.subscribed.is_set)
    yield sink
    consumer.stop()


def levels(count):
    return [("wetwell/mill/telemetry", {"time": 1_700_000_000 + n, "level": n}) for n in range(count)]


def connect(broker):
    return socket.create_connection(("127.0.0.1", urlsplit(broker.url).port), timeout=5)


@pytest.mark.parametrize("qos", [0, 1])
def test_a_burst_arrives_whole_though_its_sender_leaves_at_once(broker, sink, qos):
    # With no keep-alive to time, amqtt reads at its fastest.
    publish(broker.url, levels(5000), qos=qos, keepalive=0)
    wait_for(lambda: len(sink.readings) >= 5000)
    assert sink.values == list(range(5000))


def test_senders_that_connect_for_each_message_lose_none(broker, sink):
    for message in levels(20):
        publish(broker.url, [message])
    wait_for(lambda: len(sink.readings) >= 20)
    assert sink.values == list(range(20))


@pytest.mark.parametrize("goodbye", [b"\xe0\x00", b""])
def test_a_sender_that_waits_for_no_answer_loses_nothing(broker, sink, goodbye):
    hello = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01a"
    packets = b"".join(b"\x30\x15\x00\x12wetwell/mill/level%d" % n for n in range(10))
    with connect(broker) as client:
        client.sendall(hello + packets + goodbye)
        client.shutdown(socket.SHUT_WR)
        wait_for(lambda: len(sink.readings) >= 10, timeout=10)
    assert sink.values == list(range(10))


def test_mqtt_5_is_refused_with_an_answer(broker):
    body = b"\x00\x04MQTT\x05\x00\x00\x1e" + b"\x05\x11\xff\xff\xff\xff" + b"\x00\x01a"
    with connect(broker) as client:
        client.sendall(bytes([0x10, len(body)]) + body)
        assert client.recv(4) == b"\x20\x02\x00\x01"


def test_says_nothing_from_start_to_stop(caplog):
    caplog.set_level(logging.INFO)
    broker = EmbeddedBroker("127.0.0.1", 0)
    broker.start()
    publish(broker.url, levels(10))
    with connect(broker) as browser, connect(broker):
        browser.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        publish(broker.url, levels(1))
        broker.stop()
    assert caplog.text == ""


def test_a_taken_port_is_named_and_is_free_again_after_stop(broker):
    port = urlsplit(broker.url).port
    second = EmbeddedBroker("127.0.0.1", port)
    with pytest.raises(InputError, match=f"127.0.0.1:{port}.*another port"):
        second.start()
    broker.stop()
    second.start()
    publish(second.url, levels(1))
    second.stop()
