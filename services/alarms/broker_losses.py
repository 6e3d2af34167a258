"""Alarms for a broker that may lose readings, and for one that has lost a session. Each is one for all workers."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from services.alarms._conditions import book_of, clear_condition, raise_condition
from services.alarms._life_cycle import act
from services.alarms._triage import WatchKind
from services.store import Alarm, Store, Terms
from twin import Finding

__all__ = ["LostSession", "raise_lost_session", "review", "unacknowledged"]

_LIMITS, _LOST = WatchKind.BROKER_MAY_LOSE_READINGS, WatchKind.BROKER_SESSION_LOST
_LOSS_STANDS = dt.timedelta(days=1)
_LONGEST_MESSAGE = 700
_MORE = " The journal lists further gaps."


@dataclass(frozen=True, kw_only=True)
class LostSession:
    """The worker was not at the broker from `since` to `until`. It had the terms `before`, if they were noted."""

    since: dt.datetime
    until: dt.datetime
    before: Terms | None
    after: Terms


def raise_lost_session(store: Store, loss: LostSession, now: dt.datetime) -> None:
    if loss.before and _keeps_nothing(loss.before) and _keeps_nothing(loss.after):
        told = _standing(store, _LIMITS)
        if loss.after.accepted or (told and told.state != "unacknowledged"):
            return  # they know that this broker keeps nothing, and every reconnection would tell them again
    _end_loss(store, now)
    whose = f"ingest worker {loss.after.worker!r}"
    gap = f"from {loss.since:%Y-%m-%d %H:%M:%S} to {loss.until:%Y-%m-%d %H:%M:%S} UTC"
    with book_of(store, "") as book:
        standing = next((each for each in book.latest("") if each.finding.kind == _LOST and each.active), None)
        if standing is None:
            message = (
                f"The broker has lost the session of {whose}, so readings sent {gap} may be missing, and any alarm in "
                f"them. {_cause(loss)} Import that time from the stations' own logs."
            )
            raise_condition(book, "", _finding(_LOST, message, now), now)
            return
        again, message = f"It also lost the session of {whose}, {gap}.", standing.finding.message
        if not message.endswith(_MORE):
            message += f" {again}" if len(message) < _LONGEST_MESSAGE else _MORE
        act(book, replace(standing, finding=replace(standing.finding, message=message)), "note", now, note=again)


def review(store: Store, now: dt.datetime) -> dict[str, Terms]:
    """Bring both alarms up to date with every worker's terms, which it returns. It writes only for a change."""
    _end_loss(store, now)
    # Terms are noted before their alarm is raised, so read in this order, no worker clears what another just raised.
    standing = _standing(store, _LIMITS)
    sessions = store.broker_terms.by_client_id()
    finding = _limits_finding([each for each in sessions.values() if each.worker and not each.accepted], now)
    if (standing and standing.finding.message) != (finding and finding.message):
        with book_of(store, "") as book:
            # To have acknowledged one limit is not to know of another.
            if finding is None or (standing and finding.evidence.keys() - standing.finding.evidence.keys()):
                clear_condition(book, "", _LIMITS, now)
            if finding:
                raise_condition(book, "", finding, now)
    return sessions


def unacknowledged(store: Store) -> list[str]:
    """What the health check says. Once somebody knows, it must not hide the next fault behind this one."""
    alarms = (_standing(store, kind) for kind in (_LOST, _LIMITS))
    messages = [alarm.finding.message for alarm in alarms if alarm and alarm.state == "unacknowledged"]
    # The console shows these in its banner, above the alarms that give the cure.
    return [f"the broker {fault}" for message in messages for fault in re.findall(r"The broker (.+?)\. ", message)]


def _standing(store: Store, kind: WatchKind) -> Alarm | None:
    return next((alarm for alarm in store.alarms.having(kind=kind.value) if alarm.active), None)


def _end_loss(store: Store, now: dt.datetime) -> None:
    """A loss is an event, so its alarm stands only until somebody has seen it."""

    def is_over(alarm: Alarm) -> bool:
        return alarm.active and (alarm.state == "acknowledged" or now - alarm.finding.raised_at > _LOSS_STANDS)

    if (alarm := _standing(store, _LOST)) and is_over(alarm):
        with book_of(store, "") as book:
            if any(map(is_over, book.alarms([alarm.id]))):
                clear_condition(book, "", _LOST, now)


def _keeps_nothing(terms: Terms) -> bool:
    return terms.qos == 0 or terms.expiry_s == 0


def _cause(loss: LostSession) -> str:
    before = loss.before
    if before and before.broker != loss.after.broker:
        return f"The worker has moved from {before.broker}, which may still hold them."
    if before and before.expiry_s is not None and (loss.until - loss.since).total_seconds() >= before.expiry_s:
        return f"It keeps a session for only {_span(before.expiry_s)}: raise its session expiry."
    return (
        "Most likely it restarted without saving its sessions, or it dropped this one as too old or too full: "
        "turn its persistence on (in Mosquitto, persistence true), and check its limits."
    )


def _limits_finding(sessions: Collection[Terms], now: dt.datetime) -> Finding | None:
    sentences, evidence = [], {}
    if at_qos_0 := [each for each in sessions if each.qos == 0]:
        evidence["granted_qos"] = 0.0
        sentences.append(
            f"The broker grants only QoS 0 to {_workers(at_qos_0)}, so readings can be lost unnoticed whenever the "
            "connection drops or wetwell stops. Let it grant QoS 1 (in Mosquitto, remove max_qos 0)."
        )
    if shortened := [each for each in sessions if each.expiry_s is not None]:
        expiry_s = min(each.expiry_s or 0 for each in shortened)
        evidence["session_expiry_s"] = float(expiry_s)
        sentences.append(
            f"The broker shortens the session of {_workers(shortened)} to {_span(expiry_s)}, so if wetwell is away for "
            "longer, the readings that wait for it are lost. Raise the broker's session expiry."
        )
    if not sentences:
        return None
    sentences.append("If it offers no better, acknowledge this, or start wetwell with --accept-broker-limits.")
    return replace(_finding(_LIMITS, " ".join(sentences), now), evidence=evidence)


def _finding(kind: WatchKind, message: str, now: dt.datetime) -> Finding:
    return Finding(kind=kind.value, pump=None, severity="warning", raised_at=now, message=message)


def _workers(sessions: Collection[Terms]) -> str:
    names = sorted(repr(each.worker) for each in sessions)
    return f"ingest worker{'s' if names[1:] else ''} {', '.join(names)}"


def _span(seconds: int) -> str:
    size, unit = next((each for each in ((3600, "h"), (60, "min")) if seconds and not seconds % each[0]), (1, "s"))
    return f"{seconds // size:,} {unit}"
