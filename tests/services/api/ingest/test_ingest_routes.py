import json
from dataclasses import replace

import pytest

from ingest import Fleet
from twin import Input

pytestmark = pytest.mark.slow

MILL = "/api/v1/ingest/topics/wetwell/mill/telemetry"


def levels(api, station="mill"):
    return [row["value"] for row in api.get(f"/api/v1/stations/{station}/readings?signal=level").json()]


def test_the_answer_says_what_was_stored(api, world):
    row = {"time": world.now.isoformat(), "level": 1.5, "flow": "NaN"}
    first, again = (api.post(MILL, json=row).json() for _ in range(2))
    assert (first["readings"], first["stored"], again["stored"]) == (1, 1, 0)
    assert "'flow'" in first["detail"] and levels(api) == [1.5]
    for body, status in ((b"{", 422), (b"", 422), (b" " * (2**22 + 1), 413), (iter([b" " * 2**20] * 5), 413)):
        assert api.post(MILL, content=body).status_code == status
    assert api.post(MILL, content=b"x", headers={"Content-Encoding": "gzip"}).status_code == 415
    assert api.post("/api/v1/ingest/topics/spBv1.0/g/NDATA/n", content=b"x").status_code == 422
    assert "/api/v1/ingest/chirpstack" in api.get("/openapi.json").json()["paths"]


def test_posted_readings_are_counted(api, world):
    def counts():
        lines = dict(line.rsplit(" ", 1) for line in api.get("/metrics").text.splitlines())
        return [float(lines[f"wetwell_{name}_total"]) for name in ("readings_received", "readings_stored", "rejects")]

    assert counts() == [0, 0, 0]
    for flow in (3, "NaN"):
        api.post(MILL, json={"time": world.now.isoformat(), "level": 1.5, "flow": flow})
    assert counts() == [3, 2, 1]


def test_webhooks_of_a_station_added_later_are_replayed(api, world):
    chirp = {"deviceInfo": {"devEui": "0a"}, "time": world.now.timestamp() - 9, "object": {"level": 1}}
    things = {"end_device_ids": {"device_id": "w"}, "uplink_message": {"decoded_payload": {"level": 2}}}
    assert "unknown station" in api.post("/api/v1/ingest/chirpstack?event=up", json=chirp).json()["detail"]
    assert api.post("/api/v1/ingest/chirpstack?event=join", json=chirp).json()["detail"] is None
    assert api.post("/api/v1/ingest/things-stack", content=json.dumps(things)).status_code == 200
    assert api.post("/api/v1/rejects/replay").json() == {"messages": 0, "stored": 0, "still_unknown": 2}
    inputs = (Input(kind="chirpstack", address="0a"), Input(kind="things_stack", address="w"))
    world.fleet = Fleet({"mill": replace(world.fleet.stations["mill"], inputs=inputs)}, [])
    assert api.post("/api/v1/rejects/replay").json() == {"messages": 2, "stored": 2, "still_unknown": 0}
    assert (levels(api), api.get("/api/v1/rejects").json()) == ([1, 2], [])
