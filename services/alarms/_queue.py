"""The order in which to attend to alarms."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from services.alarms._countdown import Countdown, countdown_of, ranked_at_s
from services.alarms._explained import explaining_silence, with_true_cause
from services.alarms._life_cycle import IN_QUEUE, as_of
from services.alarms._situations import Situation, SituationKind, cause_of, describe, ending, fleet_wide, headline
from services.alarms._triage import BROKER_OUTAGE, LEVEL_KINDS, RANK, SILENCE, has_receded
from services.store import Alarm, Store
from twin import Station
from twin.kinds import Kind, with_time_left


class Queued(NamedTuple):
    """An alarm in its setting. One that is set aside or closed is in no situation.

    `recovered` is of a well that is no longer high, whose alarm stands only until it has stayed down.
    """

    alarm: Alarm
    station_name: str | None
    time_to_overflow_min: float | None = None
    situation: str | None = None
    cause: Alarm | None = None
    station: Station | None = None
    countdown: Countdown | None = None
    recovered: bool = False

    @property
    def caused_by(self) -> int | None:
        return self.cause.id if self.cause else None

    @property
    def headline(self) -> str:
        title = headline(self.station_name or "", self.alarm, self.cause, self.station)
        return title + ending(is_over=not self.alarm.active, has_recovered=self.recovered)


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
    standing = defaultdict[str, list[Alarm]](list)
    for alarm in alarms:
        if alarm.active:
            standing[alarm.station].append(alarm)
    countdowns = {id: countdown_of(own, statuses.get(id), now) for id, own in standing.items() if id}
    due_s = {id: ranked_at_s(each, standing[id], statuses.get(id), stations.get(id)) for id, each in countdowns.items()}
    recovered = {
        alarm.id for alarm in alarms if alarm.active and has_receded(alarm.finding) and not countdowns[alarm.station]
    }
    alarms.sort(key=lambda alarm: _urgency(alarm, due_s.get(alarm.station, math.inf), alarm.id in recovered))

    queued = defaultdict[str, list[Alarm]](list)
    for alarm in alarms:
        if alarm.state in IN_QUEUE:
            queued[alarm.station].append(alarm)
    for own in standing.values():
        own.sort(key=lambda alarm: _urgency(alarm, math.inf, alarm.id in recovered))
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
        countdown = countdowns.get(alarm.station) if alarm.active else None
        cause = causes.get(alarm.id)
        if alarm.active and alarm.finding.kind == SILENCE and (why := explaining_silence(standing[alarm.station])):
            alarm, cause = replace(alarm, finding=with_true_cause(alarm.finding, why)), why
        if countdown and alarm.finding.kind == Kind.HIGH_LEVEL:
            alarm = replace(alarm, finding=with_time_left(alarm.finding, countdown.sentence))
        minutes, station = countdown.minutes if countdown else None, stations.get(alarm.station)
        return Queued(alarm, name, minutes, situation, cause, station, countdown, alarm.id in recovered)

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
        situations.append(describe(id, kind, grouped, first.cause, first.station, first.countdown, recovered))
    return Queue(rows, situations)


def _urgency(alarm: Alarm, due_s: float, has_recovered: bool) -> tuple[object, ...]:
    finding = alarm.finding
    return (
        not alarm.active,
        has_recovered,
        due_s if alarm.active else math.inf,
        has_receded(finding),
        -RANK[finding.severity],
        finding.kind not in (Kind.OVERFLOW, BROKER_OUTAGE),
        finding.kind not in LEVEL_KINDS,
        alarm.acknowledged_at is not None,
        finding.raised_at,
        alarm.id,
    )
