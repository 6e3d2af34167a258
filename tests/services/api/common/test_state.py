import datetime as dt
import sqlite3
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.results import add, at, finding, recompute, status, step

pytestmark = pytest.mark.slow


def state(api):
    (station,) = api.get("/api/v1/stations").json()
    return station["state"]


def health(api):
    reply = api.get("/healthz")
    return reply.status_code, reply.json()["status"], " ".join(reply.json()["problems"])


def metrics(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_a_station_is_ok_only_while_it_is_known_to_be(api, store, world):
    assert state(api) == "no_data"
    add(store, (10, 1.0))
    assert state(api) == "pending"
    for expected, findings in [("critical", [finding(9, severity="critical")]), ("warning", [finding(9)]), ("ok", [])]:
        recompute(store, [step(0, findings=findings, status=status(10))])
        assert state(api) == expected
    world.now = at(11.1)  # no twin worker runs here, so the API has to see this by itself
    assert state(api) == "silent"
    assert metrics(api)["wetwell_stations", "silent"] == 1


def test_a_twin_that_is_behind_shows(api, store, world):
    add(store, (10, 1.0))
    recompute(store, [step(0, status=status(10**6))])
    add(store, (11, 1.0))
    world.now = dt.datetime.now(dt.UTC)
    assert (state(api), health(api)) == ("ok", (200, "ok", ""))
    world.now += dt.timedelta(minutes=5)
    assert state(api) == "pending"
    assert health(api)[1] == "degraded"
    assert metrics(api)["wetwell_twin_lag_seconds",] >= 300


def test_a_failed_pass_and_a_bad_station_file_show(api, store, world):
    store.passes.enrol({"mill": "x"}, "a", world.now)
    store.passes.fail(store.passes.claim("mill", "x", "a", world.now), "it broke", world.now)
    world.fleet.errors.append("river.toml: id is missing")
    assert state(api) == "error"
    assert health(api) == (200, "degraded", "river.toml: id is missing mill: The twin failed on this station: it broke")


def test_a_part_that_cannot_work_fails_the_check(api, world):
    world.ingest_problem = "not connected to the broker"
    assert health(api) == (503, "failing", "not connected to the broker")


def test_a_store_that_cannot_be_read_fails_the_check(api, store):
    with closing(sqlite3.connect(store.name)) as connection:
        connection.execute("DROP TABLE stations")
    assert health(api)[:2] == (503, "failing")
    assert api.get("/api/v1/stations").status_code == 503
    assert metrics(api)["wetwell_database_up",] == 0


def test_a_critical_alarm_shows_before_a_failed_pass(api, store, world):
    add(store, (10, 1.0))
    recompute(store, [step(0, findings=[finding(9, severity="critical")], status=status(10))])
    store.passes.enrol({"mill": "y"}, "a", world.now)
    store.passes.fail(store.passes.claim("mill", "y", "a", world.now), "it broke", world.now)
    (station,) = api.get("/api/v1/stations").json()
    assert (station["state"], station["twin_error"]) == ("critical", "it broke")
    assert "mill: The twin failed on this station: it broke" in health(api)[2]


def test_an_alarm_stays_in_the_queue_without_its_station(api, store):
    recompute(store, [step(0, findings=[finding(1)], status=status(10))], station="sold")
    assert [alarm["station_name"] for alarm in api.get("/api/v1/alarms").json()] == ["sold"]
    assert api.get("/api/v1/alarms/situations").json()[0]["title"].startswith("sold: ")
