"""The routes are found in the app; who may use them is stated here, apart from the app's own marks."""

import re

import pytest
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from fastapi.routing import iter_route_contexts
from fastapi.staticfiles import StaticFiles

from services.access import create_token, needs, revoke_token
from tests.support.tokens import as_role, bearer

pytestmark = pytest.mark.slow

ROLES = ("viewer", "operator", "ingest", "admin")
PUBLIC = re.compile(
    r"(GET|HEAD) /(|console/.*|docs|openapi.json|static-offline-docs|healthz|healthz/fleet)|POST /api/v1/session"
)


def allowed(method, path):
    if path.startswith("/api/v1/tokens") or path.endswith(("/retire", "/readings/delete", "/readings/retime")):
        return {"admin"}
    if path.startswith("/api/v1/ingest/") or path == "/api/v1/rejects/replay":
        return {"ingest", "admin"}
    if method in ("GET", "HEAD") or path.endswith("/what-if") or path == "/api/v1/session":
        return {"viewer", "operator", "admin"}
    return {"operator", "admin"}


def guarded_routes(app):
    for route in iter_route_contexts(app.routes):
        for method in route.methods or ["GET"]:
            if not PUBLIC.fullmatch(f"{method} {route.path}"):
                yield method, route.path, re.sub(r"\{.*?\}", "1", route.path)


def test_every_route_refuses_a_missing_or_too_weak_token(serve, store):
    api = serve()
    tokens = {role: as_role(store, role) for role in ROLES}
    revoked = bearer(create_token(store, "gone", "admin"))
    revoke_token(store, "gone")
    routes = list(guarded_routes(api.app))
    assert {"/metrics", "/api/v1/alarms/{id}/ack", "/api/v1/tokens/{name}"} <= {path for _, path, _ in routes}
    for method, path, url in routes:
        for headers in (
            {},
            bearer("wrong"),
            {"Authorization": b"Bearer \xe9"},
            {"Cookie": "wetwell_session=x"},
            revoked,
        ):
            reply = api.request(method, url, headers=headers)
            assert (reply.status_code, reply.headers.get("WWW-Authenticate")) == (401, "Bearer"), (method, path)
        statuses = {role: api.request(method, url, headers=headers).status_code for role, headers in tokens.items()}
        assert {role for role in ROLES if statuses[role] != 403} == allowed(method, path), (method, path)
        assert all(status != 401 and status < 500 for status in statuses.values()), (method, path)


def test_every_write_refuses_another_site_and_a_cookie_alone(serve, store):
    api = serve()
    writes = [(method, url) for method, _, url in guarded_routes(api.app) if method not in ("GET", "HEAD")]
    for method, url in [*writes, ("POST", "/api/v1/session")]:
        assert "another site" in api.request(method, url, headers={"Origin": "https://other.example"}).text, url
    api.post("/api/v1/session", json={"token": create_token(store, "ann", "admin")})
    for method, url in writes:
        reply = api.request(method, url)
        assert (reply.status_code, "X-CSRF-Token" in reply.text) == (403, True), url


def test_what_is_added_later_is_protected_unasked(serve, store, tmp_path):
    api, viewer, operator = serve(), as_role(store, "viewer"), as_role(store, "operator")
    (tmp_path / "page.txt").write_text("text")
    api.app.add_api_route("/new", lambda: "done", methods=["GET", "PUT"], include_in_schema=False)
    api.app.add_route("/plain", lambda _: PlainTextResponse("done"))
    api.app.mount("/files", StaticFiles(directory=tmp_path))
    for url in ("/new", "/plain", "/files/page.txt"):
        assert [api.get(url, headers=each).status_code for each in ({}, viewer)] == [401, 200]
    assert [api.put("/new", headers=each).status_code for each in ({}, viewer, operator)] == [401, 403, 200]
    assert api.get("/no/such/route").status_code == 401


def test_a_routes_own_mark_overrides_its_routers(serve, store):
    api, viewer = serve(), as_role(store, "viewer")
    router = APIRouter(dependencies=[needs("nothing")])
    router.add_api_route("/open", lambda: "done")
    router.add_api_route("/shut", lambda: "done", dependencies=[needs("administer")])
    api.app.include_router(router)
    assert [api.get("/open").status_code, api.get("/shut", headers=viewer).status_code] == [200, 403]


def test_the_document_says_what_each_route_needs(serve, store):
    as_role(store, "admin")
    paths = serve().get("/openapi.json").json()["paths"]
    ack = paths["/api/v1/alarms/{id}/ack"]["post"]
    assert (ack["x-needs"], ack["security"]) == ("operate", [{"token": []}])
    assert "operator or admin" in ack["responses"]["403"]["description"]
    assert {} in paths["/healthz"]["get"]["security"]
