"""Every main of a fleet over a range of days, in order of the sulfide that it delivers."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from zoneinfo import ZoneInfo

import numpy as np

from twin import sulfide
from twin._base.arrays import Bools
from twin._base.calendar import HOUR_S
from twin._model.station import Station
from twin._results.rows import Day
from twin.network._carry import AGE, CENTRAL, HIGH, LOW, Passage, carry
from twin.network._links import upstream_first

# A station upstream counts as followed if what it sent is known in this share of the hours.
_FOLLOWED_SHARE = 0.9


@dataclass(kw_only=True, slots=True)
class NetworkMain:
    """One station's main. Means are weighted by flow, and age counts from the first wet well.

    `not_followed` names stations upstream with too many unknown hours: age and sulfide are then lower bounds.
    `caveats` say what the station's volumes assume, on any of these days.
    """

    station: str
    discharges_to: str | None
    fed_by: list[str]
    not_followed: list[str] = field(default_factory=list)
    first_date: dt.date | None = None
    last_date: dt.date | None = None
    hours: int = 0
    outflow_m3_per_day: float | None = None
    well_mean_h: float | None = None
    retention_mean_h: float | None = None
    age_mean_h: float | None = None
    age_worst_hour_h: float | None = None
    sulfide_carried_mg_l: float | None = None
    sulfide_mg_l: float | None = None
    sulfide_low_mg_l: float | None = None
    sulfide_high_mg_l: float | None = None
    load_kg_per_day: float | None = None
    formed_kg_per_day: float | None = None
    worst_hour: int | None = None
    corrosion_band: sulfide.CorrosionBand | None = None
    caveats: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)


def rank_mains(
    stations: Mapping[str, Station], days: Mapping[str, Sequence[Day]], *, first: Mapping[str, dt.date] | None = None
) -> list[NetworkMain]:
    """Highest load first, and unknown loads last. A station's days before its `first` only fill the wells and mains.

    Raises `NetworkError` for a loop or an unknown id.
    """
    passages: dict[str, Passage] = {}
    mains = {
        name: NetworkMain(station=name, discharges_to=each.discharges_to, fed_by=[]) for name, each in stations.items()
    }
    for station in upstream_first(stations):
        main, own_days = mains[station.id], days.get(station.id, ())
        main.fed_by.sort()
        passage = passages[station.id] = carry(station, own_days, [passages[name] for name in main.fed_by])
        from_date = (first or {}).get(station.id, dt.date.min)
        in_range = passage.day >= from_date.toordinal()
        shown_days = [day for day in own_days if day.date >= from_date]
        if (used := in_range & passage.aged).any():
            _add_figures(main, station, passage, in_range, used)
            main.caveats = list(dict.fromkeys(filter(None, (day.caveats.get("pumped_m3") for day in shown_days))))
        else:
            reasons = [
                day.unknown.get("retention_mean_h") or day.unknown.get("hourly_retention_h") for day in shown_days
            ]
            why_not = (reasons[-1] or "no whole hour was seen") if reasons else "no readings in this range"
            blank = (each.name for each in fields(main) if getattr(main, each.name) is None)
            main.unknown = {name: why_not for name in blank if name != "discharges_to"}
        lost = {name for name in main.fed_by if not _followed(passages[name], passage, used)}
        main.not_followed = sorted(lost.union(*(mains[name].not_followed for name in main.fed_by)))
        if station.discharges_to:
            mains[station.discharges_to].fed_by.append(station.id)
    return sorted(mains.values(), key=lambda m: (m.load_kg_per_day is None, -(m.load_kg_per_day or 0), m.station))


def _followed(feeder: Passage, below: Passage, used: Bools) -> bool:
    known = np.isin(below.hour[used], feeder.hour[feeder.aged | (feeder.outflow_m3 == 0)])
    return bool(known.sum() >= _FOLLOWED_SHARE * known.size)


def _add_figures(main: NetworkMain, station: Station, passage: Passage, in_range: Bools, used: Bools) -> None:
    known_m3 = passage.outflow_m3[in_range & np.isfinite(passage.outflow_m3)]
    daily_m3, share = 24 * float(known_m3.mean()), passage.outflow_m3[used] / passage.outflow_m3[used].sum()
    outlet, carried_mg_l = (share @ passage.outlet[used]).tolist(), float(share @ passage.carried[used, CENTRAL])
    figures = {
        "outflow_m3_per_day": daily_m3,
        "well_mean_h": 24 * passage.held_m3 / daily_m3,
        "retention_mean_h": share @ passage.retention_h[used],
        "age_mean_h": outlet[AGE],
        "age_worst_hour_h": passage.outlet[used, AGE].max(),
        "sulfide_carried_mg_l": carried_mg_l,
        "sulfide_mg_l": outlet[CENTRAL],
        "sulfide_low_mg_l": outlet[LOW],
        "sulfide_high_mg_l": outlet[HIGH],
        "load_kg_per_day": daily_m3 * outlet[CENTRAL] / 1000,
        "formed_kg_per_day": daily_m3 * max(outlet[CENTRAL] - carried_mg_l, 0.0) / 1000,
    }
    for name, value in figures.items():
        setattr(main, name, round(float(value), 3))
    if not passage.held_m3:
        main.well_mean_h, main.unknown["well_mean_h"] = None, "needs the well's shape"
    main.first_date, main.last_date = map(dt.date.fromordinal, passage.day[used][[0, -1]].tolist())
    main.hours, main.corrosion_band = int(used.sum()), sulfide.corrosion_band(outlet[CENTRAL])

    zone = ZoneInfo(station.timezone)
    # Late in the epoch's hour, so that a zone half an hour off names the local hour that began in it.
    clock = [dt.datetime.fromtimestamp((hour + 1) * HOUR_S - 1, zone).hour for hour in passage.hour[used].tolist()]
    by_clock = np.bincount(clock, share * passage.outlet[used, CENTRAL]) / np.maximum(np.bincount(clock, share), 1e-12)
    if by_clock.any():
        main.worst_hour = int(by_clock.argmax())
    else:
        main.unknown["worst_hour"] = "no sulfide formed"
