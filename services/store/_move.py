"""Copies a SQLite store into PostgreSQL: every table, all or nothing."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ingest import InputError
from services.store._copy.contents import Snapshot
from services.store._copy.filling import OnCopied, fill
from services.store._db.opening import open_database
from services.store._db.upgrade import known_revisions
from services.store._store import DATABASE_ERRORS, Store, describe_error


def move_store(source_url: str, target_url: str, on_copied: OnCopied = lambda *_: None) -> str:
    """Returns the target's name. The source keeps its data, and the target takes its id, so MQTT sessions carry on."""
    with closing(open_database(source_url)) as source, closing(open_database(target_url)) as target:
        if source.is_postgres or not target.is_postgres:
            raise InputError("A store moves from SQLite to PostgreSQL: give sqlite:///... first, then postgresql://...")
        _require_idle(Path(source.name))
        Store(source_url).close()  # brings it to this release's tables
        try:
            with source.writing() as connection:
                fill(target, Snapshot(source, connection, known_revisions()[0]), on_copied, over_unused=True)
        except DATABASE_ERRORS as error:
            raise InputError(f"Nothing was moved: {describe_error(error)}. Put that right and try again.") from error
        return target.name


def _require_idle(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} does not exist, so there is no store to move.")
    try:
        with closing(sqlite3.connect(path, timeout=0)) as probe:
            probe.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"{path} is in use. Stop wetwell first, or what it stores next would stay behind."
            ) from None
        raise InputError(f"{path} cannot be opened as a store: {error}.") from None
