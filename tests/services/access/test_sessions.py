import datetime as dt

import pytest

from services.access import create_token, revoke_token
from services.store import Store
from tests.support import wait_for
from tests.support.tokens import bearer

pytestmark = pytest.mark.slow

SESSION = "/api/v1/session"
ACK = "/api/v1/alarms/1/ack"


def log_in(api, secret):
    """Returns what a browser would then send with a write."""
    reply = api.post(SESSION, json={"token": secret})
    api.cookies.clear()
    return {"Cookie": reply.headers["Set-Cookie"].partition(";")[0], "X-CSRF-Token": reply.json()["csrf_token"]}


def test_a_session_holds_in_every_process_until_logout_or_revocation(serve, any_db_url):
    with Store(any_db_url) as one, Store(any_db_url) as other:
        first, second, secret = serve(one), serve(other), create_token(one, "Zoë O'Neil", "operator")
        desk, phone = log_in(first, secret), log_in(first, f" {secret}\n")
        assert second.get(SESSION, headers=desk).json()["name"] == "Zoë O'Neil"
        assert second.post(ACK, headers=desk).status_code == 404
        assert second.post(ACK, headers=desk | {"X-CSRF-Token": phone["X-CSRF-Token"]}).status_code == 403
        left = second.delete(SESSION, headers=desk)
        assert (left.status_code, "Max-Age=0" in left.headers["Set-Cookie"]) == (204, True)
        assert [first.get(SESSION, headers=each).status_code for each in (desk, phone)] == [401, 200]
        revoke_token(other, "Zoë O'Neil")
        create_token(other, "Zoë O'Neil", "operator")
        assert first.get(SESSION, headers=phone).status_code == 401
        assert first.post(SESSION, json={"token": secret}).status_code == 401


@pytest.mark.parametrize(
    ("options", "headers", "secure"),
    [({}, {}, False), ({"public_url": "https://pumps.example"}, {}, True), ({}, {"X-Forwarded-Proto": "https"}, True)],
)
def test_the_cookie_is_hidden_from_scripts_and_other_sites(serve, store, options, headers, secure):
    api, secret = serve(**options), create_token(store, "ann", "viewer")
    pair, *attributes = api.post(SESSION, json={"token": secret}, headers=headers).headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=strict", "Path=/"} <= set(attributes) and secret not in pair
    assert ("Secure" in attributes) == pair.startswith("__Host-") == secure
    assert api.get(SESSION, headers=headers | {"Cookie": pair}).json()["may"] == ["view"]


def test_an_ingest_token_cannot_log_in(serve, store):
    reply = serve().post(SESSION, json={"token": create_token(store, "gateway", "ingest")})
    assert (reply.status_code, "Set-Cookie" in reply.headers) == (403, False)


def test_a_session_ends_when_idle_and_when_old(serve, store, clock):
    api, secret, opened = serve(), create_token(store, "ann", "viewer"), clock.now
    wall, desk = log_in(api, secret), log_in(api, secret)

    def expiry():
        return dt.datetime.fromisoformat(api.get(SESSION, headers=wall).json()["expires_at"])

    end = opened + dt.timedelta(days=30)
    while (later := clock.now + dt.timedelta(hours=11)) < end:
        clock.now = later
        wait_for(lambda: expiry() == min(clock.now + dt.timedelta(hours=12), end))
    assert api.get(SESSION, headers=desk).status_code == 401
    clock.now = end
    assert api.get(SESSION, headers=wall).status_code == 401


def test_a_token_keeps_only_its_latest_sessions(serve, store, clock, monkeypatch):
    monkeypatch.setattr("services.store._ops.tokens._SESSIONS_PER_TOKEN", 2)
    api, secret, sessions = serve(), create_token(store, "ann", "viewer"), []
    for _ in range(3):
        clock.now += dt.timedelta(seconds=1)
        sessions.append(log_in(api, secret))
    assert [api.get(SESSION, headers=each).status_code for each in sessions] == [401, 200, 200]


def test_the_store_holds_no_secret(serve, store, tmp_path):
    api, secret = serve(), create_token(store, "ann-the-viewer", "viewer")
    session = log_in(api, secret)
    cookie = session["Cookie"].partition("=")[2]
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("wetwell.db*"))
    assert b"ann-the-viewer" in stored
    assert not any(each.encode() in stored for each in (secret, cookie, session["X-CSRF-Token"]))
    assert api.get(SESSION, headers=bearer(store.tokens.all()[0].digest)).status_code == 401
