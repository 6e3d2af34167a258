"""The states of an alarm, after ISA-18.2, and every way from one to another."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

from services.store import Alarm, AlarmBook, AlarmState, JournalEntry

IN_QUEUE: tuple[AlarmState, ...] = ("unacknowledged", "acknowledged", "returned")
_ASIDE: tuple[AlarmState, ...] = ("shelved", "out_of_service", "suppressed")
_STANDING: tuple[AlarmState, ...] = ("unacknowledged", "acknowledged", *_ASIDE)
_SAME = None

# For each action: from which states, to which. An alarm stays shelved while its fault comes and goes.
_TRANSITIONS: Mapping[str, Mapping[tuple[AlarmState, ...], AlarmState | None]] = {
    # What the readings do.
    "raise": {("closed", "returned"): "unacknowledged", _ASIDE: _SAME},
    "confirm": {_STANDING: _SAME},
    "worsen": {("unacknowledged", "acknowledged", "shelved"): "unacknowledged", _ASIDE: _SAME},
    "clear": {("unacknowledged",): "returned", ("shelved",): _SAME, _STANDING: "closed"},
    "withdraw": {("shelved",): _SAME, _STANDING: "closed"},
    "resume": {("closed",): "acknowledged", ("returned",): "unacknowledged", _ASIDE: _SAME},
    # What people do.
    "acknowledge": {("unacknowledged",): "acknowledged", ("returned",): "closed"},
    "unacknowledge": {("acknowledged",): "unacknowledged", ("closed",): "returned"},
    "shelve": {(*IN_QUEUE, "shelved"): "shelved"},
    "unshelve": {("shelved",): "unacknowledged"},
    "take_out_of_service": {(*IN_QUEUE, *_ASIDE): "out_of_service"},
    "return_to_service": {("out_of_service",): "unacknowledged"},
    "retire": {(*IN_QUEUE, *_ASIDE): "closed"},
    "note": {(*IN_QUEUE, *_ASIDE, "closed"): _SAME},
    # What time, and the broker, do.
    "expire": {("shelved", "out_of_service"): "unacknowledged"},
    "suppress": {("unacknowledged", "acknowledged"): "suppressed"},
    "release": {("suppressed",): "unacknowledged"},
}
# A fault that is back so soon has had its notification, and its escalation is not put off.
_SAME_CALL = dt.timedelta(hours=1)


class NotNowError(Exception):
    """An action that the alarm, as it is, does not allow."""


def allows(alarm: Alarm, action: str) -> bool:
    return any(alarm.state in sources for sources in _TRANSITIONS[action])


def act(
    book: AlarmBook, alarm: Alarm, action: str, now: dt.datetime, by: str | None = None, note: str | None = None
) -> Alarm:
    """Make one transition, and put it in the journal."""
    alarm = book.save(_moved(alarm, action, now, by))
    finding = alarm.finding
    book.record(
        JournalEntry(
            time=now,
            alarm=alarm.id,
            station=alarm.station or None,
            kind=finding.kind,
            pump=finding.pump,
            severity=finding.severity,
            action=action,
            state=alarm.state,
            historical=not alarm.live,
            by=by,
            note=note,
            finding=finding if finding.template and by is None and note == finding.message else None,
        )
    )
    return alarm


def expire(book: AlarmBook, alarm: Alarm, now: dt.datetime) -> Alarm:
    return act(book, alarm, "expire", alarm.until) if alarm.until and alarm.until <= now else alarm


def as_of(alarm: Alarm, now: dt.datetime) -> Alarm:
    """A shelf ends on time for whoever looks, even if no worker has yet stored its end."""
    return _moved(alarm, "expire", alarm.until, None) if alarm.until and alarm.until <= now else alarm


def _moved(alarm: Alarm, action: str, now: dt.datetime, by: str | None) -> Alarm:
    targets = [target for sources, target in _TRANSITIONS[action].items() if alarm.state in sources]
    if not targets:
        state_now, verb = alarm.state.replace("_", " "), action.replace("_", " ")
        raise NotNowError(f"Alarm {alarm.id} is {state_now}, so there is no way to {verb} it.")
    state = targets[0] or alarm.state
    if action in ("raise", "resume"):
        if alarm.cleared_at and now - alarm.cleared_at > _SAME_CALL:
            alarm = replace(alarm, asked_at=now)
        alarm = replace(alarm, cleared_at=None, occurrences=alarm.occurrences + (action == "raise"))
    elif action in ("clear", "withdraw"):
        alarm = replace(alarm, cleared_at=now)
    elif state == "unacknowledged" and action != "note":
        alarm = replace(alarm, asked_at=now)
    if not alarm.active and state in ("unacknowledged", "out_of_service"):
        state = "closed"
    if action == "acknowledge":
        alarm = replace(alarm, acknowledged_at=now, acknowledged_by=by)
    elif state not in ("acknowledged", "closed"):
        alarm = replace(alarm, acknowledged_at=None, acknowledged_by=None)
    if state not in ("shelved", "out_of_service"):
        alarm = replace(alarm, until=None, reason=None)
    return replace(alarm, state=state)
