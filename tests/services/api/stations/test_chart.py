import pytest

from tests.support.results import add

pytestmark = pytest.mark.slow

CHART = "/api/v1/stations/mill/chart"


def test_a_chart_keeps_the_peaks(api, store):
    add(store, (0, 1.0), (0.5, 3.0), (0.7, 2.0), (1.5, 0.5))
    assert api.get(CHART, params={"points": 2}).json() == [
        {"time": "2026-03-01T00:00:00Z", "end": "2026-03-01T01:00:00Z", "min": 1.0, "max": 3.0},
        {"time": "2026-03-01T01:00:00Z", "end": "2026-03-01T02:00:00Z", "min": 0.5, "max": 0.5},
    ]
    assert [row["max"] for row in api.get(CHART, params={"from": "2026-03-01T00:40:00Z"}).json()] == [2.0, 0.5]
    assert api.get(CHART, params={"signal": "p1.current"}).json() == []


def test_bad_parameters_are_refused(api):
    assert api.get(CHART, params={"signal": "levle"}).status_code == 422
    assert api.get(CHART, params={"points": 1}).status_code == 422
    assert api.get("/api/v1/stations/nowhere/chart").status_code == 404
