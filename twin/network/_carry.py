"""One station, hour by hour: what arrives is mixed in the wet well, then moves through the main as a plug.

A quality is a row of four: age in hours, and central, low and high sulfide. Whatever is not known counts as fresh
sewage, so that a gap can make the result too young but never too old.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin import sulfide
from twin._base.arrays import Bools, Floats, Ints
from twin._base.calendar import HOUR_S, local_day
from twin._model.station import Station, WetWell
from twin._results.rows import Day

AGE, CENTRAL, LOW, HIGH = range(4)
# Levels may be on a survey datum, far from the floor.
_DEEPEST_SUMP_M = 1.5
_LEAST_TURNOVER = 1e-6


@dataclass(frozen=True, kw_only=True, slots=True)
class Passage:
    """A row per hour, counted from the epoch. `day` is the date's ordinal. `outflow_m3` is NaN where not known.

    `carried` is the quality with which what left in that hour had entered the main. `aged`: its time there is known.
    """

    hour: Ints
    day: Ints
    outflow_m3: Floats
    retention_h: Floats
    held_m3: float
    carried: Floats
    outlet: Floats
    aged: Bools


def carry(station: Station, days: Sequence[Day], feeders: Sequence[Passage]) -> Passage:
    table = _by_hour(station, days)
    hour, day, inflow_m3, outflow_m3, sampled, logged = table[:, :6].T
    hour, own = hour.astype(np.int64), table[:, 6:]

    fed_m3, fed = np.zeros(hour.size), np.zeros((hour.size, 4))
    for feeder in feeders:
        _, here, there = np.intersect1d(hour, feeder.hour, assume_unique=True, return_indices=True)
        volume_m3 = np.nan_to_num(feeder.outflow_m3[there])
        fed_m3[here] += volume_m3
        fed[here] += volume_m3[:, None] * feeder.outlet[there]
    inflow_m3 = np.maximum(inflow_m3, fed_m3)
    arriving = fed / np.fmax(inflow_m3, 1e-9)[:, None]

    held_m3 = _held_m3(station.wet_well, days)
    entering = _through_well(arriving, inflow_m3, held_m3)
    carried = _through_main(entering, outflow_m3, station.force_main.volume_m3 or 0.0)

    outlet = carried + np.nan_to_num(own)
    # The station's own figures are capped already. Capping their hourly spread again would lower the day's mean.
    caps = np.maximum(np.fmax(carried, own)[:, 1:], sulfide.ceiling_mg_l(station.sewage).T)
    outlet[:, 1:] = np.minimum(outlet[:, 1:], caps)
    # What was measured at this outlet already holds what came from upstream.
    aged = np.isfinite(own[:, AGE]) & (outflow_m3 > 0)
    outlet[:, 1:] = np.where((aged & (sampled > 0))[:, None], own[:, 1:], outlet[:, 1:])
    outlet[:, 1:] = np.where((aged & (logged > 0))[:, None], np.maximum(own, carried)[:, 1:], outlet[:, 1:])
    return Passage(
        hour=hour,
        day=day.astype(np.int64),
        outflow_m3=outflow_m3,
        retention_h=own[:, AGE],
        held_m3=held_m3,
        carried=carried,
        outlet=outlet,
        aged=aged,
    )


def _by_hour(station: Station, days: Sequence[Day]) -> Floats:
    """Hour, day, inflow, outflow, the two kinds of fit, and the quality gained here. Missing days are one blank row."""
    rows: list[tuple[float | None, ...]] = []
    next_hour = None
    for day in sorted(days, key=lambda day: day.date):
        if day.hourly_inflow_lps is None or day.hourly_outflow_m3 is None:
            continue
        first, ordinal = int(local_day(day.date, station.timezone).start_s // HOUR_S), day.date.toordinal()
        if next_hour is not None and next_hour < first:
            rows.append((next_hour, ordinal, *[None] * 8))
        blank = [None] * len(day.hourly_outflow_m3)
        signal = day.sulfide_fit.signal if day.sulfide_fit else None
        low, high = ((end or 0.0) / (day.sulfide_mg_l or 1.0) for end in (day.sulfide_low_mg_l, day.sulfide_high_mg_l))
        columns = day.hourly_inflow_lps, day.hourly_outflow_m3, day.hourly_retention_h, day.hourly_sulfide_mg_l
        for hour, (lps, m3, age_h, mg_l) in enumerate(zip(*(each or blank for each in columns), strict=True), first):
            if next_hour is None or hour >= next_hour:
                flows, own = (lps and lps * HOUR_S / 1000, m3), (age_h, mg_l, mg_l and mg_l * low, mg_l and mg_l * high)
                rows.append((hour, ordinal, *flows, signal == "sulfide", signal == "h2s", *own))
                next_hour = hour + 1
    return np.array(rows, dtype=np.float64).reshape(-1, 10)


def _held_m3(well: WetWell, days: Sequence[Day]) -> float:
    """The well's mean content: the sump, and half a fill. Without set points, only the half fill is known."""
    if well.working_volume_m3 is not None and well.stop_level_m is not None:
        floor_m = min(max(well.stop_level_m - _DEEPEST_SUMP_M, 0.0), well.stop_level_m)
        below_m3, at_stop_m3 = np.maximum(well.volume_m3(np.array([floor_m, well.stop_level_m])), 0.0)
        return float(at_stop_m3 - below_m3) + well.working_volume_m3 / 2
    fills_m3 = [
        day.detention_min / 1440 * day.inflow_m3 / day.coverage
        for day in days
        if day.detention_min and day.inflow_m3 and day.coverage
    ]
    return float(np.median(fills_m3)) / 2 if fills_m3 else 0.0


def _through_well(arriving: Floats, inflow_m3: Floats, held_m3: float) -> Floats:
    """A stirred tank, solved exactly over each hour. Sewage ages in it, but forms no sulfide."""
    if held_m3 <= 0:
        return arriving
    leaving, held = [], [0.0] * 4
    for settled, volume_m3 in zip(arriving.tolist(), inflow_m3.tolist(), strict=True):
        if math.isnan(volume_m3):
            held = [0.0] * 4
            leaving.append(held)
            continue
        turnover = max(volume_m3 / held_m3, _LEAST_TURNOVER)
        settled[AGE] += 1 / turnover
        renewed = -math.expm1(-turnover)
        leaving.append([end + (now - end) * renewed / turnover for now, end in zip(held, settled, strict=True)])
        held = [now + (end - now) * renewed for now, end in zip(held, settled, strict=True)]
    return np.array(leaving).reshape(-1, 4)


def _through_main(entering: Floats, outflow_m3: Floats, main_m3: float) -> Floats:
    """What leaves went in one main's volume earlier. An hour of unknown flow is taken to have flushed it."""
    unknown = np.isnan(outflow_m3)
    volume_m3 = np.where(unknown, main_m3, outflow_m3)
    pumped_m3 = np.append(0.0, volume_m3.cumsum())
    amounts = np.vstack([np.zeros(4), (entering * np.where(unknown, 0.0, volume_m3)[:, None]).cumsum(axis=0)])
    left = np.array([np.diff(np.interp(pumped_m3 - main_m3, pumped_m3, column)) for column in amounts.T]).T
    leaving: Floats = np.maximum(left, 0.0) / np.maximum(volume_m3, 1e-9)[:, None]
    return leaving
