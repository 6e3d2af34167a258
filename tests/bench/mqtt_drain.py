"""How fast a queued backlog is decoded and acknowledged, beside bare paho discarding the same messages.

Run from the project's root: python -m tests.bench.mqtt_drain [ROUNDS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest.mqtt import Consumer
from tests.bench._bars import print_bars
from tests.support import Mosquitto, RecordingSink, publish, wait_for
from twin import Pump, Station

COUNT = 30_000
LEAST_RATIO = 0.4
VALUES = {"level": 1.55, "p1.current": 9.1, "p2.current": 0.0, "p1.run_hours": 812.4, "p2.run_hours": 790.2}
STATIONS = {f"s{n}": Station(id=f"s{n}", pumps=(Pump(id="p1"), Pump(id="p2"))) for n in range(100)}


def queue_backlog(broker):
    message = {"time": "2026-03-04T16:19:50Z", **VALUES}
    publish(broker.url, ((f"wetwell/s{n % len(STATIONS)}/telemetry", message) for n in range(COUNT)))


def clocks():
    return time.perf_counter(), time.process_time()


def since(began):
    """Seconds by the clock, and seconds of this process's CPU time, which a busy machine changes less."""
    return [now - then for now, then in zip(clocks(), began, strict=True)]


def paho_seconds(broker):
    seen = []
    client = Client(CallbackAPIVersion.VERSION2, "bench", clean_session=False)
    client.on_subscribe = lambda *_: client.disconnect()
    client.on_message = lambda *_: seen.append(None)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("wetwell/#", 1)
    client.loop_forever()
    queue_backlog(broker)
    began = clocks()
    client.reconnect()
    while len(seen) < COUNT:
        client.loop()
    seconds = since(began)
    client.disconnect()
    return seconds


def consumer_seconds(broker):
    sink = RecordingSink()
    first, second = (Consumer(broker.url, client_id="bench", stations=lambda: STATIONS, sink=sink) for _ in range(2))
    first.start()
    wait_for(first.subscribed.is_set)
    first.stop()
    queue_backlog(broker)
    began = clocks()
    second.start()
    wait_for(lambda: len(sink.readings) >= COUNT * len(VALUES), timeout=120)
    second.stop()
    return since(began)


def main(rounds):
    ratios = []
    for _ in range(rounds):
        found = []
        for name, measure in (("bare paho, discarding", paho_seconds), ("consumer, no database", consumer_seconds)):
            with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
                clock_s, cpu_s = measure(broker)
            print(f"{name}: {COUNT / clock_s:,.0f} messages/s, {cpu_s / COUNT * 1e6:.0f} µs of CPU each", flush=True)
            found.append((clock_s, cpu_s))
        ratios.append([bare / ours for bare, ours in zip(*found, strict=True)])
    by_clock, by_cpu = map(statistics.median, zip(*ratios, strict=True))
    measured = f"{by_clock:.2f} times ({by_cpu:.2f} by CPU time)"
    print_bars([(f"{LEAST_RATIO} times bare paho or more", measured, by_clock >= LEAST_RATIO)])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
