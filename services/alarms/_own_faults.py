"""Alarms about the service's own parts. They follow from the store alone, so any number of processes may keep them."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from services._runtime.absent_workers import absent_workers
from services.alarms._conditions import book_of, clear_condition, raise_condition
from services.alarms._life_cycle import act
from services.alarms._triage import WatchKind
from services.store import AlarmBook, Report, Store
from twin import Finding

_REPORTED = (WatchKind.SERVICE_FAILURE, WatchKind.STORE_FAILURE, WatchKind.DISK_NEARLY_FULL)
_SEEN = (WatchKind.TWIN_FAILURE, WatchKind.TWIN_STOPPED, WatchKind.TWIN_BEHIND, WatchKind.INGEST_WORKER_AWAY)
_CLEARS_AFTER_S = 8.0
_FAR_BEHIND = dt.timedelta(minutes=15)
_STATIONS_AT_A_TIME = 100
_LONGEST_CAUSE = 300

_Key = tuple[str, WatchKind]


class _Fault(NamedTuple):
    """It is raised once it has lasted `after_s`, which lets a restart or a second try put it right."""

    message: str
    after_s: float = 0.0
    severity: Literal["warning", "critical"] = "critical"


class OwnFaults:
    """The twin is behind when a reading has waited `lag_limit_s` for it."""

    def __init__(self, store: Store, stations: Callable[[], Collection[str]], lag_limit_s: float) -> None:
        self._store = store
        self._stations = stations
        self._lag_limit = dt.timedelta(seconds=lag_limit_s)
        self._seen_since: dict[_Key, dt.datetime] = {}
        self._gone_since: dict[_Key, dt.datetime] = {}

    def forget(self) -> None:
        """Time each fault afresh. While the store is failing, every part looks absent."""
        self._seen_since, self._gone_since = {}, {}

    def check(self, now: dt.datetime) -> None:
        faults = dict(self._faults(now))
        standing = {
            (alarm.station, kind): alarm.finding
            for kind in (*_REPORTED, *_SEEN)
            for alarm in self._store.alarms.having(kind=kind)
            if alarm.active
        }
        self._seen_since = {key: self._seen_since.get(key, now) for key in faults}
        self._gone_since = {key: self._gone_since.get(key, now) for key in standing.keys() - faults.keys()}
        changes: dict[_Key, Finding | None] = {
            key: None for key, since in self._gone_since.items() if (now - since).total_seconds() >= _CLEARS_AFTER_S
        }
        for key, fault in faults.items():
            since, known = self._seen_since[key], standing.get(key)
            if known.message != fault.message if known else (now - since).total_seconds() >= fault.after_s:
                changes[key] = _finding(key[1], fault, since)
        self._save(changes, now)

    def _save(self, changes: dict[_Key, Finding | None], now: dt.datetime) -> None:
        keys = sorted(changes)
        for first in range(0, len(keys), _STATIONS_AT_A_TIME):
            some = keys[first : first + _STATIONS_AT_A_TIME]
            with self._store.alarms.changing(alone=not some[0][0]) as book:
                for station in filter(None, (station for station, _ in some)):
                    book.lock_station(station)
                for station, kind in some:
                    if finding := changes[station, kind]:
                        _raise(book, station, finding, now)
                    else:
                        clear_condition(book, station, kind, now)

    def _faults(self, now: dt.datetime) -> Iterator[tuple[_Key, _Fault]]:
        reports = self._store.processes.running(now)
        for kind in _REPORTED:
            if said := dict.fromkeys(report.faults[kind] for report in reports if kind in report.faults):
                is_warning = kind == WatchKind.DISK_NEARLY_FULL
                yield ("", kind), _Fault(" ".join(said), severity="warning" if is_warning else "critical")
        yield from self._of_ingest(reports, now)
        yield from self._of_twin(reports, now)

    def _of_ingest(self, reports: list[Report], now: dt.datetime) -> Iterator[tuple[_Key, _Fault]]:
        absent = absent_workers(self._store, now)
        if absent and self._store.leases.holder("ingest", now) is None:
            # Those that run and cannot connect are a broker outage.
            running = {report.worker for report in reports if report.runs("ingest")}
            absent = {worker: problem for worker, problem in absent.items() if worker not in running}
        if absent:
            message = " ".join(f"The {problem}." for problem in absent.values())
            yield ("", WatchKind.INGEST_WORKER_AWAY), _Fault(message, 10)

    def _of_twin(self, reports: list[Report], now: dt.datetime) -> Iterator[tuple[_Key, _Fault]]:
        stations = self._stations()
        failed, late = self._store.setbacks.read(now - self._lag_limit)
        for station, error in failed.items():
            if station in stations:
                message = (
                    f"The twin failed on this station: {error[:_LONGEST_CAUSE].rstrip('.')}. Its readings are kept and "
                    "will be tried again, but until then its pumps and its silence are not watched. See the log."
                )
                after_s = 45 if error.startswith(("OperationalError", "DeadlockDetected")) else 0
                yield (station, WatchKind.TWIN_FAILURE), _Fault(message, after_s)
        waits = [since for station, since in late.items() if station in stations]
        if any(each.runs("twin") and WatchKind.SERVICE_FAILURE in each.faults for each in reports) or not stations:
            return
        if self._store.leases.holder("twin", now) is None:
            message = (
                "No twin worker is running, so pump faults and silent stations go unseen. Readings are kept for it. "
                "Start the process that runs the twin, and see its log for why it stopped."
            )
            yield ("", WatchKind.TWIN_STOPPED), _Fault(message, 25)
        elif waits:
            is_far = now - min(waits) > _FAR_BEHIND
            message = (
                f"The twin is more than {(_FAR_BEHIND if is_far else self._lag_limit).total_seconds() / 60:g} min "
                "behind the readings, so pump faults are found late. Unless an import or a change of many station "
                "files explains it, add a twin worker or give it more processor time."
            )
            yield ("", WatchKind.TWIN_BEHIND), _Fault(message, 60, "critical" if is_far else "warning")


def record_store_outage(store: Store, finding: Finding, now: dt.datetime) -> None:
    """Enter an outage that is over, and have the routes told so, unless another process has already."""
    assert finding.cleared_at is not None
    with book_of(store, "") as book:
        known = (alarm for alarm in book.latest("") if alarm.finding.kind == finding.kind)
        if any(not alarm.active and alarm.asked_at >= finding.cleared_at for alarm in known):
            return
        clear_condition(book, "", WatchKind.STORE_FAILURE, now)
        book.save(replace(raise_condition(book, "", replace(finding, cleared_at=None), now), asked_at=now))
        clear_condition(book, "", WatchKind.STORE_FAILURE, now)


def _raise(book: AlarmBook, station: str, finding: Finding, now: dt.datetime) -> None:
    """A second process's fault joins the first one's alarm, and must not hide behind its acknowledgement."""
    said = [each.finding.message for each in book.latest(station) if each.active and each.finding.kind == finding.kind]
    alarm = raise_condition(book, station, finding, now)
    if said and said[0] != finding.message and said[0] in finding.message:
        act(book, alarm, "worsen", now, note=finding.message)


def _finding(kind: WatchKind, fault: _Fault, since: dt.datetime) -> Finding:
    return Finding(kind=kind.value, pump=None, severity=fault.severity, raised_at=since, message=fault.message)
