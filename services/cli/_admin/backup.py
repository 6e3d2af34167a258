"""`wetwell backup` and `wetwell restore`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from services.cli._common.options import DEFAULT_DB

if TYPE_CHECKING:
    from services.store import Backup

_STATIONS = "WETWELL_STATIONS"


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, such as wetwell-2026-03-01.zip.")],
    db: Annotated[str, typer.Option(envvar="WETWELL_DB", metavar="URL", help="The store.")] = DEFAULT_DB,
    stations: Annotated[Path | None, typer.Option(envvar=_STATIONS, help="The folder of station files.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an older backup of that name.")] = False,
) -> None:
    """Save the store and the station files in one file. The service can keep running."""
    from services import store

    with _tidying_up_if_stopped():
        made = store.back_up(db, file, stations, overwrite=force, on_copied=print_count)
    print(f"{file} ({file.stat().st_size / 1e6:,.1f} MB) holds {_described(made)}.")
    if not made.station_files:
        print("warning: this backup has no station files. Give their folder as --stations.", file=sys.stderr)


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `wetwell backup` made.")],
    db: Annotated[
        str, typer.Option(envvar="WETWELL_DB", metavar="URL", help="A new SQLite file, or an empty database.")
    ] = DEFAULT_DB,
    stations: Annotated[Path | None, typer.Option(envvar=_STATIONS, help="Where to put the station files.")] = None,
    no_stations: Annotated[bool, typer.Option("--no-stations", help="Restore only the store.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Only check that the backup is whole.")] = False,
) -> None:
    """Make a store and its station files from a backup, on any back end. Nothing is overwritten."""
    from services import store

    if check:
        found = store.check_backup(file)
        for table, rows in found.rows.items():
            print_count(table, rows)
        print(f"{file} is whole. It holds {_described(found)}.")
        return
    folder = None if no_stations else stations
    with _tidying_up_if_stopped():
        found = store.restore(file, db, folder, on_copied=print_count)
    print(f"Restored {_described(found, with_files=folder is not None)}.")
    print("What was done since is undone: revoke again any token that was revoked, and look over the open alarms.")
    if found.station_files and folder is None and not no_stations:
        print(
            f"warning: no --stations was given. The station files are in stations/ of the zip {file}.", file=sys.stderr
        )


def print_count(table: str, rows: int) -> None:
    print(f"{table:<20}{rows:>16,} rows", flush=True)


def _described(backup: "Backup", *, with_files: bool = True) -> str:
    count = len(backup.station_files)
    files = f", and {count:,} station file{'' if count == 1 else 's'}" if with_files else ""
    return f"the store as it was at {backup.taken_at:%Y-%m-%d %H:%M:%S} UTC{files}"


@contextmanager
def _tidying_up_if_stopped() -> Iterator[None]:
    """SIGTERM would end the process at once, and leave what it had half written."""
    stopped_by: list[int] = []

    def stop(number: int, _: object) -> None:
        stopped_by.append(number)
        sys.exit(128 + number)

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    except Exception:
        if not stopped_by:
            raise
        sys.exit(128 + stopped_by[0])  # a commit that is interrupted raises an error of its own
    finally:
        signal.signal(signal.SIGTERM, before)
