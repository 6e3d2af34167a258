"""`wetwell pressure-sewer`: the exports of all the stations on one branched main."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ingest
from services.cli._common.future import FutureRows
from services.cli._common.options import DEFAULT_DB, DayFirst, DbOption, DecimalComma, ForceImport, refuse_misfits

if TYPE_CHECKING:
    from twin import Readings, Station
    from twin.pressure_sewer import PressureSewer

pressure_sewer = typer.Typer(no_args_is_help=True, help="Household grinder stations on one branched main.")

# Two such notes for each of hundreds of stations would bury those that matter.
_ROUTINE_NOTE = re.compile(r": (read [^:]*|[\d,]+ rows?, from \S+ to \S+)$")

_SewerFile = Annotated[Path, typer.Argument(metavar="SEWER", help="The sewer's TOML file.")]
_Exports = Annotated[
    list[Path], typer.Argument(metavar="TELEMETRY...", help="Exports named after their stations, or folders of them.")
]


@pressure_sewer.command()
def analyze(
    sewer_file: _SewerFile,
    exports: _Exports,
    as_json: Annotated[bool, typer.Option("--json", help="Print every pipe's days, and findings, as JSON.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Retention, sulfide, scour and pumps running together, pipe by pipe. Needs no server and no database."""
    import twin
    import twin.pressure_sewer
    from ingest.sewers import load_sewer
    from services.cli._text.pressure_sewer import print_json, print_report

    sewer = load_sewer(sewer_file)
    read = _read(sewer, exports, day_first, decimal_comma, takes_misfits=True)
    results = {station.id: twin.analyze(station, readings) for station, readings in read}
    days = twin.pressure_sewer.analyze(sewer, results)
    (print_json if as_json else print_report)(sewer, days, {id: each.findings for id, each in results.items()})


@pressure_sewer.command("import")
def import_history(
    sewer_file: _SewerFile,
    exports: _Exports,
    db: DbOption = DEFAULT_DB,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
    force: ForceImport = False,
) -> None:
    """Load the stations' history into the store. Importing the same readings again changes nothing."""
    from ingest.sewers import load_sewer
    from services.store import DATABASE_ERRORS, Store, describe_error

    sewer = load_sewer(sewer_file)
    with Store(db) as store:
        try:
            read = _read(sewer, exports, day_first, decimal_comma, takes_misfits=force)
            changed = []
            for station, readings in read:
                future = FutureRows(station.id)
                changed.append(store.add_history(station, future.taken_from(readings)))
                future.tell()
        except DATABASE_ERRORS as error:
            raise ingest.InputError(
                f"{store.name} stopped taking readings: {describe_error(error)}. "
                "Put that right and import again; nothing will be stored twice."
            ) from error
    print(f"{sewer.id}: {sum(changed):,} new or changed readings of {len(changed):,} stations are in {store.name}")


def _read(
    sewer: "PressureSewer",
    exports: list[Path],
    day_first: bool | None,
    decimal_comma: bool | None,
    *,
    takes_misfits: bool,
) -> Iterator[tuple["Station", "Readings"]]:
    """One station at a time, so that memory does not grow with their number."""
    from ingest.sewers import find_exports

    found, notes = find_exports(sewer, exports)
    for note in notes:
        print(note, file=sys.stderr)
    for id, station in sewer.stations.items():
        if id in found:
            telemetry = ingest.read_telemetry(station, found[id], day_first=day_first, decimal_comma=decimal_comma)
            if not takes_misfits:
                refuse_misfits(telemetry.misfits)
            for note in telemetry.notes:
                if not _ROUTINE_NOTE.search(note):
                    print(note, file=sys.stderr)
            yield station, telemetry.readings
    print(f"{sewer.id}: read the exports of {len(found):,} of {len(sewer.stations):,} stations", file=sys.stderr)
