"""What the design commands share: units, JSON and refusals. Their figures are tested in tests/twin/design."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from services.cli import main

EXAMPLES = Path(__file__).parents[4] / "docs/examples"
BEND = "thrust --diameter 0.4m --pressure 300kPa --angle 90deg"


@pytest.fixture
def design(monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLES)

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["wetwell", "design", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_any_usual_units_give_the_same_result(design):
    others = 'thrust --diameter "15.748 in" --pressure 43.511psi --angle 1.5708rad --flow "2987.7 gpm"'
    metric, us = (json.loads(design(f"{each} --json")[1]) for each in (f"{BEND} --velocity 1.5m/s", others))
    assert us["results"] == pytest.approx(metric["results"], rel=1e-4)
    assert round(metric["results"]["thrust_kn"], 1) == 53.7


def test_json_has_each_step_and_limit(design):
    code, out, _ = design("screen --flow 300L/s --velocity 0.9m/s --json")
    shown = json.loads(out)
    assert (code, shown["inputs"]["flow_lps"], shown["results"]["velocity_between_bars_m_s"]) == (0, 300, 1.2)
    assert all(step["formula"] and step["value"] == shown["results"][step["name"]] for step in shown["steps"])
    (missed,) = [limit for limit in shown["limits"] if not limit["met"]]
    assert (missed["value"], missed["unit"], missed["at_most"], missed["at_least"]) == (1.2, "m/s", 0.9, None)


def test_a_near_miss_is_printed_with_the_digits_that_show_it(design):
    (line,) = [
        line for line in design("screen --flow 300L/s --velocity 0.675015m/s")[1].splitlines() if "MISSED" in line
    ]
    assert " ".join(line.split()) == "MISSED Velocity between bars 0.90002 m/s at most 0.9 Rabah"


def test_stations_to_run_are_named_as_in_the_file(design):
    out = design("pressure-sewer lakeside.sewer.toml --running Shore-{01..02},shore-01 --running boathouse --json")[1]
    assert [row["station"] for row in json.loads(out)["tables"]["duty"]] == ["shore-01", "shore-02", "boathouse"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("screen --flow 300", "300 needs a unit"),
        ("screen --flow 300m", "not a known unit of flow"),
        ("screen --flow 0L/s", "the peak flow must be above zero"),
        ("screen --flow 2L/s", "Give a width of 50 mm or more"),
        ("grit --flow 1e300m3/s --width 1e-300m", "too large"),
        (f"{BEND} --flow 1L/s --velocity 1m/s", "Give only one"),
        ("thrust --diameter 1e200m --pressure 1bar --angle 90deg", "too large"),
        ("pressure-sewer --dwellings 10", "--pump-flow"),
        ("pressure-sewer --dwellings 10 --pump-flow 0.01L/s", "in under 10 h a day"),
        ("pressure-sewer lakeside.sewer.toml --dwellings 10", "not both"),
        ("pressure-sewer lakeside.sewer.toml --running boathose", "Did you mean 'boathouse'"),
        ("pressure-sewer lakeside.sewer.toml --running ,", "is not a station"),
        ("sewer lakeside.sewer.toml", "Give a gravity line"),
        ("sewer nowhere.toml", "no such file"),
    ],
)
def test_bad_input_is_refused_with_the_reason(design, arguments, reason):
    code, out, error = design(arguments)
    assert (code, out) == (2, "")
    assert reason in error


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"6 m"', '"1.4 m"', "link 2: it must lie at least"),
        ('"30 L/s"', "30", "links[1].flow: 30 needs a unit"),
        ("shoring_rise = 18.37", "", "costs: needs shoring_rise too"),
        ("life_years = 30", 'cover = "2 m"', "pumping.cover: unknown key. Move it above the first [heading]"),
        ('"65%"', '"0.65%"', "pumping.efficiency: must be from 5 to 100 %"),
        ('cover = "1.0 m"', 'diameters = ["200 mm", "250 m"]', "diameters[2]: must be from 0.05 to 5 m"),
        ('cover = "1.0 m"', 'min_velocity = "4 m/s"', "the least velocity is above the greatest"),
        ('{ length = "60 m"', '{ id = "1", length = "60 m"', "links[3].id: '1' is taken"),
    ],
)
def test_a_bad_line_is_refused_with_the_place(design, tmp_path, old, new, reason):
    (path := tmp_path / "line.toml").write_text((EXAMPLES / "design/valley-road.toml").read_text().replace(old, new))
    code, _, error = design(f"sewer {shlex.quote(str(path))}")
    assert code == 2
    assert f"{path}: {reason}" in error


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ('"45 L/s"', '"15 L/s"', "The flow falls from 30 to 15 L/s at link 2."),
        ('cover = "1.0 m"', 'diameters = ["10 in", "15 in", "18 in"]', "counts 254 mm as 250."),
    ],
)
def test_a_doubtful_line_gets_a_note(design, tmp_path, old, new, note):
    (path := tmp_path / "line.toml").write_text((EXAMPLES / "design/valley-road.toml").read_text().replace(old, new))
    shown = json.loads(design(f"sewer {shlex.quote(str(path))} --json")[1])
    assert note in " ".join(shown["notes"])
    assert shown["tables"]["links"][0]["fill_pct"] <= 50.001


@pytest.mark.parametrize(
    ("module", "unloaded"),
    [("services.cli", "twin"), ("twin", "twin.design"), ("twin.design.sewer, twin.simulator, twin.what_if", "scipy")],
)
def test_the_calculations_are_loaded_only_when_asked_for(module, unloaded):
    subprocess.run([sys.executable, "-c", f"import sys, {module}; assert {unloaded!r} not in sys.modules"], check=True)
