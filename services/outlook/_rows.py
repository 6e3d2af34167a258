"""A station's outlook as the service shows it."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from services.alarms import SPILL_LIKELY_FROM
from services.outlook._rain import NO_RAIN, Rain, RainUsed
from services.store import PastOutlook
from twin import Station, alarm_levels_m
from twin.kinds import Kind, in_words
from twin.outlook import HOURS, Outlook

Risk = Literal["likely", "possible", "unlikely", "unknown"]

_POSSIBLE_FROM = 0.05
_WEAKEN = (Kind.BLOCKAGE, Kind.CAPACITY_LOSS, Kind.FORCE_MAIN_RESTRICTION)
_WET_SHARE = 0.1


@dataclass(kw_only=True, slots=True)
class StationOutlook:
    """The 24 hours from `made_at`, modelled. Where `risk` is `unknown`, `reason` says why.

    `spill_at` is when a spill would begin if one comes, and `cause` why it may. Ranges are 90% ones. `outdated` is
    true if the outlook has not been renewed for two hours, and `old_readings` if the station has long been silent.
    `rain_fault` says what is wrong with a source of rain forecasts.
    """

    station: str
    name: str
    risk: Risk = "unknown"
    reason: str | None = None
    made_at: dt.datetime | None = None
    outdated: bool = False
    last_reading_at: dt.datetime | None = None
    old_readings: bool = False
    spill_probability: float | None = None
    spill_at: dt.datetime | None = None
    spill_m3: float | None = None
    cause: str | None = None
    level_max_m: float | None = None
    inflow_m3: float | None = None
    inflow_low_m3: float | None = None
    inflow_high_m3: float | None = None
    inflow_peak_lps: float | None = None
    capacity_lps: float | None = None
    pumps_out: dict[str, str] = field(default_factory=dict)
    rain: RainUsed = NO_RAIN.used
    rain_fault: str | None = None
    assumed: list[str] = field(default_factory=list)


@dataclass(kw_only=True, slots=True)
class Hour:
    """Levels are the hour's highest: the likeliest, and the top of its range. `rain_mm` is null with no forecast."""

    start: dt.datetime
    rain_mm: float | None
    inflow_lps: float | None
    inflow_low_lps: float | None
    inflow_high_lps: float | None
    level_m: float | None
    level_high_m: float | None


@dataclass(kw_only=True, slots=True)
class HourlyOutlook(StationOutlook):
    """With its `hours`, which are empty if the inflow cannot be forecast, and the levels to read them against."""

    hours: list[Hour]
    high_level_m: float | None
    overflow_level_m: float | None


def without_outlook(station: Station, reason: str) -> StationOutlook:
    return StationOutlook(station=station.id, name=station.name or station.id, reason=reason)


def summary_of(station: Station, ahead: Outlook, rain: Rain, faults: list[tuple[str, str]]) -> StationOutlook:
    chance, why_not = ahead.spill_probability, ahead.unknown.get("spill_probability")
    risk: Risk = "unknown"
    if chance is not None:
        risk = "likely" if chance >= SPILL_LIKELY_FROM else "possible" if chance >= _POSSIBLE_FROM else "unlikely"
    cause = _cause(station, ahead, faults) if risk in ("likely", "possible") else None
    if cause and any(kind == Kind.HIGH_LEVEL for kind, _ in faults):
        cause += " The level is high now: go by the time left on its alarm."
    return StationOutlook(
        station=station.id,
        name=station.name or station.id,
        risk=risk,
        reason=why_not and f"{why_not[0].upper()}{why_not[1:]}.",
        made_at=ahead.start,
        last_reading_at=ahead.last_reading_at,
        spill_probability=chance,
        spill_at=ahead.spill_at,
        spill_m3=ahead.spill_m3,
        cause=cause,
        level_max_m=ahead.level_max_m,
        inflow_m3=ahead.inflow_m3,
        inflow_low_m3=ahead.inflow_low_m3,
        inflow_high_m3=ahead.inflow_high_m3,
        inflow_peak_lps=ahead.inflow_peak_lps,
        capacity_lps=ahead.capacity_lps,
        pumps_out=ahead.pumps_out,
        rain=rain.used,
        assumed=ahead.assumed,
    )


def hours_of(ahead: Outlook, rain: Rain) -> list[Hour]:
    if ahead.start is None or ahead.hourly_inflow_lps is None:
        return []
    columns = {
        "rain_mm": rain.hourly_mm,
        "inflow_lps": ahead.hourly_inflow_lps,
        "inflow_low_lps": ahead.hourly_inflow_low_lps,
        "inflow_high_lps": ahead.hourly_inflow_high_lps,
        "level_m": ahead.hourly_level_m,
        "level_high_m": ahead.hourly_level_high_m,
    }
    return [
        Hour(
            start=ahead.start + dt.timedelta(hours=hour),
            **{name: values[hour] if values else None for name, values in columns.items()},
        )
        for hour in range(HOURS)
    ]


def with_hours(station: Station, summary: StationOutlook, hours: list[Hour]) -> HourlyOutlook:
    return HourlyOutlook(
        **{name: getattr(summary, name) for name in StationOutlook.__slots__},
        hours=hours,
        high_level_m=alarm_levels_m(station.wet_well).get(Kind.HIGH_LEVEL),
        overflow_level_m=station.wet_well.overflow_level_m,
    )


def to_keep(ahead: Outlook, rain: Rain) -> PastOutlook | None:
    if ahead.start is None or ahead.hourly_inflow_lps is None:
        return None
    return PastOutlook(
        made_at=ahead.start,
        inflow_m3=ahead.inflow_m3 or 0.0,
        inflow_low_m3=ahead.inflow_low_m3 or 0.0,
        inflow_high_m3=ahead.inflow_high_m3 or 0.0,
        spill_probability=ahead.spill_probability,
        spill_at=ahead.spill_at,
        hourly_inflow_lps=ahead.hourly_inflow_lps,
        hourly_rain_mm=rain.hourly_mm,
    )


def worst_first(row: StationOutlook) -> tuple[object, ...]:
    """Likely spills by when they begin, the rest by their chance and then by how much of the pumps' flow they need."""
    if row.spill_probability is None:
        return 2, row.name, row.station
    if row.risk == "likely" and row.spill_at:
        return 0, row.old_readings, row.spill_at, row.station
    load = (row.inflow_peak_lps or 0.0) / max(row.capacity_lps or 0.0, 1e-9)
    return 1, -row.spill_probability, -load, row.station


def _cause(station: Station, ahead: Outlook, faults: list[tuple[str, str]]) -> str:
    out = ahead.pumps_out
    if len(out) == len(station.pumps):
        return f"No pump is working ({'; '.join(sorted(set(out.values())))})."
    is_wet = (ahead.rain_inflow_m3 or 0.0) > _WET_SHARE * (ahead.inflow_m3 or 0.0)
    troubles = [f"{pump}: {why}" for pump, why in out.items()]
    troubles += [f"{pump or 'main'}: {in_words(kind)}" for kind, pump in faults if kind in _WEAKEN and pump not in out]
    said = f"{'Rain may bring' if is_wet else 'The inflow may be'} more than the pumps can deliver"
    return f"{said} ({'; '.join(troubles)})." if troubles else f"{said}."
