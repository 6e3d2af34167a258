"""Outlooks on their way into the store, and back."""

import datetime as dt
from collections.abc import Iterable

from pydantic import TypeAdapter

from services.outlook._fleet import Made
from services.outlook._rows import Hour, HourlyOutlook, StationOutlook, hours_of, to_keep, with_hours, without_outlook
from services.store import NewOutlook, Store
from twin import Station

_OUTDATED_AFTER = dt.timedelta(hours=2)
_NOT_MADE = "No outlook has been made yet. The process that runs the twin makes them."
_SUMMARY, _HOURS = TypeAdapter(StationOutlook), TypeAdapter(list[Hour])


def to_store(made: Made, now: dt.datetime, basis: str) -> NewOutlook:
    """One made from old readings is not kept, as it says nothing of how right the model is."""
    summary, hours = _SUMMARY.dump_json(made.summary), _HOURS.dump_json(hours_of(made.outlook, made.rain))
    kept = None if made.summary.old_readings else to_keep(made.outlook, made.rain)
    return NewOutlook(made.summary.station, now, basis, summary.decode(), hours.decode(), kept)


def stored_outlooks(store: Store, stations: Iterable[Station], now: dt.datetime) -> list[StationOutlook]:
    summaries, fault = store.outlooks.summaries(), _rain_fault(store, now)
    return [_as_of(station, summaries.get(station.id), fault, now) for station in stations]


def stored_hours(store: Store, station: Station, now: dt.datetime) -> HourlyOutlook:
    summary, hours = store.outlooks.of(station.id) or (None, "[]")
    return with_hours(station, _as_of(station, summary, _rain_fault(store, now), now), _HOURS.validate_json(hours))


def _rain_fault(store: Store, now: dt.datetime) -> str | None:
    return " ".join(store.rain_forecasts.faults(now)) or None


def _as_of(station: Station, summary: str | None, rain_fault: str | None, now: dt.datetime) -> StationOutlook:
    row = _SUMMARY.validate_json(summary) if summary else without_outlook(station, _NOT_MADE)
    row.name, row.rain_fault = station.name or station.id, rain_fault
    row.outdated = row.made_at is not None and now - row.made_at > _OUTDATED_AFTER
    return row
