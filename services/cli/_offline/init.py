"""`wetwell init`: a station file drafted from an export."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError
from services.cli._common.options import DayFirst, DecimalComma, TelemetryFiles


def init(
    telemetry_files: TelemetryFiles,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The file to write; ID.toml by default.")] = None,
    id: Annotated[
        str | None, typer.Option(help="The station's id; by default from the name of --out, or of the export.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/London; else UTC.")] = None,
    diameter: Annotated[str | None, typer.Option(metavar="LENGTH", help='Of a round well, such as "2.4 m".')] = None,
    level_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the level, where the export does not say.")
    ] = None,
    signal: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=COLUMN", help="Such as p1.current=AI3, in place of a guess.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the station file if it exists.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Draft a commented station file from exported telemetry."""
    from ingest.files import survey_telemetry
    from ingest.stations.draft import Known, draft_station, id_from
    from services.cli._common.progress import progress_bar
    from services.cli._common.saving import refuse_existing, save

    if misplaced := next((path for path in telemetry_files if path.suffix.lower() == ".toml"), None):
        raise InputError(f"{misplaced}: init reads only exports. Name the file to write with --out")
    named = out or telemetry_files[0]
    id = id or id_from(Path(named.name.lower().removesuffix(".gz")).stem) or "station"
    known = Known(id, timezone, diameter, level_unit, dict(map(_signal_and_column, signal or ())))
    out = out or Path(f"{id}.toml")
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a station file's name ends in .toml. Change --out")
    if not force:
        refuse_existing([out])
    with progress_bar("Reading") as progress:
        survey = survey_telemetry(
            telemetry_files,
            station_id=id,
            timezone=timezone or "UTC",
            day_first=day_first,
            decimal_comma=decimal_comma,
            progress=progress,
        )
    for note in survey.notes:
        print(note, file=sys.stderr)
    draft = draft_station(survey, telemetry_files, known)
    save({out: draft.text}, overwrite=force)
    flags = [] if day_first is None else ["--day-first" if day_first else "--month-first"]
    flags += [] if decimal_comma is None else ["--decimal-comma" if decimal_comma else "--decimal-point"]
    print(f"Wrote {out}", *(f"- {line}" for line in draft.summary), sep="\n")
    print(
        "Next:", shlex.join(["wetwell", "analyze", *map(str, (out, *telemetry_files)), *flags, "--html", "report.html"])
    )


def _signal_and_column(text: str) -> tuple[str, str]:
    signal, _, column = (part.strip() for part in text.partition("="))
    if not signal or not column:
        raise InputError(f"--signal {text!r}: write it as SIGNAL=COLUMN, such as p1.current=AI3")
    return signal, column
