"""What one member does for a whole group of consumers: it takes the unshared topics, and tends the spare sessions."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ingest import InputError
from ingest.mqtt._address import Address
from ingest.mqtt._client import Lost
from ingest.mqtt._connection import Topics
from ingest.mqtt._filters import Filters
from ingest.mqtt._inbox import Inbox
from ingest.mqtt._link import Link, back_off
from ingest.mqtt._session import SessionLog, SessionState
from ingest.mqtt._spares import Spares

_RENEW_S = 30.0
_POLL_S = 0.05

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Group:
    """Consumers that divide one stream. `leads` is asked often, and is true for one of them at a time."""

    name: str
    leads: Callable[[], bool]


def client_id_for(*names: str) -> str:
    """23 letters and digits, which every broker must accept. Changing this would orphan users' sessions."""
    return "wetwell" + hashlib.sha256("/".join(names).encode()).hexdigest()[:16]


class Lead:
    """Idle unless this member leads. Its sessions are the group's, so they pass on with the lead, queues and all."""

    def __init__(
        self, address: Address, group: Group, member: Link, filters: Filters, inbox: Inbox, log: SessionLog
    ) -> None:
        self._address = address
        self._group = group
        self._member = member
        self._filters = filters
        self._inbox = inbox
        self._armed = False
        self._fault = "no answer yet"
        self.unshared: Link = Link(
            address,
            SessionState(client_id_for(group.name, "unshared"), log),
            lambda: Topics(filters.wanted().unshared, earlier=filters.every_form),
            inbox,
            filters.refused,
            # Once connected it stays, so as to unsubscribe when the last such station goes.
            wanted=lambda: group.leads() and (bool(filters.wanted().unshared) or self.unshared.subscribed.is_set()),
        )

    def problem(self) -> str | None:
        if self.unshared.wanted() and not self.unshared.subscribed.is_set():
            return f"not subscribed to Sparkplug: {self.unshared.fault}"
        if self._needs_spares() and not self._armed:
            return f"a restart of the broker could lose readings, as its spare sessions are not set: {self._fault}"
        return None

    def tend_spares(self, stopping: threading.Event) -> None:
        name = self._group.name
        spares = Spares(
            self._address,
            (client_id_for(name, "spare", "1"), client_id_for(name, "spare", "2")),
            self._inbox,
            confirm=self._confirm,
            cancelled=lambda: stopping.is_set() or not self._group.leads(),
            earlier=self._filters.every_form,
        )
        delays, renewed_for, due = back_off(), None, 0.0
        while not stopping.wait(_POLL_S):
            if not self._needs_spares():
                self._armed, renewed_for = False, None
                continue
            try:
                state = (self._member.connections, topic_filters := self._filters.wanted().shared)
                if state != renewed_for:
                    spares.arm(topic_filters)
                    self._armed = True
                elif time.monotonic() < due:
                    continue
                spares.renew(topic_filters)
                _log.debug("Renewed the spare sessions")
            except Exception as error:
                if stopping.is_set():
                    return
                self._armed, self._fault, renewed_for = False, str(error), None
                unexpected = not isinstance(error, Lost | OSError | InputError)
                _log.warning("Spare sessions at %s: %s. Trying again.", self._address, error, exc_info=unexpected)
                stopping.wait(next(delays))
            else:
                delays, renewed_for, due = back_off(), state, time.monotonic() + _RENEW_S

    def _needs_spares(self) -> bool:
        connection = self._member.connection
        return self._group.leads() and connection is not None and connection.sharing

    def _confirm(self) -> None:
        connection = self._member.connection
        if connection is None or not connection.answers():
            raise Lost("the shared subscription could not be confirmed")
