"""Backs a live store up, with its station files, and restores it on any back end."""

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import URL

from ingest import InputError
from services.store._copy import archive
from services.store._copy.contents import snapshot
from services.store._copy.files import SQLITE_SUFFIXES, draft_of, read_station_files, writing_station_files
from services.store._copy.filling import OnCopied, fill
from services.store._db.opening import open_database
from services.store._db.sqlite import Sqlite
from services.store._store import DATABASE_ERRORS, describe_error


@dataclass(frozen=True, kw_only=True)
class Backup:
    """What a backup holds: the number of rows in each table, and the station files' paths within their folder."""

    taken_at: dt.datetime
    rows: dict[str, int]
    station_files: list[str]


def back_up(
    url: str,
    path: str | Path,
    stations: str | Path | None = None,
    *,
    overwrite: bool = False,
    on_copied: OnCopied = lambda *_: None,
) -> Backup:
    """Write one moment of the store to a private file, and read it back. `overwrite` replaces only another backup."""
    path = Path(path)
    with _explained("No backup was made"), closing(open_database(url)) as database:
        if os.path.lexists(path) and not (path.is_file() and archive.is_backup(path)):
            raise InputError(f"{path} exists, and is not a backup. Name a new file.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists already. Name a new file, or add --force to replace it.")
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
        files = [] if stations is None else list(read_station_files(Path(stations)))
        with draft_of(path, overwrite=overwrite) as draft:
            with snapshot(database) as contents, draft.open("wb") as file:
                archive.write(file, contents, dt.datetime.now(dt.UTC), files, on_copied)
            return check_backup(draft)


def check_backup(path: str | Path) -> Backup:
    """Raises InputError unless the file is a whole backup that this release can restore."""
    with archive.read(Path(path)) as contents:
        return _summary(contents)


def restore(
    path: str | Path, url: str, stations: str | Path | None = None, *, on_copied: OnCopied = lambda *_: None
) -> Backup:
    """Make the store in a new file or an empty database, and put the station files in a folder: all, or nothing.

    The store keeps its id, so its MQTT sessions carry on.
    """
    with _explained("Nothing was restored"), ExitStack() as stack:
        database = stack.enter_context(closing(open_database(url)))
        if not database.is_postgres:
            # SQLite would replay a log that is left from the old file into the new one.
            for name in filter(os.path.lexists, (database.name + suffix for suffix in ("", *SQLITE_SUFFIXES))):
                raise InputError(f"{name} exists, and was not changed. Move it away, or give --db a new file.")
        contents = stack.enter_context(archive.read(Path(path)))
        if stations is not None:
            stack.enter_context(writing_station_files(Path(stations), contents.station_files, contents.station_file))
        if not database.is_postgres:
            draft = stack.enter_context(draft_of(Path(database.name)))
            database = stack.enter_context(closing(Sqlite(URL.create("sqlite", database=str(draft)))))
        fill(database, contents, on_copied)
        return _summary(contents)


def _summary(contents: archive.Archive) -> Backup:
    rows = {name: note.rows for name, note in contents.manifest.tables.items()}
    return Backup(taken_at=contents.manifest.taken_at, rows=rows, station_files=contents.station_files)


@contextmanager
def _explained(outcome: str) -> Iterator[None]:
    try:
        yield
    except DATABASE_ERRORS as error:
        raise InputError(f"{outcome}: {describe_error(error)}. Put that right and try again.") from error
    except OSError as error:
        place = Path(error.filename) if error.filename else None
        where = f"{place.parent if place.suffix == '.partial' else place}: " if place else ""
        raise InputError(f"{outcome}: {where}{error.strerror}. Put that right and try again.") from error
