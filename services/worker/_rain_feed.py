"""Brings forecasts of rain into the store: from a file when it changes, and from Open-Meteo every hour."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from ingest import InputError
from services.outlook import FLEET, SQUARES_A_REQUEST, ForecastError, OpenMeteo, forecast_in_file, square_of
from services.store import RainSource, Store
from services.worker._loop import Loop
from twin import Station

_LOOK_S = 10.0
_FETCH_EVERY = dt.timedelta(hours=1)
_TRY_AGAIN = dt.timedelta(minutes=10)
_ROLE = "open-meteo"

_log = logging.getLogger(__name__)


class RainFeed:
    """A source that fails leaves its last forecast in the store, beside the fault."""

    def __init__(
        self,
        store: Store,
        stations: Callable[[], Mapping[str, Station]],
        *,
        file: Path | None = None,
        open_meteo: OpenMeteo | None = None,
        name: str = "main",
        clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC),
    ) -> None:
        self._store = store
        self._stations = stations
        self._file = file
        self._open_meteo = open_meteo
        self._name = name
        self._clock = clock
        self._file_seen: object = None
        self._read_at = self._fetch_at = dt.datetime.min.replace(tzinfo=dt.UTC)
        self.loop = Loop("the rain forecast's feed", self.look)

    def look(self) -> float:
        now = self._clock()
        if self._file:
            self._read(self._file, now)
        if self._open_meteo and now >= self._fetch_at:
            self._fetch(self._open_meteo, now)
        return _LOOK_S

    def _read(self, file: Path, now: dt.datetime) -> None:
        seen: object
        try:
            found = file.stat()
            seen = found.st_mtime_ns, found.st_size, found.st_ino
        except OSError as error:
            seen = error.errno
        if seen == self._file_seen and now < self._read_at:
            return
        zones = {station.timezone for station in self._stations().values()}
        try:
            self._store.rain_forecasts.put(
                {FLEET: forecast_in_file(file, zones.pop() if len(zones) == 1 else "UTC", now)}
            )
        except InputError as error:
            self._note("file", f"The rain file cannot be used: {error}", now)
            self._read_at = now + _TRY_AGAIN
        else:
            self._note("file", None, now)
            self._read_at = dt.datetime.max.replace(tzinfo=dt.UTC)
        self._file_seen = seen

    def _fetch(self, open_meteo: OpenMeteo, now: dt.datetime) -> None:
        kept = self._store.rain_forecasts.all()
        squares = {square for station in self._stations().values() if (square := square_of(station))}
        due_at = {
            each: old.issued_at + _FETCH_EVERY if (old := kept.get(("open_meteo", each))) else now for each in squares
        }
        due = sorted(square for square in squares if due_at[square] <= now)
        if (due or not squares) and self._store.leases.hold(_ROLE, self._name, now, now + _TRY_AGAIN):
            fault = None if squares else "Open-Meteo is not asked, as no station has a latitude and a longitude."
            for first in range(0, len(due), SQUARES_A_REQUEST):
                if self.loop.stopping.is_set():
                    return
                self.loop.progress()
                try:
                    self._store.rain_forecasts.put(open_meteo.fetch(due[first : first + SQUARES_A_REQUEST], now))
                except ForecastError as error:
                    fault = f"{error}."
            self._note("open_meteo", fault, now)
        self._fetch_at = min([now + _TRY_AGAIN, *(at for at in due_at.values() if at > now)])

    def _note(self, source: RainSource, fault: str | None, now: dt.datetime) -> None:
        if fault:
            _log.warning("%s", fault)
        self._store.rain_forecasts.note_fault(source, fault, now + 2 * _TRY_AGAIN)
