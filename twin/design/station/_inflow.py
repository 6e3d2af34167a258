"""What reaches the station, hour by hour, and what its duty pumps must lift."""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats
from twin.calculation import Calculation, require, require_positive
from twin.design.station._brief import TOWN_PATTERN, USUAL_BORES_M, Brief
from twin.hydraulics import velocity_m_s


@dataclass(frozen=True, kw_only=True)
class Inflow:
    """`pumped_m3_s` is the design flow: the peak, or more where that would not scour the narrowest main allowed."""

    mean_m3_s: float
    peak_m3_s: float
    hourly_m3_s: Floats
    pumped_m3_s: float


def size_inflow(work: Calculation, brief: Brief) -> Inflow:
    pattern = np.array(brief.pattern or TOWN_PATTERN)
    require(pattern.size == 24, f"a pattern has 24 hourly values, from midnight, and this one has {pattern.size}")
    require(bool(np.all((pattern >= 0) & (pattern < math.inf)) and pattern.any()), "a pattern's values are 0 or more")
    pattern = pattern / pattern.mean()
    factor = brief.peak_factor
    if factor is None:
        factor = float(pattern.max()) if brief.pattern else brief.limits.peak_factor
    require(1 <= factor < math.inf, "the peak factor must be 1 or more")
    mean_m3_s = _mean_m3_s(work, brief, factor)
    if brief.peak_m3_s is None:
        peak_m3_s = factor * mean_m3_s
    else:
        peak_m3_s = work.given("peak_flow", "Peak inflow", "Qp", brief.peak_m3_s, "L/s")
        require(peak_m3_s >= mean_m3_s, f"the peak flow must be at least the mean, {1000 * mean_m3_s:.4g} L/s")
        factor = peak_m3_s / mean_m3_s
    work.step("peak_factor", "Peak factor", "Qp / Qi", factor)
    work.step("daily_flow", "A day's inflow", "24 h of Qi", mean_m3_s, "m3/d")
    if pattern.max() > factor * (1 + 1e-9):
        reason = f"the pattern peaks at {pattern.max():.3g} times its mean, above the peak factor of {factor:.3g}"
        require(not brief.pattern, reason)
        pattern = 1 + (pattern - 1) * (factor - 1) / (pattern.max() - 1)
    hourly_m3_s = mean_m3_s * pattern
    work.step("least_inflow", "Least hourly inflow", "Qmin, by the pattern", float(hourly_m3_s.min()), "L/s")

    narrowest_m = min(allowed_bores_m(brief))
    if brief.diameter_m is not None:
        narrowest_m = min(narrowest_m, brief.diameter_m)
    scouring_m3_s = brief.limits.peak_velocity_m_s / velocity_m_s(1.0, narrowest_m)
    why = "Q = Qp" if peak_m3_s >= scouring_m3_s else f"Q, raised above Qp to scour a {1000 * narrowest_m:g} mm main"
    pumped_m3_s = work.step("design_flow", "Design flow", why, max(peak_m3_s, scouring_m3_s), "L/s")
    return Inflow(mean_m3_s=mean_m3_s, peak_m3_s=peak_m3_s, hourly_m3_s=hourly_m3_s, pumped_m3_s=pumped_m3_s)


def allowed_bores_m(brief: Brief) -> list[float]:
    """Those on offer that are wide enough, or the widest if none is."""
    bores_m = sorted(set(brief.bores_m or USUAL_BORES_M))
    require_positive(bore=bores_m[0])
    return [bore_m for bore_m in bores_m if bore_m >= brief.limits.bore_m] or bores_m[-1:]


def _mean_m3_s(work: Calculation, brief: Brief, factor: float) -> float:
    require(brief.infiltration_m3_s >= 0, "the infiltration must not be negative")
    if brief.population is not None:
        require_positive(population=brief.population, water_use=brief.per_person_m3_s)
        work.given("population", "People", "N", brief.population)
        work.given("per_person", "Water that each uses", "w", brief.per_person_m3_s, "L/d")
        work.given("return_share", "Returned as sewage", "r", brief.return_share, "%")
        formula, mean_m3_s = "Qi = N w r", brief.population * brief.per_person_m3_s * brief.return_share
    elif brief.mean_m3_s is not None:
        formula, mean_m3_s = "Qi, as given", work.given("mean_flow", "Mean flow", "", brief.mean_m3_s, "L/s")
    else:
        require(brief.peak_m3_s is not None, "the design needs a population, a mean flow or a peak flow")
        formula, mean_m3_s = f"Qi = Qp / {factor:.4g}", (brief.peak_m3_s or 0.0) / factor
    require_positive(flow=mean_m3_s)
    if brief.infiltration_m3_s:
        mean_m3_s += work.given("infiltration", "Infiltration", "I", brief.infiltration_m3_s, "L/s")
        formula += " + I"
    return work.step("dry_weather_flow", "Dry-weather flow", formula, mean_m3_s, "L/s")
