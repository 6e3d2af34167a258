"""`wetwell serve` and `wetwell import` as a user runs them."""

import datetime as dt
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from ingest import load_station
from services._runtime import absent_workers
from services._runtime import service as _service
from services._runtime.service import Service, Settings
from services.store import Store
from services.worker import _lead
from tests.support import free_port, publish, wait_for
from tests.support.deployed import DeployedMosquitto, password_of
from twin.simulator import Fault, Scenario, Sensors, simulate

pytestmark = pytest.mark.slow

WETWELL = Path(sys.executable).with_name("wetwell")
MILL = """
id = "mill"
timezone = "Europe/London"
design_inflow = "8 L/s"
[wet_well]
diameter = "2.4 m"
stop_level = "0.6 m"
start_level = "1.5 m"
lag_start_level = "1.7 m"
high_level = "2.1 m"
overflow_level = "3.7 m"
[force_main]
length = "1200 m"
diameter = "180 mm"
static_head = "12 m"
hazen_williams_c = 130
""" + "".join(
    f'[[pumps]]\nid = "{id}"\ndesign_flow = "30 L/s"\ndesign_head = "22 m"\nrated_current = "21 A"\n'
    for id in ("p1", "p2")
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet/mill.toml").write_text(MILL)
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("WETWELL_")]:
        monkeypatch.delenv(name)
    for name, value in {"STATIONS": "fleet", "PORT": "0", "MQTT_PORT": "0"}.items():
        monkeypatch.setenv(f"WETWELL_{name}", value)


def wetwell(*arguments):
    return subprocess.run([WETWELL, *arguments], capture_output=True, text=True, timeout=120, check=False)


@contextmanager
def serving(*options):
    """A server, which must then stop cleanly."""
    with subprocess.Popen([WETWELL, "serve", *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = {}
            while "Health" not in printed:
                name, address, *_ = process.stdout.readline().split()
                printed[name] = address
            with httpx.Client(base_url=printed["Health"].removesuffix("/healthz"), trust_env=False, timeout=30) as http:
                yield SimpleNamespace(http=http, printed=printed, rows=lambda path: http.get(f"/api/v1/{path}").json())
            process.send_signal(signal.SIGTERM)
            assert process.wait(20) == 0
        finally:
            process.kill()


def simulated_messages():
    """A message a minute from a station whose second pump blocks. The same readings go to telemetry.csv."""
    scenario = Scenario(
        days=5, sensors=Sensors(period_s=60), faults=(Fault("blockage", pump="p2", start_day=3.5, size=0.4),)
    )
    messages, lines = defaultdict(dict), ["time,signal,value"]
    for name, (times_s, values) in simulate(load_station("fleet/mill.toml"), scenario).readings.items():
        for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True):
            stamp = time.strftime("%Y-%m-%dT%H:%M:%S.123Z", time.gmtime(time_s))
            messages[stamp] |= {"time": stamp, name: value}
            lines.append(f"{stamp},{name},{value}")
    Path("telemetry.csv").write_text("\n".join(lines))
    return [("wetwell/mill/telemetry", messages[stamp]) for stamp in sorted(messages)]


def assert_results_are_those_of_analyze(server):
    expected = json.loads(wetwell("analyze", "fleet/mill.toml", "telemetry.csv", "--json").stdout)
    assert len(expected["runs"]) > 100
    assert "blockage" in {finding["kind"] for finding in expected["findings"]}
    wait_for(lambda: server.rows("stations")[0]["lag_s"] == 0, timeout=60)
    assert server.rows("stations/mill/runs") == expected["runs"]
    assert server.rows("stations/mill/days") == expected["days"]
    # The service also knows that the record ended long ago.
    *findings, silence = server.rows("stations/mill/findings")
    assert (findings, silence["kind"]) == (expected["findings"], "telemetry_silent")


def test_late_repeated_and_disordered_messages_give_the_results_of_analyze(mosquitto):
    messages, chance = simulated_messages(), random.Random(1)
    late = messages[1500:2500] + messages[3000::17]
    late_times = {body["time"] for _, body in late}
    prompt = [
        (n + chance.uniform(0, 200), each) for n, each in enumerate(messages) if each[1]["time"] not in late_times
    ]
    prompt = [each for _, each in sorted(prompt)]

    with serving("--broker", mosquitto.url) as server:
        publish(mosquitto.url, prompt)
        wait_for(lambda: "blockage" in [alarm["kind"] for alarm in server.rows("alarms")], timeout=60)
        (alarm,) = [alarm for alarm in server.rows("alarms") if alarm["kind"] == "blockage"]
        server.http.post(f"/api/v1/alarms/{alarm['id']}/ack").raise_for_status()

    # These wait in the broker for the service to come back. The last is refused, and so marks the end.
    publish(mosquitto.url, [*late[::-1], *chance.sample(messages, 500), ("wetwell/mill/telemetry", "{not json")])

    with serving("--broker", mosquitto.url) as server:
        wait_for(lambda: server.rows("rejects"), timeout=60)
        assert len(server.rows("stations/mill/readings?signal=level")) == len(messages)
        assert_results_are_those_of_analyze(server)
        blockages = [(each["id"], each["acknowledged"]) for each in server.rows("alarms") if each["kind"] == "blockage"]
        assert blockages == [(alarm["id"], True)]


def test_imported_history_is_analysed_by_a_service_that_is_already_running():
    simulated_messages()
    with serving() as server:
        assert server.rows("stations")[0]["state"] == "no_data"
        assert wetwell("import", "fleet/mill.toml", "telemetry.csv").returncode == 0
        assert_results_are_those_of_analyze(server)
        assert ", 0 of them new" in wetwell("import", "fleet/mill.toml", "telemetry.csv").stdout


def test_the_parts_run_as_separate_processes_and_a_bad_file_stops_none():
    Path("fleet/river.toml").write_text("id = ")
    with serving("--only", "ingest") as ingest, serving("--only", "api") as api:
        publish(ingest.printed["Broker"], [("wetwell/mill/level", "1.25")])
        wait_for(lambda: api.rows("stations")[0]["state"] == "pending")
        assert ingest.http.get("/api/v1/stations").status_code == 404
        assert "Console" not in ingest.printed
        assert "text/html" in api.http.get(api.printed["Console"]).headers["content-type"]
        assert re.search(r"wetwell_readings_stored_total 1\b", ingest.http.get("/metrics").text)
        with serving("--only", "twin"):
            wait_for(lambda: api.rows("stations")[0]["status"])
        health = api.http.get("/healthz").json()
        assert (health["status"], "river.toml" in health["problems"][-1]) == ("degraded", True)


def test_a_worker_logs_in_from_the_environment_and_can_be_retired(tmp_path, monkeypatch):
    monkeypatch.setenv("WETWELL_BROKER_USERNAME", "wetwell")
    monkeypatch.setenv("WETWELL_BROKER_PASSWORD", password_of("wetwell"))
    with DeployedMosquitto(tmp_path / "broker", ["mill"]) as broker:
        options = ("--broker", broker.url, "--only", "ingest", "--worker-id", "b")
        with serving(*options) as server:
            wait_for(lambda: server.http.get("/healthz").status_code == 200)
        publish(broker.url_for("mill"), [("wetwell/mill/level", "1.25")])
        done = wetwell("serve", *options, "--retire")
    assert done.stdout == "Worker b is retired; messages that were waiting: 1\n"
    assert {json.loads(line)["worker"] for line in done.stderr.splitlines()} == {"b"}
    with Store("sqlite:///wetwell.db") as store:
        assert [value for _, value in store.record("mill").readings("level")] == [1.25]


def test_a_session_left_behind_degrades_every_process_until_it_is_retired(mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(absent_workers, "_AWAY_AFTER", dt.timedelta(seconds=0.5))
    monkeypatch.setattr(_lead, "_RENEW_S", 0.05)

    def service(**options):
        return Service(Settings(stations=Path("fleet"), broker=mosquitto.url, port=0, **options))

    def get(process, path="/healthz"):
        return httpx.get(process.url + path, trust_env=False, timeout=30)

    def misses(process, *workers):
        health = get(process).json()
        named = re.findall(r"--worker-id (\w+) --retire", " ".join(health["problems"]))
        return (health["status"], named) == ("degraded" if workers else "ok", list(workers))

    with service() as whole:
        wait_for(whole.store.ingest_sessions.last_seen)
    publish(mosquitto.url, [("wetwell/mill/level", "1.25")])
    with service(only="ingest", worker_id="a") as a, service(only="api") as api, service(only="twin"):
        with service(only="ingest", worker_id="b") as b:
            wait_for(lambda: all(misses(each, "main") for each in (a, b, api)))
            wait_for(lambda: "ingest worker 'main' has been away" in caplog.text)
            assert service().retire() == 1
            assert [value for _, value in api.store.record("mill").readings("level")] == [1.25]
            wait_for(lambda: misses(api))
        wait_for(lambda: misses(a, "b") and misses(api, "b"))
        wait_for(lambda: "wetwell_ingest_absent_workers 1" in get(api, "/metrics").text)
        with service(only="ingest", worker_id="b"):
            wait_for(lambda: misses(api))


def test_health_follows_the_broker(mosquitto):
    with Service(Settings(stations=Path("fleet"), broker=mosquitto.url, port=0, simulated=True)) as service:

        def get(path):
            return httpx.get(service.url + path, trust_env=False)

        assert get("/healthz").json()["status"] == "ok"
        assert get("/api/v1/stations").json()[0]["simulated"] is True
        mosquitto.stop()
        wait_for(lambda: get("/healthz").status_code == 503)
        mosquitto.start()
        wait_for(lambda: get("/healthz").status_code == 200)


def test_the_embedded_broker_moves_if_its_usual_port_is_taken(monkeypatch, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(_service, "_MQTT_PORT", port := taken.getsockname()[1])
        with Service(Settings(stations=Path("fleet"), port=free_port())) as service:
            assert f"Port {port} is in use, so the embedded broker is at {service.broker_url}" in caplog.text
            wait_for(lambda: service.store.leases.holder("ingest", dt.datetime.now(dt.UTC)))
            assert service.store.ingest_sessions.last_seen() == {}


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--port {taken}", "choose another with --port"),
        ("--mqtt-port {taken}", "cannot listen"),
        ("--stations nowhere", "nowhere"),
        ("--broker http://127.0.0.1:{taken}", "mqtt://host:1883"),
        ("--broker-ca ca.pem", "no --broker"),
        ("--db nonsense", "sqlite:///wetwell.db"),
    ],
)
def test_a_bad_option_is_exit_2_with_a_cure(options, says):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = wetwell("serve", *options.format(taken=taken.getsockname()[1]).split())
    assert (done.returncode, done.stdout) == (2, "")
    assert says in done.stderr
    assert "Traceback" not in done.stderr
