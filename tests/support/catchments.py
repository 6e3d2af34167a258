"""Made-up daily volumes of catchments whose response to rain is known."""

import numpy as np

DRY_M3 = 200.0


def daily_rain_mm(days, seed=0):
    random = np.random.default_rng(seed)
    return (random.gamma(1.5, 8, days) * (random.random(days) < 0.2)).round(1)


def rain_inflow_m3(rain_mm, m3_per_mm):
    """Half comes on the day, and the rest over the next three."""
    return np.convolve(rain_mm * m3_per_mm, [0.5, 0.3, 0.15, 0.05])[: rain_mm.size]


def dry_inflow_m3(days, seed):
    return DRY_M3 * np.random.default_rng(seed).lognormal(0, 0.04, days)
