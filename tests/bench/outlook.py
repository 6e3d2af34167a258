"""The outlook for a fleet of 2,000 simulated stations, by the service's own worker on SQLite, dry and in a storm.

The fleet is the demo's stations many times over, each with the prospect that its original's readings gave, and in
chains of five. The yardstick is the twin's analysis of one day of the same stations.
"""

import datetime as dt
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import insert

import twin
from ingest import load_fleet
from services.demo._fleet import STATIONS, scenarios
from services.demo._outstation import Outstation
from services.outlook import FLEET, FleetAhead, stored_outlooks, storm_as_forecast
from services.store import Store
from services.store._db import schema
from services.worker import OutlookWorker
from tests.bench._bars import print_bars
from twin.outlook import parse_storm

CHAIN = 5


def timed(label, count, work):
    began, cpu = time.perf_counter(), time.process_time()
    result = work()
    wall, cpu = time.perf_counter() - began, time.process_time() - cpu
    print(f"{label:<44} {wall:6.1f} s, {cpu:6.1f} s of CPU, {1000 * cpu / count:5.1f} ms a station", flush=True)
    return wall, result


def originals(now):
    stations = load_fleet(STATIONS).stations
    for id, scenario in scenarios(now).items():
        readings = Outstation(stations[id], scenario).readings_until(now.timestamp())
        *_, last = twin.replay(stations[id], readings)
        yield stations[id], twin.Readings(readings.window(now.timestamp() - 86_400, now.timestamp())), last.prospect


def main(count=2000):
    now = dt.datetime(2025, 6, 11, 14, 20, tzinfo=dt.UTC)
    kinds = list(originals(now))
    timed(
        "Yardstick: analysing a day of each original", len(kinds), lambda: [twin.analyze(*each[:2]) for each in kinds]
    )
    stations, rows = {}, []
    for number in range(count):
        (station, _, prospect), id = kinds[number // CHAIN % len(kinds)], f"s{number}"
        stations[id] = replace(station, id=id, discharges_to=f"s{number - 1}" if number % CHAIN else None)
        rows.append({"station": id, "news_us": 0, "reading_us": 0, "faults": "[]", "body": prospect})

    with TemporaryDirectory() as folder, Store(f"sqlite:///{folder}/bench.db") as store:
        with store._database.writing() as connection:
            connection.execute(insert(schema.prospects), rows)
        worker, bars = OutlookWorker(store, lambda: stations, clock=lambda: now), []
        for name, storm in (("dry", "0 mm in 1 h"), ("50 mm in 6 h", "50 mm in 6 h after 4 h")):
            now += dt.timedelta(seconds=1)
            store.rain_forecasts.put({FLEET: storm_as_forecast(parse_storm(storm), "UTC", now)})
            wall, made = timed(f"The worker with its rests, {name}", count, worker.run_due)
            known = sum(row.spill_probability is not None for row in stored_outlooks(store, stations.values(), now))
            said = f"{wall:.1f} s for {known:,} outlooks; {len(store.alarms.open()):,} warnings"
            bars.append((f"Within 60 s, {name}", said, wall <= 60 and made == known == count))
        timed("A turn with nothing to renew", count, worker.run_due)
        timed("Reading the fleet's outlooks", count, lambda: stored_outlooks(store, stations.values(), now))
        question = FleetAhead(store, stations, now, parse_storm("50 mm in 6 h"))
        timed("The storm as a question", count, lambda: list(question.look(stations)))
        kept = sum(len(text) for id in stations for text in store.outlooks.of(id)) / count
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
        print(f"{kept / 1000:.1f} kB for a station's newest outlook; the store takes {size / 1e6:.0f} MB")
    print_bars(bars)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
