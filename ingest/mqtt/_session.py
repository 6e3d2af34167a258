"""What a broker says of a session, and what we remember of one from connection to connection."""

import datetime as dt
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Session:
    """A session as it stands, `at` the moment when the broker has confirmed its `filters`.

    `is_new` if the broker has had to begin it afresh since the last report. `heard_at` is then when we were last up
    to date with the old one, unless this is the consumer's first connection. `qos` is the least that was granted,
    and `expiry_s` how long the broker keeps the session in our absence, if it says that there is a limit.
    """

    client_id: str
    at: dt.datetime
    filters: tuple[str, ...]
    qos: int
    expiry_s: int | None
    is_new: bool
    heard_at: dt.datetime | None


@dataclass(frozen=True)
class SessionLog:
    """Where a consumer keeps what must outlast it. Neither may block.

    `filters_of` gives the filters last noted for a client id, or None. MQTT has no way to ask the broker for them.
    """

    note: Callable[[Session], object] = lambda _: None
    filters_of: Callable[[str], Collection[str] | None] = lambda _: None


class SessionState:
    """`held` has every filter that the session may hold. `heard_s` is when we were last up to date with it."""

    def __init__(self, client_id: str, log: SessionLog) -> None:
        self.client_id = client_id
        self.held: frozenset[str] = frozenset()
        self.heard_s: float | None = None
        self._log = log
        self._known = False
        self._is_new = False

    def begin_afresh(self) -> None:
        self.held, self._known, self._is_new = frozenset(), True, True

    def resume(self, guess: Collection[str]) -> None:
        """The `guess` serves where nobody noted the filters."""
        noted = self._log.filters_of(self.client_id)
        self.held = self.held.union(guess if noted is None and not self._known else noted or ())

    def confirm(self, filters: frozenset[str], qos: int, expiry_s: int | None) -> None:
        session = Session(
            client_id=self.client_id,
            at=dt.datetime.now(dt.UTC),
            filters=tuple(sorted(filters)),
            qos=qos,
            expiry_s=expiry_s,
            is_new=self._is_new,
            heard_at=None if self.heard_s is None else dt.datetime.fromtimestamp(self.heard_s, dt.UTC),
        )
        self.held, self.heard_s, self._known, self._is_new = filters, time.time(), True, False
        self._log.note(session)
