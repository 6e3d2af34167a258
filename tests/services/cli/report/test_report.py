"""`analyze --html`, opened from disk in Chromium."""

import base64
import gzip
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import twin
from ingest import InputError
from services.cli._report import refuse_as_target, write_report
from services.cli._report._chart_data import thinned
from tests.support.browser import PHONE, chromium, watched_page
from twin import ForceMain, Pump, Readings, Series, Station
from twin.kinds import KINDS
from twin.simulator import Fault, Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

MARKUP = "</script><!--<script>alert(1)</script><img src=x onerror=alert(1)> &amp; {{ 7 * 7 }} Łąka"


def written(path, station, readings, results=None, notes=()):
    write_report(path, station, readings, results or twin.analyze(station, readings), [], notes, [Path("/a/b.csv")])
    return path


def chart_data(path):
    return json.loads(gzip.decompress(base64.b64decode(re.search(r'id="data">([^<]*)', path.read_text("utf-8"))[1])))


@pytest.fixture(scope="module")
def blocked():
    station = replace(example_station(timezone="Europe/London"), name=MARKUP)
    faults = (Fault("blockage", pump="p2", start_day=4.3),)
    readings = simulate(station, Scenario(days=5, faults=faults, sensors=Sensors(lost_echo_share=0.001))).readings
    return station, readings, twin.analyze(station, readings)


@pytest.fixture(scope="module")
def report(blocked, tmp_path_factory):
    return written(tmp_path_factory.mktemp("report") / "report.html", *blocked, [f"/a/b.csv: skipped {MARKUP}"])


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def open_drawn(page, path):
    page.goto(path.as_uri())
    expect(page.locator("#no-charts")).to_have_count(0)
    assert page.locator(".chart:not(:has(.scatterlayer .trace))").count() == 0


def watched(browser, path, **options):
    """Fails on any request but for the file itself."""
    return watched_page(browser, path.parent.as_uri(), offline=True, **options)


def test_without_scripts_all_but_the_charts_is_there(browser, report):
    with watched(browser, report, java_script_enabled=False) as page:
        page.goto(report.as_uri())
        order = ["Verdict", "Observed against design", "Findings", "Sulfide", "Data quality"]
        expect(page.locator("h2")).to_contain_text(order)
        expect(page.locator(".verdict")).to_contain_text(["Needs attention now: blockage at p2."])
        expect(page.get_by_role("row", name="Inflow (m³/day)")).to_contain_text("691")
        expect(page.locator("#finding-1")).to_contain_text(re.compile(r"Observed 2\d\.\d L/s"))
        expect(page.locator("#sulfide")).to_contain_text("test the air before anyone enters")
        expect(page.locator("#quality")).to_contain_text(f"b.csv skipped {MARKUP}")
        expect(page.locator("#quality")).not_to_contain_text("/a/")
        expect(page.locator("#no-charts")).to_be_visible()


def test_charts_are_drawn_offline_and_text_stays_text(browser, report):
    with watched(browser, report, color_scheme="dark") as page:
        open_drawn(page, report)
        expect(page.locator("h1")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
        assert page.locator("#design .chart").count() == 5
        expect(page.locator("#finding-1 .chart")).to_contain_text("finding raised")
        expect(page.locator("#design")).to_contain_text(re.compile(r"Left out: \d+ spikes? of the sensor"))
        expect(page.locator("main")).to_have_css("background-color", "rgb(255, 255, 255)")
        page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 703
    assert report.stat().st_size < 3e6


def test_every_kind_of_finding_has_data_for_its_proof(browser, blocked, tmp_path, monkeypatch):
    station, readings, results = blocked
    monkeypatch.setattr("services.cli._report._page._MOST_PROVED", len(KINDS))
    findings = [replace(results.findings[-1], kind=kind) for kind in KINDS]
    path = written(tmp_path / "all.html", station, readings, replace(results, findings=findings))
    with watched(browser, path) as page:
        page.goto(path.as_uri(), wait_until="commit")
        expect(page.locator("article:has(.chart)")).to_have_count(len(KINDS) - 1)  # no H2S was logged
    assert len(KINDS) > 20


@pytest.mark.parametrize("count", [1, 3000])
def test_a_bare_record_on_a_phone(browser, tmp_path, count):
    steps = np.arange(count)
    readings = Readings({"p1.running": (1748822400 + 60.0 * steps, steps % 30 == 5)})
    path = written(tmp_path / "bare.html", Station(id="sump", pumps=(Pump(id="p1"),)), readings)
    with watched(browser, path, **PHONE) as page:
        open_drawn(page, path)
        expect(page.locator("#verdict")).to_contain_text("the pumps' flow could not be judged")
        expect(page.locator("#sulfide")).to_contain_text("could not be worked out")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_long_record_is_thinned_and_keeps_its_peaks(tmp_path):
    time_s = 1748822400 + 10.0 * np.arange(30 * 8640)
    level_m = 1 + 0.4 * np.sin(time_s / 300)
    level_m[[1234, 99_999]] = 3.21, 0.05
    station = replace(example_station(), force_main=ForceMain())
    steps = chart_data(written(tmp_path / "long.html", station, Readings({"level": (time_s, level_m)})))["level"]
    assert len(steps) <= 801
    assert (max(step["max"] for step in steps), min(step["min"] for step in steps)) == (3.21, 0.05)


def test_a_step_without_readings_has_no_row():
    steps = thinned(Series(np.array([0.0, 1, 25, 99]), np.array([1.0, 2, 3, 4])), 0, 30, 10)
    assert steps == [
        {"time": 0, "end": 10_000, "min": 1, "max": 2},
        {"time": 20_000, "end": 30_000, "min": 3, "max": 3},
    ]


def test_an_export_is_never_taken_for_the_report(tmp_path, report):
    (tmp_path / "a.csv").write_text("time,level\n")
    with pytest.raises(InputError, match="would overwrite"):
        refuse_as_target(tmp_path / "a.csv")
    refuse_as_target(report)


def test_with_json_and_what_is_imported_without_it(tmp_path):
    (tmp_path / "a.toml").write_text('id = "a"\n[[pumps]]\nid = "p1"\n')
    (tmp_path / "a.csv").write_text("time,level\n2025-06-02T00:00:00Z,1\n2025-06-02T00:01:00Z,1.1\n")

    def run(*more):
        command = [
            "-X",
            "importtime",
            Path(sys.executable).with_name("wetwell"),
            "analyze",
            "a.toml",
            "a.csv",
            "--json",
        ]
        return subprocess.run(
            [sys.executable, *command, *more], cwd=tmp_path, capture_output=True, text=True, check=True
        )

    plain, both = run(), run("--html", "out/a.html")
    assert both.stdout == plain.stdout
    assert "Data quality" in (tmp_path / "out/a.html").read_text("utf-8")
    heavy = re.compile(r"\| +(jinja2|tomlkit|services\.cli\._report|services\.console)$", re.MULTILINE)
    assert heavy.search(both.stderr)
    assert not heavy.search(plain.stderr)
