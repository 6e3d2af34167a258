import datetime as dt
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from services._runtime import service as runtime
from services._runtime.service import Service, Settings
from services.notify import _notifier, _switch
from services.worker import _alarms, _outages, _supervisor
from tests.support import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def settings(tmp_path, routes, hook, monkeypatch):
    for module, name in [(_alarms, "_POLL_S"), (_alarms, "_OWN_FAULTS_S"), (_outages, "_POLL_S")]:
        monkeypatch.setattr(module, name, 0.02)
    for module, name in [(_supervisor, "_REPORT_S"), (_switch, "_LOOK_AGAIN_S"), (runtime, "_OPEN_AGAIN_S")]:
        monkeypatch.setattr(module, name, 0.05)
    for module, name in [(_notifier, "_SETTLE"), (_outages, "_TELL_AFTER"), (_outages, "_OVER_AFTER")]:
        monkeypatch.setattr(module, name, dt.timedelta())
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet/mill.toml").write_text('id = "mill"\n[[pumps]]\nid = "p1"')
    routes(f'[heartbeat]\nurl = "{hook.url}"\n[[routes]]\nname = "duty"\n{hook.toml}')
    return {"stations": tmp_path / "fleet", "port": 0, "only": "api", "notify": tmp_path / "notify.toml"}


def subjects(hook):
    return [json.loads(body)["data"]["subject"] if body else "heartbeat" for body, _ in hook.posts]


def test_a_process_without_the_twin_beats_only_while_the_fleet_is_watched_and_tells_of_a_dead_thread(
    settings, db_url, hook, caplog
):
    with Service(Settings(db=db_url, **settings)) as service:
        wait_for(lambda: "No heartbeat is sent" in caplog.text)
        assert hook.posts == []
        now = dt.datetime.now(dt.UTC)
        for role in ("ingest", "twin"):
            service.store.leases.hold(role, "any", now, now + dt.timedelta(hours=1))
        assert wait_for(lambda: subjects(hook)) == ["heartbeat"]
        service.note_death("station-files", MemoryError())
        assert httpx.get(f"{service.url}/healthz", trust_env=False, timeout=60).status_code == 503
        assert wait_for(lambda: subjects(hook)[1:]) == ["[wetwell] CRITICAL: wetwell itself: service failure"]
    assert b"the thread 'station-files' died of MemoryError()" in hook.posts[1][0]


def test_a_process_that_starts_while_the_store_is_away_waits_and_tells(settings, tmp_path, hook):
    (tmp_path / "w.db").mkdir()
    service = Service(Settings(db=f"sqlite:///{tmp_path}/w.db", **settings))
    with ThreadPoolExecutor() as pool, ExitStack() as running:
        starting = pool.submit(service.start)
        running.callback(service.stop)
        running.callback(service.give_up_starting)
        assert b"unable to open database file" in wait_for(lambda: hook.posts)[0][0]
        (tmp_path / "w.db").rmdir()
        starting.result()
        assert wait_for(lambda: subjects(hook)[1:]) == ["[wetwell] CRITICAL: wetwell itself: store failure (now over)"]
