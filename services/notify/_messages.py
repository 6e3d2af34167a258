"""What a notification says. Alarms that come together share one, most urgent first."""

import datetime as dt
from collections.abc import Sequence

from pydantic_core import to_json

from ingest.recipients import Route
from services.alarms import Queued, Situation, WatchKind, rejects_query
from services.store import Alarm, AlarmState
from twin import Finding

_MOST_IN_MAIL = 20
_MOST_IN_WEBHOOK = 200
_LONGEST_TITLE = 150


def alarm_message(
    route: Route, rows: Sequence[Queued], situations: Sequence[Situation], public_url: str | None, now: dt.datetime
) -> tuple[str, str]:
    """The subject and the body."""
    ids = {row.situation for row in rows}
    situations = [situation for situation in situations if situation.id in ids]
    subject = _subject(route, rows, situations)
    if route.email:
        return subject, _mail_body(rows, situations, public_url)
    data = {
        "count": len(rows),
        "situations": situations[:_MOST_IN_WEBHOOK],
        "alarms": [_fields(row, public_url) for row in rows[:_MOST_IN_WEBHOOK]],
    }
    return subject, _event("alarms.escalated" if route.after_s else "alarms.raised", route, subject, now, data)


def unstored_message(route: Route, finding: Finding, now: dt.datetime) -> tuple[str, str]:
    """Of an alarm about the whole fleet that the store cannot take. It has no id."""
    over = finding.cleared_at
    state: AlarmState = "returned" if over else "unacknowledged"
    alarm = Alarm(station="", finding=finding, live=True, seen_at=now, asked_at=now, state=state, cleared_at=over)
    return alarm_message(route, [Queued(alarm, None, situation="service")], [], None, now)


def trial_message(route: Route, now: dt.datetime) -> tuple[str, str]:
    subject = "[wetwell] Test: nothing is wrong"
    if route.email:
        return subject, f"This is a test of the route {route.name}. There is nothing to do.\n"
    return subject, _event("test", route, subject, now, {"count": 0, "situations": [], "alarms": []})


def _subject(route: Route, rows: Sequence[Queued], situations: Sequence[Situation]) -> str:
    severity = "CRITICAL" if any(row.alarm.finding.severity == "critical" for row in rows) else "Warning"
    escalated = ", not acknowledged" if route.after_s else ""
    more = f" (and {len(situations) - 1:,} more)" if len(situations) > 1 else ""
    # A station's situation may be titled after an older alarm, which is not the news.
    first = next((situation for situation in situations if situation.id == rows[0].situation), None)
    title = rows[0].headline if first is None or first.kind in ("station", "service") else first.title
    return f"[wetwell] {severity}{escalated}: {_one_line(title)[:_LONGEST_TITLE]}{more}"


def _mail_body(rows: Sequence[Queued], situations: Sequence[Situation], public_url: str | None) -> str:
    parts = [each.title for each in situations if each.kind in ("storm", "silence", "twin_failure", "spills_ahead")]
    for row in rows[:_MOST_IN_MAIL]:
        alarm, finding = row.alarm, row.alarm.finding
        state = finding.severity if alarm.active else "now over"
        number = f"alarm {alarm.id}, " if alarm.id else ""
        lines = [f"{row.station_name or 'All stations'}: {number}{state}", finding.message]
        if row.countdown and row.countdown.sentence not in finding.message:
            lines.append(row.countdown.sentence)
        parts.append(
            "\n".join(map(_one_line, filter(None, [*lines, _link(row, public_url), _rejects_link(row, public_url)])))
        )
    if len(rows) > _MOST_IN_MAIL:
        parts.append(f"And {len(rows) - _MOST_IN_MAIL:,} less urgent alarms: see the queue.")
    return "\n\n".join(parts) + "\n"


def _fields(row: Queued, public_url: str | None) -> dict[str, object]:
    alarm, finding = row.alarm, row.alarm.finding
    return {
        "id": alarm.id or None,
        "station": alarm.station or None,
        "station_name": row.station_name,
        "kind": finding.kind,
        "pump": finding.pump,
        "severity": finding.severity,
        "state": alarm.state,
        "message": finding.message,
        "raised_at": finding.raised_at,
        "time_to_overflow_min": row.time_to_overflow_min,
        "time_to_overflow_low_min": row.countdown.low_min if row.countdown else None,
        "time_to_overflow_high_min": row.countdown.high_min if row.countdown else None,
        "overflow_past_due": row.countdown is not None and row.countdown.is_past_due,
        "situation": row.situation,
        "caused_by": row.caused_by,
        "url": _link(row, public_url),
        "rejects_url": _rejects_link(row, public_url),
    }


def _event(kind: str, route: Route, subject: str, now: dt.datetime, data: dict[str, object]) -> str:
    return to_json({"type": kind, "timestamp": now, "data": {"route": route.name, "subject": subject} | data}).decode()


def _link(row: Queued, public_url: str | None) -> str | None:
    return public_url and f"{public_url.rstrip('/')}/#/alarms/{row.alarm.id}"


def _rejects_link(row: Queued, public_url: str | None) -> str | None:
    if public_url and row.alarm.finding.kind == WatchKind.MESSAGES_REFUSED:
        return f"{public_url.rstrip('/')}/#/{rejects_query(row.alarm.station)}"
    return None


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
