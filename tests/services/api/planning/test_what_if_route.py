from dataclasses import replace

import pytest

from ingest import Fleet
from tests.support.results import at, recompute, step
from twin import PumpDay
from twin.simulator import example_station

pytestmark = pytest.mark.slow

URL = "/api/v1/stations/mill/what-if"


@pytest.fixture(autouse=True)
def hundred_days(store, world):
    world.fleet, world.now = Fleet({"mill": replace(example_station(), id="mill")}, []), at(24 * 99 + 1)
    steps = [step(day) for day in range(100)]
    for each in steps:
        each.day.inflow_m3, each.day.hourly_inflow_lps = 864.0, [10.0] * 24
        each.day.pumps = {name: PumpDay(starts=70, flow_lps=30.0) for name in ("p1", "p2")}
    recompute(store, steps)


def test_the_last_two_weeks_are_replayed(api):
    reply = api.post(URL, json={"start_level": "30 in", "flush_at": ["03:00"], "flush_volume": "2000 L"}).json()
    assert (reply["basis"], reply["days"], reply["last_date"]) == ("modelled", 14, "2026-06-08")
    assert (reply["change"]["start_level_m"], reply["after"]["flush_m3_per_day"]) == (0.762, 2)
    assert reply["warnings"][0]["kind"] == "short_cycling"
    assert api.post(f"{URL}?from=2026-03-02T00:00:00Z&to=2026-03-04T12:00:00Z", json={}).json()["days"] == 3


def test_a_bad_or_boundless_request_is_refused_with_the_cause(api):
    for query, body, cause in [
        ("?from=0", {}, "92 days"),
        ("?to=0", {}, "whole day"),
        ("", {"start_level": "1.2"}, "start_level: 1.2 needs a unit"),
        ("", {"start_levle": "1.2 m"}, "start_levle"),
        ("", {"start_level": "0.60001 m"}, "thousands"),
        ("", {"flush_at": ["03:00"] * 25}, "24"),
        ("", {"homes": 2.5}, "valid integer"),
        ("", {"storm": "heavy"}, "storm: 'heavy' is not a storm"),
        ("", {"power_cut": "1 h", "on": "Monday"}, "on: 'Monday' is not a date"),
        ("", {"pump_flow": "1e300 L/s"}, "pump_flow: must be"),
    ]:
        reply = api.post(URL + query, json=body)
        assert reply.status_code == 422
        assert cause in reply.json()["detail"]
    assert api.post("/api/v1/stations/nowhere/what-if", json={}).status_code == 404
