"""The inflow of the hours ahead and its doubt: the model's forecast, with the rain and the stations upstream."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats, running_total
from twin._base.calendar import HOUR_S
from twin._engine.prospect import Prospect
from twin._inflow.forecast import Forecast, forecast, steady
from twin._model.readings import Series
from twin._model.station import Station
from twin.outlook._reasons import ON_ROUNDS
from twin.outlook._results import HOURS, Outlook, OutlookError

# Relative standard deviations that one hour has beyond those of the day's volume: of the dry part, and of the rain's.
_HOUR_DRY_SD, _HOUR_RAIN_SD = 0.17, 0.15
# The same, where the hours have never been seen.
_UNSEEN_DRY_SD, _UNSEEN_RAIN_SD = 0.25, 0.7


@dataclass(frozen=True, kw_only=True)
class Inflow:
    """Mean flows between each two of `edge_s`. `own_m3_s` is the model's, before the stations upstream change it."""

    edge_s: Floats
    own_m3_s: Floats
    dry_m3_s: Floats
    rain_m3_s: Floats
    dry_sd: float
    rain_sd: float
    assumed: tuple[str, ...]
    on_rounds: bool

    @property
    def m3_s(self) -> Floats:
        return self.dry_m3_s + self.rain_m3_s

    @property
    def hour_sd(self) -> Floats:
        """Of the logarithm of each flow."""
        more = (_UNSEEN_DRY_SD, _UNSEEN_RAIN_SD) if self.on_rounds else (_HOUR_DRY_SD, _HOUR_RAIN_SD)
        dry_sd, rain_sd = math.hypot(self.dry_sd, more[0]), math.hypot(self.rain_sd, more[1])
        sd: Floats = np.hypot(dry_sd * self.dry_m3_s, rain_sd * self.rain_m3_s) / np.maximum(self.m3_s, 1e-12)
        return sd

    def between(self, edge_s: Floats) -> "Inflow":
        own, dry, rain = (means(self.edge_s, each, edge_s) for each in (self.own_m3_s, self.dry_m3_s, self.rain_m3_s))
        return replace(self, edge_s=edge_s, own_m3_s=own, dry_m3_s=dry, rain_m3_s=rain)

    def volume_range_m3(self) -> tuple[float, float, float]:
        parts = {name: getattr(self, name) for name in Forecast.__slots__}
        return Forecast(**parts).volume_range_m3()


def means(edge_s: Floats, rate: Floats, new_edge_s: Floats) -> Floats:
    """A rate that holds between each two of `edge_s`, and is zero beyond them, as its means between other times."""
    return np.diff(np.interp(new_edge_s, edge_s, running_total(rate * np.diff(edge_s)))) / np.diff(new_edge_s)


def rain_by(rain: Series | None) -> tuple[Series, Series]:
    """The mm that have fallen by each time, and the seconds that the forecast has covered by then."""
    if rain is None or not rain.time_s.size:
        return Series(np.zeros(1), np.zeros(1)), Series(np.zeros(1), np.zeros(1))
    time_s, mm = rain
    if not (np.isfinite(mm).all() and mm.min() >= 0 and (np.diff(time_s) > 0).all()):
        raise OutlookError("the rain must be zero or more, at times that rise")
    # Where rows are under an hour apart, each is the rain since the one before.
    from_s = np.maximum(time_s - HOUR_S, np.append(-np.inf, time_s[:-1]))
    edge_s = np.column_stack((from_s, time_s)).ravel()
    fallen, covered = (running_total(each).repeat(2)[1:-1] for each in (mm, time_s - from_s))
    return Series(edge_s, fallen), Series(edge_s, covered)


def coming_inflow(
    station: Station,
    known: Prospect,
    span_s: tuple[float, float],
    fallen: Series,
    rain_doubt: float,
    upstream: Sequence[Outlook],
) -> Inflow | None:
    """Over at least this span. The gauge gives the rain up to the last reading, and `fallen` from then on."""
    now, hours = known.now, math.ceil((span_s[1] - span_s[0]) / HOUR_S)
    later_s = fallen.time_s[fallen.time_s > now.at_s]
    later_mm = np.interp(later_s, *fallen) - np.interp(now.at_s, *fallen)
    gauged_from_s = min(known.inflow.until_s or now.at_s, now.at_s - 1)
    gauged = Series(np.array([gauged_from_s, now.at_s]), np.array([0.0, now.rain_mm]))
    rain = Series(np.append(gauged.time_s, later_s), np.append(gauged.value, now.rain_mm + later_mm))
    coming = forecast(station, known.inflow, span_s[0], hours, rain)
    if coming is None:
        if not now.inflow_m3_s:
            return None
        # With no pattern yet, the model still gives the typical response to rain.
        flat = replace(known.inflow, base=now.inflow_m3_s, pattern=[0.0] * 2 * HOURS)
        coming, stays = forecast(station, flat, span_s[0], hours, rain), steady(now.inflow_m3_s, span_s[0], hours)
        assert coming is not None
        coming = replace(coming, dry_sd=stays.dry_sd, assumed=(*stays.assumed, *coming.assumed[1:]))
    rain_sd = coming.rain_sd
    if rain_doubt and later_mm.any() and coming.rain_m3_s.any():
        # Rain that has already fallen is not in doubt.
        without = forecast(station, known.inflow, span_s[0], hours, gauged)
        share = 1 - (without.rain_m3_s.sum() if without else 0.0) / coming.rain_m3_s.sum()
        rain_sd = math.hypot(rain_sd, rain_doubt * share)
    inflow = Inflow(
        edge_s=coming.edge_s,
        own_m3_s=coming.inflow_m3_s,
        dry_m3_s=coming.dry_m3_s,
        rain_m3_s=coming.rain_m3_s,
        dry_sd=coming.dry_sd,
        rain_sd=rain_sd,
        assumed=(*coming.assumed, *[ON_ROUNDS] * known.on_rounds),
        on_rounds=known.on_rounds,
    )
    return _fed_by(inflow, upstream) if upstream else inflow


def _fed_by(inflow: Inflow, upstream: Sequence[Outlook]) -> Inflow:
    """The model has learned each station upstream as passing on all that reaches it, so only the difference is added.

    What those stations pump is also the least that can arrive.
    """
    change, least = np.zeros((2, inflow.own_m3_s.size))
    assumed = list(inflow.assumed)
    for each in upstream:
        if each.start is None or each.hourly_outflow_lps is None or each.hourly_outflow_change_lps is None:
            assumed.append(f"the outflow of {each.station}, upstream, is not known, so it is taken to be as usual")
            continue
        edge_s = each.start.timestamp() + HOUR_S * np.arange(HOURS + 1)
        change += means(edge_s, np.array(each.hourly_outflow_change_lps) / 1000, inflow.edge_s)
        least += means(edge_s, np.array(each.hourly_outflow_lps) / 1000, inflow.edge_s)
    whole = np.maximum(inflow.own_m3_s + change, least)
    # What is held back or added upstream is put down to the rain as far as that goes.
    dry = np.minimum(inflow.dry_m3_s, whole) if inflow.rain_m3_s.any() else whole
    return replace(inflow, dry_m3_s=dry, rain_m3_s=whole - dry, assumed=tuple(assumed))
