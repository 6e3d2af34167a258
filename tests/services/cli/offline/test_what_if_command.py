"""`wetwell what-if` as a user runs it, on a simulated record."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ingest import load_station
from twin.simulator import Scenario, simulate

pytestmark = pytest.mark.slow

STATION = Path(__file__).parents[4] / "services/demo/stations/heath-farm.toml"


@pytest.fixture(scope="module")
def what_if(tmp_path_factory):
    record = tmp_path_factory.mktemp("what-if") / "record.csv"
    readings = simulate(load_station(STATION), Scenario(days=4)).readings
    rows = [f"{at:.0f},{name},{value}\n" for name in readings for at, value in zip(*readings[name], strict=True)]
    record.write_text("time,signal,value\n" + "".join(rows))

    def run(*options):
        command = [Path(sys.executable).with_name("wetwell"), "what-if", STATION, record, *options]
        env = {name: os.environ.get(name, "") for name in ("PATH", "PYTHONPATH")} | {"COLUMNS": "80"}
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120, check=False)

    return run


def test_the_table_names_the_change_and_sets_before_beside_observed(what_if):
    timers = ("--flush-at", "01:00,04:00", "--flush-volume", "5000 L", "--pump-down-at", "23:00")
    text = what_if(*timers, "--homes", "20", "--power-cut", "90 min", "--storm", "1 in in 3 h").stdout
    for expected in (
        "(modelled)",
        "5 m3 of flush water",
        "adding no water",
        "Nitrate to prevent",
        "Iron(II)",
        "entry-safety",
        "20 more homes of 500 L/day",
        "a storm of 25.4 mm in 3 h",
        "Time until it spills",
    ):
        assert expected in text
    assert re.search(r"Observed +Before +After +Change", text)
    assert re.search(r"longest retention \(h\)( +[\d.]+){3} +-\d", text)


def test_json_takes_any_usual_unit(what_if):
    result = json.loads(what_if("--pump", "p1", "--pump-curve", "0 gpm @ 200 ft, 500 gpm @ 100 ft", "--json").stdout)
    assert result["change"]["pump_curve"][1] == pytest.approx([0.031545, 30.48], rel=1e-4)
    assert result["after"]["run_hours_per_day"] != result["before"]["run_hours_per_day"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--start-level", "1.2"), "--start-level: 1.2 needs a unit"),
        (("--flush-at", "25:00"), "--flush-at: '25:00' is not a time of day"),
        (("--from", "2099-01-01"), "--from: the replay needs a whole day of observed inflow"),
        (("--start-level", "0.01 m"), "error: --start-level: the stop level"),
    ],
)
def test_bad_input_exits_2_with_the_cause(what_if, options, cause):
    done = what_if(*options)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
