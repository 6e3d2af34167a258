"""Brings a store up to this release's tables."""

import threading
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, NullPool, Table, create_engine, inspect

from ingest import InputError
from services.store._db.database import Database

VERSION = "alembic_version"
UNFINISHED = "unfinished_copy"  # the name of that table while a restore or a move is under way
_ALEMBIC = threading.Lock()  # Alembic keeps the running migration in globals


def upgrade(database: Database) -> bool:
    """True if it made a new store. All or nothing, and one process at a time: one that waited finds nothing to do."""
    with database.reading() as connection:
        if revision_of(connection, database.name) == known_revisions()[0]:
            return False
    with database.exclusive() as connection:
        is_new = revision_of(connection, database.name) is None
        migrate(connection)
    return is_new


def migrate(connection: Connection, revision: str = "head") -> None:
    config = _config()
    config.attributes["connection"] = connection
    with _ALEMBIC:
        command.upgrade(config, revision)


@cache
def known_revisions() -> tuple[str, ...]:
    """Newest first."""
    with _ALEMBIC:
        return tuple(script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions())


@cache
def tables_at(revision: str) -> tuple[Table, ...]:
    """The tables as that revision had them, found by running the migrations in memory."""
    metadata = MetaData()
    with create_engine("sqlite://", poolclass=NullPool).begin() as connection:
        migrate(connection, revision)
        metadata.reflect(connection, only=lambda name, _: name != VERSION)
    return tuple(metadata.sorted_tables)


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("_migrations")).replace("%", "%%"))
    return config


def revision_of(connection: Connection, name: str) -> str | None:
    """None for an empty database. What this release cannot open is refused."""
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision in known_revisions() or not (tables := inspect(connection).get_table_names()):
        return revision
    if UNFINISHED in tables:
        raise InputError(f"A restore or a move into {name} has not finished. Wait for it, or run it again.")
    if revision is not None and revision.startswith("wetwell_"):
        raise InputError(
            f"{name} was written by a newer release of wetwell (its schema is {revision}; this release knows up to "
            f"{known_revisions()[0]}). Upgrade wetwell, or give --db another store. The store was not changed."
        )
    raise InputError(
        f"{name} is another program's database, and was not changed. Give --db a new file or an empty database."
    )
