"""Asks an Open-Meteo forecast address for the hourly rain on each square of the map that holds a station."""

import datetime as dt
import ssl
from collections.abc import Sequence
from typing import Annotated, Literal
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import Request

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from ingest import InputError
from services.notify import DeliveryError, exchange
from services.outlook._rain import MOST_MM_AN_HOUR
from services.store import RainForecast

SQUARES_A_REQUEST = 50

_MOST_BYTES = 1 << 20
_LEAST_AHEAD_S = 3600
# In UTC days. The hours since a station's last reading may be yesterday's.
_ASKED = {
    "hourly": "precipitation",
    "precipitation_unit": "mm",
    "timeformat": "unixtime",
    "timezone": "GMT",
    "past_days": "1",
    "forecast_days": "3",
}


class ForecastError(Exception):
    """Its text never holds the address, which may hold a key."""


class _Units(BaseModel):
    precipitation: Literal["mm"]


class _Hourly(BaseModel):
    time: list[Annotated[int, Field(ge=0, lt=2**33)]]
    precipitation: list[Annotated[float, Field(ge=0, le=MOST_MM_AN_HOUR)] | None]


class _Place(BaseModel):
    hourly_units: _Units
    hourly: _Hourly


class _Refusal(BaseModel):
    reason: str


_PLACES = TypeAdapter(list[_Place])


class OpenMeteo:
    def __init__(self, address: str) -> None:
        try:
            self._address = urlsplit(address)
            is_sound = self._address.scheme in ("http", "https") and self._address.hostname and self._address.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or self._address.username:
            raise InputError(
                "--open-meteo needs a whole address with no login, as https://api.open-meteo.com/v1/forecast."
            )

    def fetch(self, squares: Sequence[str], now: dt.datetime) -> dict[str, RainForecast]:
        """One request, within a deadline. A square is "latitude,longitude"."""
        latitudes, longitudes = zip(*(square.split(",") for square in squares), strict=True)
        asked = _ASKED | {"latitude": ",".join(latitudes), "longitude": ",".join(longitudes)}
        query = urlencode(dict(parse_qsl(self._address.query)) | asked, safe=",")
        request = Request(self._address._replace(query=query, fragment="").geturl())
        tls = ssl.create_default_context() if self._address.scheme == "https" else None
        try:
            status, body = exchange("Open-Meteo", request, tls, _MOST_BYTES)
        except DeliveryError as error:
            raise ForecastError(str(error)) from None
        if status != 200:
            raise ForecastError(f"Open-Meteo answered HTTP {status}{_reason(body)}")
        try:
            # The answer for one place is not in a list.
            places = _PLACES.validate_json(body if body.lstrip().startswith(b"[") else b"[%b]" % body)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(part for part in first["loc"] if isinstance(part, str)) or "its text"
            raise ForecastError(f"Open-Meteo's answer is no forecast of rain ({where}: {first['msg']})") from None
        if len(places) != len(squares):
            raise ForecastError(f"Open-Meteo answered for {len(places)} places, and was asked for {len(squares)}")
        return {square: _forecast(place.hourly, now) for square, place in zip(squares, places, strict=True)}


def _forecast(hourly: _Hourly, now: dt.datetime) -> RainForecast:
    if len(hourly.time) != len(hourly.precipitation):
        raise ForecastError("Open-Meteo's answer has more times than values, or fewer")
    known = {at_s: mm for at_s, mm in zip(hourly.time, hourly.precipitation, strict=True) if mm is not None}
    if max(known, default=0) < now.timestamp() + _LEAST_AHEAD_S:
        raise ForecastError("Open-Meteo's answer is stale: it has no rain for the hours ahead")
    end_s = sorted(known)
    return RainForecast(source="open_meteo", issued_at=now, end_s=tuple(end_s), mm=tuple(known[at] for at in end_s))


def _reason(body: bytes) -> str:
    try:
        reason = _Refusal.model_validate_json(body).reason
    except ValidationError:
        return ""
    return ": " + "".join(filter(str.isprintable, reason))[:200].rstrip(".")
