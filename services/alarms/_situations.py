"""Alarms that share a cause, read as one."""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from services.alarms._countdown import Countdown
from services.alarms._triage import LEVEL_KINDS, RANK, SILENCE, WatchKind, has_receded
from services.store import Alarm
from twin import Station, Status
from twin.kinds import Group, Kind, contact_kind, in_words, kinds_in, row_of

SituationKind = Literal["station", "storm", "silence", "broker_outage", "service", "twin_failure", "spills_ahead"]

_LEAST_STATIONS = 3
_LEAST_SHARE = 0.005  # a large fleet always has a few high levels and dead modems
_STORM_PAUSE = dt.timedelta(hours=3)
_SILENCE_PAUSE = dt.timedelta(minutes=15)
# The controller reports these as they happen, so they explain nothing earlier, but for a relay's delay.
_NOT_CONTROLLED = kinds_in(Group.NOT_CONTROLLED)
_SAME_EVENT = dt.timedelta(minutes=1)


@dataclass(kw_only=True)
class Situation:
    """`lead_alarm` is the likely cause at a station, and otherwise the most urgent alarm.

    While any well of a storm is still high, `stations` counts only those.
    """

    id: str
    kind: SituationKind
    title: str
    station: str | None
    severity: str
    time_to_overflow_min: float | None
    since: dt.datetime
    stations: int
    alarms: int
    unacknowledged: int
    lead_alarm: int
    time_to_overflow_low_min: float | None = None
    time_to_overflow_high_min: float | None = None
    overflow_past_due: bool = False
    recovered: bool = False


def cause_of(alarm: Alarm, standing: Sequence[Alarm], status: Status | None, station: Station | None) -> Alarm | None:
    """Among the faults that stand at its station. One pump's fault is never put down to another pump."""
    pump = alarm.finding.pump
    kinds = row_of(alarm.finding.kind).causes
    is_high = alarm.finding.kind in LEVEL_KINDS and not has_receded(alarm.finding)
    if is_high and status and not status.running and "running" not in status.unknown:
        # No one pump's fault explains why all of them stand, unless the controller can work none of them.
        out = {other.finding.pump for other in standing if other.finding.kind in _NOT_CONTROLLED}
        all_out = station is not None and all(each.id in out for each in station.pumps)
        kinds = (
            Kind.POWER_FAILURE,
            *((Kind.PUMP_TRIPPED, Kind.NOT_IN_AUTO) if all_out else ()),
            Kind.LEVEL_SENSOR_FAULT,
        )
    # A level that stopped coming when it was already high did not raise the water.
    level_stopped = alarm.finding.kind in LEVEL_KINDS and status is not None and "level" in status.stopped
    for kind in kinds:
        for other in standing:
            timed = kind in _NOT_CONTROLLED or (level_stopped and kind == Kind.LEVEL_SENSOR_FAULT)
            too_late = timed and other.finding.raised_at > alarm.finding.raised_at + _SAME_EVENT
            if other.finding.kind == kind and (pump is None or other.finding.pump in (None, pump)) and not too_late:
                return other
    return None


def fleet_wide(
    queued: Mapping[str, Sequence[Alarm]], causes: Mapping[int, Alarm], statuses: Mapping[str, Status], fleet_size: int
) -> dict[str, SituationKind]:
    """The stations that are part of something larger. One with a fault of its own stays apart, so as not to drown."""
    flooded, drained, silent = {}, {}, {}
    unanalysed: list[str] = []
    mended: list[str] = []
    warned: list[str] = []
    spared: list[str] = []
    for station, alarms in queued.items():
        standing = [alarm for alarm in alarms if alarm.active]
        kinds = {alarm.finding.kind for alarm in standing or alarms}
        since = max(alarm.finding.raised_at for alarm in standing or alarms)
        # A high level with no pump running is a failure, whatever the weather.
        pumping = station in statuses and statuses[station].running
        is_high = not all(has_receded(alarm.finding) for alarm in standing)
        if kinds == {SILENCE}:
            silent[station] = since
        elif kinds == {WatchKind.TWIN_FAILURE}:
            (unanalysed if standing else mended).append(station)
        elif kinds == {WatchKind.SPILL_LIKELY}:
            (warned if standing else spared).append(station)
        elif kinds <= LEVEL_KINDS and not standing:
            drained[station] = since
        elif kinds <= LEVEL_KINDS and pumping and is_high and not any(alarm.id in causes for alarm in standing):
            flooded[station] = since
    least = max(_LEAST_STATIONS, math.ceil(_LEAST_SHARE * fleet_size))
    # Only wells that are still high show a storm. Those whose alarms are over are filed with it, or with each other.
    storm = {station: flooded[station] for station in _together(flooded, _STORM_PAUSE, least)}
    found: dict[str, SituationKind] = dict.fromkeys(_together(storm | drained, _STORM_PAUSE, least), "storm")
    if len(unanalysed or mended) >= _LEAST_STATIONS:
        found |= dict.fromkeys(unanalysed or mended, "twin_failure")
    if len(ahead := warned or spared) >= _LEAST_STATIONS:
        found |= dict.fromkeys(ahead, "spills_ahead")
    return found | dict.fromkeys(_together(silent, _SILENCE_PAUSE, least), "silence")


def _together(since: Mapping[str, dt.datetime], pause: dt.timedelta, least: int) -> list[str]:
    """The stations of every series of at least `least`, in which none began more than `pause` after the last."""
    series: list[list[str]] = []
    for station in sorted(since, key=since.__getitem__):
        if not series or since[station] - since[series[-1][-1]] > pause:
            series.append([])
        series[-1].append(station)
    return [station for each in series if len(each) >= least for station in each]


def describe(
    id: str,
    kind: SituationKind,
    alarms: Sequence[Alarm],
    cause: Alarm | None,
    station: Station | None,
    countdown: Countdown | None,
    recovered: Collection[int],
) -> Situation:
    """`alarms` are most urgent first. `cause`, `station` and `countdown` are of the first. `recovered` has ids."""
    first, standing = alarms[0], [alarm for alarm in alarms if alarm.active]
    count = len({alarm.station for alarm in (standing if standing and kind == "storm" else alarms)})
    title = {
        "station": headline((station.name or station.id) if station else first.station, first, cause, station),
        "storm": f"Likely a storm: high levels at {count:,} stations",
        "silence": f"{count:,} stations fell silent together: likely their network or a power cut",
        "broker_outage": "Broker outage: no readings are arriving",
        "twin_failure": f"The twin is failing on {count:,} stations",
        "spills_ahead": f"Spills are likely at {count:,} stations in the next 24 h",
        "service": headline("", first, None, None),
    }[kind]
    return Situation(
        id=id,
        kind=kind,
        title=title + ending(is_over=not standing, has_recovered=first.id in recovered),
        station=first.station if kind == "station" else None,
        severity=max((alarm.finding.severity for alarm in standing or alarms), key=RANK.__getitem__),
        time_to_overflow_min=countdown.minutes if countdown else None,
        time_to_overflow_low_min=countdown.low_min if countdown else None,
        time_to_overflow_high_min=countdown.high_min if countdown else None,
        overflow_past_due=countdown is not None and countdown.is_past_due,
        recovered=first.id in recovered,
        since=min(alarm.finding.raised_at for alarm in standing or alarms),
        stations=count if first.station else 0,
        alarms=len(alarms),
        unacknowledged=sum(alarm.acknowledged_at is None for alarm in alarms),
        lead_alarm=cause.id if cause and kind == "station" else first.id,
    )


def ending(*, is_over: bool, has_recovered: bool) -> str:
    return " (now over)" if is_over else " (fallen back)" if has_recovered else ""


def headline(name: str, alarm: Alarm, cause: Alarm | None, station: Station | None) -> str:
    """A cause that the controller reported has its time, by the station's clock."""
    title = f"{name or 'wetwell itself'}: {_words(alarm, station)}"
    if cause is None:
        return title
    title += f", likely from {_words(cause, station)}"
    if station and cause.finding.kind in _NOT_CONTROLLED:
        local, own = (each.finding.raised_at.astimezone(ZoneInfo(station.timezone)) for each in (cause, alarm))
        title += f" at {local:%H:%M}" + ("" if local.date() == own.date() else f" on {local.day} {local:%b}")
    return title


def fault_in_words(kind: str, pump: str | None) -> str:
    return in_words(kind) + (f" ({pump})" if pump else "")


def _words(alarm: Alarm, station: Station | None) -> str:
    kind, pump = alarm.finding.kind, alarm.finding.pump
    for contact in station.contacts if station else ():
        owner, _, name = contact.signal.rpartition(".")
        if (contact_kind(name), owner or None) == (kind, pump):
            return contact.label + (f" ({pump})" if pump else "")
    return fault_in_words(kind, pump)
