"""Tokens and the sessions opened with them. Only the digests of their secrets come here."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, insert, select, update

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us

_SESSIONS_PER_TOKEN = 100

_token, _session = schema.tokens.c, schema.sessions.c
_LIVE = _token.revoked_us.is_(None)


@dataclass(frozen=True, kw_only=True)
class Token:
    """`supplied`: it came from a process's environment."""

    digest: str
    name: str
    role: str
    supplied: bool
    created_at: dt.datetime
    created_by: str
    used_at: dt.datetime | None = None
    revoked_at: dt.datetime | None = None
    revoked_by: str | None = None


@dataclass(frozen=True, kw_only=True)
class Session:
    digest: str
    token: Token
    created_at: dt.datetime
    used_at: dt.datetime


class Tokens:
    """No two live tokens have one name. A revoked token is kept, so that its secret never works again."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, token: Token) -> bool:
        """False if its name is taken."""
        with self._database.exclusive() as connection:
            if _one(connection, _LIVE, _token.name == token.name):
                return False
            _insert(connection, token)
            return True

    def supply(self, token: Token) -> Token | None:
        """Add it or bring it up to date, revoking an earlier supplied one of its name. None if the name is taken."""
        with self._database.exclusive() as connection:
            known = _one(connection, _token.digest == token.digest)
            if known and known.revoked_at:
                return known
            if earlier := _one(connection, _LIVE, _token.name == token.name, _token.digest != token.digest):
                if not earlier.supplied:
                    return None
                _revoke(connection, earlier, token.created_at, token.created_by)
            if known:
                change = update(schema.tokens).where(_token.digest == token.digest)
                connection.execute(change.values(name=token.name, role=token.role, supplied=True))
            else:
                _insert(connection, token)
            return token

    def revoke(self, name: str, now: dt.datetime, by: str) -> Token | None:
        """Ends its sessions too. None if no live token has the name."""
        with self._database.exclusive() as connection:
            if (token := _one(connection, _LIVE, _token.name == name)) is None:
                return None
            _revoke(connection, token, now, by)
            return _one(connection, _token.digest == token.digest)

    def all(self) -> list[Token]:
        """Live ones first, then by name."""
        with self._database.reading() as connection:
            tokens = [_as_token(row) for row in connection.execute(select(schema.tokens))]
        return sorted(tokens, key=lambda token: (token.revoked_at is not None, token.name, token.created_at))

    def ever_made(self) -> bool:
        with self._database.reading() as connection:
            return connection.execute(select(_token.digest).limit(1)).first() is not None

    def live(self, digest: str) -> Token | None:
        with self._database.reading() as connection:
            return _one(connection, _LIVE, _token.digest == digest)

    def note_use(self, token: Token, session: Session | None, now: dt.datetime) -> None:
        with self._database.writing() as connection:
            connection.execute(update(schema.tokens).where(_token.digest == token.digest).values(used_us=to_us(now)))
            if session:
                change = update(schema.sessions).where(_session.digest == session.digest)
                connection.execute(change.values(used_us=to_us(now)))

    def open_session(self, digest: str, token: Token, now: dt.datetime) -> Session:
        """Forgets the token's least recently used session, if it has too many."""
        with self._database.exclusive() as connection:
            own = select(_session.digest).where(_session.token == token.digest).order_by(_session.used_us.desc())
            connection.execute(delete(schema.sessions).where(_session.digest.in_(own.offset(_SESSIONS_PER_TOKEN - 1))))
            row = {"digest": digest, "token": token.digest, "opened_us": to_us(now), "used_us": to_us(now)}
            connection.execute(insert(schema.sessions), row)
        return Session(digest=digest, token=token, created_at=now, used_at=now)

    def session(self, digest: str) -> Session | None:
        """None also if its token is revoked."""
        query = select(schema.tokens, _session.opened_us, _session.used_us.label("session_used_us"))
        query = query.where(_session.digest == digest, _session.token == _token.digest, _LIVE)
        with self._database.reading() as connection:
            if (row := connection.execute(query).first()) is None:
                return None
        return Session(
            digest=digest, token=_as_token(row), created_at=from_us(row.opened_us), used_at=from_us(row.session_used_us)
        )

    def close_session(self, digest: str) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(schema.sessions).where(_session.digest == digest))


def _one(connection: Connection, *conditions: ColumnElement[bool]) -> Token | None:
    row = connection.execute(select(schema.tokens).where(*conditions)).first()
    return None if row is None else _as_token(row)


def _insert(connection: Connection, token: Token) -> None:
    row = {name: getattr(token, name) for name in ("digest", "name", "role", "supplied", "created_by")}
    connection.execute(insert(schema.tokens), row | {"created_us": to_us(token.created_at)})


def _revoke(connection: Connection, token: Token, now: dt.datetime, by: str) -> None:
    change = update(schema.tokens).where(_token.digest == token.digest)
    connection.execute(change.values(revoked_us=to_us(now), revoked_by=by))
    connection.execute(delete(schema.sessions).where(_session.token == token.digest))


def _as_token(row: Row[Any]) -> Token:
    return Token(
        digest=row.digest,
        name=row.name,
        role=row.role,
        supplied=row.supplied,
        created_at=from_us(row.created_us),
        created_by=row.created_by,
        used_at=None if row.used_us is None else from_us(row.used_us),
        revoked_at=None if row.revoked_us is None else from_us(row.revoked_us),
        revoked_by=row.revoked_by,
    )
