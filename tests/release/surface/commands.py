"""Commands, their options and variables, and the fields that they print with --json."""

import json
import shlex
import typing

import typer.main
from typer.testing import CliRunner

from services.cli import app
from tests.release.stored import RECORDS, fields_of, record

_EXAMPLES = (
    "analyze {fleet}/metered.toml {exports}/metered.csv",
    "analyze {fleet}/fast.toml {exports}/fast.csv",
    "what-if {fleet}/fast.toml {exports}/fast.csv --start-level 1.2m",
    "network {fleet} {exports}",
    "check {files}/design/mill-lane.toml",
    "check {files}/stations/volumes.toml",
    "pressure-sewer analyze {files}/lakeside.sewer.toml {houses}",
    "design station --population 5000 --lift 12m --length 1200m --pipe-price 400 --energy-price 0.25",
    "design screen --flow 300L/s --velocity 0.64m/s --gap 30mm --bar 10mm",
    "design grit --flow 80000m3/d --channels 3 --width 1.1m",
    "design thrust --diameter 400mm --pressure 3bar --angle 90deg --velocity 1.5m/s --bearing 100kPa",
    "design pressure-sewer --dwellings 100 --inflow 600L/d --pump-flow 2L/s --length 1km",
    "design pressure-sewer {files}/design/hillside.toml --running mill,ridge-01",
    "design sewer {files}/design/valley-road.toml",
)
_EXPORTED_S = 2.5 * 86_400


def entries(files, scratch):
    yield from _commands("wetwell", typer.main.get_command(app))
    folders = {"files": files} | _write_exports(scratch)
    for example in _EXAMPLES:
        done = CliRunner().invoke(app, [*(word.format(**folders) for word in shlex.split(example)), "--json"])
        assert done.exit_code == 0, f"wetwell {example}: {done.exception!r} {done.output[-500:]}"
        yield f"wetwell {example} --json", {"has": fields_of(json.loads(done.stdout))}


def _commands(path, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    has = [flag for each in options for flag in (*each.opts, *each.secondary_opts)]
    has += [f"${each.envvar}" for each in command.params if each.envvar]
    has += [f"{each.opts[0]} {choice}" for each in options for choice in _choices(each.type_descriptor.annotation)]
    # No caller names an argument, so only its place and its number of values count.
    order = ["many" if each.nargs < 0 else "one" for each in arguments]
    needs = [each.opts[0] for each in options if each.required]
    needs += [f"argument {place + 1}" for place, each in enumerate(arguments) if each.required]
    yield path, {"order": order, "has": has, "needs": needs}
    for name, each in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", each)


def _choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [choice for each in typing.get_args(annotation) for choice in _choices(each)]


def _write_exports(scratch):
    folders = {name: scratch / name for name in ("fleet", "exports", "houses")}
    for folder in folders.values():
        folder.mkdir()
    for name, link in (("metered", 'discharges_to = "fast"\n'), ("fast", "")):
        (folders["fleet"] / f"{name}.toml").write_text(link + (RECORDS / f"{name}.toml").read_text())
        readings = record(name)[1]
        start_s = readings.next_reading_s(0)
        rows = [
            f"{time_s:.0f},{signal},{value}\n"
            for signal, series in readings.window(start_s, start_s + _EXPORTED_S).items()
            for time_s, value in zip(*series, strict=True)
        ]
        (folders["exports"] / f"{name}.csv").write_text("time,signal,value\n" + "".join(rows))
    rows = [f"{1772409600 + 60 * minute},{int(minute % 240 in (7, 8))}\n" for minute in range(2 * 1440)]
    (folders["houses"] / "boathouse.csv").write_text("time,p1.running\n" + "".join(rows))
    return folders
