import httpx
import pytest

from services._runtime import station_folder
from services._runtime.service import Service, Settings
from services._runtime.station_folder import WatchedFleet
from tests.support import publish, wait_for

pytestmark = pytest.mark.slow


def write(folder, id, name=""):
    (folder / f"{id}.toml").write_text(f'id = "{id}"\nname = "{name or id}"\n[[pumps]]\nid = "p1"\n')


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(station_folder, "_SETTLE_S", 0.01)
    (folder := tmp_path / "fleet").mkdir()
    write(folder, "mill")
    write(folder, "river")
    return folder


def test_only_what_changed_is_replaced(folder):
    files = WatchedFleet(folder)
    before = files.fleet
    files.refresh()
    assert files.fleet is before
    write(folder, "river", "River Road")
    write(folder, "quay")
    files.refresh()
    assert files.fleet.stations["mill"] is before.stations["mill"]
    assert (before.stations["river"].name, files.fleet.stations["river"].name) == ("river", "River Road")
    (folder / "mill.toml").unlink()
    files.refresh()
    assert set(files.fleet.stations) == {"river", "quay"}


def test_a_slip_in_a_file_leaves_its_station_watched_until_the_file_goes(folder):
    files = WatchedFleet(folder)
    mill = files.fleet.stations["mill"]
    for slip in ("id = ", ""):
        (folder / "mill.toml").write_text(slip)
        files.refresh()
        assert files.fleet.stations["mill"] is mill
        assert "last good version" in files.fleet.errors[0]
    (folder / "mill.toml").unlink()
    files.refresh()
    assert (list(files.fleet.stations), files.fleet.errors) == (["river"], [])


def test_a_folder_that_is_away_changes_no_station(folder):
    files = WatchedFleet(folder)
    away = folder.rename(folder.with_name("away"))
    files.refresh()
    assert (len(files.fleet.stations), "cannot be listed" in files.fleet.errors[0]) == (2, True)
    away.rename(folder)
    files.refresh()
    assert (len(files.fleet.stations), files.fleet.errors) == (2, [])


def test_a_running_service_takes_up_a_new_station(folder, sqlite_url, mosquitto):
    settings = Settings(stations=folder, db=sqlite_url, broker=mosquitto.url, port=0)
    with Service(settings) as service, httpx.Client(base_url=f"{service.url}/api/v1", trust_env=False) as api:
        write(folder, "quay")
        wait_for(lambda: len(api.get("/stations").json()) == 3)
        publish(mosquitto.url, [("wetwell/quay/level", "1.5")])
        wait_for(lambda: next(row for row in api.get("/stations").json() if row["id"] == "quay")["status"])
