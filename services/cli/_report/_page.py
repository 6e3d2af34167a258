"""The report's text and tables, which are those of the terminal's summary."""

import datetime as dt
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from ingest import InputError
from services._watch import not_watched_for, watched_for
from services._wording import for_a_page
from services.cli._common.saving import save
from services.cli._report import _assets, _quality
from services.cli._report._chart_data import chart_data
from services.cli._text import figures, sulfide, summary
from twin import Finding, Readings, Results, Station
from twin.kinds import Group, in_words, kinds_in
from twin.sulfide import GAS_NOTE

_MOST_PROVED = 12
_SEVERITIES = {"critical": "Critical", "warning": "Warning", "info": "Plan"}


def refuse_as_target(path: Path) -> None:
    """`--html *.csv` must not cost the first export. Only a web page, or an empty file, is ever replaced."""
    try:
        if path.suffix.lower() not in (".html", ".htm") and path.is_file():
            with path.open("rb") as file:
                if file.read(14).lower() not in (b"", b"<!doctype html"):
                    raise InputError(f"{path}: --html would overwrite this file. Name one such as report.html")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path and its permissions") from None


def write_report(
    path: Path,
    station: Station,
    readings: Readings,
    results: Results,
    sampled_s: Sequence[float],
    notes: Sequence[str],
    files: Sequence[Path],
    doubts: Sequence[str] = (),
) -> None:
    zone, days = ZoneInfo(station.timezone), results.days
    entries = summary.folded(results.findings)
    proved = [entry[-1] for entry in entries[:_MOST_PROVED]]
    of_station, of_pumps = list(figures.hydraulic_rows(station, days)), list(figures.pump_rows(station, days))
    of_sulfide, status = list(figures.sulfide_rows(station, days)), results.status
    environment = Environment(
        loader=PackageLoader(__package__, "page"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters.update(
        local=lambda time: f"{time.astimezone(zone):%Y-%m-%d %H:%M}",
        counted=figures.counted,
        named=_named,
        worded=lambda finding: for_a_page(finding, "si").replace("H2S", "H₂S"),
        severity=_SEVERITIES.get,
        quantity=_quantity,
        typeset=_typeset,
        columns=_filled_columns,
        sentence=lambda text: text[:1].upper() + text[1:],
    )
    page = environment.get_template("report.html").render(
        station=station,
        days=days,
        verdict=[line.plain for line in summary.verdict(station, results, _named, doubts)],
        is_in_doubt=bool(doubts),
        overview=summary.overview(station, results) if days else "",
        time_left=list(summary.time_left(status)),
        entries=entries,
        proved=len(proved),
        of_station=of_station,
        of_pumps=of_pumps,
        table_notes=figures.table_notes(days, [*of_station, *of_pumps]),
        not_known=figures.not_known(station, days),
        caveats=figures.caveat_notes(days, [*of_station, *of_pumps]),
        sends=status.telemetry if status else "",
        watched=watched_for(status) if status else [],
        not_watched=not_watched_for(status) if status else {},
        of_sulfide=of_sulfide,
        sulfide_caveats=figures.caveat_notes(days, of_sulfide),
        gas_note=GAS_NOTE,
        of_gas=kinds_in(Group.GAS),
        on_gas=[note for note in sulfide.gas_notes(days) if note != GAS_NOTE],
        on_sulfide=list(sulfide.sulfide_notes(station, results)),
        samples=sulfide.sample_table(station, days),
        unused_samples=sulfide.unused_samples(station, days, sampled_s),
        coverage=_quality.coverage(days),
        signals=_quality.signal_rows(station, readings),
        notes=_quality.notes_by_file(notes, files),
        version=version("wetwell"),
        made=dt.datetime.now(zone),
        styles=_assets.styles(),
        import_map=_assets.import_map(),
        plotly=_assets.packed(_assets.plotly()),
        data=_assets.packed(chart_data(station, readings, results, proved)),
    )
    save({path: page}, overwrite=True)
    print(f"{path}: wrote the report, {len(page) / 1e6:.1f} MB", file=sys.stderr)


def _named(finding: Finding) -> str:
    return _typeset(in_words(finding.kind)) + (f" at {finding.pump}" if finding.pump else "")


def _quantity(value: float, unit: str | None) -> str:
    return _typeset(f"{figures.number(value)} {unit or ''}".strip().replace(" %", "%"))


def _typeset(text: str) -> str:
    return re.sub(r"(?<=[ (/])m3\b", "m³", text).replace("H2S", "H₂S")


def _filled_columns(rows: list[list[str]]) -> list[tuple[str, ...]]:
    """The rows, of which the first is the headings, without the columns that are empty."""
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))
