import sqlite3
import threading
from contextlib import closing, suppress
from types import SimpleNamespace

import psycopg
import pytest

from ingest import Fleet
from services.api import Context
from services.api._health import examine
from services.store import Store
from services.store._ops.processes import Disk
from services.worker import Outages, Supervisor, Work, _supervisor
from tests.support import wait_for
from tests.support.results import at
from twin import Pump, Station


def supervise(store):
    seen = SimpleNamespace(
        now_s=0, faults=lambda: seen.supervisor.report() and store.processes.running(at(1))[0].faults
    )
    seen.supervisor = Supervisor(store, "twin", "w", Outages("w", [], lambda: at(1)), lambda: at(1), lambda: seen.now_s)
    seen.twin = seen.supervisor.twin = Work("the twin worker", timer=lambda: seen.now_s)
    seen.supervisor.works.append(seen.twin)
    return seen


def test_a_pass_that_hangs_is_reported_and_set_aside_before_the_process_exits(store):
    seen, hung = supervise(store), "the twin worker has hung on station mill for more than 60 s"
    store.passes.enrol({"mill": "x"}, "w", at(0))
    store.passes.claim("mill", "x", "w", at(0))
    with seen.twin.attempt():
        seen.twin.progress("mill")
        seen.now_s = 59
        assert (seen.faults(), seen.supervisor.reason_to_exit()) == ({}, None)
        seen.now_s = 61
        assert hung in seen.faults()["service_failure"]
        assert seen.supervisor.reason_to_exit() is None
        seen.now_s = 82
        assert seen.supervisor.reason_to_exit() == hung
    store.passes.enrol({"mill": "x"}, "w", at(1))
    assert [len(store.passes.due(at(hour))) for hour in (1.05, 1.1)] == [0, 1]
    assert store.passes.progress()["mill"].error == "its pass hung for more than 60 s"


def test_another_process_is_not_ok_while_a_worker_keeps_failing(store):
    seen, fleet = supervise(store), Fleet({"mill": Station(id="mill", pumps=(Pump(id="p1"),))}, [])
    for role in ("ingest", "twin"):
        store.leases.hold(role, "w", at(0), at(2))
    for seen.now_s, kinds, health in [(0, [], ("ok", True)), (10, ["store_failure"], ("degraded", False))]:
        with suppress(sqlite3.Error), seen.twin.attempt():
            raise sqlite3.OperationalError("database or disk is full")
        assert list(seen.faults()) == kinds
        found = examine(Context(store=store, fleet=lambda: fleet, clock=lambda: at(1)))
        assert (found.status, found.watching) == health
    assert "the twin worker cannot use the store: database or disk is full" in found.problems[0]


def test_a_disk_is_nearly_full_until_it_is_well_clear_of_the_limit(store, monkeypatch):
    seen = supervise(store)
    for free_mb, is_low in [(110, False), (90, True), (110, True), (130, False)]:
        monkeypatch.setattr(store.processes, "disk", lambda free_mb=free_mb: Disk(free_mb * 10**6, 10**9, 0))
        assert (f"{free_mb} MB of 1,000 MB are free" in seen.faults().get("disk_nearly_full", "")) == is_low


def test_a_held_lock_is_the_stores_fault_and_no_reason_to_exit(store, tmp_path, monkeypatch):
    monkeypatch.setattr(_supervisor, "_REPORT_S", 0.01)
    seen = supervise(store)
    seen.supervisor.start()

    def later():
        seen.now_s += 100
        return seen.supervisor.store_problem()

    with closing(sqlite3.connect(tmp_path / "wetwell.db", timeout=30)) as other, seen.twin.attempt():
        other.execute("BEGIN IMMEDIATE")
        assert "frozen, locked or out of reach" in wait_for(later)
        assert [later() and seen.supervisor.reason_to_exit() for _ in range(2)] == [None, None]
    wait_for(lambda: seen.supervisor.store_problem() is None)
    seen.supervisor.stop()


@pytest.mark.slow
def test_whoever_holds_a_lock_in_postgres_is_named(postgres_url, monkeypatch):
    monkeypatch.setattr(_supervisor, "_STORE_ANSWERS_S", 0.01)
    with Store(postgres_url) as store, psycopg.connect(postgres_url, application_name="psql") as other:
        seen, blocked = supervise(store), threading.Thread(target=store.passes.progress)
        other.execute("LOCK TABLE stations")
        blocked.start()
        problem = wait_for(lambda: seen.supervisor.report() and seen.supervisor.outage())
        assert f"a lock held by PostgreSQL process {other.info.backend_pid} (psql)" in problem
        other.rollback()
        blocked.join()
        seen.supervisor.report()
        assert seen.supervisor.outage() is None
