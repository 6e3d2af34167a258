"""A twin pass with a year stored, beside one with a week stored and beside the twin alone.

Run from the project's root: python -m tests.bench.pass_cost [--period 120]
Exits 1 if the year costs a tenth more.
"""

import argparse
import datetime as dt
import statistics
import sys
import tempfile
import time

import numpy as np

import twin
from services.store import Store
from services.worker import TwinWorker
from tests.bench._bars import print_bars
from tests.bench._fleet import PERIOD_S
from tests.support import Timescale
from twin.simulator import Scenario, Sensors, example_station, simulate

PASSES = 100
SAME = 1.1
STATION = example_station()
DAY_S = 86_400


def record_of(days, period_s):
    """Ends with the same simulated week, less its last hours. Earlier weeks repeat it, with a reading each period."""
    start = dt.datetime.now(dt.UTC).replace(hour=0, minute=0, second=0, microsecond=0) - dt.timedelta(days=7)
    week = simulate(STATION, Scenario(days=7, start=start, sensors=Sensors(period_s=PERIOD_S))).readings
    weeks_back, nth = range(days // 7 - 1, 0, -1), period_s // PERIOD_S
    signals = {
        signal: (
            np.concatenate([*(time_s[::nth] - 7 * DAY_S * back for back in weeks_back), time_s]),
            np.concatenate([*(value[::nth] for _ in weeks_back), value]),
        )
        for signal, (time_s, value) in week.items()
    }
    return twin.Readings(signals), start.timestamp() + 6.85 * DAY_S


def passes(store, days, period_s):
    """Yields the time of a pass after each further minute of readings."""
    record, until_s = record_of(days, period_s)
    worker = TwinWorker(store, lambda: {STATION.id: STATION}, clock=lambda: dt.datetime.fromtimestamp(until_s, dt.UTC))
    history = twin.Readings(record.window(0, until_s))
    store.add_history(STATION, history)
    worker.run_due()
    for _ in range(PASSES):
        until_s += 60
        store.add_history(STATION, twin.Readings(record.window(until_s - 60, until_s)))
        began_s = time.perf_counter()
        assert worker.run_due() == 1
        yield time.perf_counter() - began_s


def twin_alone():
    record, until_s = record_of(7, PERIOD_S)
    record = twin.Readings(record.window(0, until_s + 30 * PASSES))
    after = [step.checkpoint for step in twin.replay(STATION, record)][-2]
    while True:
        began_s = time.perf_counter()
        list(twin.replay(STATION, record, after=after))
        yield time.perf_counter() - began_s


def compare(name, week_url, year_url, period_s):
    with Store(week_url) as week, Store(year_url) as year:
        # In turns, so that other work on the machine slows all alike.
        turns = zip(passes(week, 7, period_s), passes(year, 364, period_s), twin_alone(), strict=False)
        week_ms, year_ms, alone_ms = (1e3 * statistics.median(times_s) for times_s in zip(*turns, strict=True))
    measured = f"a week {week_ms:.1f} ms, a year {year_ms:.1f} ms: {year_ms / week_ms:.2f} times"
    met = year_ms <= SAME * week_ms
    print_bars([(f"the same on {name}", f"{measured}; yardstick, the twin alone: {alone_ms:.1f} ms", met)])
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--period", type=int, default=120, choices=(10, 60, 120), help="seconds, before the last week")
    period_s = parser.parse_args().period
    with tempfile.TemporaryDirectory() as folder:
        met = compare("SQLite", f"sqlite:///{folder}/week.db", f"sqlite:///{folder}/year.db", period_s)
    with Timescale(durable=True) as server:
        return compare("TimescaleDB", server.new_database(), server.new_database(), period_s) and met


if __name__ == "__main__":
    sys.exit(not main())
