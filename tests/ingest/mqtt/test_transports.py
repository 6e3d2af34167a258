"""WebSockets, and TLS on a port that serves more than MQTT."""

import socket
import ssl

import pytest

from ingest.mqtt import Access, parse_address
from tests.deploy.certificates import self_signed
from tests.support import Mosquitto, free_port, publish, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return self_signed(tmp_path_factory.mktemp("tls"))


@pytest.mark.parametrize(("scheme", "version"), [("ws", "3.1.1"), ("wss", "5")])
def test_a_backlog_and_a_large_message_come_over_websockets(scheme, version, certificate, tmp_path, consume):
    broker, port, tls = Mosquitto(tmp_path), free_port(), scheme == "wss"
    broker.settings += [f"listener {port} 127.0.0.1", "protocol websockets", "socket_domain ipv4"]
    if tls:
        broker.settings += [f"certfile {certificate}", f"keyfile {certificate.with_suffix('.key')}"]
    url, access = f"{scheme}://127.0.0.1:{port}/mqtt", Access(ca=certificate if tls else None, version=version)
    records = [{"time": 1_700_000_000 + n, "p1.run_hours": n} for n in range(2200)]
    with broker:
        consume(url, access=access)[0].stop()
        publish(broker.url, [("wetwell/mill/telemetry", each) for each in (*records[:200], records[200:])])
        consumer, sink = consume(url, access=access)
        wait_for(lambda: 2199 in sink.values)
        consumer.stop()
    assert sink.values == list(range(2200))


def test_the_name_of_the_protocol_reaches_the_server(certificate, consume):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    context.set_alpn_protocols(["h2", "plant-mqtt"])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        access = Access(ca=certificate, alpn="plant-mqtt")
        consume(f"mqtts://127.0.0.1:{listener.getsockname()[1]}", access=access, wait=False)
        with context.wrap_socket(listener.accept()[0], server_side=True) as server:
            assert server.selected_alpn_protocol() == "plant-mqtt"


@pytest.mark.parametrize(
    ("url", "alpn"),
    [
        ("mqtts://broker:443", "mqtt"),
        ("mqtts://a-ats.iot.eu-west-1.amazonaws.com:443", "x-amzn-mqtt-ca"),
        ("mqtts://broker", None),
        ("wss://broker", None),
    ],
)
def test_mqtts_on_port_443_names_its_protocol_unasked(url, alpn, certificate):
    access = Access(cert=certificate, key=certificate.with_suffix(".key"))
    assert parse_address(url, access).access.alpn == alpn
