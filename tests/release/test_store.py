import datetime as dt

import httpx
import numpy as np
import pytest

from ingest import Fleet
from services.api import Context, HttpServer, create_app
from tests.release import contents
from tests.release.contents import START, STATION, WRITTEN_AT
from tests.release.stored import differences, read_packed, record
from tests.support.tokens import bearer

DAY = dt.timedelta(days=1)


@pytest.fixture
def written(release, back_end):
    return read_packed(release / "store.json.xz")[back_end]


def go_on(store, station, days):
    """Feed the record's later readings, and run the twin."""
    store.add_history(station, contents.readings_between(WRITTEN_AT, WRITTEN_AT + days * DAY))
    contents.run_twin(store, station, WRITTEN_AT + days * DAY)


def assert_the_wear_is_remembered(store, written, days):
    """The kept readings show only the worn flow, so both can come from the frozen checkpoint alone."""
    then, now = written["contents"], contents.of_store(store)
    assert len(now["days"]) == len(then["days"]) + days
    baseline_lps = then["days"][-2]["pumps"]["p1"]["baseline_flow_lps"]
    for day in now["days"][-10:-1]:
        assert day["pumps"]["p1"]["baseline_flow_lps"] == baseline_lps > 1.15 * day["pumps"]["p1"]["flow_lps"]
    (before,), (after,) = ([f for f in each["findings"] if f["kind"] == "capacity_loss"] for each in (then, now))
    assert (after["pump"], after["raised_at"], after["cleared_at"]) == ("p1", before["raised_at"], None)


def test_the_store_opens_whole(store, written):
    assert not store.just_created
    assert list(differences(written["contents"], contents.of_store(store))) == []

    first_s = written["contents"]["first_reading_s"]
    assert first_s > (START + 20 * DAY).timestamp(), "the readings that show the wear must be gone"
    expected = contents.readings_between(dt.datetime.fromtimestamp(first_s, dt.UTC), WRITTEN_AT)
    np.testing.assert_equal(dict(store.record(STATION).window(0, WRITTEN_AT.timestamp())), dict(expected))


def test_its_token_reads_what_people_did(store, written):
    fleet = Fleet({STATION: record(STATION)[0]}, [])
    server = HttpServer("127.0.0.1", 0)
    server.start(create_app(Context(store=store, fleet=lambda: fleet, clock=lambda: WRITTEN_AT)))
    try:
        with httpx.Client(base_url=f"{server.url}/api/v1", trust_env=False) as api:
            assert api.get("/alarms").status_code == 401
            api.headers = bearer(written["secret"])
            (alarm,) = (each for each in api.get("/alarms").json() if each["kind"] == "overcurrent")
            assert (alarm["acknowledged"], alarm["acknowledged_by"]) == (True, "operator")
            assert "Électricien booked for Friday" in [entry["note"] for entry in api.get("/alarms/journal").json()]
            assert [event["note"] for event in api.get("/service-events").json()] == ["Rags, 2 kg"]
    finally:
        server.stop()


def test_it_goes_on_with_the_worn_pumps_baseline(store, written):
    go_on(store, record(STATION)[0], 4)
    assert_the_wear_is_remembered(store, written, 4)
    (before,) = (each for each in written["contents"]["alarms"] if each["finding"]["kind"] == "overcurrent")
    assert store.alarms.get(before["id"]).state == "acknowledged"
