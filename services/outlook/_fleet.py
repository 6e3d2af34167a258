"""Looks ahead at the fleet as the store knows it, upstream stations first."""

import datetime as dt
import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter
from itertools import islice
from typing import NamedTuple

from services._links import upstream_by_station
from services.outlook._rain import Rain, forecasts_for, is_stale, rain_from, supposed_rain
from services.outlook._rows import StationOutlook, summary_of
from services.store import News, RainForecast, Store
from twin import Station
from twin.outlook import Outlook, Storm, outlook

# The relative standard deviation of a day's forecast rain.
_FORECAST_DOUBT = 0.5
# The readings of a station that has been silent for longer are history.
_LIVE_FOR = dt.timedelta(hours=6)
_READ_AT_ONCE = 100
_NO_NEWS = News(0, [])

_log = logging.getLogger(__name__)


class Made(NamedTuple):
    summary: StationOutlook
    outlook: Outlook
    rain: Rain


class FleetAhead:
    """The fleet at one moment. With `storm`, that is the only rain."""

    def __init__(
        self, store: Store, stations: Mapping[str, Station], now: dt.datetime, storm: Storm | None = None
    ) -> None:
        self.now = now.replace(microsecond=0)
        self.stations = stations
        self.news = store.prospects.news()
        self._store = store
        self._storm = storm
        self._upstream = upstream_by_station(stations)
        self._forecasts = store.rain_forecasts.all()
        self._out = defaultdict[str, set[str | None]](set)
        for out in store.alarms.out_of_service(now):
            self._out[out.station].add(out.pump)
        self._rains: dict[object, Rain] = {}

    def basis(self, id: str, described: Callable[[Station], str]) -> str:
        """Changes when anything does that the station's outlook should follow at once, what is upstream aside."""
        station = self.stations[id]
        rain = [(each.source, each.issued_at, is_stale(each, self.now)) for each in self._forecasts_for(station)]
        parts = described(station), self.news.get(id), self._out_of_service(station), self._upstream.get(id), rain
        return hashlib.blake2s(repr(parts).encode(), digest_size=8).hexdigest()

    def with_downstream(self, ids: Iterable[str]) -> set[str]:
        below = {above: id for id, feeders in self._upstream.items() for above in feeders}
        found: set[str] = set()
        for id in ids:
            while id not in found:
                found.add(id)
                id = below.get(id, id)
        return found

    def look(self, ids: Iterable[str], feeders: dict[str, Outlook] | None = None) -> Iterator[Made]:
        """Each after those that feed it. `feeders` has and gains the outlooks of upstream stations."""
        wanted, known = set(ids), {} if feeders is None else feeders
        order = iter(self._in_order(wanted, known))
        while part := list(islice(order, _READ_AT_ONCE)):
            prospects = self._store.prospects.all(part)
            for id in part:
                made = self._make(self.stations[id], prospects.get(id), known)
                if self.stations[id].discharges_to:
                    known[id] = made.outlook
                if id in wanted:
                    yield made

    def _in_order(self, wanted: set[str], known: Mapping[str, Outlook]) -> list[str]:
        needs: dict[str, list[str]] = {}
        pending = sorted(wanted, reverse=True)
        while pending:
            if (id := pending.pop()) not in needs:
                needs[id] = [above for above in self._upstream.get(id, ()) if above in wanted or above not in known]
                pending += needs[id]
        return list(TopologicalSorter(needs).static_order())

    def _make(self, station: Station, prospect: str | None, known: Mapping[str, Outlook]) -> Made:
        rain = self._rain(station)
        try:
            ahead = outlook(
                station,
                prospect,
                now=self.now,
                rain=rain.series,
                out_of_service=self._out_of_service(station),
                upstream=[known[above] for above in self._upstream.get(station.id, ())],
                rain_doubt=0.0 if self._storm else _FORECAST_DOUBT,
            )
        except Exception as error:  # one station must not cost the others their outlooks
            _log.exception("The outlook failed on station %s", station.id)
            why = f"the outlook failed on this station with {type(error).__name__}: {error}"
            ahead = Outlook(station=station.id, start=self.now, unknown={"spill_probability": why})
        summary = summary_of(station, ahead, rain, self.news.get(station.id, _NO_NEWS).faults)
        summary.old_readings = ahead.last_reading_at is not None and self.now - ahead.last_reading_at > _LIVE_FOR
        return Made(summary, ahead, rain)

    def _rain(self, station: Station) -> Rain:
        """Worked out once for all the stations that share it."""
        forecasts = self._forecasts_for(station)
        key = station.timezone if self._storm else tuple(map(id, forecasts))
        if key not in self._rains:
            storm, now = self._storm, self.now
            self._rains[key] = supposed_rain(storm, station.timezone, now) if storm else rain_from(forecasts, now)
        return self._rains[key]

    def _forecasts_for(self, station: Station) -> tuple[RainForecast, ...]:
        return forecasts_for(station, self._forecasts, self.now)

    def _out_of_service(self, station: Station) -> list[str]:
        out = self._out.get(station.id, ())
        return [pump.id for pump in station.pumps if pump.id in out or None in out]
