"""Every reading that the broker confirmed is stored once, whatever fails: real processes, servers and load."""

import json
import signal
import threading
import time
from contextlib import ExitStack

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from services.store import Store
from tests.support import Postgres, wait_for
from tests.support.deployed import DeployedMosquitto, Served, password_of

pytestmark = pytest.mark.slow

STATIONS = ("mill", "river", "heath", "quay")
SIGNALS = ("p1.run_hours", "p2.run_hours")
START_S = 1_700_000_000


class Load:
    """Stations that each send up to 100 numbered messages a second, and send again what was not confirmed."""

    def __init__(self, broker):
        self.each_sent = 0
        self._confirmed = {station: [] for station in STATIONS}
        self._clients = {station: self._connect(broker, station) for station in STATIONS}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def goes_on(self, messages=50):
        """Wait until the broker has confirmed all that was sent so far, and this many more from each station."""
        goal = self.each_sent + messages
        wait_for(lambda: min(map(len, self._confirmed.values())) >= goal, timeout=60, what="the broker to confirm")

    def finish(self):
        self._stopping.set()
        self._thread.join()
        self.goes_on(0)

    def close(self):
        self._stopping.set()
        self._thread.join()
        for client in self._clients.values():
            client.disconnect()
            client.loop_stop()

    def _connect(self, broker, station):
        client = Client(CallbackAPIVersion.VERSION2, station, clean_session=False)
        client.username_pw_set(station, password_of(station))
        client.reconnect_delay_set(0.05, 0.05)
        client.on_publish = lambda *_: self._confirmed[station].append(None)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        return client

    def _send(self):
        while not self._stopping.wait(0.01):
            payload = json.dumps({"time": START_S + self.each_sent} | dict.fromkeys(SIGNALS, self.each_sent))
            for station, client in self._clients.items():
                client.publish(f"wetwell/{station}/telemetry", payload, qos=1)
            self.each_sent += 1


@pytest.fixture(scope="module")
def database():
    with Postgres(durable=True) as server:
        yield server


@pytest.fixture
def running():
    with ExitStack() as stack:
        yield stack


def renewals(workers):
    return sum(worker.log.read_text().count("Renewed the spare") for worker in workers)


def wait_until_healthy(workers):
    for worker in workers:
        worker.wait_for_health()


@pytest.mark.parametrize("count", [1, 2], ids=["one worker", "two workers"])
def test_no_reading_is_lost_or_doubled(count, database, running, tmp_path):
    """One is the whole service, which subscribes plainly. Two run only ingest, and share their subscription."""
    sharing = count > 1
    broker = running.enter_context(DeployedMosquitto(tmp_path / "broker", STATIONS))
    db = database.new_database()
    (tmp_path / "password").write_text(password_of("wetwell") + "\n")
    for station in STATIONS:
        (tmp_path / f"{station}.toml").write_text(f'id = "{station}"\n[[pumps]]\nid = "p1"\n[[pumps]]\nid = "p2"\n')
    options = {"stations": tmp_path, "db": db, "broker": broker.url, "broker_username": "wetwell"}
    options |= {"broker_password_file": tmp_path / "password", "log_level": "debug"}
    options |= {"only": "ingest"} if sharing else {}
    workers = [Served(tmp_path / f"{name}.log", worker_id=name, **options).start() for name in "ab"[:count]]
    for worker in workers:
        running.callback(worker.kill)
    wait_until_healthy(workers)
    running.callback((load := Load(broker)).close)

    load.goes_on(100)
    wait_for(lambda: all(worker.metric("readings_stored_total") for worker in workers))
    wait_for(lambda: sum(worker.metric("ingest_lead") for worker in workers) == 1, what="one worker to lead")
    lead = max(workers, key=lambda worker: worker.metric("ingest_lead"))

    # kill -9, in full flow.
    lead.kill()
    renewed = renewals(workers)
    load.goes_on()
    lead.start().wait_for_health()
    if sharing:
        wait_for(lambda: renewals(workers) > renewed, 90, "the spare sessions to be as they are in steady running")
    connections = {worker: worker.metric("broker_connections") for worker in workers}

    # The broker restarts, and the stations are back before any worker is.
    for worker in workers:
        worker.process.send_signal(signal.SIGSTOP)
    broker.stop()
    broker.start()
    load.goes_on()
    for worker in workers:
        worker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: all(worker.metric("broker_connections") > connections[worker] for worker in workers))
    load.goes_on()

    # The database crashes, and comes back to the same workers.
    database.kill()
    for worker in workers:
        assert worker.wait_for_health(503)["parts"]["database"] is False
        wait_for(lambda worker=worker: worker.metric("ingest_failures_total"))
    database.start()
    wait_until_healthy(workers)

    # All at once: workers die holding what they could not store, and the broker restarts with none there.
    database.kill()
    load.goes_on()
    for worker in workers:
        worker.kill()
    broker.stop()
    broker.start()
    database.start()
    load.goes_on()
    wait_until_healthy([worker.start() for worker in workers])
    load.goes_on()
    load.finish()

    expected = [(START_S + n, n) for n in range(load.each_sent)]
    with Store(db) as store:
        deadline = time.monotonic() + 60
        for station in STATIONS:
            for name in SIGNALS:
                while len(rows := store.record(station).readings(name)) < len(expected) and time.monotonic() < deadline:
                    time.sleep(0.2)
                assert [(at.timestamp(), value) for at, value in rows] == expected
        assert store.rejects.newest() == []
    for worker in workers:
        assert worker.stop() == 0
        assert "s3cret" not in (log := worker.log.read_text())
        assert {"info", "warning"} <= {json.loads(line)["level"] for line in log.splitlines()}
