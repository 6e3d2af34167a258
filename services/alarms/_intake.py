"""Alarms for a station whose messages arrive, but are refused or are too many."""

import datetime as dt
from collections.abc import Callable, Mapping
from urllib.parse import quote
from zoneinfo import ZoneInfo

from services.alarms._broker import hearing_since
from services.alarms._conditions import book_of, clear_condition, raise_condition
from services.alarms._triage import WatchKind
from services.store import MOST_READINGS_A_MINUTE, Fault, IntakeFault, Store
from twin import Finding, Station

_KINDS = (WatchKind.MESSAGES_REFUSED, WatchKind.TOO_MANY_MESSAGES)
_LOOK_EVERY = dt.timedelta(seconds=2)
_REWORD_EVERY = dt.timedelta(seconds=10)
_MOST_CHANGES = 200  # in one look, so that a fault of the whole fleet holds up no other work
_MOST_REWORDED = 20
# One bad message, or a few with a good one close behind, wakes nobody.
_IN_A_ROW = 3
_WAIT_FOR_A_GOOD_ONE = dt.timedelta(seconds=15)
_LONGEST_USUAL_WAIT = dt.timedelta(hours=24)
_WITHIN_LIMIT_FOR = dt.timedelta(minutes=2)
_FORGET_AFTER = dt.timedelta(days=7)


def rejects_query(station: str) -> str:
    """Where a station's rejects are, below the API's root and the console's alike."""
    return f"rejects?station={quote(station, safe='')}"


class IntakeWatch:
    """Any number may watch one store."""

    def __init__(self, store: Store, stations: Callable[[], Mapping[str, Station]]) -> None:
        self._store = store
        self._stations = stations
        self._looked_at = self._reworded_at = dt.datetime.min.replace(tzinfo=dt.UTC)

    def check(self, now: dt.datetime) -> None:
        if abs(now - self._looked_at) < _LOOK_EVERY:
            return
        self._looked_at = now
        alarms = (alarm for kind in _KINDS for alarm in self._store.alarms.having(kind=kind))
        standing = {(alarm.station, alarm.finding.kind): alarm.finding.message for alarm in alarms if alarm.active}
        wanted = self._findings(now, {station for station, kind in standing if kind == WatchKind.MESSAGES_REFUSED})
        changes = sorted(wanted.keys() ^ standing.keys())[:_MOST_CHANGES]
        if abs(now - self._reworded_at) >= _REWORD_EVERY:
            self._reworded_at = now
            changes += [key for key in wanted.keys() & standing if wanted[key].message != standing[key]][
                :_MOST_REWORDED
            ]
        for station, kind in changes:
            with book_of(self._store, station) as book:
                if finding := wanted.get((station, kind)):
                    raise_condition(book, station, finding, now)
                else:
                    clear_condition(book, station, WatchKind(kind), now)

    def _findings(self, now: dt.datetime, refused: set[str]) -> dict[tuple[str, str], Finding]:
        """`refused` are the stations whose alarm already stands."""
        faults, stations = self._store.intake_faults.standing(), self._stations()
        back_at = hearing_since(self._store.alarms.hearing(), now) if faults else None
        found: dict[tuple[str, str], Finding] = {}
        # A refused level comes first, so that where all is refused the wider fault stands. Otherwise the newest does.
        for fault in sorted(faults, key=lambda each: (each.fault != Fault.LEVEL, each.last_at)):
            if now - fault.last_at > (_WITHIN_LIMIT_FOR if fault.fault == Fault.RATE else _FORGET_AFTER):
                self._store.intake_faults.forget(fault)
            elif (station := stations.get(fault.station)) is None:
                continue
            elif fault.fault == Fault.RATE:
                found[station.id, WatchKind.TOO_MANY_MESSAGES] = _too_many(fault, station)
            elif _is_lasting(fault, now):
                # While nothing can be heard, nothing shows that the refusals have stopped.
                last_at = max(fault.last_at, back_at) if back_at and station.id in refused else fault.last_at
                if now - last_at <= _patience(fault, station):
                    found[station.id, WatchKind.MESSAGES_REFUSED] = _refused(fault, station)
        return found


def _is_lasting(fault: IntakeFault, now: dt.datetime) -> bool:
    in_a_row = fault.count >= _IN_A_ROW and now - fault.since >= _WAIT_FOR_A_GOOD_ONE
    if fault.unheard_since is not None and fault.fault != Fault.LEVEL:
        return in_a_row or fault.last_at >= fault.unheard_since
    return in_a_row and (fault.fault != Fault.STRAYS or not fault.has_readings)


def _patience(fault: IntakeFault, station: Station) -> dt.timedelta:
    """How long after its last refused message a station counts as silent instead."""
    usual_wait = min((fault.last_at - fault.since) / max(fault.count - 1, 1), _LONGEST_USUAL_WAIT)
    return max(dt.timedelta(seconds=station.limits.silence_s), 2 * usual_wait)


def _refused(fault: IntakeFault, station: Station) -> Finding:
    what, so = "Every message", "the station is not being watched"
    if fault.fault == Fault.LEVEL:
        what, so = "Every level", "a high level would not be seen"
    message = (
        f"{what} since {_clock(fault.since, station)} has arrived but been refused, so {so}. "
        f"The newest reason: {fault.reason}. They are listed at /api/v1/{rejects_query(station.id)}"
    )
    return _warning(WatchKind.MESSAGES_REFUSED, fault, message)


def _too_many(fault: IntakeFault, station: Station) -> Finding:
    excess = "All are still stored, but they will be thinned if it goes on."
    if fault.count:
        excess = (
            f"{fault.count:,} readings have been left out. Each second's highest and lowest are kept, and each change "
            "of a contact."
        )
    message = (
        f"Since {_clock(fault.since, station)} the station has passed its limit of {MOST_READINGS_A_MINUTE} readings "
        f"a minute of one signal ({fault.reason}). {excess} Check its reporting interval, its deadband and its clock."
    )
    return _warning(WatchKind.TOO_MANY_MESSAGES, fault, message)


def _warning(kind: WatchKind, fault: IntakeFault, message: str) -> Finding:
    raised_at = fault.since.replace(microsecond=0)
    return Finding(kind=kind.value, pump=None, severity="warning", raised_at=raised_at, message=message)


def _clock(time: dt.datetime, station: Station) -> str:
    local = time.astimezone(ZoneInfo(station.timezone))
    return f"{local:%H:%M} on {local.day} {local:%b}"
