"""One process's view of the stations' last good settings, which it shares with the others through the store."""

import datetime as dt
import logging
from collections.abc import Collection, Mapping

from ingest import InputError
from ingest.sewers import parse_kept_file
from ingest.stations import StationFile
from services.alarms import keep_files
from services.store import Store, Version
from twin import Station
from twin.pressure_sewer import PressureSewer

_log = logging.getLogger(__name__)


class KeptStations:
    """`versions` has what is in force for each station, with the good files that are yet to be saved."""

    def __init__(self, store: Store) -> None:
        self.versions: dict[str, Version] = {}
        self._store = store
        self._number = 0
        self._unsaved: dict[str, StationFile] = {}
        self._stations: dict[str, tuple[Version, Station | None]] = {}
        self._sewers: dict[Version, PressureSewer] = {}

    def has_news(self) -> bool:
        return bool(self._store.station_versions.since(self._number)[1])

    def catch_up(self) -> list[str]:
        """Returns the stations that another process has changed."""
        self._number, news = self._store.station_versions.since(self._number)
        news = {id: each for id, each in news.items() if each != self.versions.get(id) and id not in self._unsaved}
        self.versions |= news
        return list(news)

    def take(
        self, files: Mapping[str, StationFile], stations: Mapping[str, Station], sewers: Collection[PressureSewer]
    ) -> None:
        """Note the good files that the folder has now, and what they describe."""
        for id, file in files.items():
            version = Version(file.path, file.digest)
            self._stations[id] = version, stations[id]
            if version != self.versions.get(id):
                self.versions[id], self._unsaved[id] = version, file
        for sewer in sewers:
            own = (files[id] for id in sewer.stations if id in files and files[id].is_sewer)
            if shared := next(own, None):
                self._sewers[Version(shared.path, shared.digest)] = sewer
        self._sewers = {each: self._sewers[each] for each in self._sewers.keys() & self.versions.values()}

    def save(self, now: dt.datetime) -> None:
        if self._unsaved:
            keep_files(self._store, self._unsaved, now)
            self._unsaved = {}

    def restore(self, ids: Collection[str]) -> tuple[dict[str, Station], dict[str, PressureSewer]]:
        """These stations as they last were, and their sewers. One whose text can no longer be read is left out."""
        wanted = {id: self.versions[id] for id in ids}
        unread = {id: each for id, each in wanted.items() if id not in self._stations or self._stations[id][0] != each}
        if unread:
            files = self._store.station_versions.files(set(unread.values()))
            read = {version: self._parse(version, file) for version, file in files.items()}
            self._stations |= {id: (version, read[version].get(id)) for id, version in unread.items()}
        stations = {id: station for id in ids if (station := self._stations[id][1])}
        sewers = [self._sewers[version] for version in self._sewers.keys() & wanted.values()]
        return stations, {sewer.id: sewer for sewer in sewers}

    def _parse(self, version: Version, file: StationFile) -> Mapping[str, Station]:
        try:
            kept = parse_kept_file(file)
        except InputError as error:
            _log.error("The store's copy of a station file cannot be used: %s", error)
            return {}
        if isinstance(kept, Station):
            return {kept.id: kept}
        self._sewers[version] = kept
        return kept.stations
