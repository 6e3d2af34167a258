"""Alarms and what was done about them, as they are kept. The rules are in services.alarms."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import Row

from services.store._db.time import from_us, to_us
from services.store._results.rows import FINDING
from twin import Finding

AlarmState = Literal["unacknowledged", "acknowledged", "returned", "shelved", "out_of_service", "suppressed", "closed"]


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """`finding` is as it last stood, and `seen_at` is the data's time then. Other times are the service's.

    `id` is 0 until it is saved, and `station` is empty for an alarm of the whole fleet. `asked_at` is when it last
    asked for attention. It is `live` unless only imported or backfilled readings have shown it. `until` and `reason`
    are those of its shelf, or of its being out of service.
    """

    id: int = 0
    station: str
    finding: Finding
    state: AlarmState = "closed"
    live: bool = False
    occurrences: int = 0
    seen_at: dt.datetime
    asked_at: dt.datetime
    cleared_at: dt.datetime | None = None
    acknowledged_at: dt.datetime | None = None
    acknowledged_by: str | None = None
    until: dt.datetime | None = None
    reason: str | None = None

    @property
    def active(self) -> bool:
        """Whether its fault stands now."""
        return self.cleared_at is None


@dataclass(frozen=True, kw_only=True)
class JournalEntry:
    """`by` is None for what wetwell did itself. `state` is the alarm's afterwards.

    `finding` is given where the note is its sentence and holds quantities. It is the finding as it stood then.
    """

    id: int = 0
    time: dt.datetime
    alarm: int | None = None
    station: str | None
    kind: str | None = None
    pump: str | None
    severity: str | None = None
    action: str
    state: str | None = None
    historical: bool = False
    by: str | None
    note: str | None
    finding: Finding | None = None


@dataclass(frozen=True, kw_only=True)
class OutOfService:
    """With no `pump`, the whole station."""

    station: str
    pump: str | None
    reason: str
    by: str
    since: dt.datetime
    until: dt.datetime | None


class Hearing(NamedTuple):
    """When ingest was last seen at the broker, and the last gap before that."""

    heard_at: dt.datetime
    gap: tuple[dt.datetime, dt.datetime] | None = None


def us_or_none(time: dt.datetime | None) -> int | None:
    return None if time is None else to_us(time)


def time_or_none(time_us: int | None) -> dt.datetime | None:
    return None if time_us is None else from_us(time_us)


def alarm_values(alarm: Alarm) -> dict[str, object]:
    return {
        "severity": alarm.finding.severity,
        "finding": FINDING.dump_json(alarm.finding).decode(),
        "state": alarm.state,
        "live": alarm.live,
        "occurrences": alarm.occurrences,
        "seen_us": to_us(alarm.seen_at),
        "asked_us": to_us(alarm.asked_at),
        "cleared_us": us_or_none(alarm.cleared_at),
        "acknowledged_us": us_or_none(alarm.acknowledged_at),
        "acknowledged_by": alarm.acknowledged_by,
        "until_us": us_or_none(alarm.until),
        "reason": alarm.reason,
    }


def read_alarm(row: Row[Any]) -> Alarm:
    return Alarm(
        id=row.id,
        station=row.station,
        finding=FINDING.validate_json(row.finding),
        state=row.state,
        live=row.live,
        occurrences=row.occurrences,
        seen_at=from_us(row.seen_us),
        asked_at=from_us(row.asked_us),
        cleared_at=time_or_none(row.cleared_us),
        acknowledged_at=time_or_none(row.acknowledged_us),
        acknowledged_by=row.acknowledged_by,
        until=time_or_none(row.until_us),
        reason=row.reason,
    )


def entry_values(entry: JournalEntry) -> dict[str, object]:
    values = {name: value for name, value in vars(entry).items() if name not in ("id", "time", "by")}
    finding = entry.finding and FINDING.dump_json(entry.finding).decode()
    return values | {"time_us": to_us(entry.time), "who": entry.by, "finding": finding}


def read_entry(row: Row[Any]) -> JournalEntry:
    columns = row._asdict()
    columns["finding"] = row.finding and FINDING.validate_json(row.finding)
    return JournalEntry(time=from_us(columns.pop("time_us")), by=columns.pop("who"), **columns)


def read_out_of_service(row: Row[Any]) -> OutOfService:
    return OutOfService(
        station=row.station,
        pump=row.pump or None,
        reason=row.reason,
        by=row.who,
        since=from_us(row.since_us),
        until=time_or_none(row.until_us),
    )
