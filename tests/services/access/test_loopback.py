"""With no set-up, and behind a proxy."""

import pytest

from ingest import InputError
from services.access import Gate, revoke_token
from tests.support.tokens import as_role, bearer

pytestmark = pytest.mark.slow

SEND = "/api/v1/ingest/topics/wetwell/mill/level"
STATIONS = "/api/v1/stations"


def test_no_token_is_needed_until_the_first_is_made(serve, store):
    api = serve()
    assert api.get("/api/v1/session").json()["name"] == "local"
    assert api.post(SEND, content="1.5").json()["stored"] == 1
    assert api.post("/api/v1/alarms/1/ack").status_code == 404
    assert api.post("/api/v1/tokens", json={"name": "me", "role": "admin"}).status_code == 403
    assert api.get(STATIONS, headers=bearer("wrong")).status_code == 401
    as_role(store, "viewer")
    assert api.get(STATIONS).status_code == 401
    revoke_token(store, "viewer")
    assert api.get(STATIONS).status_code == serve().get(STATIONS).status_code == 401


def test_only_loopback_names_are_served(serve):
    api = serve()
    for host in ("localhost", "LOCALHOST:9000", "localhost.", "127.0.0.2:1", "[::1]:8000", "wetwell.localhost"):
        assert api.get(STATIONS, headers={"Host": host}).status_code == 200, host
    foreign = (
        "other.example",
        "localhost.other.example",
        "127.0.0.1.other.example",
        "other.example#.localhost",
        "[",
        "",
    )
    for host in foreign:
        for url in (STATIONS, "/healthz", "/docs"):
            reply = api.get(url, headers={"Host": host})
            assert (reply.status_code, "--public-url" in reply.text) == (403, True), host


def test_a_write_must_come_from_this_site_or_from_no_browser(serve):
    api = serve()
    for headers in (
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert api.post(SEND, content="1", headers=headers).status_code == 403
        assert api.get(f"{STATIONS}/mill/readings?signal=level", headers=headers).json() == []
    for headers in ({}, {"Origin": str(api.base_url)}, {"Sec-Fetch-Site": "same-origin"}):
        assert api.post(SEND, content="1", headers=headers).status_code == 200


def test_a_proxy_does_not_make_strangers_local(serve):
    api = serve()
    for header in ("X-Forwarded-For", "Forwarded", "X-Real-IP", "Via"):
        reply = api.get(STATIONS, headers={header: "192.0.2.1"})
        assert (reply.status_code, "--public-url" in reply.text) == (401, True)


def test_a_declared_proxy_is_served_with_tokens_only(serve, store):
    api, host = serve(public_url="https://Pumps.example:443/"), {"Host": "pumps.example"}
    assert api.get(STATIONS).status_code == api.get(STATIONS, headers=host).status_code == 401
    admin = as_role(store, "admin")
    assert "max-age" in api.get(STATIONS, headers=admin | host).raise_for_status().headers["Strict-Transport-Security"]
    assert api.post(SEND, content="1", headers=admin | {"Origin": "https://pumps.example"}).status_code == 200
    assert api.get(STATIONS, headers=admin | {"Host": "other.example"}).status_code == 403


@pytest.mark.parametrize("url", ["pumps.example", "ftp://pumps.example", "https://pumps.example/a", "https://u:p@x"])
def test_a_bad_public_url_is_explained(store, clock, url):
    with pytest.raises(InputError, match="--public-url takes"):
        Gate(store, lambda: clock.now, public_url=url)


def test_every_reply_has_the_security_headers(serve):
    api = serve()
    for url in ("/", "/docs", STATIONS, "/nothing", "/api/v1/tokens"):
        headers = api.get(url).headers
        policy = dict(part.strip().split(" ", 1) for part in headers["Content-Security-Policy"].split(";"))
        assert "unsafe" not in policy["script-src"]
        assert (policy["frame-ancestors"], headers["X-Content-Type-Options"]) == ("'none'", "nosniff")
    assert api.get(STATIONS).headers["Cache-Control"] == "no-store"


def test_input_that_no_store_can_hold_is_refused(serve):
    api, json = serve(), {"Content-Type": "application/json"}
    for url in (f"{STATIONS}/mi%00ll/runs", f"{STATIONS}/mill/readings?signal=%00"):
        assert "NUL" in api.get(url).json()["detail"]
    for body in (r'{"token": "\u0000"}', r'{"a": [{"\ud800": 1}]}'):
        assert "NUL" in api.post("/api/v1/session", content=body, headers=json).json()["detail"]
    assert api.post("/api/v1/session", content=r'{"token": "\ud83d\udca7"}', headers=json).status_code == 401
    assert api.post("/api/v1/session", content="[" * 100_000, headers=json).status_code == 400
    assert api.post("/api/v1/session", content=b" " * (2**20 + 1), headers=json).status_code == 413
