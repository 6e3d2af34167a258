"""The fleet: the folder of station files, read again whenever it changes, and the store's last good copy of each."""

import datetime as dt
import logging
import re
import threading
import time
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ingest import Fleet, InputError, load_fleet
from ingest.sewers import add_sewers
from services._runtime.kept_stations import KeptStations
from services.alarms import FileAlarms, FileFaults, as_sentence
from services.store import DATABASE_ERRORS, Store, describe_error
from twin.pressure_sewer import PressureSewer

_POLL_S = 1.0
_POLL_SHARE = 0.01  # of a core: thousands of files are looked at less often
_SETTLE_S = 0.2
_STOP_S = 2.0  # a dead mount or a frozen store may hold the thread for ever
_MOST_MISSING_NAMED = 20
_PATH = re.compile(r".*?\.toml(?=: )", re.IGNORECASE)  # with which each error begins
_Listing = dict[Path, tuple[int, ...]]

_log = logging.getLogger(__name__)


class WatchedFleet:
    """`fleet` is replaced, never changed, and a station that is the same stays the same object. `sewers` is a view.

    A station leaves the fleet only by being retired. The folder is polled, as notices of change do not cross network
    and container mounts.
    """

    def __init__(
        self, folder: Path, store: Store, clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC)
    ) -> None:
        self.fleet = Fleet({}, [])
        self.sewers: ChainMap[str, PressureSewer] = ChainMap()
        self._folder, self._clock = folder, clock
        self._kept, self._alarms = KeptStations(store), FileAlarms(store)
        self._listing: _Listing | None = None
        self._listing_s = self._listed_at_s = 0.0
        self._found = Fleet({}, [])
        self._found_sewers: dict[str, PressureSewer] = {}
        self._paths: dict[str, str] = {}
        self._away: str | None = None
        self._in_alarm: set[str] = set()
        self._unknown: set[str] = set()
        self._faults = FileFaults({}, {}, [])
        self._outdated = True
        self._store_failed = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="station-files", daemon=True)
        self._read_store()
        self._load(self._list())
        if self._away and not self._kept.versions:
            raise InputError(self._away)
        self._act()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_STOP_S)

    def refresh(self) -> None:
        """Take up any change that is complete."""
        # The store comes first: what another process has seen in the folder by now, this one will see too.
        self._read_store()
        listing = self._list()
        if listing != self._listing or self._away:
            if self._stopping.wait(_SETTLE_S) or listing != self._list():
                return
            self._load(listing)
        self._act()

    def _run(self) -> None:
        while not self._stopping.wait(_POLL_S):
            try:
                if time.monotonic() - self._listed_at_s >= self._listing_s / _POLL_SHARE or self._store_has_news():
                    self.refresh()
            except Exception:
                _log.exception("The station files could not be read again")

    def _store_has_news(self) -> bool:
        with self._despite_the_store():
            return self._kept.has_news()
        return False

    def _list(self) -> _Listing:
        listing: _Listing = {}
        began_s = time.thread_time()
        with suppress(OSError):
            for path in (*self._folder.glob("[!.]*.[tT][oO][mM][lL]"), *self._folder.glob("[!.]*/*.[tT][oO][mM][lL]")):
                listing[path] = ()
                with suppress(OSError):
                    status = path.stat()
                    listing[path] = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        self._listing_s, self._listed_at_s = time.thread_time() - began_s, time.monotonic()
        return listing

    def _read_store(self) -> None:
        with self._despite_the_store():
            self._in_alarm = self._alarms.stations_in_alarm()
            if changed := self._kept.catch_up():
                self._outdated = True
                if any(self._kept.versions[id].retired and id in self._found.stations for id in changed):
                    self._listing = None  # if its file is still there, it comes back

    def _load(self, listing: _Listing) -> None:
        homes = {id: version.path for id, version in self._kept.versions.items() if version.path}
        try:
            found, self._away = load_fleet(self._folder, homes=homes), None
            sewers = add_sewers(found, self._folder, first=set(homes.values()))
        except InputError as error:
            if self._away == str(error):
                return
            found, sewers, self._away = Fleet({}, []), {}, str(error)
        if any(".sewer.toml: " in error.lower() for error in found.errors):
            sewers = self._found_sewers | sewers
        before = self.fleet.stations
        stations = {id: before[id] if each == before.get(id) else each for id, each in found.stations.items()}
        files = {
            id: file if file.path.isprintable() else replace(file, path=_as_text(file.path))
            for id, file in found.files.items()
        }
        self._kept.take(files, stations, sewers.values())
        self._found, self._found_sewers = Fleet(stations, list(map(_as_text, found.errors))), sewers
        self._paths = {file.path: id for id, file in files.items()}
        self._listing, self._outdated = listing, True

    def _act(self) -> None:
        with self._despite_the_store():
            versions, now = self._kept.versions, self._clock()
            # A store from release 0.1.0 has alarms, but no settings.
            unknown = self._in_alarm - versions.keys()
            if self._outdated or unknown != self._unknown:
                self._assemble(unknown)
                self._outdated, self._unknown = False, unknown
            self._kept.save(now)
            self._alarms.report(self._faults, {id for id, version in versions.items() if version.retired}, now)
            self._store_failed = False

    def _assemble(self, unknown: set[str]) -> None:
        """Put the stations whose files are good together with the others, and say what is wrong with those."""
        before, found, versions = self.fleet, self._found, self._kept.versions
        lacking = [id for id, version in versions.items() if not version.retired and id not in found.stations]
        kept, sewers = self._kept.restore(lacking)
        errors = {path[0]: error for error in found.errors if (path := _PATH.match(error))}
        causes = {id: self._cause(versions[id].path or "", errors) for id in lacking}
        causes |= {id: f"No good file in {self._folder} has the id {id!r}" for id in unknown}
        explained = set(causes.values())
        self._faults = FileFaults(
            kept={id: causes[id] for id in kept},
            lost={id: cause for id, cause in causes.items() if id not in kept},
            stray=[error for error in found.errors if error not in explained],
        )
        missing = sorted(explained.difference(found.errors))
        if len(missing) > _MOST_MISSING_NAMED:
            missing[_MOST_MISSING_NAMED:] = [f"{len(missing) - _MOST_MISSING_NAMED:,} more station files are missing"]
        in_use = set(self._faults.kept.values())
        problems = [
            f"{as_sentence(each)} Its last good version is in use" if each in in_use else each
            for each in (*found.errors, *missing)
        ]
        self.sewers.maps[0] = sewers | self._found_sewers
        self.fleet = Fleet(found.stations | kept, problems, kept={id: as_sentence(causes[id]) for id in kept})
        self._log_changes(before)

    def _cause(self, name: str, errors: dict[str, str]) -> str:
        path = str(self._folder / name)
        if said := self._away or errors.get(path):
            return said
        if name not in self._paths:
            return f"{path}: is missing"
        if name.lower().endswith(".sewer.toml"):
            return f"{path}: no longer lists every station that it did"
        return f"{path}: its id has been changed to {self._paths[name]!r}"

    def _log_changes(self, before: Fleet) -> None:
        stations = self.fleet.stations
        changed = sum(station is not before.stations.get(id) for id, station in stations.items())
        gone = len(before.stations.keys() - stations.keys())
        if self.fleet.errors != before.errors:
            for error in self.fleet.errors:
                _log.error("Bad station file: %s", error)
        if changed or gone:
            _log.info("Watching %d stations: %d new or changed, %d retired", len(stations), changed, gone)
        if not stations:
            _log.warning("No station to watch: put a *.toml file for each in %s.", self._folder)

    @contextmanager
    def _despite_the_store(self) -> Iterator[None]:
        """The folder is followed while the store is away, and the next refresh makes up for what was missed."""
        try:
            yield
        except DATABASE_ERRORS as error:
            if not self._store_failed:
                _log.error("The stations' settings cannot be kept in the store just now: %s", describe_error(error))
            self._store_failed = True


def _as_text(name: str) -> str:
    """A file's name may hold bytes that are no UTF-8, which the store would refuse."""
    return name.encode(errors="backslashreplace").decode()
