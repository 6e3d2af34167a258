"""Fills one route's outbox from the alarms, and empties it. Several processes may do so for the same route."""

import datetime as dt
import logging
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from ingest.recipients import Route
from services.alarms import read_queue
from services.notify import _mail, _webhook
from services.notify._failure import DeliveryError
from services.notify._messages import alarm_message, trial_message
from services.store import Notification, Store, Untold
from twin import Station

GIVE_UP_AFTER = dt.timedelta(hours=24)
_SETTLE = dt.timedelta(seconds=3)  # for the alarm's cause to be raised too, or a backlog to show that it is over
_BETWEEN_MESSAGES = dt.timedelta(seconds=60)
_BETWEEN_CRITICAL_MESSAGES = dt.timedelta(seconds=20)  # in a flood
_SENDING_LASTS = dt.timedelta(minutes=1)  # longer than any call's deadline
_WAITS_S = (10, 30, 60, 120, 300)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Notifier:
    store: Store
    route: Route
    stations: Callable[[], Mapping[str, Station]]
    clock: Callable[[], dt.datetime]
    public_url: str | None = None

    def step(self) -> bool:
        """Queue what is due, and try to send one message. False if there was none to try."""
        self._compose(now := self.clock())
        claimed = self.store.outbox.claim(self.route.name, now, now + _SENDING_LASTS)
        if claimed is not None:
            self._deliver(claimed)
        return claimed is not None

    def _compose(self, now: dt.datetime) -> None:
        route, stations = self.route, self.stations()
        wanted = Untold(
            route=route.name,
            severities=route.severities,
            asked_by=now - max(_SETTLE, dt.timedelta(seconds=route.after_s)),
            told_by=None if route.repeat_s is None else now - dt.timedelta(seconds=route.repeat_s),
            returned_since=None if route.after_s else now - GIVE_UP_AFTER,
            quiet_since=now - _BETWEEN_MESSAGES,
        )
        if recent := self.store.outbox.made_after(route.name, wanted.quiet_since):
            # Only a new critical alarm cuts the minute short: at once the first time, and then at the pace of a flood.
            wanted = replace(wanted, quiet_since=now - _BETWEEN_CRITICAL_MESSAGES if recent[1:] else recent[0])
            urgent = replace(wanted, severities={"critical"} & {*route.severities}, told_by=None, returned_since=None)
            if not self.store.outbox.untold(urgent):
                return
        if not (ids := self.store.outbox.untold(wanted)):
            return
        queue = read_queue(self.store, stations, now)
        if rows := [row for row in queue.alarms if row.alarm.id in ids and row.situation]:
            message = alarm_message(route, rows, queue.situations, self.public_url, now)
            self.store.outbox.add(wanted, [row.alarm for row in rows], route.recipients, message, now)

    def _deliver(self, claimed: Notification) -> None:
        outbox = self.store.outbox
        if claimed.recipient not in self.route.recipients or (claimed.attempts > 1 and self._is_attended_to(claimed)):
            outbox.settle(claimed, "cancelled", self.clock(), claimed.error)
            return
        message_id = claimed.message_id or f"wetwell_{self.store.id}_{claimed.id}"
        try:
            send(self.route, claimed.recipient, message_id, (claimed.subject, claimed.body), self.clock())
        except DeliveryError as error:
            wait = retry_wait(claimed.attempts)
            _log.warning(
                "Notification %d by %s failed: %s. Next try in %d s", claimed.id, claimed.route, error, wait.seconds
            )
            outbox.settle(claimed, "pending", self.clock() + wait, str(error))
        else:
            _log.info("Notification %d was sent by %s", claimed.id, claimed.route)
            outbox.settle(claimed, "sent", self.clock())

    def _is_attended_to(self, claimed: Notification) -> bool:
        waiting = (alarm for alarm in self.store.alarms.not_closed() if alarm.state in ("unacknowledged", "returned"))
        return {alarm.id for alarm in waiting}.isdisjoint(claimed.alarms)


def retry_wait(attempts: int) -> dt.timedelta:
    return dt.timedelta(seconds=_WAITS_S[min(attempts, len(_WAITS_S)) - 1])


def send_test(route: Route) -> Iterator[tuple[str | None, str | None]]:
    """Send at once, past the outbox. Gives each recipient, and what went wrong if anything did."""
    for recipient in route.recipients:
        now = dt.datetime.now(dt.UTC)
        try:
            send(route, recipient, f"wetwell_test_{secrets.token_hex(8)}", trial_message(route, now), now)
        except DeliveryError as error:
            yield recipient, str(error)
        else:
            yield recipient, None


def send(route: Route, recipient: str | None, message_id: str, message: tuple[str, str], now: dt.datetime) -> None:
    if route.server and recipient:
        _mail.send(route.server, recipient, message_id, *message, now)
    else:
        _webhook.post(route, message_id, message[1], now)
