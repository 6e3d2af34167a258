"""`wetwell init` and `init-fleet` as a user runs them, and the page that leads with them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ingest import InputError, load_fleet, load_station, parse_station, read_telemetry
from services.cli import app
from twin import Pump, Station, analyze, signal_units
from twin.simulator import Control, Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[4] / "docs/first-five-minutes.md"


@pytest.fixture
def wetwell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def export(name, columns, **scenario):
    """`columns` gives each heading its simulated signal, and the factor to its unit."""
    sensors = Sensors(period_s=60, signals=("level", "current"), lost_echo_share=0.002)
    readings = simulate(example_station(), Scenario(days=2, sensors=sensors, **scenario)).readings
    values = [readings[signal].value * factor for signal, factor in columns.values()]
    rows = (",".join(f"{cell:.14g}" for cell in row) for row in zip(readings["level"].time_s, *values, strict=True))
    Path(name).write_text("\n".join([",".join(["time", *columns]), *rows]), encoding="utf-8")


def test_the_first_five_minutes(tmp_path):
    commands, shown = re.findall(r"```\w+\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", commands], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert shown in done.stdout
    assert "Blockage at p2" in (tmp_path / "report.html").read_text("utf-8")


def test_a_draft_has_the_signals_pumps_and_levels(wetwell):
    odd = 'Tank "B" # ]'
    columns = {"Wet Well Level (ft)": ("level", 1 / 0.3048), "P1 Amps": ("p1.current", 1), "P2 Amps": ("p2.current", 1)}
    export("Mill Lane.csv", columns | {odd: ("level", 7)})
    assert "wetwell analyze mill-lane.toml 'Mill Lane.csv' --html" in wetwell("init", "Mill Lane.csv")
    station, text = load_station("mill-lane.toml"), Path("mill-lane.toml").read_text("utf-8")
    assert [pump.id for pump in station.pumps] == ["p1", "p2"]
    assert (station.wet_well.stop_level_m, station.wet_well.start_level_m) == pytest.approx((0.6, 1.5), abs=0.03)
    assert re.search(r'^start_level = "4\.\d\d ft"', text, re.MULTILINE)
    assert f"# - {odd}: " in text
    assert not station.wet_well.has_shape

    filled = parse_station(re.sub(r"(?m)^# (\w+ = )", r"\1", text), "filled in")
    day = analyze(filled, read_telemetry(filled, ["Mill Lane.csv"]).readings).days[1]
    assert day.pumps["p1"].flow_lps == pytest.approx(30, rel=0.08)
    assert None not in (day.sulfide_mg_l, day.energy_kwh, day.design_cycle_min, day.spill_min)


def test_a_level_alone_gives_the_levels_and_a_doubt_about_its_unit(wetwell):
    export("a.csv", {"level": ("level", 100)})
    assert "very deep well" in wetwell("init", "a.csv")
    wetwell("init", "a.csv", "--level-unit", "cm", "--force")
    assert load_station("a.toml").wet_well.start_level_m == pytest.approx(1.5, abs=0.05)


def test_levels_that_wander_are_left_to_fill_in(wetwell):
    columns = {name: (name, 1) for name in ("level", "p1.current", "p2.current")}
    export("a.csv", columns, control=Control(random_start_m=0.7))
    wetwell("init", "a.csv")
    assert load_station("a.toml").wet_well.start_level_m is None
    assert "not steady enough" in Path("a.toml").read_text("utf-8")


def test_names_that_say_nothing_are_asked_for(wetwell):
    export("a.csv", {"AI1": ("level", 1), "AI2": ("p1.current", 1)})
    with pytest.raises(InputError, match=r"(?s)--signal level=COLUMN.*'AI2': 0 to"):
        wetwell("init", "a.csv")
    with pytest.raises(InputError, match="no column 'AI22'"):
        wetwell("init", "a.csv", "--signal", "level=AI22")
    wetwell("init", "a.csv", "--signal", "level=ai1", "--signal", "duty.current=AI2", "--out", "new/b.toml")
    assert load_station("new/b.toml").signals["duty.current"].source == "AI2"


@pytest.mark.parametrize(
    ("heading", "on", "signal", "rated_hz"), [("field1", 1, "p1.running", None), ("Pump 1 (Hz)", 58, "p1.speed", 60)]
)
def test_a_lone_state_or_speed(wetwell, heading, on, signal, rated_hz):
    rows = "".join(f"{1748822400 + 60 * n},{on * (n % 9 < 2)}\n" for n in range(99))
    Path("a.csv").write_text(f"time,{heading}\n{rows}")
    wetwell("init", "a.csv")
    station = load_station("a.toml")
    assert (list(station.signals), station.pumps[0].rated_frequency_hz) == ([signal], rated_hz)


def test_standard_names_are_all_kept(wetwell):
    names = list(signal_units(Station(id="a", pumps=(Pump(id="high-lift"),))))
    Path("a.csv").write_text(f"time,{','.join(names)}\n2025-06-02T00:00Z{',1' * len(names)}\n")
    wetwell("init", "a.csv")
    assert {name: mapped.source for name, mapped in load_station("a.toml").signals.items()} == {n: n for n in names}


def test_nothing_is_overwritten_unasked(wetwell):
    Path("a.csv").write_text("time,level\n2025-06-02T00:00Z,1\n")
    Path("a.toml").write_text("mine")
    for more, told in (([], "--force"), (["--out", "a.csv", "--force"], r"ends in \.toml")):
        with pytest.raises(InputError, match=told):
            wetwell("init", "a.csv", *more)
    assert Path("a.toml").read_text() == "mine"
    wetwell("init", "a.csv", "--force")
    assert load_station("a.toml").id == "a"


def test_a_fleet_is_written_whole_or_not_at_all(wetwell):
    wetwell("init-fleet", "--template", "fleet.csv")
    Path("stations/example-b.toml").mkdir(parents=True)
    for more, told in (([], "exists already"), (["--force"], "is a folder")):
        with pytest.raises(InputError, match=told):
            wetwell("init-fleet", "fleet.csv", *more)
        assert [path.name for path in Path("stations").iterdir()] == ["example-b.toml"]
    wetwell("init-fleet", "fleet.csv", "--out", "fleet")
    fleet = load_fleet("fleet")
    assert (list(fleet.stations), fleet.errors, len(list(Path("fleet").iterdir()))) == (
        ["example-a", "example-b"],
        [],
        2,
    )
    with pytest.raises(InputError, match="exists already"):
        wetwell("init-fleet", "--template", "fleet.csv")
