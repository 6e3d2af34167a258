"""Several twin workers on one PostgreSQL."""

import datetime as dt
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

import twin
from ingest import load_fleet
from services.store import CLAIM_LASTS
from services.worker import TwinWorker
from tests.support import wait_for
from twin.simulator import Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

RECORD = simulate(example_station(), Scenario(days=2.5, sensors=Sensors(period_s=120))).readings
STATION_FILE = 'id = "{id}"\n[wet_well]\ndiameter = "2.4 m"\n[[pumps]]\nid = "p1"\n[[pumps]]\nid = "p2"\n'
WAITING_FOR_A_LOCK = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"


@pytest.fixture
def db_url(postgres_url):
    return postgres_url


@pytest.fixture
def stations(tmp_path):
    for id in "abcdef":
        (tmp_path / f"{id}.toml").write_text(STATION_FILE.format(id=id))
    return load_fleet(tmp_path).stations


def assert_as_analyze(store, stations):
    for id, station in stations.items():
        expected = twin.analyze(station, RECORD)
        assert expected.runs
        assert (store.results.runs(id), store.results.days(id)) == (expected.runs, expected.days)


def test_two_workers_share_the_stations_and_none_is_done_twice(store, stations, monkeypatch):
    real, both_at_work = twin.replay, threading.Barrier(2, timeout=60)

    def replay(*args, **kwargs):
        both_at_work.wait()
        return real(*args, **kwargs)

    for station in stations.values():
        store.add_history(station, RECORD)
    monkeypatch.setattr(twin, "replay", replay)
    workers = [TwinWorker(store, lambda: stations, name=name) for name in ("one", "two")]
    for worker in workers:
        worker._enrol()  # or one would pass over the stations that the other is enrolling
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(TwinWorker.run_due, workers)) == [3, 3]
    assert_as_analyze(store, stations)


def test_a_worker_stuck_while_storing_holds_up_no_other_and_its_death_loses_nothing(
    store, stations, postgres, db_url, tmp_path
):
    later = dt.datetime.now(dt.UTC) + 100 * CLAIM_LASTS
    survivor = TwinWorker(store, lambda: stations, name="survivor", clock=lambda: later)
    survivor.run_due()
    store.add_history(stations["a"], RECORD)
    with psycopg.connect(db_url) as obstacle:
        obstacle.execute("INSERT INTO runs VALUES ('a', '2025-06-03', 0, '', 0, '')")
        command = [Path(sys.executable).with_name("wetwell"), "serve", "--only", "twin", "--stations", tmp_path]
        with subprocess.Popen([*command, "--db", db_url, "--worker-id", "victim"]) as victim:
            try:
                wait_for(lambda: postgres.execute(WAITING_FOR_A_LOCK, db_url))
                for id in "bcdef":
                    store.add_history(stations[id], RECORD)
                assert store.passes.due(later)[0].station == "a"
                assert survivor.run_due() == 5
            finally:
                victim.kill()
        obstacle.rollback()
    assert store.results.days("a") == []
    assert store.passes.due(dt.datetime.now(dt.UTC) - CLAIM_LASTS) == []
    wait_for(survivor.run_due)
    assert_as_analyze(store, stations)
