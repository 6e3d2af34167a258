"""What is going wrong with each station's messages just now. Every process that ingests adds to it.

Nothing is written for a station whose messages are good, and a reading ends a run of refusals in its own transaction.
"""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from sqlalchemy import Connection, delete, select, text

from ingest.payloads import Batch, Reject
from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us, to_us
from services.store._readings.rejects import storable
from twin.kinds import Kind
from twin.signals import SIGNALS

_FROM_ELSEWHERE = frozenset(row.name for row in SIGNALS if row.from_elsewhere)
_fault = schema.intake_faults.c
_RUNS = select(_fault.station, _fault.fault).where(_fault.ended.is_(False))
_ADD = text("""
    INSERT INTO intake_faults AS old (station, fault, ended, since_us, last_us, count, reason)
    VALUES (:station, :fault, :ended, :since_us, :last_us, :count, :reason)
    ON CONFLICT (station, fault) DO UPDATE SET ended = excluded.ended, reason = excluded.reason,
    since_us = CASE WHEN old.ended THEN excluded.since_us ELSE old.since_us END,
    last_us = CASE WHEN old.last_us > excluded.last_us THEN old.last_us ELSE excluded.last_us END,
    count = CASE WHEN old.ended THEN 0 ELSE old.count END + excluded.count""")


class Fault(StrEnum):
    MESSAGES = auto()  # refused, since the station's last reading
    STRAYS = auto()  # the same, on the topics of single signals, which may be bad while the rest are good
    LEVEL = auto()  # refused, since its last level
    RATE = auto()  # readings over the rate limit


@dataclass(kw_only=True)
class IntakeFault:
    """`count` is of messages refused, or of readings left out. `reason` is the newest, or the signal that is too fast.

    `unheard_since` is when the station fell silent, if it has.
    """

    station: str
    fault: Fault
    since: dt.datetime
    last_at: dt.datetime
    count: int
    reason: str
    has_readings: bool = True
    unheard_since: dt.datetime | None = None


class IntakeFaults:
    def __init__(self, database: Database) -> None:
        self._database = database

    def standing(self) -> list[IntakeFault]:
        alarm, series = schema.alarms.c, schema.series.c
        has_readings = select(series.id).where(series.station == _fault.station).exists()
        silence = select(alarm.seen_us).where(
            alarm.station == _fault.station, alarm.kind == Kind.TELEMETRY_SILENT.value
        )
        silent_us = silence.where(alarm.cleared_us.is_(None)).limit(1).scalar_subquery()
        query = select(schema.intake_faults, has_readings, silent_us).where(_fault.ended.is_(False))
        with self._database.reading() as connection:
            rows = connection.execute(query).all()
        return [
            IntakeFault(
                station=station,
                fault=Fault(fault),
                since=from_us(since_us),
                last_at=from_us(last_us),
                count=count,
                reason=reason,
                has_readings=has,
                unheard_since=None if unheard_us is None else from_us(unheard_us),
            )
            for station, fault, _, since_us, last_us, count, reason, has, unheard_us in rows
        ]

    def forget(self, fault: IntakeFault) -> None:
        """Unless it has happened again meanwhile."""
        same = {"station": fault.station, "fault": fault.fault.value, "last_us": to_us(fault.last_at)}
        with self._database.writing() as connection:
            connection.execute(delete(schema.intake_faults).filter_by(**same))


def note(
    connection: Connection,
    batch: Batch,
    stations: Sequence[str],
    signals: Sequence[str],
    too_fast: Iterable[IntakeFault],
) -> None:
    """Take in one batch. `stations` and `signals` are the columns of its readings."""
    if batch.mistimed:  # they could be read, and have an alarm of their own
        more_stations, more_signals, *_ = batch.mistimed.columns()
        stations, signals = [*stations, *more_stations], [*signals, *more_signals]
    found = _refusals(batch.rejects) | {(each.station, each.fault): each for each in too_fast}
    open_runs = {(station, Fault(fault)) for station, fault in connection.execute(_RUNS)}
    ended = _ended(connection, open_runs | found.keys(), stations, signals)
    rows = {key: _row(*key, None) for key in ended & open_runs}
    rows |= {key: _row(*key, each) for key, each in found.items() if key not in ended}
    if rows:
        # Ended rather than deleted, so that all rows are locked in one order.
        connection.execute(_ADD, [rows[key] for key in sorted(rows)])


def _refusals(rejects: Sequence[Reject]) -> dict[tuple[str, Fault], IntakeFault]:
    found: dict[tuple[str, Fault], IntakeFault] = {}
    for reject in rejects:
        if reject.station is None or reject.retained or reject.wrong_clock:
            continue
        at = from_us(reject.received_us)
        is_stray = reject.topic.startswith("wetwell/") and not reject.topic.endswith("/telemetry")
        for fault in (Fault.STRAYS if is_stray else Fault.MESSAGES, *[Fault.LEVEL] * reject.level_refused):
            new = IntakeFault(station=reject.station, fault=fault, since=at, last_at=at, count=0, reason="")
            run = found.setdefault((reject.station, fault), new)
            run.last_at, run.count, run.reason = at, run.count + 1, reject.reason
    return found


def _ended(
    connection: Connection, runs: set[tuple[str, Fault]], stations: Sequence[str], signals: Sequence[str]
) -> set[tuple[str, Fault]]:
    """The runs of refusals that these readings end."""
    suspects = {station for station, fault in runs if fault != Fault.RATE}
    if suspects.isdisjoint(stations):
        return set()
    came = {name for name in set(zip(stations, signals, strict=True)) if name[0] in suspects}
    heard = {station for station, signal in came if signal not in _FROM_ELSEWHERE}
    # Rain from a weather service says nothing of the station, unless such signals are all that it has.
    if doubtful := {station for station, _ in came} - heard:
        series = schema.series.c
        own = select(series.station).where(series.station.in_(doubtful), series.signal.not_in(_FROM_ELSEWHERE))
        heard |= doubtful - set(connection.execute(own).scalars())
    ended = {(station, fault) for station in heard for fault in (Fault.MESSAGES, Fault.STRAYS)}
    return runs & (ended | {(station, Fault.LEVEL) for station, signal in came if signal == "level"})


def _row(station: str, fault: Fault, run: IntakeFault | None) -> dict[str, object]:
    key = {"station": station, "fault": fault.value, "ended": run is None}
    if run is None:
        return key | {"since_us": 0, "last_us": 0, "count": 0, "reason": ""}
    times = {"since_us": to_us(run.since), "last_us": to_us(run.last_at)}
    return key | times | {"count": run.count, "reason": storable(run.reason)}
