"""`wetwell outlook`, on two simulated hours."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ingest import InputError, load_station
from services.cli import app
from twin.simulator import Scenario, simulate

STATION = Path(__file__).parents[4] / "services/demo/stations/heath-farm.toml"


@pytest.fixture(scope="module")
def outlook(tmp_path_factory):
    record = tmp_path_factory.mktemp("outlook") / "record.csv"
    readings = simulate(load_station(STATION), Scenario(days=2 / 24)).readings
    rows = [f"{at:.0f},{name},{value}\n" for name in readings for at, value in zip(*readings[name], strict=True)]
    record.write_text("time,signal,value\n" + "".join(rows))
    command = ["outlook", str(STATION), str(record)]
    return lambda *options: CliRunner().invoke(app, [*command, *options], catch_exceptions=False).stdout


def test_json_has_the_rain_of_the_file_and_notes_that_it_is_short(outlook, tmp_path):
    (tmp_path / "rain.csv").write_text("time,rain\n2025-06-02T04:00:00Z,5\n2025-06-02T05:00:00Z,7\n")
    said = json.loads(outlook("--rain", str(tmp_path / "rain.csv"), "--json"))
    assert (said["rain_mm"], len(said["hourly_inflow_lps"])) == (12, 24)
    assert said["inflow_low_m3"] < said["inflow_m3"] < said["inflow_high_m3"]
    assert "covers 2 of the 24 hours" in said["assumed"][0]


def test_the_text_begins_with_the_spill(outlook):
    lines = outlook("--storm", "2 in in 3 h", "--pump-out", "p1", "--pump-out", "p2").splitlines()
    assert lines[1].startswith("Chance of a spill: over 99%, from about Mon 0")
    assert "Taken to stay out: p2 (out of service)" in lines


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--storm", "wet"), "--storm: 'wet' is not a storm"),
        (("--pump-out", "p3"), "--pump-out: heath-farm has no pump 'p3'"),
        (("--storm", "5 mm in 1 h", "--rain", "rain.csv"), "not both"),
        (("--rain", "no-such.csv"), "no-such.csv"),
    ],
)
def test_a_bad_option_is_named(outlook, options, cause):
    with pytest.raises(InputError, match=cause):
        outlook(*options)
