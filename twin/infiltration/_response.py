"""The volume that each mm of rain brings, from the inflow model's days:

    volume for each mm = scale * Σ rain inflow / Σ rain.

`scale` is the slope of the measured inflow on the model's rain inflow. Both are taken as a week's mean less that of two
months, so that neither a day's timing nor the seasons count. It is 1 where the model is right. It falls at once after a
repair, which the model takes months to learn, and is near 0 where the model took noise for a response. The range comes
from leaving out each fortnight in turn (a jackknife), and is never narrower than the days' scatter allows.
"""

import math
from typing import NamedTuple

import numpy as np

from twin._base.arrays import Floats, running_total
from twin.infiltration._days import WET_MM, Days

_WEEK_DAYS, _BLOCK_DAYS, _SEASON_DAYS = 7, 14, 57
# However long the record, the slowest response cannot be told from groundwater to better than this share of the whole.
_SLOW_SHARE = 0.15
_FEWEST_WET_BLOCKS, _LEAST_RAIN_MM = 3, 25.0
TOO_LITTLE_RAIN = "too little rain to say: it needs wet days in three fortnights, with the inflow known"


class Response(NamedTuple):
    """`margin` is half of the 90% range."""

    m3_per_mm: float
    margin: float


def response_of(days: Days) -> Response | None:
    """None if there has been too little rain."""
    from scipy.special import stdtrit

    days = days.where(np.isfinite(days.rain_inflow_m3 + days.rain_mm + days.inflow_m3))
    fortnight = (days.ordinal - days.ordinal[:1]) // _BLOCK_DAYS
    _, block, counts = np.unique(fortnight, return_inverse=True, return_counts=True)
    wet_blocks = np.count_nonzero(counts[np.unique(block[days.rain_mm >= WET_MM])] > 2)
    if wet_blocks < _FEWEST_WET_BLOCKS or days.rain_mm.sum() < _LEAST_RAIN_MM:
        return None

    def mean_over(values: Floats, span_days: int) -> Floats:
        first, after = (days.ordinal.searchsorted(days.ordinal + side * span_days / 2) for side in (-1, 1))
        total = running_total(values)
        means: Floats = (total[after] - total[first]) / (after - first)
        return means

    inflow, modelled, rain = (
        mean_over(each, _WEEK_DAYS) - mean_over(each, _SEASON_DAYS)
        for each in (days.inflow_m3, days.rain_inflow_m3, days.rain_mm)
    )
    terms = (inflow * modelled, modelled**2, days.rain_inflow_m3, days.rain_mm)
    sums = np.array([np.bincount(block, each) for each in terms])
    whole = sums.sum(axis=1, keepdims=True)
    together, spread, volume_m3, rain_mm = np.hstack((whole, whole - sums))
    scales = together / np.maximum(spread, 1e-9)
    per_mm = scales * volume_m3 / rain_mm
    by_blocks = float(per_mm[1:].var()) * (counts.size - 1)
    by_scatter = _WEEK_DAYS * float(((inflow - scales[0] * modelled) ** 2).mean()) / max(float(rain @ rain), 1e-9)
    by_chance = float(stdtrit(wet_blocks - 1, 0.95)) * math.sqrt(max(by_blocks, by_scatter))
    return Response(float(per_mm[0]), math.hypot(by_chance, _SLOW_SHARE * per_mm[0]))
