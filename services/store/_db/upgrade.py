"""Brings a store up to this release's tables."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from ingest import InputError
from services.store._db.database import Database

_ALEMBIC = threading.Lock()  # Alembic keeps the running migration in globals


def upgrade(database: Database) -> bool:
    """True if it made a new store. All or nothing, and one process at a time: one that waited finds nothing to do."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("_migrations")).replace("%", "%%"))
    with _ALEMBIC:
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        with database.reading() as connection:
            if _revision(connection, known, database.name) == known[0]:
                return False
        with database.exclusive() as connection:
            is_new = _revision(connection, known, database.name) is None
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    return is_new


def _revision(connection: Connection, known: list[str], name: str) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision in known or not inspect(connection).get_table_names():
        return revision
    if revision is not None and revision.startswith("wetwell_"):
        raise InputError(
            f"{name} was written by a newer release of wetwell (its schema is {revision}; this release knows up to "
            f"{known[0]}). Upgrade wetwell, or give --db another store. The store was not changed."
        )
    raise InputError(
        f"{name} is another program's database, and was not changed. Give --db a new file or an empty database."
    )
