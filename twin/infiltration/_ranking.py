"""Each catchment's figures, and their order."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import DAY_S
from twin._model.station import Station
from twin.infiltration._days import Days, Rows, days_of
from twin.infiltration._response import TOO_LITTLE_RAIN, Response, response_of
from twin.network import upstream_first

_FEWEST_DRY_DAYS, _WETTEST_DAYS = 5, 3
# An inch of rain that adds less than a tenth of a dry day is not worth looking for.
_SLIGHT_PCT_PER_MM = 0.4
# A station upstream is taken off only if it is known on this share of the days.
_FEEDER_KNOWN = 0.5
_FEW_DRY_DAYS = "needs five dry days, each after two more"
_FEW_WET_DAYS = "needs three wet days"
_NO_HOURS = "needs the inflow by the hour"
_FIGURES = ("dry_m3_per_day", "m3_per_mm", "pct_of_dry_per_mm", "wet_day_ratio", "wet_peak_ratio", "night_min_lps")


@dataclass(frozen=True, slots=True)
class Estimate:
    value: float
    low: float
    high: float


@dataclass(kw_only=True, slots=True)
class Repair:
    """The volume for each mm on either side of `date`. `verdict` is `unclear` while the change's range holds zero."""

    date: dt.date
    before_m3_per_mm: Estimate | None = None
    after_m3_per_mm: Estimate | None = None
    change_m3_per_mm: Estimate | None = None
    verdict: Literal["less", "more", "unclear"] | None = None
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(kw_only=True, slots=True)
class Catchment:
    """What drains to one station, over `days` with known inflow and rain, on which `rain_mm` fell.

    The volumes leave out what the stations in `upstream` sent. The ratios and the night minimum are of all that
    arrives. `response` is `none` if the range of `m3_per_mm` holds zero, and only the others have a `rank`.
    """

    station: str
    rank: int | None = None
    response: Literal["clear", "slight", "none"] | None = None
    days: int = 0
    rain_mm: float = 0.0
    dry_m3_per_day: Estimate | None = None
    m3_per_mm: Estimate | None = None
    pct_of_dry_per_mm: Estimate | None = None
    wet_day_ratio: Estimate | None = None
    wet_peak_ratio: Estimate | None = None
    night_min_lps: Estimate | None = None
    night_min_pct_of_dry: float | None = None
    repair: Repair | None = None
    upstream: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)


def rank_catchments(
    stations: Mapping[str, Station],
    rows_of: Callable[[str], Rows],
    *,
    repaired: Mapping[str, dt.date] | None = None,
    by: Literal["share", "volume"] = "share",
) -> list[Catchment]:
    """Worst first, by the share of a dry day that each mm adds, or by its volume. Raises NetworkError for bad links.

    `rows_of` gives a station's days in order, as `day_rows` does. It is asked once for each station, upstream first.
    """
    catchments, sent = [], dict[str, dict[str, Days]]()
    for station in upstream_first(stations):
        days = days_of(rows_of(station.id))
        catchments.append(_catchment(station.id, days, sent.pop(station.id, {}), (repaired or {}).get(station.id)))
        if station.discharges_to:
            sent.setdefault(station.discharges_to, {})[station.id] = days

    def order(each: Catchment) -> tuple[bool, bool, float, str]:
        figure = each.pct_of_dry_per_mm if by == "share" else each.m3_per_mm
        return each.response is None, each.response == "none", -figure.value if figure else math.inf, each.station

    catchments.sort(key=order)
    for rank, each in enumerate(catchments, 1):
        each.rank = rank if each.response in ("clear", "slight") else None
    return catchments


def _catchment(station: str, arrived: Days, feeders: Mapping[str, Days], repaired: dt.date | None) -> Catchment:
    found, own = Catchment(station=station), arrived
    for name, feeder in sorted(feeders.items()):
        left = own.less(feeder)
        if _known(left.rain_inflow_m3).size >= max(_FEEDER_KNOWN * _known(own.rain_inflow_m3).size, 1):
            own = left
            found.upstream.append(name)
        else:
            found.caveats.append(f"includes what {name} sends, whose inflow or rain is too seldom known")
    gauged = np.isfinite(own.rain_inflow_m3)
    found.days, found.rain_mm = int(gauged.sum()), round(float(own.rain_mm[gauged].sum()), 1)
    if repaired:
        found.repair = _repair(own, repaired)
    if not _known(arrived.rain_mm).size:
        why_not = "needs a rain gauge" if arrived.ordinal.size else "needs whole days of known inflow"
        found.unknown = dict.fromkeys((*_FIGURES, "night_min_pct_of_dry"), why_not)
        return found
    _add_volumes(found, own)
    _add_ratios(found, arrived)
    return found


def _add_volumes(found: Catchment, own: Days) -> None:
    dry = found.dry_m3_per_day = _usual(own.inflow_m3[own.is_dry])
    if dry is None:
        found.unknown["dry_m3_per_day"] = _FEW_DRY_DAYS
    if (response := response_of(own)) is None:
        found.unknown |= dict.fromkeys(("m3_per_mm", "pct_of_dry_per_mm"), TOO_LITTLE_RAIN)
        return
    per_mm = found.m3_per_mm = _ranged(response)
    found.response = "clear" if per_mm.low > 0 else "none"
    if dry is None or dry.low <= 0:
        found.unknown["pct_of_dry_per_mm"] = (
            "too little is left in dry weather, once the stations upstream are taken off" if dry else _FEW_DRY_DAYS
        )
        return
    share = found.pct_of_dry_per_mm = _over(per_mm, dry.value / 100)
    if found.response == "clear" and share.value < _SLIGHT_PCT_PER_MM:
        found.response = "slight"


def _add_ratios(found: Catchment, days: Days) -> None:
    if (dry := _usual(days.inflow_m3[days.is_dry])) is None:
        names = ("wet_day_ratio", "wet_peak_ratio", "night_min_lps", "night_min_pct_of_dry")
        found.unknown |= dict.fromkeys(names, _FEW_DRY_DAYS)
        return
    dry_lps, by_hour = 1000 * dry.value / DAY_S, bool(_known(days.peak_lps).size)
    if wettest := _highest(days.inflow_m3[days.is_wet]):
        found.wet_day_ratio = _over(wettest, dry.value)
    else:
        found.unknown["wet_day_ratio"] = _FEW_WET_DAYS
    if peak := _highest(days.peak_lps[days.is_wet]):
        found.wet_peak_ratio = _over(peak, dry_lps)
    else:
        found.unknown["wet_peak_ratio"] = _FEW_WET_DAYS if by_hour else _NO_HOURS
    if night := _usual(days.min_lps[days.is_dry]):
        found.night_min_lps, found.night_min_pct_of_dry = night, round(100 * night.value / dry_lps, 1)
    else:
        why_not = _FEW_DRY_DAYS if by_hour else _NO_HOURS
        found.unknown |= dict.fromkeys(("night_min_lps", "night_min_pct_of_dry"), why_not)


def _repair(days: Days, date: dt.date) -> Repair:
    repair = Repair(date=date)
    before, after = (response_of(days.where(side * (days.ordinal - date.toordinal()) > 0)) for side in (-1, 1))
    for name, response in (("before_m3_per_mm", before), ("after_m3_per_mm", after)):
        if response:
            setattr(repair, name, _ranged(response))
        else:
            repair.unknown[name] = repair.unknown["change_m3_per_mm"] = TOO_LITTLE_RAIN
    if before and after:
        change = max(after.m3_per_mm, 0.0) - max(before.m3_per_mm, 0.0)
        margin = math.hypot(before.margin, after.margin)
        repair.change_m3_per_mm = _rounded(change, change - margin, change + margin)
        repair.verdict = "unclear" if abs(change) <= margin else "less" if change < 0 else "more"
    return repair


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _usual(values: Floats) -> Estimate | None:
    """The mean, and the range of eight days in ten."""
    if (values := _known(values)).size < _FEWEST_DRY_DAYS:
        return None
    mean, (low, high) = values.mean(), np.quantile(values, (0.1, 0.9))
    return _rounded(mean, min(low, mean), max(high, mean))


def _highest(values: Floats) -> Estimate | None:
    """The second highest, between the third and the first, so that one wrong reading does not decide."""
    top = np.sort(_known(values))[-_WETTEST_DAYS:]
    return _rounded(top[1], top[0], top[2]) if top.size == _WETTEST_DAYS else None


def _ranged(response: Response) -> Estimate:
    """Rain takes no sewage away, so nothing is below zero."""
    value, margin = max(response.m3_per_mm, 0.0), response.margin
    return _rounded(value, max(value - margin, 0.0), value + margin)


def _over(estimate: Estimate, divisor: float) -> Estimate:
    return _rounded(estimate.value / divisor, estimate.low / divisor, estimate.high / divisor)


def _rounded(*values: float) -> Estimate:
    return Estimate(*(round(float(each), 3) for each in values))
