"""The folder of station files, read again whenever it changes."""

import logging
import threading
import time
import tomllib
from collections import ChainMap
from contextlib import suppress
from pathlib import Path

from ingest import Fleet, InputError, load_fleet
from ingest.sewers import add_sewers
from twin.pressure_sewer import PressureSewer

_POLL_S = 1.0
_POLL_SHARE = 0.01  # of a core: thousands of files are looked at less often
_SETTLE_S = 0.2
_Listing = dict[Path, tuple[int, ...]]

_log = logging.getLogger(__name__)


class WatchedFleet:
    """`fleet` is replaced, never changed, and a station that is the same stays the same object. `sewers` is a view.

    The folder is polled, as notices of change do not cross network and container mounts.
    """

    def __init__(self, folder: Path) -> None:
        self.fleet = Fleet({}, [])
        self.sewers: ChainMap[str, PressureSewer] = ChainMap()
        self._folder = folder
        self._listing: _Listing | None = None
        self._listing_s = 0.0
        self._ids: dict[Path, str] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="station-files", daemon=True)
        self._load(self._list())

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def refresh(self) -> None:
        """Take up any change that is complete. A folder that is away leaves the stations as they were."""
        listing = self._list()
        if listing == self._listing or self._stopping.wait(_SETTLE_S) or listing != self._list():
            return
        try:
            self._load(listing)
        except InputError as error:
            self._listing = None
            if self.fleet.errors != [str(error)]:
                _log.error("The stations stay as they were: %s", error)
                self.fleet = Fleet(self.fleet.stations, [str(error)])

    def _run(self) -> None:
        while not self._stopping.wait(max(_POLL_S, self._listing_s / _POLL_SHARE)):
            try:
                self.refresh()
            except Exception:
                _log.exception("The station files could not be read again")

    def _list(self) -> _Listing:
        listing: _Listing = {}
        began_s = time.thread_time()
        with suppress(OSError):
            for path in (*self._folder.glob("[!.]*.[tT][oO][mM][lL]"), *self._folder.glob("[!.]*/*.[tT][oO][mM][lL]")):
                listing[path] = ()
                with suppress(OSError):
                    status = path.stat()
                    listing[path] = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        self._listing_s = time.thread_time() - began_s
        return listing

    def _load(self, listing: _Listing) -> None:
        before, fleet = self.fleet, load_fleet(self._folder)
        sewers = add_sewers(fleet, self._folder)
        self._keep_last_good(listing, fleet, sewers)
        changed = 0
        for id, station in fleet.stations.items():
            if station == before.stations.get(id):
                fleet.stations[id] = before.stations[id]
            else:
                changed += 1
        self.fleet, self.sewers.maps[0], self._listing = fleet, sewers, listing
        for error in fleet.errors:
            _log.error("Bad station file: %s", error)
        gone = len(before.stations.keys() - fleet.stations.keys())
        _log.info("Watching %d stations: %d new or changed, %d removed", len(fleet.stations), changed, gone)
        if not fleet.stations:
            _log.warning("No station to watch: put a *.toml file for each in %s.", self._folder)

    def _keep_last_good(self, listing: _Listing, fleet: Fleet, sewers: dict[str, PressureSewer]) -> None:
        """A slip in editing a file must not leave its stations unwatched."""
        bad = {error.partition(": ")[0]: n for n, error in enumerate(fleet.errors)}
        self._ids = {path: id for path, id in self._ids.items() if path in listing}
        for path, stamp in listing.items():
            if str(path) not in bad:
                if stamp != (self._listing or {}).get(path):
                    self._ids[path] = _id_in(path)
                continue
            id = self._ids.get(path, "")
            if path.name.lower().endswith(".sewer.toml"):
                kept = sewers.setdefault(id, self.sewers[id]).stations if id in self.sewers else {}
            else:
                kept = {id: self.fleet.stations[id]} if id in self.fleet.stations else {}
            if missing := {id: station for id, station in kept.items() if id not in fleet.stations}:
                fleet.stations.update(missing)
                fleet.errors[bad[str(path)]] += ". Its last good version is in use until a restart"


def _id_in(path: Path) -> str:
    try:
        return str(tomllib.loads(path.read_text("utf-8-sig", errors="replace").replace("\u00a0", " ")).get("id", ""))
    except (OSError, ValueError):
        return ""
