"""One simulated station, analysed once under two names. Each test gets a copy of the store, and moves the clock."""

import datetime as dt
import sqlite3
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from services.outlook import FLEET, stored_outlooks, storm_as_forecast
from services.store import Store
from services.worker import OutlookWorker, TwinWorker
from twin import Readings
from twin.outlook import parse_storm
from twin.simulator import Scenario, Sensors, example_station, simulate

START = dt.datetime(2024, 3, 4, tzinfo=dt.UTC)
NOW = START + dt.timedelta(days=2, hours=12, minutes=5)
HIGH = example_station(id="high", name="High", latitude=52.21, longitude=-1.61)
LOW = replace(HIGH, id="low", name="Low", latitude=52.23)


class World:
    def __init__(self, store, readings):
        self.store, self.readings, self.now = store, readings, NOW
        self.stations = {"high": HIGH, "low": LOW}
        self.twin = TwinWorker(store, lambda: self.stations, clock=lambda: self.now)
        self.worker = self.another_worker("main")

    def another_worker(self, name):
        return OutlookWorker(self.store, lambda: self.stations, name=name, clock=lambda: self.now)

    def wait(self, **span):
        self.now += dt.timedelta(**span)

    def report(self, *ids, **more):
        """These stations' readings until now come in, with any `more` signals, and are analysed."""
        more = {signal.replace("__", "."): ([self.now.timestamp()], [value]) for signal, value in more.items()}
        for id in ids:
            self.store.add_history(
                self.stations[id], Readings({**self.readings.window(0, self.now.timestamp()), **more})
            )
        self.twin.run_due()

    def forecast(self, typed, place=FLEET, **changes):
        self.wait(seconds=1)
        self.store.rain_forecasts.put(
            {place: replace(storm_as_forecast(parse_storm(typed), "UTC", self.now), **changes)}
        )

    def rows(self):
        self.worker.run_due()
        return {row.station: row for row in stored_outlooks(self.store, self.stations.values(), self.now)}

    def warnings(self):
        self.worker.run_due()
        return {each.station: each.finding for each in self.store.alarms.open() if each.finding.kind == "spill_likely"}


@pytest.fixture(scope="package")
def analysed(tmp_path_factory):
    path = tmp_path_factory.mktemp("outlook") / "fleet.db"
    sensors = Sensors(period_s=60, signals=("level", "current", "rain"))
    readings = simulate(HIGH, Scenario(start=START, days=4, sensors=sensors)).readings
    with Store(f"sqlite:///{path}") as store:
        World(store, readings).report("high", "low")
    return SimpleNamespace(path=path, readings=readings)


@pytest.fixture
def world(analysed, tmp_path):
    with closing(sqlite3.connect(analysed.path)) as source, closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        source.backup(copy)
    with Store(f"sqlite:///{tmp_path}/copy.db") as store:
        yield World(store, analysed.readings)
