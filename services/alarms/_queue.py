"""The order in which to attend to alarms."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from services.alarms._explained import explaining_silence, with_true_cause
from services.alarms._life_cycle import IN_QUEUE, as_of
from services.alarms._situations import Situation, SituationKind, cause_of, describe, fleet_wide, headline
from services.alarms._triage import BROKER_OUTAGE, LEVEL_KINDS, RANK, SILENCE
from services.store import Alarm, Store
from twin import Station, Status
from twin.kinds import Kind


class Queued(NamedTuple):
    """An alarm in its setting. One that is set aside or closed is in no situation."""

    alarm: Alarm
    station_name: str | None
    time_to_overflow_min: float | None = None
    situation: str | None = None
    cause: Alarm | None = None
    station: Station | None = None

    @property
    def caused_by(self) -> int | None:
        return self.cause.id if self.cause else None

    @property
    def headline(self) -> str:
        title = headline(self.station_name or "", self.alarm, self.cause, self.station)
        return title if self.alarm.active else f"{title} (now over)"


class Queue(NamedTuple):
    """Both are most urgent first. The alarms that are set aside come last."""

    alarms: list[Queued]
    situations: list[Situation]


def read_queue(store: Store, stations: Mapping[str, Station], now: dt.datetime) -> Queue:
    """An alarm stays even if `stations` lacks its station: only retiring the station closes it."""
    current = (as_of(alarm, now) for alarm in store.alarms.not_closed())
    alarms = [alarm for alarm in current if alarm.state != "closed"]
    progress = store.passes.progress() if alarms else {}
    statuses = {id: each.status for id, each in progress.items() if each.status and id in stations}
    overflow_min = _times_to_overflow_min(alarms, statuses)
    alarms.sort(key=lambda alarm: _urgency(alarm, overflow_min.get(alarm.station), statuses.get(alarm.station)))

    queued, standing = defaultdict[str, list[Alarm]](list), defaultdict[str, list[Alarm]](list)
    for alarm in alarms:
        if alarm.state in IN_QUEUE:
            queued[alarm.station].append(alarm)
        if alarm.active:
            standing[alarm.station].append(alarm)
    found = (
        (alarm.id, cause_of(alarm, standing[alarm.station], statuses.get(alarm.station), stations.get(alarm.station)))
        for alarm in alarms
    )
    causes = {id: cause for id, cause in found if cause}
    larger = fleet_wide(queued, causes, statuses, len(stations))
    larger[""] = (
        "broker_outage" if all(each.finding.kind == BROKER_OUTAGE for each in queued.get("", ())) else "service"
    )

    def place(alarm: Alarm, situation: str | None) -> Queued:
        name = (stations[alarm.station].name if alarm.station in stations else None) or alarm.station or None
        minutes = overflow_min.get(alarm.station) if alarm.active else None
        cause = causes.get(alarm.id)
        if alarm.active and alarm.finding.kind == SILENCE and (why := explaining_silence(standing[alarm.station])):
            alarm, cause = replace(alarm, finding=with_true_cause(alarm.finding, why)), why
        return Queued(alarm, name, minutes, situation, cause, stations.get(alarm.station))

    # A station's alarms stay together, at the place of its most urgent one.
    rows: list[Queued] = []
    members = defaultdict[tuple[str, SituationKind], list[Queued]](list)
    for station, own in queued.items():
        id = larger.get(station, f"station:{station}")
        placed = [place(alarm, id) for alarm in own]
        rows += placed
        members[id, larger.get(station, "station")] += placed
    rows += [place(alarm, None) for alarm in alarms if alarm.state not in IN_QUEUE]
    situations = []
    for (id, kind), group in members.items():
        first, grouped = group[0], [row.alarm for row in group]
        situations.append(describe(id, kind, grouped, first.cause, first.station, first.time_to_overflow_min))
    return Queue(rows, situations)


def _times_to_overflow_min(alarms: list[Alarm], statuses: Mapping[str, Status]) -> dict[str, float | None]:
    """As projected at each station's last reading. A well that spills has a steady level, and no time left."""
    projected = {id: status.time_to_overflow_min for id, status in statuses.items()}
    return projected | {alarm.station: 0.0 for alarm in alarms if alarm.active and alarm.finding.kind == Kind.OVERFLOW}


def _spills_at_s(overflow_min: float | None, status: Status | None) -> float:
    """By the clock, since a well goes on filling after its telemetry has died."""
    if overflow_min is None:
        return math.inf
    if not (status and overflow_min):
        return -math.inf
    return (status.level_at or status.last_reading_at).timestamp() + 60 * overflow_min


def _urgency(alarm: Alarm, overflow_min: float | None, status: Status | None) -> tuple[object, ...]:
    finding = alarm.finding
    return (
        not alarm.active,
        _spills_at_s(overflow_min, status) if alarm.active else math.inf,
        -RANK[finding.severity],
        finding.kind not in (Kind.OVERFLOW, BROKER_OUTAGE),
        finding.kind not in LEVEL_KINDS,
        alarm.acknowledged_at is not None,
        finding.raised_at,
        alarm.id,
    )
