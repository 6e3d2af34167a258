import logging
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

from ingest.mqtt import Access, Reading, _connection, _consumer, _inbox
from tests.support import Mosquitto, free_port, publish, require_program, wait_for
from twin import Pump, Station

pytestmark = pytest.mark.slow

TOPIC = "wetwell/mill/telemetry"
STATIONS = {"mill": Station(id="mill", pumps=(Pump(id="p1"),))}


def hours(numbers):
    return [(TOPIC, {"time": 1_700_000_000 + n, "p1.run_hours": n}) for n in numbers]


@pytest.fixture(params=["5", "3.1.1"])
def access(request):
    return Access(version=request.param)


def test_what_the_sink_refused_comes_again_after_a_restart_and_what_it_took_does_not(mosquitto, consume, access):
    consume = partial(consume, access=access)
    first, sink = consume(mosquitto.url)
    publish(mosquitto.url, hours(range(50)))
    wait_for(lambda: len(sink.readings) == 50)
    sink.failing = True
    calls = len(sink.offered)
    publish(mosquitto.url, hours(range(50, 100)))
    wait_for(lambda: len(sink.offered) >= calls + 2)
    first.stop()
    assert not first.subscribed.is_set()
    publish(mosquitto.url, hours(range(100, 150)))

    _, sink = consume(mosquitto.url)
    wait_for(lambda: 149 in sink.values)
    assert sink.values == list(range(50, 150))


def test_a_failing_sink_gets_the_same_batch_again(mosquitto, consume):
    _, sink = consume(mosquitto.url)
    sink.failing = True
    publish(mosquitto.url, [("wetwell/mill/level", "1.5")])
    wait_for(lambda: len(sink.offered) >= 2)
    sink.failing = False
    assert wait_for(lambda: sink.readings) == sink.offered[0].readings


def test_a_backlog_larger_than_the_window_drains_in_large_batches(mosquitto, consume):
    consume(mosquitto.url)[0].stop()
    publish(mosquitto.url, hours(range(12_000)))
    _, sink = consume(mosquitto.url)
    wait_for(lambda: len(sink.readings) >= 12_000)
    assert sink.values == list(range(12_000))
    assert 100 < max(len(batch.readings) for batch in sink.offered) <= 5000


def test_bad_messages_are_rejected_once_and_stop_nothing(mosquitto, consume):
    first, sink = consume(mosquitto.url)
    bad = [(TOPIC, b"\xff\xfe"), (TOPIC, "{"), ("wetwell/other/level", "1"), ("wetwell/mill", "1")]
    publish(mosquitto.url, [*hours([1]), *bad, *hours([2])])
    wait_for(lambda: len(sink.readings) == 2)
    assert sink.readings[0] == Reading("mill", "p1.run_hours", 1_700_000_001_000_000, 1.0)
    assert [reject.topic for reject in sink.rejects] == [topic for topic, _ in bad]
    assert sink.rejects[0].payload == b"\xff\xfe"
    first.stop()

    _, sink = consume(mosquitto.url)
    publish(mosquitto.url, hours([3]))
    wait_for(lambda: sink.readings)
    assert (sink.values, sink.rejects) == ([3], [])


def test_stations_may_change_or_fail_between_batches(mosquitto, consume, caplog):
    answers = [{}]
    _, sink = consume(mosquitto.url, stations=lambda: answers[0])
    publish(mosquitto.url, hours([1]))
    wait_for(lambda: sink.rejects)
    answers.clear()
    publish(mosquitto.url, hours([2]))
    wait_for(lambda: "Could not store" in caplog.text)
    answers.append(STATIONS)
    assert wait_for(lambda: sink.values) == [2]


def test_a_retained_bare_value_is_stored_only_when_it_is_new(mosquitto, consume, access):
    consume = partial(consume, access=access)
    publish(
        mosquitto.url, [("wetwell/mill/level", "1"), ("wetwell/mill/flow", {"time": 1.7e9, "value": 2})], retain=True
    )
    first, sink = consume(mosquitto.url)
    publish(mosquitto.url, [("wetwell/mill/level", "3")], retain=True)
    wait_for(lambda: 3 in sink.values)
    assert sink.values == [2, 3]
    first.stop()

    _, sink = consume(mosquitto.url)
    publish(mosquitto.url, hours([4]))
    wait_for(lambda: 4 in sink.values)
    assert 3 not in sink.values


def test_waits_for_a_broker_and_subscribes_again_when_it_forgot_the_session(tmp_path, consume, caplog):
    broker = Mosquitto(tmp_path)
    consumer, sink = consume(broker.url, wait=False)
    wait_for(lambda: "Trying again" in caplog.text)
    with broker:
        wait_for(consumer.subscribed.is_set)
        broker.kill()
        wait_for(lambda: not consumer.subscribed.is_set())
        broker.start()
        wait_for(consumer.subscribed.is_set)
        publish(broker.url, hours([1]))
        assert wait_for(lambda: sink.values) == [1]


def test_a_broker_restart_during_a_commit_loses_nothing(mosquitto, consume):
    consumer, sink = consume(mosquitto.url)
    sink.open.clear()
    publish(mosquitto.url, hours(range(500)))
    wait_for(lambda: sink.offered)
    mosquitto.stop()
    mosquitto.start()
    publish(mosquitto.url, hours(range(500, 1000)))
    sink.open.set()
    wait_for(lambda: 999 in sink.values)
    assert set(sink.values) == set(range(1000))
    assert consumer.subscribed.is_set()


def test_a_late_acknowledgement_does_not_release_the_message_that_reuses_its_id(mosquitto, consume):
    consumer, sink = consume(mosquitto.url)
    sink.open.clear()
    publish(mosquitto.url, hours([1]))
    wait_for(lambda: sink.offered)
    mosquitto.kill()
    wait_for(lambda: not consumer.subscribed.is_set())
    mosquitto.start()
    wait_for(consumer.subscribed.is_set)
    publish(mosquitto.url, hours([2]))

    def commit_only_the_first(batch):
        sink.offered.append(batch)
        raise OSError("the database is away")

    consumer._sink = commit_only_the_first
    sink.open.set()
    wait_for(lambda: len(sink.offered) >= 3)
    consumer.stop()
    assert sink.values == [1]

    _, sink = consume(mosquitto.url)
    assert wait_for(lambda: sink.values, timeout=10) == [2]


def test_a_stuck_sink_neither_fills_memory_nor_drops_the_connection(mosquitto, consume, monkeypatch):
    monkeypatch.setattr(_connection, "_KEEPALIVE_S", 2)
    monkeypatch.setattr(_consumer, "_LONGEST_WAIT_S", 1)
    monkeypatch.setattr(_inbox, "_MAX_MESSAGES", 50)
    consumer, sink = consume(mosquitto.url)
    sink.open.clear()
    publish(mosquitto.url, hours(range(300)))
    time.sleep(6)  # the broker must have had time to lose patience
    assert consumer.waiting == 50
    assert "waited" in consumer.problem()
    sink.open.set()
    wait_for(lambda: 299 in sink.values)
    assert sink.values == list(range(300))
    assert mosquitto.log.count(" as test ") == 1


def test_logs_in_and_never_logs_the_password(tmp_path, consume, caplog):
    caplog.set_level(logging.DEBUG)
    passwords = tmp_path / "passwords"
    subprocess.run([require_program("mosquitto_passwd"), "-c", "-b", passwords, "ops", "s3cret/@"], check=True)
    with Mosquitto(tmp_path, [f"password_file {passwords}"]) as broker:
        refused, _ = consume(f"mqtt://ops:s3cret-old@127.0.0.1:{broker.port}", wait=False)
        wait_for(lambda: "Not authorized" in caplog.text)
        assert not refused.subscribed.is_set()
        refused.stop()
        consume(f"mqtt://ops:s3cret%2F%40@127.0.0.1:{broker.port}")
    assert f"Subscribed at {broker.url} with MQTT 5" in caplog.text
    assert "s3cret" not in caplog.text


def test_mqtts_trusts_only_a_known_certificate(tmp_path, consume, caplog, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [require_program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    broker = Mosquitto(tmp_path)
    tls_port = free_port()
    broker.settings += [f"listener {tls_port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}"]
    with broker:
        wary, _ = consume(f"mqtts://127.0.0.1:{tls_port}", wait=False)
        wait_for(lambda: "CERTIFICATE_VERIFY_FAILED" in caplog.text)
        wary.stop()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        _, sink = consume(f"mqtts://127.0.0.1:{tls_port}")
        publish(broker.url, hours(range(1000)))
        wait_for(lambda: len(sink.readings) >= 1000)
        assert sink.values == list(range(1000))


def test_stop_returns_while_the_sink_hangs_and_the_message_comes_again(mosquitto, consume, monkeypatch):
    monkeypatch.setattr(_consumer, "_DRAIN_S", 0.05)
    consumer, stuck = consume(mosquitto.url)
    stuck.open.clear()
    publish(mosquitto.url, hours([1]))
    wait_for(lambda: stuck.offered)
    consumer.stop()
    _, sink = consume(mosquitto.url)
    assert (wait_for(lambda: sink.values), stuck.values) == ([1], [])


def test_stop_returns_while_the_broker_says_nothing(consume, monkeypatch):
    monkeypatch.setattr(_consumer, "_HANG_UP_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        consumer, _ = consume(f"mqtts://127.0.0.1:{silent.getsockname()[1]}", wait=False)
        with silent.accept()[0]:
            consumer.stop()
            assert consumer._network[0].is_alive()  # it still waits for the handshake


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_thread_that_dies_is_a_problem(mosquitto, consume):
    consumer, _ = consume(mosquitto.url)
    consumer._sink = sys.exit
    publish(mosquitto.url, hours([1]))
    assert "mqtt-writer is not running" in wait_for(consumer.problem)
