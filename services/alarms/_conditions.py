"""Alarms that the service raises itself, about its own watch. The twin knows nothing of them."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from services.alarms._desk import covering
from services.alarms._explained import EXPLAIN_SILENCE
from services.alarms._life_cycle import act, allows, expire
from services.alarms._triage import RANK, SILENCE, WatchKind
from services.store import Alarm, AlarmBook, Store
from twin import Finding


@contextmanager
def book_of(store: Store, station: str) -> Iterator[AlarmBook]:
    """A transaction in which nobody else opens an alarm at this station, or with "", for the whole fleet."""
    with store.alarms.changing(alone=not station) as book:
        if station:
            book.lock_station(station)
        yield book


def raise_condition(book: AlarmBook, station: str, finding: Finding, now: dt.datetime) -> Alarm:
    """Raise an alarm of a `WatchKind`, or bring the standing one up to date. One that worsens asks again."""
    last = _latest(book, station, finding.kind, now)
    if last and last.active:
        alarm = replace(last, finding=replace(finding, raised_at=last.finding.raised_at))
        if RANK[finding.severity] > RANK[last.finding.severity]:
            return act(book, alarm, "worsen", now, note=finding.message)
        return alarm if alarm == last else book.save(alarm)
    if last is None or last.state == "closed":
        last = Alarm(station=station, finding=finding, live=True, seen_at=now, asked_at=now)
    if out := covering(book.out_of_service(station), finding, now):
        last = replace(last, state="out_of_service", until=out.until, reason=out.reason)
    silence = _latest(book, station, SILENCE, now) if finding.kind in EXPLAIN_SILENCE else None
    if silence and allows(silence, "suppress"):
        act(book, silence, "suppress", now)
    return act(book, replace(last, finding=finding), "raise", now, note=finding.message)


def clear_condition(book: AlarmBook, station: str, kind: WatchKind, now: dt.datetime) -> None:
    """Does nothing unless such an alarm stands."""
    if (alarm := _latest(book, station, kind, now)) and alarm.active:
        act(book, replace(alarm, finding=replace(alarm.finding, cleared_at=now)), "clear", now)


def withdraw_condition(book: AlarmBook, station: str, kind: WatchKind, now: dt.datetime, why: str) -> None:
    """Close such an alarm, if one stands, without asking anybody to acknowledge that."""
    if (alarm := _latest(book, station, kind, now)) and alarm.active:
        act(book, replace(alarm, finding=replace(alarm.finding, cleared_at=now)), "withdraw", now, note=why)


def _latest(book: AlarmBook, station: str, kind: str, now: dt.datetime) -> Alarm | None:
    return next((expire(book, alarm, now) for alarm in book.latest(station) if alarm.finding.kind == kind), None)
