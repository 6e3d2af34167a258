from types import SimpleNamespace

import pytest

from ingest import Fleet
from services.access import create_token
from services.alarms import load
from services.store import Onset
from tests.support.results import at, finding
from tests.support.shift import Shift

pytestmark = pytest.mark.slow

LISTS = ["", "/situations", "/journal", "/load", "/floods", "/chattering", "/stale", "/summary"]


@pytest.fixture
def shift(store, world):
    shift = Shift(store)
    shift.stations.update(world.fleet.stations)
    world.fleet = Fleet(shift.stations, [])
    return shift


@pytest.fixture
def v1(api):
    return SimpleNamespace(
        get=lambda path, **params: api.get(f"/api/v1{path}", params=params).raise_for_status().json(),
        post=lambda path, **body: api.post(f"/api/v1{path}", json=body or None),
    )


def test_an_alarm_is_acknowledged_with_no_body_and_stays_open(v1, shift):
    shift.twin_says(finding(5))
    (alarm,) = v1.get("/alarms")
    assert alarm | {"station": "mill", "kind": "high_level", "state": "unacknowledged", "acknowledged": False} == alarm
    seen = alarm | {"state": "acknowledged", "acknowledged": True}
    seen |= {"acknowledged_at": "2026-03-01T10:00:00Z", "acknowledged_by": "local"}
    assert v1.post("/alarms/1/ack").json() == v1.post("/alarms/1/ack").json() == seen
    assert v1.get("/alarms") == [seen]
    assert v1.post("/alarms/1/unack").json() == alarm
    for unknown in (2, "nonsense", 10**30):
        assert v1.post(f"/alarms/{unknown}/ack").status_code == 404


def test_the_journal_names_the_holder_of_the_token(api, v1, shift, store):
    shift.twin_says(finding(9.8, 9.9))
    api.headers["Authorization"] = f"Bearer {create_token(store, 'ann', 'operator')}"
    v1.post("/alarms/1/ack", note="<b>=1+1</b>", by="mallory").raise_for_status()
    v1.post("/alarms/1/note", note="told the regulator").raise_for_status()
    entries = [(each["action"], each["by"], each["note"]) for each in v1.get("/alarms/journal", alarm=1, limit=2)]
    assert entries == [("note", "ann", "told the regulator"), ("acknowledge", "ann", "<b>=1+1</b>")]
    assert (v1.get("/alarms"), v1.get("/alarms", id=1)[0]["state"]) == ([], "closed")
    assert v1.get("/alarms/journal", station="other") == []


def test_a_shelf_needs_a_reason_and_an_end(v1, shift, world):
    shift.twin_says(finding(5, kind="short_cycling"), finding(6))
    for body in ({"hours": 1}, {"reason": " ", "hours": 1}, {"reason": "x"}, {"reason": "x", "hours": 169}):
        assert v1.post("/alarms/1/shelve", **body).status_code == 422
    assert v1.post("/alarms/2/shelve", reason="x", hours=1).status_code == 409
    assert v1.post("/alarms/1/unshelve").status_code == 409
    shelved = v1.post("/alarms/1/shelve", reason="float on order", hours=2).json()
    assert (shelved["shelved_until"], shelved["reason"]) == ("2026-03-01T12:00:00Z", "float on order")
    assert v1.get("/alarms", state="shelved") == [shelved]
    assert [each["id"] for each in v1.get("/alarms")] == [2]
    world.now = at(12)
    assert [each["id"] for each in v1.get("/alarms")] == [2, 1]


def test_a_slip_of_the_hand_does_not_take_a_station_out_of_service(v1):
    for slip in ({"pump": "p9"}, {"pumps": "p1"}, {"pump": ""}):
        assert v1.post("/stations/mill/out-of-service", reason="lifted", **slip).status_code == 422
    out = v1.post("/stations/mill/out-of-service", reason="lifted", pump="p1").json()
    assert v1.get("/out-of-service") == [out]
    assert v1.post("/stations/mill/return-to-service").status_code == 409
    v1.post("/stations/mill/return-to-service", pump="p1").raise_for_status()
    assert v1.get("/out-of-service") == []


def test_a_storm_is_acknowledged_at_once_and_shows_in_the_load(v1, shift, world):
    shift.twin_says(finding(-50, kind="blockage"), hour=-50, station="old")
    shift.twin_says(finding(-50, kind="blockage"), hour=1, heard=-40, station="imported")
    for hour in (2, 3, 4):
        shift.twin_says(finding(hour - 0.2, hour - 0.1, kind="long_run"), hour=hour)
    for number in range(12):
        shift.twin_says(finding(8, severity="critical"), hour=8 + number / 100, station=f"s{number}", running=["p1"])
    ids = [each["id"] for each in v1.get("/alarms") if each["situation"] == "storm"]
    assert v1.post("/alarms/ack", ids=[*ids, 999]).status_code == 404
    assert v1.get("/alarms/situations")[0]["unacknowledged"] == 12
    assert [each["state"] for each in v1.post("/alarms/ack", ids=ids).json()] == ["acknowledged"] * 12

    hours = v1.get("/alarms/load", **{"from": at(0).isoformat()})
    assert [each["alarms"] for each in hours] == [0, 0, 1, 1, 1, 0, 0, 0, 12, 0, 0]
    assert [each["time"] for each in hours if each["flood"]] == ["2026-03-01T08:00:00Z"]
    assert [(each["kind"], each["alarms"]) for each in v1.get("/alarms/chattering")] == [("long_run", 3)]
    assert {each["station"] for each in v1.get("/alarms/stale")} == {"old", "imported"}
    (summary,) = v1.get("/alarms/summary", **{"from": at(0).isoformat()})
    assert summary | {"alarms_per_hour": 1.5, "peak_10_min": 12, "floods": 1, "flood_percent": 1.67} == summary
    for path in LISTS:
        rows = v1.get(f"/alarms{path}")
        assert rows and not any(isinstance(value, list | dict) for row in rows for value in row.values())


def test_a_flood_lasts_until_the_alarms_thin_out():
    def floods(minutes):
        onsets = [Onset(60.0 * minute, "mill", "high_level", None, "critical", "unacknowledged") for minute in minutes]
        return [(each.start.minute, each.end.minute, each.alarms) for each in load.floods(onsets)]

    assert floods(range(30)) == []
    assert floods([0] * 11 + list(range(1, 20)) + [28, 40] + [55] * 11) == [(0, 19, 30), (55, 55, 11)]


def test_any_range_of_time_gets_an_answer(api):
    for path in LISTS[2:]:
        for span in ("from=9999-01-01T00:00:00Z", "to=0001-01-01T00:00:00Z", "from=0&to=0", "from=-1&to=-1"):
            assert api.get(f"/api/v1/alarms{path}?{span}").status_code == 200
    assert api.get("/api/v1/alarms/load?from=0").status_code == 422
    assert api.get("/api/v1/alarms?state=open").status_code == 422
