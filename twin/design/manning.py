"""Steady flow in a round pipe that runs part full, by Manning's formula with one n at every depth.

`fill` is the depth of water over the bore, and `slope` the fall over the length.
"""

import math
from collections.abc import Callable

from twin.calculation import require, require_positive

__all__ = ["MOST_FILL", "area_ratio", "design_fill", "fill_at_slope", "flow_ratio", "full_velocity_m_s"]
__all__ += ["least_velocity_m_s", "nominal_bore_m", "slope_at_fill", "slope_range", "velocity_ratio"]

# A pipe carries the most when 0.938 full. Above that, one flow has two depths.
MOST_FILL = 0.93


def full_velocity_m_s(diameter_m: float, slope: float, n: float) -> float:
    """v = R^(2/3) √S / n, where a full pipe's R is D/4."""
    require_positive(bore=diameter_m, slope=slope, roughness=n)
    return math.pow(diameter_m / 4, 2 / 3) * math.sqrt(slope) / n


def area_ratio(fill: float) -> float:
    """(θ - sin θ) / 2π of the full bore's, where θ = 2 acos(1 - 2 fill)."""
    angle = _angle(fill)
    return (angle - math.sin(angle)) / math.tau


def velocity_ratio(fill: float) -> float:
    """((θ - sin θ) / θ)^(2/3) of the full bore's."""
    angle = _angle(fill)
    return math.pow(1 - math.sin(angle) / angle, 2 / 3)


def flow_ratio(fill: float) -> float:
    """The product of the two. 0.6 full: 0.672."""
    return area_ratio(fill) * velocity_ratio(fill)


def slope_at_fill(flow_m3_s: float, diameter_m: float, fill: float, n: float) -> float:
    """S = (Q / Q1)², where Q1 flows at this fill down a slope of 1. 70 L/s, 0.3 m, 0.6, n 0.013: 0.813 m in 70 m."""
    require_positive(flow=flow_m3_s)
    return (flow_m3_s / (flow_ratio(fill) * full_velocity_m_s(diameter_m, 1.0, n) * math.pi * diameter_m**2 / 4)) ** 2


def fill_at_slope(flow_m3_s: float, diameter_m: float, slope: float, n: float) -> float:
    """The normal depth over the bore, up to `MOST_FILL`."""
    require_positive(flow=flow_m3_s)
    ratio = flow_m3_s / (full_velocity_m_s(diameter_m, slope, n) * math.pi * diameter_m**2 / 4)
    require(
        ratio <= flow_ratio(MOST_FILL) * (1 + 1e-9), "the pipe would run full: Manning's formula needs a free surface"
    )
    return _fill_at(flow_ratio, ratio)


def slope_range(
    flow_m3_s: float, diameter_m: float, n: float, *, most_fill: float, least_m_s: float, most_m_s: float
) -> tuple[float, float] | None:
    """The flattest and steepest slope that keep the fill and the velocity within limits. None if no slope does."""
    require_positive(flow=flow_m3_s, bore=diameter_m, least_velocity=least_m_s, greatest_velocity=most_m_s)
    require(0 < most_fill <= MOST_FILL, f"the fill must be above 0 and at most {MOST_FILL:.0%}, where flow is greatest")
    full_m_s = flow_m3_s / (math.pi * diameter_m**2 / 4)
    most_area, least_area = min(area_ratio(most_fill), full_m_s / least_m_s), full_m_s / most_m_s
    if least_area > most_area:
        return None
    fills = (_fill_at(area_ratio, area) for area in (most_area, least_area))
    flattest, steepest = (slope_at_fill(flow_m3_s, diameter_m, fill, n) for fill in fills)
    return flattest, steepest


def nominal_bore_m(diameter_m: float) -> float:
    """For the bands below: a bore up to 2% above a band's top counts as that top, so that 10 in is 250 mm."""
    return next((top_m for top_m in (0.25, 0.5, 0.6, 1.2) if top_m < diameter_m <= 1.02 * top_m), diameter_m)


def design_fill(diameter_m: float) -> float:
    """Rai and Shinde's greatest fill: 0.5 up to 0.25 m, 0.6 up to 0.5 m, 0.7 up to 1.2 m, and 0.75 above."""
    diameter_m = nominal_bore_m(diameter_m)
    return 0.5 if diameter_m <= 0.25 else 0.6 if diameter_m <= 0.5 else 0.7 if diameter_m <= 1.2 else 0.75


def least_velocity_m_s(diameter_m: float) -> float:
    """Rai and Shinde's self-cleansing velocity: 1 m/s up to 0.25 m, 0.75 up to 0.6 m, and 0.6 above."""
    diameter_m = nominal_bore_m(diameter_m)
    return 1.0 if diameter_m <= 0.25 else 0.75 if diameter_m <= 0.6 else 0.6


def _angle(fill: float) -> float:
    require(0 < fill <= 1, "the depth of water must be above zero and at most the bore")
    return 4 * math.asin(math.sqrt(fill))  # equal to 2 acos(1 - 2 fill), and exact for a trickle too


def _fill_at(ratio_at: Callable[[float], float], ratio: float) -> float:
    """The fill, up to `MOST_FILL`, at which a share of the full bore's area or flow reaches `ratio`."""
    from scipy.optimize import brentq

    if ratio >= ratio_at(MOST_FILL):
        return MOST_FILL
    return brentq(lambda fill: (ratio_at(fill) if fill else 0.0) - ratio, 0.0, MOST_FILL, xtol=1e-15)
