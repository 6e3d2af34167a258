"""`wetwell token`, and `wetwell serve` where others can reach it."""

import httpx
import pytest
from typer.testing import CliRunner

from ingest import InputError
from services._runtime.service import Service, Settings
from services.access import create_token, revoke_token
from services.cli import app
from tests.support.deployed import Served
from tests.support.tokens import bearer

pytestmark = pytest.mark.slow

EVERYWHERE = "0.0.0.0"


@pytest.fixture
def wetwell(tmp_path, db_url):
    (tmp_path / "mill.toml").write_text('id = "mill"\n[[pumps]]\nid = "p1"\n')
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), env={"WETWELL_DB": db_url})


def test_another_address_without_a_token_is_exit_2_with_the_cure(tmp_path, db_url):
    served = Served(tmp_path / "log", stations=tmp_path, db=db_url).start("--host", EVERYWHERE)
    try:
        assert served.process.wait(120) == 2
    finally:
        served.kill()
    said = served.log.read_text()
    assert "wetwell token create" in said and "WETWELL_TOKEN_ADMIN" in said and "Traceback" not in said


def test_a_proxy_needs_a_token_that_is_live(tmp_path, store, db_url):
    create_token(store, "ann", "admin")
    revoke_token(store, "ann")
    with pytest.raises(InputError, match="--public-url is given"):
        Service(Settings(stations=tmp_path, db=db_url, port=0, only="api", public_url="https://pumps.example")).start()


def test_a_worker_starts_without_one_and_tells_only_its_status(tmp_path, db_url):
    with (
        Service(Settings(stations=tmp_path, db=db_url, host=EVERYWHERE, only="twin")) as worker,
        httpx.Client(base_url=worker.url, trust_env=False, timeout=30) as http,
    ):
        assert http.get("/healthz").json() == {"status": "degraded"}
        assert http.get("/metrics").status_code == 401
        prometheus = bearer(create_token(worker.store, "prometheus", "viewer"))
        assert "wetwell_database_up 1" in http.get("/metrics", headers=prometheus).text


def test_a_deployment_needs_no_manual_step(wetwell, tmp_path, db_url):
    admin, grafana = tmp_path / "secrets/admin", tmp_path / "secrets/grafana"
    wetwell("token", "secret", admin)
    secret = admin.read_text()
    assert wetwell("token", "secret", "--readable-by-all", admin, grafana).stdout.split()[1::2] == ["kept", "written"]
    assert [path.stat().st_mode & 0o777 for path in sorted(admin.parent.iterdir())] == [0o600, 0o644]
    files = {"token_admin_file": admin, "token_viewer_grafana_file": grafana}
    served = Served(tmp_path / "log", stations=tmp_path, db=db_url, only="api", host=EVERYWHERE, **files).start()
    try:
        assert list(served.wait_for_health()) == ["status"]
        url = f"http://127.0.0.1:{served.port}/api/v1"
        with httpx.Client(base_url=url, headers={"Host": "api:8000"}, trust_env=False, timeout=30) as api:
            assert api.get("/stations").status_code == 401
            assert api.get("/stations", headers=bearer(grafana.read_text())).json()[0]["id"] == "mill"
            assert api.post("/alarms/1/ack", headers=bearer(grafana.read_text())).status_code == 403
            assert [row["name"] for row in api.get("/tokens", headers=bearer(secret)).json()] == ["admin", "grafana"]

            ann = wetwell("token", "create", "ann", "--role", "operator").stdout.strip()
            assert api.post("/session", json={"token": ann}).json()["role"] == "operator"
            assert api.get("/stations").status_code == 200
            assert wetwell("token", "revoke", "ann").exit_code == 0
            assert api.get("/stations").status_code == 401
    finally:
        served.stop()
    listed = wetwell("token", "list").stdout
    assert [line.split()[:2] for line in listed.splitlines()[2:]] == [["grafana", "viewer"], ["ann", "operator"]]
    assert not any(each in listed + served.log.read_text() for each in (secret, ann))


def test_a_token_made_in_the_wrong_folder_says_that_its_store_is_new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (
        CliRunner().invoke(app, ["token", "create", name, "--role", "admin"], env={"WETWELL_DB": None}).stderr
        for name in ("ann", "bob")
    )
    path = tmp_path / "wetwell.db"
    assert f"no store at {path}, so a NEW, EMPTY one" in first and f"a service on {path} asks" in first
    assert str(path) in second and "NEW" not in second
