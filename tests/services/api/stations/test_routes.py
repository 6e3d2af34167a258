import re

import pytest

from ingest.mqtt import Batch, Reject
from tests.support.results import T0_US, add, at, finding, recompute, status, step
from twin import Run

pytestmark = pytest.mark.slow

MILL = "/api/v1/stations/mill"
T0_MS = T0_US // 1000


@pytest.fixture
def filled(store):
    add(store, *((hour, float(hour)) for hour in range(5)), (4 + 1 / 3600e6, 5.0))
    runs = [Run(pump="p1", start=at(hour), end=at(hour + 0.5), flow_lps=28.1) for hour in range(5)]
    findings = [finding(0, 1), finding(2, 5), *(finding(6, kind=kind) for kind in "abc")]
    recompute(store, [step(-1), step(0, runs), step(1, findings=findings, status=status(30))])
    rejects = [
        Reject(received_us=T0_US + n, topic="t", payload=b"\xff<b>", reason=f"r{n}", station=None) for n in range(3)
    ]
    store.add_batch(Batch(readings=[], rejects=rejects))


def test_rows_have_the_documented_shape(api, filled):
    assert api.get(f"{MILL}/readings?signal=level").json()[1] == {"time": "2026-03-01T01:00:00Z", "value": 1.0}
    run = api.get(f"{MILL}/runs").json()[0]
    assert run | {"start": "2026-03-01T00:00:00Z", "flow_lps": 28.1, "volume_m3": None} == run
    assert api.get("/api/v1/rejects?station=mill").json() == []
    reject = api.get("/api/v1/rejects").json()[0]
    assert (reject["reason"], reject["payload"]) == ("r2", "\\xff<b>")
    assert api.get(f"{MILL}/readings?signal=p1.current").json() == []


@pytest.mark.parametrize(
    "span",
    [
        "from=2026-03-01T01:00:00Z&to=2026-03-01T03:00:00.000z",
        "from=2026-03-01T02:00:00%2B01:00&to=2026-02-28T22:00:00-05:00",
        "from=2026-03-01T02:00:00+01:00&to=2026-03-01 03:00:00Z",
        f"from={T0_MS + 3_600_000}&to={T0_MS + 3 * 3_600_000}",
    ],
)
def test_a_range_is_inclusive_in_either_form(api, filled, span):
    assert [row["value"] for row in api.get(f"{MILL}/readings?{span}").json()] == [1, 2, 3]
    assert [row["start"][11:13] for row in api.get(f"{MILL}/runs?{span}").json()] == ["01", "02", "03"]


def test_days_are_local_and_findings_are_those_open_in_the_range(api, filled):
    span = "from=2026-03-01T03:00:00Z&to=2026-03-01T04:00:00Z"
    assert [row["date"] for row in api.get(f"{MILL}/days?{span}").json()] == ["2026-02-28"]
    assert [row["raised_at"] for row in api.get(f"{MILL}/findings?{span}").json()] == ["2026-03-01T02:00:00Z"]
    assert len(api.get(f"{MILL}/findings?from=2030-01-01T00:00:00Z").json()) == 3
    assert len(api.get(f"{MILL}/days?from=0001-01-01T00:00:00Z&to=9999-12-31T23:59:59-12:00").json()) == 3


@pytest.mark.parametrize("route", ["readings", "runs", "days", "findings", "../../alarms", "../../rejects"])
def test_following_the_links_gives_every_row_once(api, filled, route):
    whole = api.get(f"{MILL}/{route}?limit=100000")
    assert "link" not in whole.headers
    pages = [api.get(f"{MILL}/{route}?limit=1&offset=1")]
    while "next" in pages[-1].links:
        pages.append(api.get(pages[-1].links["next"]["url"]))
    assert len(pages) == len(whole.json()) - 1 >= 2
    assert [row for page in pages for row in page.json()] == whole.json()[1:]


def test_the_default_limit_says_that_there_is_more(api, store):
    add(store, *((n / 100, 1.0) for n in range(10_001)))
    first = api.get(f"{MILL}/readings")
    assert (len(first.json()), len(api.get(first.links["next"]["url"]).json())) == (10_000, 1)


@pytest.mark.parametrize(
    ("path", "code", "says"),
    [
        ("/api/v1/stations/mil/runs", 404, "Did you mean 'mill'"),
        (f"{MILL}/readings?signal=p9.current", 422, "p1.current"),
        (f"{MILL}/runs?from=yesterday", 422, "from: 'yesterday' is not a time"),
        (f"{MILL}/runs?to=2026-03-01T00:00:00", 422, "with an offset"),
        (f"{MILL}/runs?to=2026-02-30T00:00:00Z", 422, "not a time"),
        (f"{MILL}/days?to=999999999999999999", 422, "not a time"),
        (f"{MILL}/days?from=2&to=1", 422, "later than"),
        (f"{MILL}/runs?limit=100001", 422, "limit: "),
        ("/api/v1/stations?limit=0", 422, "limit: "),
        (f"/api/v1/rejects?offset={10**30}", 422, "offset: "),
    ],
)
def test_a_bad_request_is_explained(api, path, code, says):
    reply = api.get(path)
    assert reply.status_code == code
    assert says in reply.json()["detail"]


def test_the_docs_are_typed_and_need_no_internet(api):
    schemas = api.get("/openapi.json").json()["components"]["schemas"]
    assert {"flow_lps", "start"} <= set(schemas["Run"]["properties"])
    assets = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(assets) >= 2
    assert all(asset.startswith("/") and api.get(asset).status_code == 200 for asset in assets)
