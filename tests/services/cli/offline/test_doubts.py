"""A doubt about the reading leads the verdict, and keeps a wrong level out of the store."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from ingest import InputError
from services.cli import app

DOUBT = "Check the data first"


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text('id = "a"\n[wet_well]\nstop_level = "0.5 m"\nstart_level = "1.4 m"\n[[pumps]]\nid = "p1"')
    for name, size_m in (("m.csv", 1), ("ft.csv", 0.3048)):
        rows = (f"{1748822400 + 60 * step},{(0.5 + step % 10 / 10) / size_m:.2f}\n" for step in range(40))
        Path(name).write_text("time,level\n" + "".join(rows))


def test_the_verdict_and_the_report_lead_with_a_level_that_does_not_fit():
    assert DOUBT not in run("analyze", "a.toml", "m.csv")
    printed = run("analyze", "a.toml", "ft.csv", "--html", "a.html")
    assert printed.startswith(f"a {DOUBT}: it may have been misread. The level does not fit the well.")
    page = Path("a.html").read_text("utf-8")
    assert page.partition('<p class="verdict">')[2].startswith(DOUBT)
    assert '<section id="verdict" class="warning">' in page


def test_import_refuses_such_a_level_unless_forced():
    def load(*arguments):
        return run("import", "a.toml", *arguments, "--db", "sqlite:///a.db")

    load("m.csv")
    with pytest.raises(InputError, match=r"(?s)ft\.csv: the level does not fit.*--force"):
        load("ft.csv")
    assert "40 readings, 0 of them new" in load("m.csv")
    assert "40 of them new or changed" in load("ft.csv", "--force")


def test_a_unit_that_init_assumed_is_in_doubt_until_confirmed():
    run("init", "ft.csv")
    assert "The unit of level, from 'level', is only assumed" in run("analyze", "ft.toml", "ft.csv")
    Path("ft.toml").write_text(Path("ft.toml").read_text().replace(", unit_assumed = true", ""))
    assert DOUBT not in run("analyze", "ft.toml", "ft.csv")
    run("init", "ft.csv", "--level-unit", "ft", "--force")
    assert DOUBT not in run("analyze", "ft.toml", "ft.csv")


@pytest.mark.parametrize(
    "command",
    [
        ["what-if", "a.toml", "exports/a.csv", "--start-level", "1 m"],
        ["network", ".", "exports"],
    ],
)
def test_other_commands_take_the_decimal_mark(command):
    Path("exports").mkdir()
    Path("exports/a.csv").write_text("time;flow\n2026-03-04T00:00Z;1,234\n")
    assert "--decimal-comma" in str(CliRunner().invoke(app, command).exception)
    assert "read with a decimal comma" in CliRunner().invoke(app, [*command, "--decimal-comma"]).stderr
