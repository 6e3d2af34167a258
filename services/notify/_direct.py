"""Tells one route that the store has failed. It keeps nothing but what is in memory, as the outbox is in that store."""

import datetime as dt
import logging
import secrets
from dataclasses import dataclass

from ingest.recipients import Route
from services.notify._failure import DeliveryError
from services.notify._messages import unstored_message
from services.notify._notifier import retry_wait, send
from twin import Finding

_BETWEEN_OUTAGES = dt.timedelta(minutes=1)
_REMIND_S = 3600.0

_log = logging.getLogger(__name__)


@dataclass
class _Letter:
    id: str
    message: tuple[str, str]
    due_at: dt.datetime
    attempts: int = 0


class DirectLine:
    def __init__(self, route: Route) -> None:
        self.route = route
        self._told: tuple[Finding, dt.datetime] | None = None
        self._unsent: dict[str | None, _Letter] = {}

    def step(self, outage: Finding | None, now: dt.datetime) -> None:
        """`outage` is the latest, which may be over."""
        if outage and outage.severity in self.route.severities:
            self._compose(outage, now)
        for recipient, letter in list(self._unsent.items()):
            if letter.due_at <= now:
                try:
                    send(self.route, recipient, letter.id, letter.message, now)
                except DeliveryError as error:
                    letter.attempts += 1
                    letter.due_at = now + retry_wait(letter.attempts)
                    _log.warning("Could not tell %s of the store's failure: %s", self.route.name, error)
                else:
                    del self._unsent[recipient]

    def _compose(self, outage: Finding, now: dt.datetime) -> None:
        route, (told, told_at) = self.route, self._told or (None, dt.datetime.min.replace(tzinfo=dt.UTC))
        if outage.cleared_at:
            if told is None or told.cleared_at:
                return
            self._told, self._unsent = (outage, told_at), {}
            if not route.after_s:
                return  # the outbox works again, and says so once for all processes
        else:
            is_known = told is not None and told.raised_at == outage.raised_at
            pause = dt.timedelta(seconds=route.repeat_s or _REMIND_S) if is_known else _BETWEEN_OUTAGES
            if now - told_at < pause or (now - outage.raised_at).total_seconds() < route.after_s:
                return
            self._told = outage, now
        message = unstored_message(route, outage, now)
        self._unsent = {each: _Letter(f"wetwell_{secrets.token_hex(16)}", message, now) for each in route.recipients}
