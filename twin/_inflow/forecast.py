"""The inflow that the model expects, with the rain that has fallen and any that is forecast."""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Z_90, Floats, Ints, running_total
from twin._base.calendar import DAY_S, HOUR_S, day_holding
from twin._inflow import catchment
from twin._inflow.model import InflowModel, slots_of, starting_at, still_missed_m3_s
from twin._model.readings import Series
from twin._model.station import Station

# With fewer days the pattern is still largely the typical one, and with less rain the response is not yet known.
_LEARNED_DAYS, _LEARNED_RAIN_MM = 3, 10.0
# The relative standard deviations of a design inflow, and of the typical response to rain.
_DESIGN_SD, _TYPICAL_RAIN_SD = 0.4, 0.9
# Of normal errors.
_MEAN_ERROR_TO_SD = 1.25


@dataclass(frozen=True, kw_only=True, slots=True)
class Forecast:
    """Mean flows between each two of `edge_s`, in dry weather and from rain. Each `*_sd` is relative, for a day.

    `assumed` says what stands in for anything that the station has not yet shown.
    """

    edge_s: Floats
    dry_m3_s: Floats
    rain_m3_s: Floats
    dry_sd: float
    rain_sd: float
    assumed: tuple[str, ...]

    @property
    def inflow_m3_s(self) -> Floats:
        return self.dry_m3_s + self.rain_m3_s

    def volumes_m3(self, edge_s: Floats) -> Floats:
        """What flows in between each two of these times."""
        return np.diff(np.interp(edge_s, self.edge_s, running_total(self.inflow_m3_s * np.diff(self.edge_s))))

    def volume_range_m3(self) -> tuple[float, float, float]:
        """The whole volume: the low end of its 90% range, the likeliest, and the high end."""
        seconds = np.diff(self.edge_s)
        dry_m3, rain_m3 = float(self.dry_m3_s @ seconds), float(self.rain_m3_s @ seconds)
        whole_m3 = dry_m3 + rain_m3
        spread = math.exp(Z_90 * math.hypot(self.dry_sd * dry_m3, self.rain_sd * rain_m3) / max(whole_m3, 1e-9))
        return whole_m3 / spread, whole_m3, whole_m3 * spread


def forecast(station: Station, model: InflowModel, from_s: float, hours: int, rain: Series | None) -> Forecast | None:
    """None where neither the readings nor a design inflow say what flows in.

    `rain` is the total in mm by each time, and counts from the model's time on. Between two times it falls evenly.
    """
    assumed: list[str] = []
    known, dry_sd = model, _MEAN_ERROR_TO_SD * model.dry_error[0]
    if not model.pattern:
        if not station.design_inflow_m3_s:
            return None
        known, dry_sd = starting_at(station.design_inflow_m3_s), _DESIGN_SD
        assumed.append("no inflow has been measured yet, so the design inflow and a typical daily pattern stand in")
    elif model.days < _LEARNED_DAYS:
        assumed.append("the daily pattern is partly a typical one, as only a few days have been measured")

    # The model's hours are those of the clock. A station that has long been silent is taken up from two days back.
    midnight_s = day_holding(from_s, station.timezone).start_s
    this_hour_s = from_s - (from_s - midnight_s) % HOUR_S
    first_s = this_hour_s if model.until_s is None else min(max(model.until_s, this_hour_s - 2 * DAY_S), this_hour_s)
    unseen_h = 0.0 if model.until_s is None else max(first_s - model.until_s, 0.0) / HOUR_S
    count = math.ceil((from_s - first_s) / HOUR_S) + hours
    edge_s = first_s + HOUR_S * np.arange(count + 1)
    dry = known.dry_m3_s(_slots(station.timezone, first_s, count))
    wet, rain_sd = np.zeros(count), _MEAN_ERROR_TO_SD * model.rain_error[0]
    rain_mm = np.zeros(count) if rain is None else np.diff(np.interp(edge_s, *rain))
    if model.catchment or rain_mm.any():
        outflows = catchment.drain(catchment.after_dry_hours(model.catchment or catchment.at_rest(), unseen_h), rain_mm)
        gains = np.array(model.gains)
        if model.rain_seen_mm < _LEARNED_RAIN_MM and rain_mm.any():
            gains, rain_sd = known.base * catchment.TYPICAL_GAINS, _TYPICAL_RAIN_SD
            assumed.append("too little rain has been measured here, so a typical response to it stands in")
        wet = outflows[0] @ gains if gains.size else wet
    # What has been missed lately may be rain that no gauge saw, so it can take from the rain's part as well.
    inflow = np.maximum(
        dry + wet + still_missed_m3_s(model, np.arange(unseen_h, unseen_h + count - 0.5, dtype=np.float64)), 0.0
    )
    wet = np.minimum(wet, inflow)

    first = int((from_s - first_s) // HOUR_S)
    return Forecast(
        edge_s=edge_s[first:].clip(from_s, from_s + hours * HOUR_S),
        dry_m3_s=(inflow - wet)[first:],
        rain_m3_s=wet[first:],
        dry_sd=dry_sd,
        rain_sd=rain_sd,
        assumed=tuple(assumed),
    )


def steady(inflow_m3_s: float, from_s: float, hours: int) -> Forecast:
    return Forecast(
        edge_s=from_s + HOUR_S * np.array([0.0, hours]),
        dry_m3_s=np.array([inflow_m3_s]),
        rain_m3_s=np.zeros(1),
        dry_sd=_DESIGN_SD,
        rain_sd=0.0,
        assumed=("too little inflow has been measured yet, so it is taken to stay as it is now",),
    )


def _slots(timezone: str, first_s: float, count: int) -> Ints:
    parts, at_s = [], first_s
    while at_s < first_s + count * HOUR_S:
        day = day_holding(at_s, timezone)
        parts.append(
            slots_of(day, math.ceil((day.end_s - day.start_s) / HOUR_S))[int((at_s - day.start_s) // HOUR_S) :]
        )
        at_s = day.end_s
    slots: Ints = np.resize(np.concatenate(parts), count)
    return slots
