"""`wetwell analyze` as a user runs it, on simulated and hand-written records."""

import datetime as dt
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from statistics import median

import pytest

from ingest import load_station
from services.cli._text.summary import print_summary
from twin import Day, Finding, Pump, PumpDay, Results, Station, SulfideFit
from twin.simulator import Fault, Scenario, simulate

pytestmark = pytest.mark.slow

WETWELL = Path(sys.executable).with_name("wetwell")
MILL = """
id = "mill"
name = "Mill [bold]Łąka :smile:"
design_inflow = "8 L/s"
[wet_well]
diameter = "2.4 m"
stop_level = "0.6 m"
start_level = "1.5 m"
lag_start_level = "1.7 m"
high_level = "2.1 m"
overflow_level = "3.7 m"
[force_main]
length = "1200 m"
diameter = "180 mm"
static_head = "12 m"
hazen_williams_c = 130
""" + "".join(
    f'[[pumps]]\nid = "{id}"\ndesign_flow = "30 L/s"\ndesign_head = "22 m"\nrated_current = "21 A"\n'
    for id in ("p1", "p2")
)


@pytest.fixture(scope="module")
def analyze(tmp_path_factory):
    """Runs the command in a folder that holds a simulated record, in which p1 blocks on the last day."""
    folder = tmp_path_factory.mktemp("analyze")
    (folder / "mill.toml").write_text(MILL, encoding="utf-8")
    scenario = Scenario(days=5, faults=(Fault("blockage", pump="p1", start_day=4.3),))
    readings = simulate(load_station(folder / "mill.toml"), scenario).readings
    rows = [
        f"{time_s:.0f},{name},{value}\n"
        for name in readings
        for time_s, value in zip(readings[name].time_s, readings[name].value, strict=True)
    ]
    (folder / "mill.csv").write_text("time,signal,value\n" + "".join(rows))
    (folder / "sump.toml").write_text('id = "sump"\n[[pumps]]\nid = "p1"\n')
    (folder / "sump.csv").write_text(
        "time,p1.running\n" + "".join(f"{1748822400 + 60 * n},{int(n % 30 == 5)}\n" for n in range(2880))
    )
    (folder / "typo.toml").write_text(MILL.replace("stop_level", "stop_levle"), encoding="utf-8")
    (folder / "empty.csv").touch()

    def run(*arguments, encoding="utf-8"):
        return subprocess.run(
            [WETWELL, "analyze", *arguments],
            cwd=folder,
            env={name: os.environ.get(name, "") for name in ("PATH", "PYTHONPATH")}
            | {"COLUMNS": "80", "PYTHONIOENCODING": encoding},
            capture_output=True,
            encoding=encoding,
            timeout=120,
            check=False,
        )

    return run


@pytest.fixture(scope="module")
def report(analyze):
    done = analyze("mill.toml", "mill.csv")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def results(analyze):
    done = analyze("mill.toml", "mill.csv", "--json")
    assert done.returncode == 0, done.stderr
    assert "mill.csv" in done.stderr
    return json.loads(done.stdout)


def cells(report, label):
    line = next(line.strip() for line in report.splitlines() if line.strip().startswith(f"{label}  "))
    return re.split(r" {2,}", line)[1:]


def test_the_verdict_comes_first_and_the_findings_last(report):
    assert report.splitlines()[:2] == ["Mill [bold]Łąka :smile: (mill)", "Needs attention now: blockage p1."]
    parts = ["\nStation ", "\nPumps ", "\nNot known, and what would unlock it", "\nFindings: ", "\nWARNING blockage p1"]
    assert sorted(parts, key=report.index) == parts
    assert max(map(len, report.splitlines())) <= 80


def test_the_report_agrees_with_the_json(report, results):
    days = results["days"]
    assert results["station"] == "mill"
    assert ("blockage", "p1") in [(finding["kind"], finding["pump"]) for finding in results["findings"]]
    inflow_m3 = median(day["inflow_m3"] for day in days if day["coverage"] > 0.9)
    assert cells(report, "Inflow (m3/day)")[:2] == [f"{inflow_m3:.0f}", "691"]
    assert cells(report, "Main: Hazen-Williams C")[1] == "130"
    assert cells(report, "Pumps") == ["p1", "p2"]
    assert cells(report, "Starts, total") == [
        str(sum(day["pumps"][id]["starts"] for day in days)) for id in ("p1", "p2")
    ]


def test_the_holding_time_is_that_of_the_json(report, results):
    minutes = results["status"]["holding_time_min"]
    assert f"if every pump stops: at least {minutes:.0f} min." in " ".join(report.split())


def test_a_default_limit_is_not_called_design(report):
    assert cells(report, "default limit") == ["10", "10"]
    assert "its limit  " not in report


def test_a_station_with_one_switch_gets_a_short_report_that_claims_no_health(analyze):
    report = analyze("sump.toml", "sump.csv").stdout
    assert report.splitlines()[1] == "No open finding; the pumps' flow could not be judged."
    assert cells(report, "Starts, total") == ["96"]
    assert re.search(r"- inflow, [^:]*pump flow: needs the well's shape", report)
    assert "Inflow (m3/day)" not in report
    watch = re.search(r"What it is watched for\n.*?\n\n", report, re.DOTALL)[0]
    assert "- Not for high level: needs level readings or high_float" in watch
    assert len(report.replace(watch, "").splitlines()) < 45


def test_a_terminal_without_the_letters_still_gets_the_report(analyze):
    done = analyze("mill.toml", "mill.csv", encoding="ascii")
    assert done.returncode == 0
    assert "Findings: " in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["mill.csv", "mill.toml"], "the station file comes first"),
        (["mill.csv", "sump.csv", "mill.toml", "--json"], "the station file comes first"),
        (["absent.toml", "mill.csv"], "absent.toml"),
        (["mill.toml", "absent.csv"], "absent.csv"),
        (["mill.toml", "empty.csv"], "empty.csv"),
        (["typo.toml", "mill.csv"], "stop_level"),
        (["mill.toml"], "TELEMETRY"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(analyze, arguments, words):
    done = analyze(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@pytest.fixture
def printed(capsys, monkeypatch):
    """The report on days that are made up, each from its own fields."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def show(*fields, findings=()):
        days = [
            Day(**{"date": dt.date(2025, 6, 1 + n), "coverage": 1.0, "pumps": {"p1": PumpDay()}} | each)
            for n, each in enumerate(fields)
        ]
        station = Station(id="made-up", pumps=tuple(Pump(id=id) for id in days[0].pumps))
        print_summary(station, Results(station="made-up", runs=[], days=days, findings=list(findings), status=None))
        return capsys.readouterr().out

    return show


def test_a_figure_known_on_few_days_says_so_and_meets_the_design_of_those_days(printed):
    report = printed({"cycle_min": 20.0, "design_cycle_min": 18.0}, *[{"design_cycle_min": 50.0}] * 4)
    assert cells(report, "Cycle time (min)") == ["20.0 (1 d)", "18.0"]
    assert "(n d): known on only n days" in " ".join(report.split())


def test_a_partial_day_counts_in_totals_and_peaks_but_not_in_medians(printed):
    whole = {"inflow_m3": 100.0, "pumps": {"p1": PumpDay(starts=1, starts_per_hour_max=1)}}
    partial = {"coverage": 0.2, "inflow_m3": 10.0, "pumps": {"p1": PumpDay(starts=2, starts_per_hour_max=2)}}
    report = printed(whole, partial)
    assert cells(report, "Inflow (m3/day)") == ["100"]
    assert (cells(report, "Starts, total"), cells(report, "Most starts in an hour")) == (["3"], ["2"])


def test_an_unknown_figure_gets_its_commonest_reason(printed):
    report = printed(*({"unknown": {"inflow_m3": reason}} for reason in ("rare", "usual", "usual", "odd")))
    assert [line for line in report.splitlines() if line.startswith("- ")] == ["- inflow: usual"]


def test_pumps_share_a_reason_and_wrap_as_whole_columns(printed):
    ids = [f"storm-pump-{n}" for n in range(8)]
    pumps = {id: PumpDay(starts=1234, unknown={"flow_lps": f"needs {id}.speed"}) for id in ids}
    report = printed({"pumps": pumps})
    assert report.count("needs") == 1
    assert "- pump flow: needs <pump>.speed" in report
    assert report.count("1,234") == 8
    assert max(map(len, report.splitlines())) <= 80


def test_an_old_figure_is_dated_and_an_old_forecast_is_dropped(printed):
    june = dt.date(2025, 6, 20)
    early = PumpDay(flow_of_baseline_pct=91.0, overhaul_earliest=june, overhaul_latest=june)
    report = printed({"pumps": {"p1": early}}, {}, {})
    assert cells(report, "Latest flow (% of baseline)") == ["91 (2025-06-01)"]
    assert "Overhaul" not in report
    assert cells(printed({"pumps": {"p1": early}}), "Overhaul due, earliest") == ["2025-06-20"]


def test_a_cleared_alarm_and_a_note_for_the_planner_are_not_urgent(printed):
    at = dt.datetime(2025, 6, 1, tzinfo=dt.UTC)
    findings = [
        Finding(kind="overflow", pump=None, severity="critical", raised_at=at, cleared_at=at, message="Over."),
        Finding(kind="sulfide_risk", pump=None, severity="info", raised_at=at, message="Old sewage."),
    ]
    report = printed({"pumps": {"p1": PumpDay(flow_lps=30.0)}}, findings=findings)
    assert report.splitlines()[1] == "Work to plan: sulfide_risk. No call-out needed; 1 cleared."
    assert report.index("INFO sulfide_risk") < report.index("CRITICAL overflow")


def test_a_worn_pump_leads_the_verdict_with_its_latest_flow_and_an_overdue_overhaul(printed):
    at, may = dt.datetime(2025, 6, 1, tzinfo=dt.UTC), dt.date(2025, 5, 20)
    worn = PumpDay(flow_lps=13.0, flow_of_baseline_pct=73.0, overhaul_earliest=may, overhaul_latest=may)
    finding = Finding(kind="capacity_loss", pump="p1", severity="info", raised_at=at, message="Worn.")
    report = printed(*[{"pumps": {"p1": PumpDay(flow_lps=17.8)}}] * 2, {"pumps": {"p1": worn}}, findings=[finding])
    verdict = "Work to plan: capacity_loss p1 (27% under its baseline flow); overhaul of p1 overdue."
    assert verdict in " ".join(report.split())
    assert (cells(report, "Flow alone (L/s)"), cells(report, "latest day")) == (["17.8"], ["13.0"])
    assert cells(report, "Overhaul due, latest") == ["overdue (2025-05-20)"]


def test_repeated_cleared_findings_share_an_entry(printed):
    times = [dt.datetime(2025, 6, day, tzinfo=dt.UTC) for day in (1, 2, 3, 4)]
    silence = {"kind": "telemetry_silent", "pump": None, "severity": "warning", "message": "Quiet."}
    findings = [Finding(raised_at=at, cleared_at=at if at.day < 4 else None, **silence) for at in times]
    report = printed({}, findings=findings)
    assert report.count("WARNING telemetry_silent") == 2
    assert "2 times before: 2025-06-01 00:00, 2025-06-02 00:00." in report


def test_sulfide_rows_leave_out_the_days_before_the_fit(printed):
    factors = {"factor": 0.2, "factor_low": 0.1, "factor_high": 0.4, "scatter_pct": 10.0}
    fit = SulfideFit(signal="sulfide", sampled_days=1, last_sampled=dt.date(2025, 6, 4), **factors)
    report = printed(*[{"sulfide_mg_l": 5.0}] * 3, {"sulfide_mg_l": 1.0, "sulfide_fit": fit})
    assert cells(report, "Sulfide, fitted (mg/L)") == ["1.0"]
    assert "over its limit" not in report


def test_high_sulfide_is_in_the_verdict_and_the_gas_row_has_its_warning_and_bases(printed):
    report = printed({"sulfide_mg_l": 16.7, "h2s_ceiling_ppm": 600.0})
    assert report.splitlines()[1].startswith("No open finding; sulfide was over its limit")
    assert re.search(r"\(ppm\) +600\nNo gas figure here is an entry-safety", report)
    for words in ("12 to 120 ppm (health: irritant to dangerous", "sewage (lethal)", "only the cap from an assumed 50"):
        assert words in " ".join(report.split())
