from dataclasses import replace

import pytest

import twin
from ingest import Fleet
from services.api import Context, create_app
from tests.support.replays import on_day, replayed
from tests.support.results import recompute

pytestmark = pytest.mark.slow


def test_the_network_and_the_fit(api, store, world):
    replay = replayed(days=3)
    upper, lower = replace(replay.station, id="upper", discharges_to="lower"), replace(replay.station, id="lower")
    world.fleet, world.now = Fleet({"upper": upper, "lower": lower}, []), on_day(3)
    sampled = twin.Readings({**replay.readings, "sulfide": ([on_day(1.4).timestamp()], [1.5])})
    recompute(store, list(twin.replay(upper, sampled)), "upper")
    recompute(store, list(twin.replay(lower, replay.readings)), "lower")

    below, above = api.get("/api/v1/network").json()
    assert (below["station"], below["fed_by"]) == ("lower", ["upper"])
    assert below["sulfide_carried_mg_l"] == pytest.approx(above["sulfide_mg_l"], rel=0.15)
    assert api.get("/api/v1/network", params={"from": on_day(2).isoformat()}).json()[0]["hours"] == 23
    assert api.get("/api/v1/network", params={"to": "0001-01-01T00:00:00Z"}).json()[0]["load_kg_per_day"] is None
    assert api.get("/api/v1/network", params={"from": 0}).status_code == 422
    (sample,) = api.get("/api/v1/stations/upper/sulfide-samples").json()
    assert sample["modelled"] < sample["fitted"] < sample["measured"] == 1.5


def test_a_bad_link_is_logged_and_refused_while_the_station_is_still_served(api, store, world, caplog):
    world.fleet.stations["mill"] = replace(world.fleet.stations["mill"], discharges_to="nowhere")
    reply = api.get("/api/v1/network")
    assert reply.status_code == 409
    assert "mill: discharges_to: there is no station 'nowhere'" in reply.json()["detail"]
    assert [row["id"] for row in api.get("/api/v1/stations").json()] == ["mill"]
    create_app(Context(store=store, fleet=lambda: world.fleet))
    assert "'nowhere'" in caplog.text
