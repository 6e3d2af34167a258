"""Which forecast of rain a station's outlook uses, and how far that can be trusted."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ingest import InputError
from services.store import RainForecast, RainSource
from twin import Series, Station
from twin.outlook import HOURS, Storm

RainState = Literal["fresh", "partial", "stale", "none"]
Forecasts = Mapping[tuple[RainSource, str], RainForecast]

FLEET = ""
HOUR_S = 3600.0
MOST_MM_AN_HOUR = 400  # more than has ever been gauged

_STALE_AFTER_H: Mapping[RainSource, int] = {"posted": 24, "file": 12, "open_meteo": 3}
_WHOLE_H = HOURS - 1  # forecasts change on the hour, and outlooks begin at any minute
_NAMES: Mapping[RainSource, str] = {"posted": "a posted forecast", "file": "the rain file", "open_meteo": "Open-Meteo"}


@dataclass(frozen=True, kw_only=True, slots=True)
class RainUsed:
    """Unless `state` is `fresh`, more rain may come than the outlook allows for, and `warning` says so.

    `name` is the source in words. `hours` is how many of the 24 the forecast gives; the rest are taken as dry.
    """

    state: RainState
    source: RainSource | Literal["question"] | None = None
    name: str | None = None
    issued_at: dt.datetime | None = None
    hours: int = 0
    total_mm: float | None = None
    warning: str | None = None


class Rain(NamedTuple):
    """`series` has the mm in the hour that ends at each time. `hourly_mm` is None for an hour that it leaves out."""

    used: RainUsed
    series: Series | None = None
    hourly_mm: list[float | None] | None = None


NO_RAIN = Rain(RainUsed(state="none", warning="There is no rain forecast, so this holds only if no rain falls."))


def square_of(station: Station) -> str | None:
    """Stations within a tenth of a degree, about the grid of a weather model, share a forecast."""
    if station.latitude is None or station.longitude is None:
        return None
    return f"{station.latitude:.1f},{station.longitude:.1f}"


def forecasts_for(station: Station, forecasts: Forecasts, now: dt.datetime) -> tuple[RainForecast, ...]:
    """The best first: what was posted, the newer first, then the file, then Open-Meteo. Else the newest stale one."""
    keys: list[tuple[RainSource, str]] = [("posted", station.id), ("posted", FLEET), ("file", FLEET)]
    if square := square_of(station):
        keys.append(("open_meteo", square))
    found = [forecasts[key] for key in keys if key in forecasts]
    newest_first = sorted(found, key=lambda each: each.issued_at, reverse=True)
    ranked = sorted(newest_first, key=lambda each: list(_NAMES).index(each.source))
    return tuple([each for each in ranked if not is_stale(each, now)] or newest_first[:1])


def is_stale(forecast: RainForecast, now: dt.datetime) -> bool:
    too_old = now - forecast.issued_at > dt.timedelta(hours=_STALE_AFTER_H[forecast.source])
    return too_old or forecast.end_s[-1] <= now.timestamp()


def rain_from(forecasts: tuple[RainForecast, ...], now: dt.datetime) -> Rain:
    """Each forecast gives the hours before and after those of the better ones, so that a short one hides no storm."""
    if not forecasts:
        return NO_RAIN
    edge_s = now.timestamp() + HOUR_S * np.arange(HOURS + 1)
    best = forecasts[0]
    end_s, mm, names = np.array(best.end_s), np.array(best.mm), [_name(best)]
    for lesser in forecasts[1:]:
        other_s = np.array(lesser.end_s)
        beyond = (other_s <= end_s.min() - HOUR_S) | (other_s >= end_s.max() + HOUR_S)
        if (beyond & (other_s > edge_s[0]) & (other_s < edge_s[-1] + HOUR_S)).any():
            names.append(_name(lesser))
        end_s, mm = np.append(end_s, other_s[beyond]), np.append(mm, np.array(lesser.mm)[beyond])
    order = np.argsort(end_s)
    end_s, mm = end_s[order], mm[order]

    # Where times are under an hour apart, each has the rain since the one before.
    start_s = np.maximum(end_s - HOUR_S, np.append(-np.inf, end_s[:-1]))
    shared_h = overlap_h(edge_s, start_s, end_s)
    given_h, ahead_mm = shared_h.sum(axis=1), shared_h @ (mm * HOUR_S / (end_s - start_s))
    hours = min(round(float(given_h.sum())), HOURS)
    state: RainState = "stale" if is_stale(best, now) else "partial" if hours < _WHOLE_H else "fresh"
    gives = f"gives {hours} of the {HOURS} hours, and the rest are taken as dry"
    warnings = {
        "stale": "The rain forecast is stale, so more rain may come." + (f" It {gives}." if hours < _WHOLE_H else ""),
        "partial": f"The rain forecast {gives}.",
    }
    used = RainUsed(
        state=state,
        source=best.source,
        name=", then ".join(names),
        issued_at=best.issued_at,
        hours=hours,
        total_mm=round(float(ahead_mm.sum()), 1) if hours else None,
        warning=warnings.get(state),
    )
    hourly_mm = [round(float(each), 2) if share > 0 else None for each, share in zip(ahead_mm, given_h, strict=True)]
    return Rain(used, Series(end_s, mm), hourly_mm)


def storm_as_forecast(storm: Storm, timezone: str, now: dt.datetime, by: str | None = None) -> RainForecast:
    """No other rain falls, for as long as an outlook may be made from it."""
    end_s, mm = storm.rain(now, timezone)
    mm = np.pad(mm, (0, max(_STALE_AFTER_H["posted"] + HOURS - mm.size, 0)))
    end_s = end_s[0] + HOUR_S * np.arange(mm.size)
    return RainForecast(
        source="posted", issued_at=now, end_s=tuple(end_s.tolist()), mm=tuple(mm.tolist()), by=by, storm=str(storm)
    )


def supposed_rain(storm: Storm, timezone: str, now: dt.datetime) -> Rain:
    rain = rain_from((storm_as_forecast(storm, timezone, now),), now)
    return rain._replace(used=replace(rain.used, source="question"))


def forecast_in_file(file: Path, timezone: str, now: dt.datetime) -> RainForecast:
    """It was issued when the file was last written. Times with no offset are in `timezone`. Raises InputError."""
    from ingest.files import read_rain_forecast

    try:
        written_at = dt.datetime.fromtimestamp(file.stat().st_mtime, dt.UTC)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    end_s, mm = read_rain_forecast(file, timezone).readings["rain"]
    return RainForecast(
        source="file", issued_at=min(written_at, now), end_s=tuple(end_s.tolist()), mm=tuple(mm.tolist())
    )


def overlap_h(edge_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """How much of each span from `start_s` to `end_s`, by column, lies between each two of `edge_s`, by row."""
    shared_s = np.minimum(edge_s[1:, None], end_s) - np.maximum(edge_s[:-1, None], start_s)
    hours: np.ndarray = shared_s.clip(0) / HOUR_S
    return hours


def _name(forecast: RainForecast) -> str:
    name = f"the typed storm “{forecast.storm}”" if forecast.storm else _NAMES[forecast.source]
    return name + (f" from {forecast.by}" if forecast.by else "")
