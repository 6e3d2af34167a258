import dataclasses
import datetime as dt
from contextlib import contextmanager

import httpx
import numpy as np
import pytest
from sqlalchemy import text

import twin
from ingest import Fleet
from services.api import Context, HttpServer, create_app
from tests.release import contents
from tests.release.contents import START, STATION, WRITTEN_AT
from tests.release.stored import differences, read_packed, record
from tests.support.tokens import bearer

pytestmark = pytest.mark.slow

DAY = dt.timedelta(days=1)


@pytest.fixture
def written(release, back_end):
    return read_packed(release / "store.json.xz")[back_end]


@contextmanager
def serving(store):
    fleet = Fleet({STATION: record(STATION)[0]}, [])
    server = HttpServer("127.0.0.1", 0)
    server.start(create_app(Context(store=store, fleet=lambda: fleet, clock=lambda: WRITTEN_AT)))
    try:
        with httpx.Client(base_url=server.url, trust_env=False) as api:
            yield api
    finally:
        server.stop()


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
    with serving(store) as api:
        assert api.get("/api/v1/alarms").status_code == 401
        api.headers = bearer(written["secret"])
        alarms, journal, work = (
            api.get(f"/api/v1/{at}").json() for at in ("alarms", "alarms/journal", "service-events")
        )
    (alarm,) = (each for each in alarms if each["kind"] == "overcurrent")
    assert (alarm["acknowledged"], alarm["acknowledged_by"]) == (True, "operator")
    assert "Électricien booked for Friday" in [entry["note"] for entry in journal]
    assert [event["note"] for event in work] == ["Rags, 2 kg"]


def test_it_goes_on_with_the_worn_pumps_baseline(store, written):
    go_on(store, record(STATION)[0], 4)
    assert_the_wear_is_remembered(store, written, 4)
    (before,) = (each for each in written["contents"]["alarms"] if each["finding"]["kind"] == "overcurrent")
    assert store.alarms.get(before["id"]).state == "acknowledged"


def in_a_later_release(part, **values):
    """The same station or pump, of a class that has gained a field."""
    gained = [("later", float | None, dataclasses.field(default=None))]
    later = dataclasses.make_dataclass("Later", gained, bases=(type(part),), frozen=True, kw_only=True)
    return later(**vars(part) | values)


def test_the_baseline_outlives_new_twin_versions_and_new_fields(store, written, monkeypatch):
    station, _ = record(STATION)
    monkeypatch.setattr(twin, "TWIN_VERSION", twin.TWIN_VERSION + 1)
    go_on(store, station, 2)
    assert_the_wear_is_remembered(store, written, 2)

    store.retention.prune(WRITTEN_AT)
    assert str(store.retention.frozen_until(STATION)) > written["contents"]["frozen_until"]
    monkeypatch.setattr(twin, "TWIN_VERSION", twin.TWIN_VERSION + 1)
    go_on(store, in_a_later_release(station, pumps=tuple(map(in_a_later_release, station.pumps))), 4)
    assert_the_wear_is_remembered(store, written, 4)


@pytest.mark.parametrize("change", [{"wet_well": twin.WetWell(area_m2=4.0)}, {"later": 1.0}], ids=["old", "new"])
def test_a_changed_station_learns_again_until_the_change_is_undone(store, written, change):
    station, _ = record(STATION)
    go_on(store, in_a_later_release(station, **change), 2)
    assert store.results.days(STATION)[-2].pumps["p1"].flow_of_baseline_pct == pytest.approx(100, abs=1)
    go_on(store, station, 2)
    assert_the_wear_is_remembered(store, written, 2)


def set_memory(store, table, memory):
    with store._database.writing() as connection:
        connection.execute(text(f"UPDATE {table} SET memory = :memory"), {"memory": memory})


def frozen_memory(store):
    with store._database.reading() as connection:
        return connection.execute(text("SELECT memory FROM frozen")).scalar_one()


@pytest.mark.parametrize("found_by", ["twin", "retention"])
def test_a_damaged_checkpoint_is_made_again_and_never_frozen(store, written, found_by, caplog):
    station, _ = record(STATION)
    go_on(store, station, 1)
    set_memory(store, "checkpoints", "{}")
    if found_by == "retention":
        store.retention.prune(WRITTEN_AT)
        assert str(store.retention.frozen_until(STATION)) == written["contents"]["frozen_until"]
    go_on(store, station, 2)
    assert "the checkpoint is damaged" in caplog.text
    assert_the_wear_is_remembered(store, written, 2)
    assert not store.passes.unreadable()


@pytest.mark.parametrize(("memory", "cause"), [('{"format":999,"until_s":1750892400}', "newer release"), ("?", "JSON")])
def test_without_its_frozen_checkpoint_a_station_is_still_watched_and_says_so(store, written, memory, cause):
    station, sound = record(STATION)[0], frozen_memory(store)
    for table in ("frozen", "checkpoints"):
        set_memory(store, table, memory)
    go_on(store, station, 2)
    assert len(store.results.days(STATION)) == len(written["contents"]["days"]) + 2
    assert [alarm.state for alarm in store.alarms.having(kind="overcurrent")] == ["acknowledged"]
    with serving(store) as api:
        health = api.get("/healthz", headers=bearer(written["secret"])).json()
    assert any(f"old baselines of {STATION}" in each and cause in each for each in health["problems"])

    store.retention.prune(WRITTEN_AT)
    assert frozen_memory(store) == memory
    set_memory(store, "frozen", sound)
    go_on(store, station, 2)
    assert_the_wear_is_remembered(store, written, 2)
    assert not store.passes.unreadable()
