import threading

import pytest

from ingest import Fleet
from services.access import create_token
from services.api import Context, _health
from tests.support.results import at
from twin import Pump, Station

pytestmark = pytest.mark.slow


def test_a_store_that_hangs_fails_the_check_instead_of_hanging_it(api, store, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(_health, "_STORE_ANSWERS_S", 0.1)
    monkeypatch.setattr(store.passes, "progress", lambda: released.wait() and {})
    try:
        reply = api.get("/healthz")
        assert (reply.status_code, reply.json()["parts"]["database"]) == (503, False)
        assert "wetwell_database_up 0" in api.get("/metrics").text
    finally:
        released.set()


def test_a_process_without_workers_says_which_no_other_has(store):
    fleet = Fleet({"mill": Station(id="mill", pumps=(Pump(id="p1"),))}, [])
    context = Context(store=store, fleet=lambda: fleet, clock=lambda: at(1))

    def seen():
        health = _health.examine(context)
        return health.status, health.watching, health.problems

    no_twin = "no twin worker is running"
    assert seen() == ("degraded", False, ["no ingest worker is connected to the broker", no_twin])
    store.leases.hold("ingest", "a", at(0), at(2))
    assert seen() == ("degraded", False, [no_twin])
    store.leases.hold("twin", "a", at(0), at(2))
    assert seen() == ("ok", True, [])


def test_a_monitor_with_no_token_is_told_when_the_fleet_is_not_watched(api, store, world):
    create_token(store, "ann", "admin")

    def seen():
        reply = api.get("/healthz/fleet")
        assert api.head("/healthz/fleet").status_code == reply.status_code
        return api.get("/healthz").status_code, reply.status_code, reply.json()

    world.fleet.errors.append("quay.toml: no id")
    assert seen() == (200, 200, {"status": "degraded"})
    world.ingest_problem = "the broker is away"
    assert seen() == (503, 503, {"status": "failing"})
    world.ingest_problem = None
    store.passes.enrol({"mill": "x"}, "a", world.now)
    store.passes.fail(store.passes.claim("mill", "x", "a", world.now), "it broke", world.now)
    assert seen() == (200, 503, {"status": "failing"})
    world.fleet = Fleet({}, [])
    assert seen() == (200, 503, {"status": "failing"})
