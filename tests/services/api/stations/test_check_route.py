from dataclasses import asdict

import pytest

from ingest import Fleet
from twin.check import check_station
from twin.simulator import example_station

pytestmark = pytest.mark.slow

URL = "/api/v1/stations/mill/check"


def test_the_check_is_one_row_and_follows_the_station_file(api, world):
    (bare,) = api.get(URL).json()
    assert (bare["min_cycle_min"], bare["unlocks"][0]["key"]) == (None, "pumps.design_flow")
    world.fleet = Fleet({"mill": example_station(id="mill")}, [])
    assert api.get(URL).json() == [asdict(check_station(example_station(id="mill")))]


def test_what_cannot_be_checked_says_why(api, world):
    assert api.get("/api/v1/stations/nowhere/check").status_code == 404
    world.fleet = Fleet({"mill": example_station(id="mill", diameter_m=1e-90)}, [])
    reply = api.get(URL)
    assert (reply.status_code, "too small" in reply.json()["detail"]) == (409, True)
