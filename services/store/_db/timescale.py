"""Finds out what the server has of TimescaleDB, and uses that much."""

import logging
import re

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from services.store._db import columnstore

CHUNK_US = 7 * 86_400 * 10**6
_SAFE_COLUMNSTORE = (2, 18, 1)  # before it, ON CONFLICT DO NOTHING could lose rows in a compressed chunk

_VERSION = "SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'"
# The setting exists only where the library is preloaded. Without that, CREATE EXTENSION ends the session.
_PRELOADED = "SELECT current_setting('timescaledb.disable_load', true) IS NOT NULL"
_COMPRESSED = """
    SELECT compression_enabled FROM timescaledb_information.hypertables
    WHERE hypertable_schema = current_schema() AND hypertable_name = 'readings'"""
_HYPERTABLE = f"""
    SELECT create_hypertable('readings', 'time_us', chunk_time_interval => {CHUNK_US}, create_default_indexes => false)
"""

_log = logging.getLogger(__name__)


def layout(connection: Connection) -> tuple[bool, bool]:
    """Whether readings are in a hypertable, and whether that has the columnstore."""
    ask = connection.exec_driver_sql
    compressed = ask(_COMPRESSED).scalar() if ask(_VERSION).scalar() else None
    return compressed is not None, bool(compressed)


def prepare(connection: Connection) -> None:
    """What is lacking is logged once in the store's life, or when it changes."""
    lack = _use_what_there_is(connection)
    said = connection.exec_driver_sql("SELECT value FROM properties WHERE name = 'backend_note'").scalar()
    if lack != (said or ""):
        connection.exec_driver_sql(
            "INSERT INTO properties VALUES ('backend_note', %s) "
            "ON CONFLICT (name) DO UPDATE SET value = excluded.value",
            (lack,),
        )
        if lack:
            _log.warning("%s. Everything works, but readings are stored uncompressed.", lack)


def _use_what_there_is(connection: Connection) -> str:
    """Returns what is lacking."""
    ask = connection.exec_driver_sql
    if ask(_VERSION).scalar() is None:
        if not ask(_PRELOADED).scalar():
            return "This PostgreSQL has no TimescaleDB"
        if refusal := _attempt(connection, "CREATE EXTENSION timescaledb"):
            return f"TimescaleDB could not be switched on in this database ({refusal})"
    compressed = ask(_COMPRESSED).scalar()
    if compressed is None:
        # Converting a full table locks it for as long as the copy takes, which is the administrator's decision.
        if ask("SELECT EXISTS (SELECT FROM readings)").scalar():
            return "The readings were stored before TimescaleDB was there; docs/store.md shows how to convert"
        if refusal := _attempt(connection, _HYPERTABLE):
            return f"The hypertable could not be made ({refusal})"
    if ask("SHOW timescaledb.license").scalar() != "timescale":
        return "This is the Apache edition of TimescaleDB, which has no columnstore"
    version = ask(_VERSION).scalar_one()
    if tuple(map(int, re.findall(r"\d+", version))) < _SAFE_COLUMNSTORE:
        return f"The columnstore needs TimescaleDB 2.18.1 or later, and this is {version}"
    refusal = _attempt(connection, *(() if compressed else columnstore.SWITCH_ON), *columnstore.SCHEDULE)
    return refusal and f"The columnstore could not be switched on ({refusal})"


def _attempt(connection: Connection, *statements: str) -> str:
    """All or nothing. Returns why the server refused, if it did."""
    try:
        with connection.begin_nested():
            for statement in statements:
                connection.exec_driver_sql(statement)
    except DBAPIError as error:
        if error.connection_invalidated:
            raise
        return str(error.orig).splitlines()[0]
    return ""
