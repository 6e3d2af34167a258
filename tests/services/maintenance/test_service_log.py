"""Logged work, through the API, the store and the real twin."""

import pytest

import twin
from services.access import create_token
from services.worker import TwinWorker
from tests.support.replays import on_day
from twin.simulator import Fault, Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

STATION = example_station()
LOG = f"/api/v1/stations/{STATION.id}/service-events"
# p2 is ragged for a day. p1 is swapped for a smaller pump.
FAULTS = (
    Fault("blockage", pump="p2", start_day=4, end_day=5, size=0.3),
    Fault("blockage", pump="p1", start_day=7, size=0.2, current_change=-0.1),
)


@pytest.fixture(scope="module")
def simulation():
    return simulate(STATION, Scenario(days=11.5, faults=FAULTS, sensors=Sensors(signals=("level", "current"))))


@pytest.fixture(autouse=True)
def fleet(world):
    world.stations, world.now = {STATION.id: STATION}, on_day(11.5)


@pytest.fixture
def worker(store, world, simulation):
    store.add_history(STATION, simulation.readings)
    worker = TwinWorker(store, lambda: world.stations, clock=lambda: world.now)
    assert worker.run_due() == 1
    return worker


def log(api, kind, pump, day, **more):
    reply = api.post(LOG, json={"kind": kind, "pump": pump, "at": on_day(day).isoformat()} | more)
    assert reply.status_code == 201, reply.text
    return reply.json()


def test_a_replacement_reaches_the_twin_and_can_be_withdrawn(api, rows, store, worker, simulation):
    def results():
        return store.results.days(STATION.id), store.results.findings(STATION.id)

    before = results()
    entry = log(api, "replaced", "p1", 7)
    assert worker.run_due() == 1
    event = twin.ServiceEvent(at=on_day(7), kind="replaced", pump="p1")
    expected = twin.analyze(STATION, simulation.readings, service_events=[event])
    assert results() == (expected.days, expected.findings) != before
    days = expected.days
    assert days[-1].pumps["p1"].baseline_flow_lps < 0.85 * days[5].pumps["p1"].baseline_flow_lps
    p1, p2 = rows("maintenance/pumps")
    assert p1["run_hours"] == pytest.approx(sum(day.pumps["p1"].run_hours for day in days[8:-1]), abs=0.05)
    assert p2["starts"] == sum(day.pumps["p2"].starts for day in days[:-1])

    gone = api.post(f"/api/v1/service-events/{entry['id']}/withdraw", json={"note": "Wrong station"}).json()
    assert (gone["withdrawn_by"], gone["withdrawn_note"]) == ("local", "Wrong station")
    assert worker.run_due() == 1
    assert results() == before
    assert rows("service-events") == []
    assert api.post(f"/api/v1/service-events/{entry['id']}/withdraw").json() == gone
    assert rows("service-events", withdrawn=True) == [gone]


def test_a_clearing_shows_the_flow_regained_and_outlives_recomputation(api, rows, world, worker, simulation):
    entry = log(api, "cleared", "p2", 5, note="Rags")
    true_lps = simulation.truth.days[2].pumps["p2"].flow_lps
    assert entry["flow_regained_lps"] == pytest.approx(0.3 * true_lps, rel=0.1)
    assert 0 < entry["flow_margin_lps"] < 1
    assert abs(log(api, "serviced", "p1", 2)["flow_regained_pct"]) < 3
    assert "after the work" in log(api, "serviced", "p1", 11.5)["why_unknown"]
    assert "before the work" in log(api, "overhauled", "p1", -30)["why_unknown"]

    world.stations = {STATION.id: example_station(name="Renamed")}
    assert worker.run_due() == 1
    (kept,) = rows("service-events", **{"from": on_day(4).isoformat(), "to": on_day(6).isoformat()})
    assert kept == entry | {"station_name": "Renamed"}


def test_work_older_than_the_kept_readings_says_that_the_baseline_stays(api, store, worker):
    store.retention.prune(on_day(9))
    assert "no longer kept" in log(api, "replaced", "p1", 2)["effect"]
    assert "new baseline" in log(api, "replaced", "p1", 10)["effect"]


def test_who_is_the_caller_and_a_repeat_is_kept_once(api, rows, store):
    api.headers["Authorization"] = f"Bearer {create_token(store, 'night-shift', 'operator')}"
    entry = log(api, "cleared", None, 3)
    assert log(api, "cleared", None, 3) == entry
    assert [(row["who"], row["pump"]) for row in rows("service-events", station=STATION.id)] == [("night-shift", None)]


def test_bad_entries_are_refused_with_the_cause(api, rows):
    for body, cause in [
        ({"kind": "painted"}, "kind"),
        ({"kind": "cleared", "pump": "p9"}, "Give one of p1, p2"),
        ({"kind": "serviced"}, "of one pump"),
        ({"kind": "cleared", "at": on_day(12).isoformat()}, "in the future"),
        ({"kind": "cleared", "at": "0025-06-02T00:00:00Z"}, "Check the year"),
        ({"kind": "cleared", "at": "2025-06-02T10:00:00"}, "with an offset"),
        ({"kind": "cleared", "who": "somebody else"}, "who"),
        ({"kind": "cleared", "note": "x" * 2001}, "note"),
    ]:
        reply = api.post(LOG, json=body)
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text
    assert api.post("/api/v1/service-events/7/withdraw").status_code == 404
    assert rows("service-events", withdrawn=True) == []
