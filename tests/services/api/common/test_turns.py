import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

import httpx
import pytest

from services.api import Context, HttpServer, create_app

pytestmark = pytest.mark.slow

TEN_YEARS = "/api/v1/stations/mill/runs?from=2016-03-01T00:00:00Z&limit=100000"
ALWAYS = ["/healthz", "/api/v1/alarms", "/api/v1/alarms/situations", "/api/v1/stations"]


@pytest.fixture
def held(store, world, monkeypatch):
    """An API whose queries for runs do not end until the test lets them."""
    go, runs = threading.Event(), store.results.each_run
    monkeypatch.setattr(store.results, "each_run", lambda *given: go.wait(60) and runs(*given))
    app = create_app(Context(store=store, fleet=lambda: world.fleet, clock=lambda: world.now))
    server = HttpServer("127.0.0.1", 0)
    server.start(app)
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as api, ThreadPoolExecutor(80) as pool:
        yield api, pool, go, app.state.turns
        go.set()
    server.stop()


def assert_the_watch_goes_on(api):
    assert [api.get(path).status_code for path in ALWAYS] == [200] * len(ALWAYS)
    assert api.post("/api/v1/ingest/topics/wetwell/mill/level", content="1.5").json()["readings"] == 1
    assert api.post("/api/v1/alarms/1/ack").status_code == 404


def test_long_requests_past_the_bound_are_refused_and_hold_up_no_dashboard(held):
    api, pool, go, turns = held
    turns.long.longest_wait_s = 0.05
    asked = [pool.submit(api.get, TEN_YEARS) for _ in range(40)]
    refused = [each.result() for each in islice(as_completed(asked), 39)]
    refused += [api.post("/api/v1/stations/mill/what-if", json={}), api.get("/reports/monthly.csv")]
    assert {(reply.status_code, reply.headers["retry-after"]) for reply in refused} == {(503, "10")}
    assert "Too many long requests" in refused[0].json()["detail"]
    assert {reply.status_code for reply in pool.map(api.get, ["/api/v1/panels/fleet"] * 24)} == {200}
    assert_the_watch_goes_on(api)
    go.set()
    assert sum(each.result().status_code == 200 for each in asked) == 1
    assert api.get(TEN_YEARS).json() == []


def test_ordinary_queries_wait_their_turn_without_taking_every_thread(held):
    api, pool, go, _ = held
    asked = [pool.submit(api.get, "/api/v1/stations/mill/runs") for _ in range(60)]
    assert_the_watch_goes_on(api)
    go.set()
    assert {each.result().status_code for each in asked} == {200}
