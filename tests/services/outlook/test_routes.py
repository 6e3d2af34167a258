import httpx
import pytest

from ingest import Fleet
from services.api import Context, HttpServer, create_app

pytestmark = pytest.mark.slow


@pytest.fixture
def api(world):
    server = HttpServer("127.0.0.1", 0)
    server.start(
        create_app(Context(store=world.store, fleet=lambda: Fleet(world.stations, []), clock=lambda: world.now))
    )
    with httpx.Client(base_url=f"{server.url}/api/v1", trust_env=False) as client:
        yield client
    server.stop()


def test_a_storm_is_asked_about_then_posted_then_withdrawn(world, api):
    assert {(row["risk"], row["reason"][:15]) for row in api.get("/outlook").json()} == {("unknown", "No outlook has ")}
    asked = api.get("/outlook", params={"storm": "6 in in 6 h"}).json()
    assert {(row["risk"], row["rain"]["source"], row["rain"]["total_mm"]) for row in asked} == {
        ("likely", "question", 152.4)
    }
    assert api.get("/stations/low/outlook", params={"storm": "6 in in 6 h"}).json()["hours"][0]["rain_mm"] == 25.4
    assert (world.store.outlooks.summaries(), world.store.rain_forecasts.all(), world.warnings()) == ({}, {}, {})
    assert {hour["rain_mm"] for hour in api.get("/stations/low/outlook").json()["hours"]} == {None}

    hour = {"time": "2024-03-06T15:00:00Z", "rain_mm": 4}
    for body, status, why in (
        ({}, 422, "either hours or storm"),
        ({"storm": "wet"}, 422, "is not a storm"),
        ({"hours": [hour, hour]}, 422, "given twice"),
        ({"hours": [hour | {"rain_mm": -1}]}, 422, "rain_mm"),
        ({"hours": [hour | {"time": "2024-03-06T15:00:00"}]}, 422, "timezone"),
        ({"hours": [hour | {"time": "2024-03-01T15:00:00Z"}]}, 422, "are past"),
        ({"hours": [hour], "stations": ["low", "lo"]}, 404, "no station 'lo'"),
    ):
        reply = api.post("/outlook/rain", json=body)
        assert (reply.status_code, why in reply.json()["detail"]) == (status, True), reply.text
    assert world.store.rain_forecasts.all() == {}

    api.post("/outlook/rain", json={"hours": [hour]}).raise_for_status()
    world.wait(seconds=5)
    api.post("/outlook/rain", json={"storm": "150 mm in 6 h from 18:00", "stations": ["low"]}).raise_for_status()
    assert world.warnings().keys() == {"low"}
    rows = api.get("/outlook").json()
    assert [(row["station"], row["rain"]["total_mm"]) for row in rows] == [("low", 150), ("high", 4)]
    assert "5.9 in of rain" in api.get("/alarms", params={"sentences": "us"}).json()[0]["message"].replace("\xa0", " ")
    assert [each["spill_probability"] > 0.5 for each in api.get("/stations/low/outlook/past").json()] == [False, True]

    assert api.post("/outlook/rain/withdraw", json={}).json() == {"forecasts": 2}
    assert world.warnings() == {}
    assert api.get("/outlook/track-record").json()["inflow_error_pct"] is None
