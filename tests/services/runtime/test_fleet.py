import datetime as dt
import os
import shutil
import sqlite3
from contextlib import closing

import httpx
import pytest

from ingest import InputError
from services._runtime import station_folder
from services._runtime.service import Service, Settings
from services._runtime.station_folder import WatchedFleet
from services.access import create_token
from services.alarms import Desk, NotNowError, read_queue, retire_stations
from services.cli._admin.retire_station import retire_station
from services.store import Store
from tests.support import publish, wait_for
from tests.support.results import at, finding, recompute, status, step
from tests.support.tokens import bearer

SEWER = """id = "lake"
[types.house]
[[types.house.pumps]]
id = "p1"
[[pipes]]
id = "trunk"
length = "250 m"
diameter = "50 mm"
stations = ["shore-{1..4}", { file = "cafe.toml" }]
"""


def write(folder, id, name=""):
    (folder / f"{id}.toml").write_text(f'id = "{id}"\nname = "{name or id}"\n[[pumps]]\nid = "p1"\n')


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(station_folder, "_SETTLE_S", 0)
    (folder := tmp_path / "fleet").mkdir()
    write(folder, "mill")
    write(folder, "river")
    return folder


def faults(store):
    """The message of each file fault that stands, by station."""
    alarms = store.alarms.having(kind="station_file_fault")
    return {alarm.station: alarm.finding.message for alarm in alarms if alarm.active}


def flood(store, station="mill"):
    high = finding(9, kind="high_level", severity="critical")
    recompute(store, [step(0, findings=[high], status=status(10))], station=station)
    return store.alarms.having(station=station, kind="high_level")[0]


def test_only_what_changed_is_replaced(folder, store):
    files = WatchedFleet(folder, store)
    before = files.fleet
    files.refresh()
    assert files.fleet is before
    write(folder, "river", "River Road")
    write(folder, "quay")
    (folder / "mill.toml").rename(folder / os.fsdecode(b"m\xfchle.toml"))
    files.refresh()
    assert files.fleet.stations["mill"] is before.stations["mill"]
    assert (before.stations["river"].name, files.fleet.stations["river"].name) == ("river", "River Road")
    assert (set(files.fleet.stations), files.fleet.errors, faults(store)) == ({"mill", "river", "quay"}, [], {})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "mill.toml: is missing"),
        ("id = ", "mill.toml: not valid TOML"),
        ('id = "mil"\n[[pumps]]\nid = "p1"', "mill.toml: its id has been changed to 'mil'"),
        ('id = "river"\n[[pumps]]\nid = "p9"', "mill.toml: id: 'river' is taken by"),
    ],
)
def test_a_station_outlasts_its_file_and_a_restart(folder, store, text, said):
    running = WatchedFleet(folder, store)
    write(folder, "mill", "Mill Lane")
    running.refresh()
    good, high = running.fleet.stations, flood(store)
    (folder / "mill.toml").unlink() if text is None else (folder / "mill.toml").write_text(text)
    running.refresh()
    assert running.fleet.stations["mill"] is good["mill"]
    restarted = WatchedFleet(folder, store)
    assert (restarted.fleet.stations["mill"], restarted.fleet.stations["river"]) == (good["mill"], good["river"])
    assert list(faults(store)) == ["mill"]
    for words in (faults(store)["mill"], restarted.fleet.kept["mill"], restarted.fleet.errors[0]):
        assert said in words
    assert read_queue(store, restarted.fleet.stations, at(10)).alarms[0].alarm == high
    write(folder, "mill")
    for files in (restarted, running):
        files.refresh()
        assert "mill" not in {*files.fleet.kept, *faults(store)}
    assert [each.action for each in store.alarms.journal(station="mill") if each.kind != "high_level"] == [
        "clear",
        "raise",
    ]


def test_a_copy_of_a_file_does_not_take_its_station_and_a_file_that_was_never_good_is_told_of(folder, store):
    files = WatchedFleet(folder, store)
    (folder / "mill copy.toml").write_text('id = "mill"\nname = "Copy"\n[[pumps]]\nid = "p1"')
    files.refresh()
    assert files.fleet.stations["mill"].name == "mill"
    assert "mill copy.toml: id: 'mill' is taken" in faults(store)[""]
    (alarm,) = Desk(store, at(0), "ann").acknowledge([store.alarms.open()[0].id])
    (folder / "quay.toml").write_text("id = quay")
    files.refresh()
    assert "quay.toml: not valid TOML" in faults(store)[""]
    assert store.alarms.get(alarm.id).state == "unacknowledged"


@pytest.mark.parametrize("unmounted", [False, True])
def test_a_whole_folder_that_goes_is_one_alarm(folder, store, unmounted):
    for number in range(30):
        write(folder, f"s{number}")
    running = WatchedFleet(folder, store)
    away = folder.rename(folder.with_name("away"))
    if not unmounted:
        folder.mkdir()
    running.refresh()
    restarted = WatchedFleet(folder, store)
    assert len(running.fleet.stations) == len(restarted.fleet.stations) == 32
    (alarm,) = store.alarms.not_closed()
    assert alarm.finding.message.startswith("Stations with no good file: 32. All are still watched")
    assert ("cannot be listed" if unmounted else "mill.toml: is missing") in alarm.finding.message
    away.replace(folder)
    (folder / "mill.toml").unlink()
    restarted.refresh()
    assert list(faults(store)) == [""]
    write(folder, "mill")
    restarted.refresh()
    assert (restarted.fleet.errors, faults(store)) == ([], {})


def test_files_that_go_one_by_one_make_no_flood(folder, store):
    for number in range(12):
        write(folder, f"s{number}")
    files = WatchedFleet(folder, store)
    for path in folder.glob("s*"):
        path.unlink()
        files.refresh()
    assert len(store.alarms.not_closed()) == 6


def test_no_folder_and_no_settings_is_an_error(tmp_path, store):
    with pytest.raises(InputError, match="cannot be listed"):
        WatchedFleet(tmp_path / "none", store)


def test_a_sewer_outlasts_its_files(folder, store):
    (lake := folder / "lake").mkdir()
    write(lake, "cafe")
    (lake / "lake.sewer.toml").write_text(SEWER)
    files = WatchedFleet(folder, store)
    good, sewer = files.fleet.stations, files.sewers["lake"]
    (lake / "lake.sewer.toml").write_text(SEWER.replace("1..4", "1..3"))
    files.refresh()
    assert "no longer lists" in faults(store)["shore-4"]
    (lake / "lake.sewer.toml").write_text(SEWER)
    files.refresh()
    (lake / "lake.sewer.toml").write_text(SEWER + "[")
    files.refresh()
    assert list(faults(store)) == [""]
    assert "lake.sewer.toml: not valid TOML" in faults(store)[""]
    shutil.rmtree(lake)
    for each in (files, WatchedFleet(folder, store)):
        assert (each.fleet.stations, each.sewers["lake"]) == (good, sewer)


def test_a_process_that_lacks_a_file_watches_it_too_and_only_it_clears_the_alarm(folder, store):
    copy = shutil.copytree(folder, folder.with_name("copy"))
    here, there = WatchedFleet(folder, store), WatchedFleet(copy, store)
    write(folder, "quay")
    for files in (here, there, here):
        files.refresh()
    assert ("quay" in there.fleet.stations, list(faults(store))) == (True, ["quay"])


def test_the_folder_is_followed_while_the_store_refuses(folder, store):
    files = WatchedFleet(folder, store)
    with closing(sqlite3.connect(store.name)) as connection:
        connection.execute("ALTER TABLE station_texts RENAME TO away")
        write(folder, "quay")
        files.refresh()
        (folder / "quay.toml").unlink()
        files.refresh()
        assert "quay" in files.fleet.stations
        connection.execute("ALTER TABLE away RENAME TO station_texts")
    files.refresh()
    assert "quay" in WatchedFleet(folder, store).fleet.stations


def test_a_station_with_an_alarm_and_no_settings_is_told_of(folder, store):
    high = flood(store, "sold")
    files = WatchedFleet(folder, store)
    assert "is not watched" in faults(store)["sold"]
    assert store.alarms.get(high.id) == high
    retire_stations(store, ["sold"], "ann", "sold", at(11))
    files.refresh()
    assert (files.fleet.errors, store.alarms.not_closed()) == ([], [])


@pytest.mark.slow
def test_retiring_closes_the_alarms_and_a_file_brings_the_station_back(folder, any_db_url):
    with Store(any_db_url) as store:
        files, high = WatchedFleet(folder, store), flood(store)
        with pytest.raises(InputError, match=r"still in .*mill\.toml"):
            retire_station(["mill"], "ann", "demolished", folder, any_db_url)
        (folder / "mill.toml").unlink()
        with pytest.raises(InputError, match="has no station 'nil'"):
            retire_station(["mill", "nil"], "ann", "demolished", folder, any_db_url)
        retire_station(["mill"], "ann", "demolished", folder, any_db_url)
        with pytest.raises(NotNowError, match="already retired"):
            retire_stations(store, ["mill"], "bob", "again", at(11))
        entries = [(each.alarm, each.by, each.note) for each in store.alarms.journal() if each.action == "retire"]
        assert entries == [(None, "ann", "demolished"), (high.id, "ann", "demolished")]
        flood(store)  # a pass that was under way
        files.refresh()
        assert (list(files.fleet.stations), files.fleet.errors, store.alarms.not_closed()) == (["river"], [], [])
        assert list(WatchedFleet(folder, store).fleet.stations) == ["river"]

        write(folder, "mill")
        files.refresh()
        assert ("mill" in files.fleet.stations, store.alarms.journal()[0].action) == (True, "reinstate")
        assert [due.station for due in store.passes.due(dt.datetime.now(dt.UTC))] == ["mill"]


@pytest.mark.slow
def test_a_running_service_takes_up_a_station_keeps_it_and_retires_it(folder, sqlite_url, mosquitto, monkeypatch):
    monkeypatch.setattr(station_folder, "_POLL_S", 0.05)
    settings = Settings(stations=folder, db=sqlite_url, broker=mosquitto.url, port=0)
    with Service(settings) as service, httpx.Client(base_url=f"{service.url}/api/v1", trust_env=False) as api:
        api.headers.update(bearer(create_token(service.store, "ann", "admin")))

        def quay():
            return next((row for row in api.get("/stations").json() if row["id"] == "quay"), None)

        def retire(id):
            return api.post(f"/stations/{id}/retire", json={"reason": "demolished"})

        (folder / ".new").mkdir()
        write(folder / ".new", "quay")
        (folder / ".new/quay.toml").rename(folder / "quay.toml")  # so that it is never seen half written
        wait_for(quay)
        assert (retire("quay").status_code, retire("nil").status_code) == (409, 404)
        (folder / "quay.toml").unlink()
        wait_for(lambda: quay()["file_fault"])
        publish(mosquitto.url, [("wetwell/quay/level", "1.5")])
        wait_for(lambda: quay()["status"])
        assert retire("quay").json()["by"] == "ann"
        wait_for(lambda: not quay())
        assert api.get("/alarms").json() == []
