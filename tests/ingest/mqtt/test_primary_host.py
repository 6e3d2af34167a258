import json
import socket

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest import InputError, parse_station
from ingest.mqtt import Access, Consumer, Group, _primary_host
from tests.support import Mosquitto, publish, wait_for
from tests.support.deployed import DeployedMosquitto, password_of
from tests.support.sparkplug import DOUBLE, metric, payload

pytestmark = pytest.mark.slow

STATE = "spBv1.0/STATE/works"
STATIONS = {"mill": parse_station('id = "mill"\n[[pumps]]\nid = "p1"\n[[inputs]]\nsparkplug = "g/mill"', "mill.toml")}
HOST = {"stations": lambda: STATIONS, "sparkplug_host_id": "works"}


class Node:
    """Publishes its birth whenever its host comes online, and at no other time."""

    def __init__(self, broker):
        self.states = []
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set("mill", password_of("mill"))
        client.on_message = self._hear
        client.connect("127.0.0.1", broker.port)
        client.subscribe(STATE, 1)
        wait_for(lambda: client.loop(0.01) or client.is_connected())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()

    def hears(self, *online):
        wait_for(lambda: self._client.loop(0.01) or len(self.states) >= len(online))
        self._client.loop_write()
        assert tuple(state["online"] for state in self.states) == online
        return [state["timestamp"] for state in self.states]

    def _hear(self, client, _data, message):
        self.states.append(state := json.loads(message.payload))
        if state["online"]:
            birth = payload(1_700_000_000_000, 0, metric("level", type=DOUBLE, double=1.5))
            client.publish("spBv1.0/g/NBIRTH/mill", birth)


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_waiting_node_is_heard_under_the_shipped_acl(version, tmp_path, consume):
    with DeployedMosquitto(tmp_path, ["mill"]) as broker, Node(broker) as node:
        consumer, sink = consume(broker.url_for("wetwell"), access=Access(version=version), **HOST)
        (born,) = node.hears(True)
        assert wait_for(lambda: sink.values) == [1.5]
        publish(broker.url_for("mill"), [(STATE, {"online": False, "timestamp": 2})])  # a station may not
        publish(broker.url_for("wetwell"), [(STATE, {"online": False, "timestamp": 1})], retain=True)
        assert node.hears(True, False, True) == [born, 1, born]
        consumer.stop()
        with Node(broker) as late:
            assert late.hears(False) == [born]


def test_the_will_has_the_timestamp_of_the_birth(mosquitto, consume, monkeypatch):
    clients, new_client = [], _primary_host.new_client
    monkeypatch.setattr(_primary_host, "new_client", lambda *a, **k: clients.append(new_client(*a, **k)) or clients[-1])
    with Node(mosquitto) as node:
        consume(mosquitto.url, **HOST)
        clients[0].socket().shutdown(socket.SHUT_RDWR)
        born, died, again = node.hears(True, False, True)
    assert born == died < again


def test_only_the_lead_is_the_host(mosquitto, consume):
    lead = ["a"]
    with Node(mosquitto) as node:
        a, b = (
            consume(mosquitto.url, client_id=n, group=Group("g", lambda n=n: lead == [n]), share=True, **HOST)
            for n in "ab"
        )
        node.hears(True)
        wait_for(lambda: a[1].values)
        lead[:] = []
        node.hears(True, False)
        lead[:] = ["b"]
        node.hears(True, False, True)
        assert wait_for(lambda: b[1].values) == [1.5]


def test_a_broker_that_takes_only_qos_0_still_passes_it_on(tmp_path, consume):
    with Mosquitto(tmp_path, ["allow_anonymous true", "max_qos 0"]) as broker, Node(broker) as node:
        consume(broker.url, **HOST)
        node.hears(True)


def test_an_acl_that_forbids_it_is_a_problem_with_its_cure(tmp_path, consume, monkeypatch):
    monkeypatch.setattr(_primary_host, "_ANSWER_S", 0.2)
    broker = DeployedMosquitto(tmp_path, [])
    (tmp_path / "acl").write_text("user wetwell\ntopic read #\n")
    with broker:
        consumer, _ = consume(broker.url_for("wetwell"), access=Access(version="3.1.1"), wait=False, **HOST)
        wait_for(lambda: f"read and write {STATE}" in consumer.problem())


@pytest.mark.parametrize("host_id", ["", "a/b", "#", "a\0"])
def test_a_bad_host_id_is_refused(host_id):
    with pytest.raises(InputError, match="cannot be a Sparkplug host id"):
        Consumer("mqtt://127.0.0.1", client_id="a", stations=dict, sink=print, sparkplug_host_id=host_id)
