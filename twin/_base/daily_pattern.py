"""The usual course of domestic sewage through a day, for stations that are read too seldom to show their own."""

import numpy as np

from twin._base.arrays import Floats, running_total
from twin._base.calendar import DAY_S, HOUR_S

# Each hour from midnight, for the small catchment of a pumping station: a trough of about a quarter of the mean before
# dawn, and peaks near 1.65 and 1.45 times it.
_TO_NOON = (48, 34, 27, 26, 29, 44, 88, 148, 165, 150, 132, 120)
_FROM_NOON = (116, 110, 104, 100, 105, 120, 140, 145, 132, 110, 88, 66)
_HOURLY = np.array([*_TO_NOON, *_FROM_NOON], dtype=np.float64)
_HOURLY = _HOURLY / _HOURLY.mean()
DAILY_PEAK = round(float(_HOURLY.max()), 2)
_EDGES_S = HOUR_S * np.arange(25.0)
_TOTAL_S = HOUR_S * running_total(_HOURLY)


def pattern_at(time_s: Floats, midnight_s: float) -> Floats:
    """The inflow at each time, as a share of the day's mean."""
    share: Floats = np.interp(time_s - midnight_s, _EDGES_S[:-1] + HOUR_S / 2, _HOURLY, period=DAY_S)
    return share


def pattern_total_s(time_s: Floats, midnight_s: float) -> Floats:
    """The inflow from `midnight_s` to each time, in seconds of the mean inflow."""
    days, since_s = np.divmod(time_s - midnight_s, DAY_S)
    total_s: Floats = days * DAY_S + np.interp(since_s, _EDGES_S, _TOTAL_S)
    return total_s
