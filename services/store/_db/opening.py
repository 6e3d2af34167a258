"""Chooses the back end that a URL names."""

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ingest import InputError
from services.store._db.database import CURE, Database


def open_database(url: str) -> Database:
    parsed = _parse(url)
    if parsed.drivername == "sqlite":
        from services.store._db.sqlite import Sqlite

        return Sqlite(parsed)
    if parsed.drivername in ("postgresql", "postgres", "postgresql+psycopg"):
        from services.store._db.postgres import Postgres

        return Postgres(parsed)
    raise InputError(f"--db: wetwell stores in SQLite or PostgreSQL, not in {parsed.drivername}. {CURE}")


def _parse(url: str) -> URL:
    # The URL is never repeated in a message: it may hold a password.
    try:
        return make_url(url)
    except (ArgumentError, ValueError):
        raise InputError(f"--db is not a database URL. {CURE}") from None
