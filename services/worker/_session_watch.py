"""Keeps in the store what the broker says of this worker's sessions, and raises the alarms that follow from it."""

import datetime as dt
import logging
import threading
from collections import deque

from ingest.mqtt import Session, SessionLog
from services.alarms import broker_losses
from services.store import Store, Terms

_log = logging.getLogger(__name__)


class SessionWatch:
    """The consumer's threads touch only memory through `log`, so a store that hangs cannot cost them the connection."""

    def __init__(self, store: Store, worker: str, client_id: str, broker: str, *, accept_limits: bool) -> None:
        self._store = store
        self._worker = worker
        self._client_id = client_id
        self._broker = broker
        self._accept_limits = accept_limits
        self._unsaved: deque[Session] = deque()
        self._saving = threading.Lock()
        self._terms: dict[str, Terms] = {}
        self._seen_at: dt.datetime | None = None
        self.log = SessionLog(self._unsaved.append, self._filters_of)

    def load(self) -> None:
        """Before the worker connects, while the store still says when it was last at the broker."""
        self._terms = self._store.broker_terms.by_client_id()
        self._seen_at = self._store.ingest_sessions.last_seen().get(self._worker)

    def save(self) -> None:
        """What the store does not take is tried again at the next call."""
        with self._saving:
            now = dt.datetime.now(dt.UTC)
            while self._unsaved:
                self._save(self._unsaved[0], now)
                self._unsaved.popleft()
            self._terms = broker_losses.review(self._store, now)

    def save_what_is_left(self, timeout_s: float) -> None:
        if self._unsaved:
            (thread := threading.Thread(target=self.save, name="ingest-sessions", daemon=True)).start()
            thread.join(timeout_s)

    def forget(self) -> None:
        self._store.broker_terms.forget(self._client_id)
        self.save()

    def _filters_of(self, client_id: str) -> list[str] | None:
        terms = self._terms.get(client_id)
        return terms.filters if terms else None

    def _save(self, session: Session, now: dt.datetime) -> None:
        own, before = session.client_id == self._client_id, self._terms.get(session.client_id)
        terms = Terms(
            worker=self._worker if own else None,
            broker=self._broker,
            filters=list(session.filters),
            qos=session.qos,
            expiry_s=session.expiry_s,
            accepted=self._accept_limits,
        )
        if own and session.is_new and (since := session.heard_at or self._seen_at):
            _log.warning("The broker has lost this worker's session: readings since %s may be missing", since)
            loss = broker_losses.LostSession(since=since, until=session.at, before=before, after=terms)
            broker_losses.raise_lost_session(self._store, loss, now)
        if terms != before:
            self._store.broker_terms.note(session.client_id, terms)
            self._terms = self._terms | {session.client_id: terms}
