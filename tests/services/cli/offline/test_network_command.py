"""`wetwell network`, and the sulfide lines of `analyze`, as a user runs them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.replays import on_day, replayed

pytestmark = pytest.mark.slow

STATION = """
wet_well = { diameter = "2.4 m", stop_level = "0.6 m", start_level = "1.5 m" }
force_main = { length = "1200 m", diameter = "180 mm" }
pumps = [{ id = "p1" }, { id = "p2" }]
"""


@pytest.fixture
def wetwell(tmp_path):
    readings = replayed(days=2).readings
    rows = [f"{t:.0f},{name},{v}\n" for name, series in readings.items() for t, v in zip(*series, strict=True)]
    (tmp_path / "lower").mkdir()
    for path in ("upper.csv", "lower/june.csv"):
        (tmp_path / path).write_text("time,signal,value\n" + "".join(rows))
    for name, link in (("upper", 'discharges_to = "lower"'), ("quiet", 'discharges_to = "lower"'), ("lower", "")):
        (tmp_path / f"{name}.toml").write_text(f'id = "{name}"\n{link}{STATION}')
    command = Path(sys.executable).with_name("wetwell")
    return lambda *args: subprocess.run([command, *args], cwd=tmp_path, capture_output=True, text=True, check=False)


def test_mains_are_ranked_and_what_is_missing_is_said(wetwell):
    mains = json.loads(wetwell("network", ".", ".", "--json").stdout)
    assert [main["station"] for main in mains] == ["lower", "upper", "quiet"]
    assert mains[0]["age_mean_h"] == pytest.approx(2 * mains[1]["age_mean_h"], rel=0.1)
    report = wetwell("network", ".", ".").stdout
    assert f"{mains[0]['first_date']} to {mains[0]['last_date']}" in report.splitlines()[0]
    for words in ("lower: lower bounds", "quiet has no figures", "entry-safety"):
        assert words in " ".join(report.split())


def test_records_of_other_days_are_named_as_the_cause(wetwell, tmp_path):
    head, *rows = (tmp_path / "upper.csv").read_text().splitlines()
    later = [f"{int(time) + 86400},{rest}" for time, rest in (row.split(",", 1) for row in rows)]
    (tmp_path / "upper.csv").write_text("\n".join([head, *later]))
    assert f"upper is known from {on_day(1).date()} to" in " ".join(wetwell("network", ".", ".").stdout.split())


def test_a_loop_is_bad_input(wetwell, tmp_path):
    (tmp_path / "lower.toml").write_text(f'id = "lower"\ndischarges_to = "upper"{STATION}')
    done = wetwell("network", ".", ".")
    assert (done.returncode, done.stdout) == (2, "")
    assert "lower -> upper -> lower is a loop" in done.stderr


def test_the_report_shows_the_fit_and_warns_beside_the_gas_figure(wetwell, tmp_path):
    (tmp_path / "lab.csv").write_text(f"time,sulfide\n{on_day(1.4).isoformat()},1.5\n")
    report = " ".join(wetwell("analyze", "upper.toml", "upper.csv", "lab.csv").stdout.split())
    for words in ("H2S ceiling in air", "entry-safety", "Fitted to 1 d of sulfide readings", "BOD 250 mg/L", "scour"):
        assert words in report
    assert f"Measured Modelled Fitted {'-' * 50} {on_day(1.4):%Y-%m-%d %H:%M} 1.50" in report
    assert "Not used" not in report


def test_a_sample_long_after_the_telemetry_is_named_and_changes_nothing_else(wetwell, tmp_path):
    (tmp_path / "lab.csv").write_text(f"time,sulfide\n{on_day(40).isoformat()},1.5\n")
    alone, done = (
        wetwell("analyze", "upper.toml", "upper.csv"),
        wetwell("analyze", "upper.toml", "upper.csv", "lab.csv"),
    )
    assert "left out 1 of 1 sulfide samples" in done.stderr
    (added,) = set(done.stdout.split("\n\n")) ^ set(alone.stdout.split("\n\n"))
    assert added.startswith("Not used: 1 of 1 sulfide samples")
