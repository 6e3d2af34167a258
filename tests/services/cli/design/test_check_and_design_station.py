"""`wetwell check` and `wetwell design station`, and the file that passes from one to the other."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest import load_station
from ingest.stations import parse_station
from services.cli import main
from services.cli._design._station_file import design_text
from twin import Limits
from twin.check import check_station
from twin.design.station import Brief, design_station
from twin.simulator import Plant, Scenario, simulate

DEMO = Path(__file__).parents[4] / "services/demo/stations"
TOWN = "design station --population 5000 --lift 12m --length 1200m"


@pytest.fixture
def wetwell(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["wetwell", *shlex.split(line)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return err if status else json.loads(out) if "--json" in line else out

    return run


def test_a_missed_limit_is_shown_and_is_no_error(wetwell):
    assert "MISSED  Capacity with the largest pump out" in wetwell(f"check '{DEMO}/river-road.toml'")
    checked = wetwell(f"check '{DEMO}/river-road.toml' --json")
    assert {"pumps", "flow_lps", "head_m", "velocity_m_s"} <= set(checked["duty"][0])
    assert (checked["min_cycle_min"], checked["retention_mean_h"]) == pytest.approx((15.13, 1.05), abs=0.005)
    capacity = next(rule for rule in checked["checks"] if rule["rule"] == "capacity")
    assert (capacity["value"], capacity["limit"], capacity["ok"]) == (pytest.approx(123.4, abs=0.05), 126, False)


def test_with_only_ids_it_says_what_would_unlock_what(wetwell):
    Path("a.toml").write_text('id = "a"\n[[pumps]]\nid = "p1"\n')
    assert "wet_well.overflow_level emergency storage" in " ".join(wetwell("check a.toml").split())
    assert wetwell("check a.toml --json")["min_cycle_min"] is None


def test_a_bad_station_file_is_named(wetwell):
    Path("a.toml").write_text('id = "a"\n[limits]\nrun_tim = "2 min"\n[[pumps]]\nid = "p1"\n')
    assert "a.toml: limits.run_tim: unknown key. Did you mean 'run_time'?" in wetwell("check a.toml", 2)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--roughness 0.6mm --duty-pumps 2 --limit run_time=2min --limit starts_per_hour=15",
        "--pump-set small --well-area 90ft2",
        "--diameter 8in --pump-curve '0 gpm @ 100 ft, 400 gpm @ 85 ft, 700 gpm @ 55 ft' --adjust speed",
    ],
)
def test_the_written_file_checks_as_designed_and_is_simulated(wetwell, options):
    design = wetwell(f"{TOWN} {options} --id elm -o new/elm.toml --json")
    checked = wetwell("check new/elm.toml --json")
    flows_lps = [row["flow_lps"] for row in design["tables"]["duty"]]
    assert [row["flow_lps"] for row in checked["duty"]] == pytest.approx(flows_lps, rel=0.02)
    designed = {limit["label"]: limit["met"] for limit in design["limits"]}
    assert all(rule["ok"] is designed.get(rule["label"], True) for rule in checked["checks"])
    simulated = simulate(load_station("new/elm.toml"), Scenario(days=1, plant=Plant(flow_spread=0)))
    assert simulated.truth.days[0].pumps["p1"].flow_lps == pytest.approx(checked["duty"][0]["flow_lps"], rel=0.03)
    assert simulated.readings["level"].value.max() < design["results"]["high_level_m"]


def test_us_units_give_the_same_design(wetwell):
    us = wetwell("design station --mean-flow 0.5MGD --lift 50ft --length 1mi --json")
    si = wetwell("design station --mean-flow 1892.705892m3/d --lift 15.24m --length 1609.344m --json")
    assert us["results"] == pytest.approx(si["results"])
    assert us["results"]["economic_bore_mm"] is None


def test_the_economic_bore_has_the_least_present_worth_and_widens_as_energy_costs_more(wetwell):
    cheap, dear = (wetwell(f"{TOWN} --pipe-price 400 --pump-price 900 --energy-price {kwh} --json") for kwh in (0.1, 2))
    assert (cheap["results"]["economic_bore_mm"], dear["results"]["economic_bore_mm"]) == (150, 250)
    assert dear["results"]["bore_mm"] == 150  # The wider ones would not scour.
    row = next(row for row in cheap["tables"]["bores"] if row["bore_mm"] == 150)
    pipe, pumps = 400 * 1200 * 0.5**1.44, 900 * 2 * 9.81 / 36 * row["head_m"] / 0.65 * (1 + 1.05**-15)
    energy = 0.1 * 800 * 365 * 9.81 * row["head_m"] / 3600 / (0.65 * 0.9) * (1 - 1.05**-30) / 0.05
    assert row["cost"] == pytest.approx(pipe + pumps + energy)


def test_a_hamlets_pumps_are_sized_to_scour_the_main(wetwell):
    design = wetwell("design station --population 100 --lift 5m --length 200m --json")
    assert (design["results"]["bore_mm"], design["results"]["velocity_m_s"]) == (100, pytest.approx(1))
    assert {limit["name"] for limit in design["limits"] if not limit["met"]} == {"run_time_min", "detention_min"}


def test_check_names_the_command_for_another_kind_of_file(wetwell):
    for name, command in (("hillside", "design pressure-sewer"), ("valley-road", "design sewer")):
        assert command in wetwell(f"check '{DEMO.parents[2]}/docs/examples/design/{name}.toml'", 2)


def town(**changes):
    return design_station(Brief(**{"population": 5000, "lift_m": 12.0, "length_m": 1200.0} | changes))


def test_a_pump_left_as_it_is_is_shown_at_the_duty_that_it_reaches():
    shown = town(pump_curve=((0.0, 30.0), (0.03, 20.0)), adjust="none").work.as_dict()
    pump, duty, results = shown["tables"]["pumps"][0], shown["tables"]["duty"][0], shown["results"]
    assert (pump["flow_lps"], pump["head_m"]) == pytest.approx((duty["flow_lps"], duty["head_m"]), rel=1e-3)
    assert pump["flow_lps"] < 0.8 * results["design_flow_lps"]
    assert results["hydraulic_power_kw"] == pytest.approx(9.81e-3 * pump["flow_lps"] * pump["head_m"])
    assert "affinity_ratio" not in results


def test_bores_that_need_no_pump_are_listed_and_named():
    shown = town(lift_m=-5.0, length_m=200.0).work.as_dict()
    assert [row["bore_mm"] for row in shown["tables"]["bores"] if row["head_m"] < 0] == [150, 200, 250]
    assert any("150 mm or more carries the design flow with no pump" in note for note in shown["notes"])


def test_a_high_head_and_a_deep_well_miss_our_own_limits():
    missed = {limit.name: limit.source for limit in town(lift_m=120.0, well_diameter_m=1.0).work.missed}
    assert (missed["head_m"], missed["working_depth_m"]) == ("wetwell", "wetwell")


@pytest.mark.parametrize(("duty", "standby"), [(1, 0), (1, 1), (3, 0), (3, 1)])
def test_the_inlet_is_at_the_last_pumps_start_and_the_alarm_above_it(duty, standby):
    design = town(duty_pumps=duty, standby_pumps=standby)
    well = design.station.wet_well
    last_m = well.start_level_m + 0.15 * (duty + standby - 1)
    assert (well.inlet_level_m, well.high_level_m) == pytest.approx((last_m, last_m + 0.15))
    assert (well.lag_start_level_m is None) == (duty + standby == 1)
    assert any("standby" in step.formula for step in design.work.steps if "level" in step.name) == bool(standby)


def test_a_darcy_design_keeps_its_starts_with_the_files_c():
    limits = Limits(run_s=1.0)
    brief = Brief(
        mean_m3_s=0.02, duty_pumps=4, lift_m=5.0, length_m=3000.0, roughness_m=3e-6, working_depth_m=1.0, limits=limits
    )
    design = design_station(brief)
    checked = check_station(parse_station(design_text(brief, design, {}, "design"), "design"))
    assert design.work.results["starts_per_hour"] < 9.99
    assert checked.starts_per_hour == pytest.approx(10, rel=2e-4)


def test_a_file_is_overwritten_only_when_asked(wetwell):
    Path("a.toml").write_text("mine")
    assert "--force" in wetwell(f"{TOWN} -o a.toml", 2)
    assert Path("a.toml").read_text() == "mine"
    assert "Limits: 18 met" in wetwell(f"{TOWN} -o a.toml --force")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--lift 12", "needs a unit"),
        ("--population 0", "population must be above zero"),
        ("--population nan", "no number"),
        ("--population 1e300", "too large"),
        ("--lift -500m", "needs no pump"),
        ("--length 0m", "length must be above zero"),
        ("--diameter 0mm", "bore must be above zero"),
        ("--diameter 9m", "turbulent"),
        ("--mean-flow 5L/s", "only one"),
        ("--peak-flow 1L/s", "at least the mean"),
        ("--roughness 1mm --hazen-williams-c 100", "only one"),
        ("--friction-factor 0.15", "0.005 to 0.1"),
        ("--pattern 1,2,3", "24 hourly values"),
        ("--pattern town --peak-factor 1.2", "pattern peaks at 1.4"),
        ("--pump-curve '0 L/s @ 20 m, 20 L/s @ 10 m'", "larger pump"),
        ("--pump-curve '0 L/s @ 10 m, 20 L/s @ 5 m' --adjust none", "under the lift"),
        ("--pump-curve 20L/s", "flow @ head"),
        ("--duty-pumps 40", "1 to 8"),
        ("--motor-efficiency 0%", "efficiency"),
        ("--pump-efficiency 0.7%", "For a fraction of 0.7, write 70%"),
        ("--well-diameter 0.3m", "working depth would be 78.6 m"),
        ("--lift 300m --length 40km", "300 m of lift, and 815 m lost"),
        ("--diameter 8mm", "in a bore of 8 mm"),
        ("--overflow-level 1m", "under the high alarm"),
        ("--bores 4,6", "--bores"),
        ("--limit detension=1h", "error: --limit: limits.detension: unknown key. Did you mean 'detention'"),
        ("--limit detention", "has no value"),
        ("--id a/b", "cannot be an id"),
    ],
)
def test_a_bad_brief_is_refused_with_the_reason(wetwell, options, reason):
    assert reason in " ".join(wetwell(f"{TOWN} {options} -o a.toml", 2).replace("│", " ").split())
    assert not Path("a.toml").exists()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    mean_lps=st.floats(0.1, 1500),
    lift_m=st.floats(0.5, 60),
    length_m=st.floats(10, 8000),
    pump_set=st.sampled_from(["equal", "small", "large"]),
    roughness_m=st.sampled_from([None, 0.00015, 0.003]),
)
def test_any_design_lifts_its_peak_within_the_starts(mean_lps, lift_m, length_m, pump_set, roughness_m):
    brief = Brief(
        mean_m3_s=mean_lps / 1000, lift_m=lift_m, length_m=length_m, pump_set=pump_set, roughness_m=roughness_m
    )
    station = parse_station(design_text(brief, design_station(brief), {}, "design"), "design")
    assert all(
        rule.ok for rule in check_station(station).checks if rule.rule in ("capacity", "starts_per_hour", "cycle")
    )
