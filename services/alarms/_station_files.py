"""Alarms about station files that are bad or gone, and the retirement of a station, which ends all of its alarms."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from ingest.stations import StationFile
from services.alarms._conditions import book_of, clear_condition, raise_condition
from services.alarms._life_cycle import NotNowError, act
from services.alarms._triage import WATCH_KINDS, WatchKind
from services.store import AlarmBook, JournalEntry, Store
from twin import Finding

_KIND = WatchKind.STATION_FILE_FAULT
# So many stations that lose their files at once, or more than the second figure in all, share one alarm.
_MANY_AT_ONCE = 3
_MOST_ALARMS = 5
_CAUSES_NAMED = 5


class FileFaults(NamedTuple):
    """What is wrong for each station that is watched on `kept` settings, for each that is `lost`, and elsewhere."""

    kept: dict[str, str]
    lost: dict[str, str]
    stray: list[str]


class FileAlarms:
    """Speaks for one process. It clears only what it saw itself or found at its start, as another may lack a file."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._told: dict[str, str] | None = None
        self._standing: set[str] = set()
        self._with_any: set[str] = set()
        self._shared: set[str] = set()

    def stations_in_alarm(self) -> set[str]:
        """Those with an alarm of the twin's that is not closed. Call it before each `report`."""
        subjects = self._store.alarms.subjects()
        self._standing = {station for station, kind, active in subjects if kind == _KIND and active}
        self._with_any = {station for station, _, _ in subjects}
        return {station for station, kind, _ in subjects if kind not in WATCH_KINDS}

    def report(self, found: FileFaults, retired: Collection[str], now: dt.datetime) -> None:
        for id in self._with_any.intersection(retired):
            self._close_retired(id, now)
        kept, lost, stray = found
        faults = kept | lost
        own = faults.keys() & self._standing
        # The last few of many that are being mended call nobody afresh.
        new = faults.keys() - own - self._shared
        if len(new) < _MANY_AT_ONCE and len(own | new) <= _MOST_ALARMS:
            own |= new
        messages = {id: _of_one(faults[id], watched=id in kept) for id in sorted(own)}
        shared = {id: cause for id, cause in faults.items() if id not in own}
        if shared or stray:
            messages[""] = _of_many(shared, len(shared.keys() & kept.keys()), stray)
        for station, message in messages.items():
            if station not in self._standing or message != (self._told or {}).get(station):
                self._raise(station, message, 1 if station else len(shared) + len(stray), now)
        for station in self._standing - messages.keys():
            if self._told is None or station in self._told:
                with book_of(self._store, station) as book:
                    clear_condition(book, station, _KIND, now)
        self._told, self._shared = messages, set(shared)

    def _close_retired(self, id: str, now: dt.datetime) -> None:
        """A worker may have raised an alarm before it learnt that the station was retired."""
        with self._store.station_versions.changing() as versions:
            if (version := versions.in_force(id)) and version.retired:
                _close_all(versions.alarms, id, now, None, None)

    def _raise(self, station: str, message: str, count: int, now: dt.datetime) -> None:
        finding = Finding(kind=_KIND, pump=None, severity="warning", raised_at=now, message=message, observed=count)
        with book_of(self._store, station) as book:
            before = next((each for each in book.latest(station) if each.finding.kind == _KIND and each.active), None)
            alarm = raise_condition(book, station, finding, now)
            # An alarm that someone has attended to must not take in a new fault unseen.
            if before and count > (before.finding.observed or 0) and alarm.state != "unacknowledged":
                act(book, alarm, "worsen", now, note=message)


def as_sentence(cause: str) -> str:
    return cause if cause.endswith(("?", ".")) else f"{cause}."


def _of_one(cause: str, *, watched: bool) -> str:
    state = "is still watched, on its last good settings" if watched else "is not watched, and its messages are refused"
    return (
        f"{as_sentence(cause)} The station {state}. Put a good file in the folder, or have an admin retire the station."
    )


def _of_many(faults: Mapping[str, str], watched: int, stray: list[str]) -> str:
    """The rarest causes come first, as they may be news."""
    causes = [*stray, *(cause for cause, _ in sorted(Counter(faults.values()).items(), key=lambda each: each[::-1]))]
    parts = [f"Stations with no good file: {len(faults):,}."] if faults else []
    if faults:
        which = "All" if watched == len(faults) else f"{watched:,} of them" if watched else "None"
        parts.append(f"{which} are still watched on their last good settings.")
    if stray:
        parts.append(f"Files that are not in use: {len(stray):,}. A station that only they describe is not watched.")
    parts += map(as_sentence, causes[:_CAUSES_NAMED])
    if len(causes) > _CAUSES_NAMED:
        parts.append(f"And {len(causes) - _CAUSES_NAMED:,} more: check that the folder is mounted and whole.")
    return " ".join(parts)


def keep_files(store: Store, files: Mapping[str, StationFile], now: dt.datetime) -> None:
    """Make these the last good settings. A retired station among them comes back."""
    with store.station_versions.changing() as book:
        for id in book.keep(files, now):
            note = f"Its file, {files[id].path}, is in the folder again."
            book.alarms.record(JournalEntry(time=now, station=id, pump=None, action="reinstate", by=None, note=note))


def retire_stations(store: Store, ids: Collection[str], by: str, why: str, now: dt.datetime) -> None:
    """Stop watching stations that have no file, all or none. Raises KeyError for one that was never watched."""
    with store.station_versions.changing() as versions:
        book = versions.alarms
        for id in sorted(set(ids)):
            version = versions.in_force(id)
            if version and version.retired:
                raise NotNowError(f"Station {id} is already retired.")
            if not version and not (id and book.latest(id)):
                raise KeyError(id)
            versions.retire(id, by, why, now)
            _close_all(book, id, now, by, why)
            book.record(JournalEntry(time=now, station=id, pump=None, action="retire", by=by, note=why))


def _close_all(book: AlarmBook, station: str, now: dt.datetime, by: str | None, why: str | None) -> None:
    book.lock_station(station)
    for out in book.out_of_service(station):
        book.put_back(out)
    for alarm in book.latest(station):
        if alarm.state != "closed":
            # Without its acknowledgement, a fault that still stands asks afresh if the station comes back.
            ended = replace(alarm, cleared_at=alarm.cleared_at or now, acknowledged_at=None, acknowledged_by=None)
            act(book, ended, "retire", now, by, why)
