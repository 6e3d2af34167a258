"""The newest forecast of rain from each source for each place, and what is wrong with a source."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter
from sqlalchemy import delete, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import to_us

RainSource = Literal["posted", "file", "open_meteo"]

_KEPT_FOR = dt.timedelta(days=7)
_FAULT = "rain fault "
_rain, _property = schema.rain_forecasts.c, schema.properties.c


@dataclass(frozen=True, kw_only=True, slots=True)
class RainForecast:
    """`mm` falls in the hour that ends at each of `end_s`. `storm` is what was typed, if it was."""

    source: RainSource
    issued_at: dt.datetime
    end_s: tuple[float, ...]
    mm: tuple[float, ...]
    by: str | None = None
    storm: str | None = None


_FORECAST = TypeAdapter(RainForecast)


class RainForecasts:
    """A place is "" for the whole fleet, a station's id, or a square of the map."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, by_place: Mapping[str, RainForecast]) -> None:
        rows = [
            {"source": each.source, "place": place, "issued_us": to_us(each.issued_at), "body": _body(each)}
            for place, each in sorted(by_place.items())
        ]
        new = self._database.insert(schema.rain_forecasts)
        newer = {"issued_us": new.excluded.issued_us, "body": new.excluded.body}
        if rows:
            with self._database.writing() as connection:
                connection.execute(new.on_conflict_do_update(index_elements=["source", "place"], set_=newer), rows)

    def all(self) -> dict[tuple[RainSource, str], RainForecast]:
        with self._database.reading() as connection:
            rows = connection.execute(select(_rain.source, _rain.place, _rain.body)).all()
        read = {body: _FORECAST.validate_json(body) for body in {row.body for row in rows}}
        return {(source, place): read[body] for source, place, body in rows}

    def withdraw(self, source: RainSource, places: Collection[str] | None = None) -> int:
        """Returns how many there were. Without `places`, all of that source's."""
        gone = delete(schema.rain_forecasts).where(_rain.source == source)
        with self._database.writing() as connection:
            return connection.execute(gone if places is None else gone.where(_rain.place.in_(places))).rowcount

    def prune(self, now: dt.datetime) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(schema.rain_forecasts).where(_rain.issued_us < to_us(now - _KEPT_FOR)))

    def note_fault(self, source: RainSource, fault: str | None, until: dt.datetime) -> None:
        """A fault lapses unless it is noted again, as the source may have been taken out of use."""
        with self._database.writing() as connection:
            if fault is None:
                connection.execute(delete(schema.properties).where(_property.name == _FAULT + source))
                return
            value = {"value": f"{to_us(until)} {fault}"}
            new = self._database.insert(schema.properties).values(name=_FAULT + source, **value)
            connection.execute(new.on_conflict_do_update(index_elements=["name"], set_=value))

    def faults(self, now: dt.datetime) -> list[str]:
        query = select(_property.value).where(_property.name.startswith(_FAULT)).order_by(_property.name)
        with self._database.reading() as connection:
            noted = [value.partition(" ") for value in connection.execute(query).scalars()]
        return [fault for until_us, _, fault in noted if int(until_us) > to_us(now)]


def _body(forecast: RainForecast) -> str:
    return _FORECAST.dump_json(forecast).decode()
