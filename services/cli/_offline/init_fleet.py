"""`wetwell init-fleet`: station files from a spreadsheet."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError


def init_fleet(
    spreadsheet: Annotated[Path, typer.Argument(metavar="SPREADSHEET", help="CSV or xlsx, with a row for each pump.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the station files.")] = Path("stations"),
    template: Annotated[bool, typer.Option("--template", help="Write SPREADSHEET, as a CSV to fill in.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
) -> None:
    """Make a fleet's station files from a spreadsheet with a row for each pump."""
    from ingest.stations.spreadsheet import TEMPLATE, fleet_files
    from services.cli._common.saving import save

    if template:
        if spreadsheet.suffix.lower() != ".csv":
            raise InputError(f"{spreadsheet}: the template is a CSV file. End its name in .csv")
        save({spreadsheet: TEMPLATE}, overwrite=force)
        print(f"Wrote {spreadsheet}. Put your pumps in place of its examples, then run this without --template.")
        return
    fleet = fleet_files(spreadsheet)
    for note in fleet.notes:
        print(note, file=sys.stderr)
    paths = {out / f"{id}.toml": text for id, text in fleet.texts.items()}
    save(paths, overwrite=force)
    print(*paths, sep="\n")
