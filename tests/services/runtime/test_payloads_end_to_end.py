"""Every format from a real broker to the API."""

import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from services._runtime.service import Service, Settings
from tests.support import publish, wait_for
from tests.support.sparkplug import INT16, metric, payload

pytestmark = pytest.mark.slow

INPUTS = {
    "json": 'topic = "plant/{station}"\n[signals]\nlevel = { source = "ai.0", scale = 0.5 }',
    "spark": 'sparkplug = "Water/N1"\nrebirth = true',
    "things": 'things_stack = "well-1"',
    "chirp": 'chirpstack = "0a"',
    "bare": 'topic = "plc/{signal}"',
}


def add_station(folder, name, inputs):
    (folder / f"{name}.toml").write_text(f'id = "{name}"\n[[pumps]]\nid = "p1"\n[[inputs]]\n{inputs}\n')


def listen(url, topic):
    heard, subscribed, broker = [], [], urlsplit(url)
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.append(message.payload)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect(broker.hostname, broker.port)
    client.subscribe(topic)
    client.loop_start()
    wait_for(lambda: subscribed)
    return client, heard


def test_every_format_then_a_restart_and_a_replay(mosquitto, tmp_path, db_url):
    for name, inputs in INPUTS.items():
        add_station(tmp_path, name, inputs)
    settings = Settings(stations=tmp_path, db=db_url, broker=mosquitto.url, port=0)
    now_ms = int(time.time() * 1000)

    def get(path):
        return httpx.get(f"{service.url}/api/v1/{path}", trust_env=False).json()

    def levels(*names):
        return [[row["value"] for row in get(f"stations/{name}/readings?signal=level")] for name in names]

    with Service(settings) as service:
        wait_for(lambda: httpx.get(f"{service.url}/healthz", trust_env=False).status_code == 200)
        node, commands = listen(mosquitto.url, "spBv1.0/Water/NCMD/N1")
        try:
            # Sparkplug is not queued, so the node keeps reporting until it is heard.
            wait_for(
                lambda: node.publish("spBv1.0/Water/NDATA/N1", payload(now_ms, 9, metric(alias=1, int=1))) and commands
            )
        finally:
            node.disconnect()
            node.loop_stop()
        assert b"Node Control/Rebirth" in commands[0]
        messages = [
            ("spBv1.0/Water/NBIRTH/N1", payload(now_ms, 0, metric("level", alias=1, type=INT16, int=1))),
            ("spBv1.0/Water/NDATA/N1", payload(now_ms + 1, 1, metric(alias=1, int=65534))),
            ("plant/json", {"ai": [3]}),
            (
                "v3/app@ttn/devices/well-1/up",
                {"end_device_ids": {"device_id": "well-1"}, "uplink_message": {"decoded_payload": {"level": 3}}},
            ),
            ("application/1/device/0a/event/up", {"deviceInfo": {"devEui": "0a"}, "object": {"level": 4}}),
            ("wetwell/late/level", "7"),
        ]
        publish(mosquitto.url, messages)
        publish(mosquitto.url, [("plc/level", "5")], retain=True)
        wait_for(lambda: levels(*INPUTS) == [[1.5], [1, -2], [3], [4], [5]])
        wait_for(lambda: any("unknown station 'late'" in reject["reason"] for reject in get("rejects")))

    add_station(tmp_path, "late", 'topic = "late"')
    command = [Path(sys.executable).with_name("wetwell"), "replay-rejects", "--stations", tmp_path, "--db", db_url]
    assert "Messages replayed: 1." in subprocess.run(command, capture_output=True, text=True, check=True).stdout

    with Service(settings) as service:
        publish(mosquitto.url, [("plc/level", "6")])
        wait_for(lambda: 6 in levels("bare")[0])
        assert levels("bare", "late") == [[5, 6], [7]]
