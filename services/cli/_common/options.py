"""Arguments that more than one command takes."""

from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError

StationFile = Annotated[Path, typer.Argument(metavar="STATION", help="The station's TOML file.")]
TelemetryFiles = Annotated[
    list[Path], typer.Argument(metavar="TELEMETRY...", help="Its exports: CSV, gzip, zip or xlsx; wide or long.")
]
DayFirst = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first",
        help="How to read 03/04/2026, where no date in the file settles it.",
        show_default=False,
    ),
]
DecimalComma = Annotated[
    bool | None,
    typer.Option(
        "--decimal-comma/--decimal-point",
        help="How to read 1,234 or 1.234, where no number in the file settles it.",
        show_default=False,
    ),
]
ForceImport = Annotated[bool, typer.Option("--force", help="Store a level even if it does not fit the well.")]


def refuse_misfits(misfits: list[str]) -> None:
    if misfits:
        cure = "Nothing of this station was stored, since it would replace the readings of the same times."
        raise InputError("\n".join([*misfits, f"{cure} If the level is right, give --force"]))


def refuse_swapped(station_file: Path, telemetry_files: list[Path]) -> None:
    misplaced = next((path for path in telemetry_files if path.suffix.lower() == ".toml"), None)
    if misplaced and station_file.suffix.lower() != ".toml":
        raise InputError(f"{misplaced}: the station file comes first, then the telemetry: STATION TELEMETRY...")


DEFAULT_DB = "sqlite:///wetwell.db"
DbOption = Annotated[str, typer.Option(envvar="WETWELL_DB", metavar="URL", help="The store. It is created if need be.")]
