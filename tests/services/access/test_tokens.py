import sqlite3
import threading

import pytest

from ingest import InputError
from services.access import _guard, create_token, new_secret, revoke_token, supplied_tokens, write_secret
from services.store import Store, move_store
from tests.support import wait_for
from tests.support.tokens import as_role, bearer

pytestmark = pytest.mark.slow

TOKENS = "/api/v1/tokens"
SECRET, OTHER = new_secret(), new_secret()


def who(api, secret):
    return api.get("/api/v1/session", headers=bearer(secret)).json().get("name")


def test_an_admin_makes_lists_and_revokes(serve, store):
    api, wanted = serve(), {"name": "Ann Lee", "role": "operator"}
    api.headers.update(as_role(store, "admin"))
    secret = api.post(TOKENS, json=wanted).json()["token"]
    assert api.post(TOKENS, json=wanted).status_code == 409
    wait_for(lambda: who(api, secret) == "Ann Lee" and api.get(TOKENS).json()[0]["used_at"])
    row = api.delete(f"{TOKENS}/Ann Lee").json()
    assert (row["created_by"], row["revoked_by"], who(api, secret)) == ("admin", "admin", None)
    assert api.get(TOKENS).json()[-1] == row
    assert api.delete(f"{TOKENS}/Ann Lee").status_code == 404
    for name in ("=1+1", "@a", "<b>", "a\r\nBcc: b", "ann\n", "ann ", "a/b", "Local", "wetwell", "a" * 65, ""):
        assert api.post(TOKENS, json=wanted | {"name": name}).status_code == 422, name


def test_tokens_and_sessions_survive_a_move(serve, tmp_path, postgres_url, clock):
    with Store(source := f"sqlite:///{tmp_path}/old.db") as old:
        secret = create_token(old, "ann", "viewer")
        session = old.tokens.open_session("digest", old.tokens.all()[0], clock.now)
    move_store(source, postgres_url)
    with Store(postgres_url) as new:
        assert new.tokens.session("digest") == session
        assert who(serve(new), secret) == "ann"


def test_supplied_tokens_follow_the_environment(serve, store, caplog):
    def start(secret):
        return serve(supplied=supplied_tokens({"WETWELL_TOKEN_VIEWER_WALL_SCREEN": secret, "WETWELL_TOKEN_ADMIN": ""}))

    first, twin = start(SECRET), start(SECRET)
    assert who(first, SECRET) == who(twin, SECRET) == "wall-screen"
    assert who(serve(), SECRET) is None
    rotated = start(OTHER)
    assert (who(first, SECRET), who(rotated, OTHER)) == (None, "wall-screen")
    assert (who(start(SECRET), SECRET), who(rotated, OTHER)) == (None, "wall-screen")
    assert "was revoked" in caplog.text
    revoke_token(store, "wall-screen")
    assert who(start(OTHER), OTHER) is None
    create_token(store, "wall-screen", "viewer")
    with pytest.raises(InputError, match="another token named"):
        start(new_secret())


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_secret_file_may_come_from_any_editor(tmp_path, encoding):
    (tmp_path / "secret").write_text(f"{SECRET}\r\n", encoding)
    [token] = supplied_tokens({"WETWELL_TOKEN_ADMIN_FILE": str(tmp_path / "secret")})
    assert (token.name, token.digest) == ("admin", supplied_tokens({"WETWELL_TOKEN_ADMIN": SECRET})[0].digest)


@pytest.mark.parametrize(
    ("variables", "says"),
    [
        ({"ADMIN": "changeme"}, "24 to 256"),
        ({"ADMIN": "a" * 40}, "random"),
        ({"GRAFANA": SECRET}, "comes a role"),
        ({"ADMIN_FILE": SECRET}, "cannot be read"),
        ({"ADMIN": SECRET, "VIEWER": SECRET}, "same secret"),
        ({"ADMIN_A": SECRET, "VIEWER_A": OTHER}, "same name"),
    ],
)
def test_a_bad_variable_is_named_and_its_value_is_not(variables, says):
    with pytest.raises(InputError, match=f"WETWELL_TOKEN_.*{says}") as error:
        supplied_tokens({f"WETWELL_TOKEN_{name}": value for name, value in variables.items()})
    assert not any(value in str(error.value) for value in variables.values())


def test_a_file_that_holds_no_secret_is_neither_kept_quietly_nor_replaced(tmp_path):
    (tmp_path / "notes").write_text("my notes")
    with pytest.raises(InputError, match="there already"):
        write_secret(tmp_path / "notes", 0o600)
    with pytest.raises(InputError, match="cannot be written"):
        write_secret(tmp_path / "notes/secret", 0o600)


@pytest.mark.parametrize("hangs", [False, True])
def test_without_the_store_only_monitoring_goes_on(serve, store, monkeypatch, hangs):
    api, prometheus, released = serve(), as_role(store, "viewer"), threading.Event()
    assert api.get("/metrics", headers=prometheus).status_code == 200

    def away(_):
        if hangs:
            released.wait()
        raise sqlite3.OperationalError("db.internal is away")

    monkeypatch.setattr(_guard, "_STORE_ANSWERS_S", 0.1)
    monkeypatch.setattr(store.tokens, "live", away)
    try:
        assert api.get("/metrics", headers=prometheus).status_code == 200
        assert "problems" in api.get("/healthz", headers=prometheus).json()
        assert list(api.get("/healthz", headers=bearer("wrong")).json()) == ["status"]
        stranger = api.get("/metrics", headers=bearer("wrong"))
        assert (stranger.status_code, "db.internal" in stranger.text) == (503, False)
    finally:
        released.set()
    assert api.get("/api/v1/stations", headers=prometheus).status_code == 503
