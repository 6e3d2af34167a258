"""Flow below another station, whose pulses of inflow spoil whichever corner of a run they begin or end at."""

import numpy as np

from twin._base.arrays import Floats, Ints, median
from twin._flow.drawdown import Drawdowns, Estimates

_PEAK_WIDTH = 0.03
_PRIOR_SD = 0.2
# Pulses set off starts, so a start is the likelier to coincide with one.
_START_WEIGHT = 0.75


def commonest(flow: Floats, sd: Floats, expected: float | None, weight: Floats | float = 1.0) -> float:
    """The flow that the precise values crowd around. Spoilt ones lie a pulse to either side, or are imprecise.

    `expected` decides between crowds of like size.
    """
    if expected:
        weight = weight * np.exp(-(((flow / expected - 1) / _PRIOR_SD) ** 2) / 2)
    width = _PEAK_WIDTH * median(np.abs(flow))
    spread = sd**2 + width**2 + 1e-18
    density = np.exp(-((flow[:, None] - flow) ** 2) / (2 * spread)) @ (weight / spread)
    return float(flow[density.argmax()])


def likeliest_flow(drawdowns: Drawdowns, segment: Ints, gain: Floats, expected: float | None) -> float | None:
    """One pump's flow at mid-level over a window."""
    flow = np.concatenate([corner.flow[segment] / gain for corner in drawdowns.corners])
    sd = np.sqrt(np.concatenate([corner.variance[segment] for corner in drawdowns.corners]))
    weight = np.repeat([_START_WEIGHT, 1.0], segment.size)
    known = np.isfinite(flow + sd)
    return commonest(flow[known], sd[known], expected, weight[known]) if np.count_nonzero(known) >= 6 else None


def choose_corners(drawdowns: Drawdowns, segment: Ints, likely: Floats) -> Estimates:
    """Where a run's two corners disagree, take the one nearer to the `likely` flow, and doubt it the more."""
    start, end = (Estimates(corner.flow[segment], corner.variance[segment]) for corner in drawdowns.corners)
    start_miss, end_miss = (corner.variance + (corner.flow - likely) ** 2 for corner in (start, end))
    disagree = (start.flow - end.flow) ** 2 > np.minimum(start.variance, end.variance) * 8
    chosen = np.where(start_miss < end_miss, start.flow, end.flow)
    variance = np.where(start_miss < end_miss, start.variance, end.variance) + (start.flow - end.flow) ** 2 / 16
    overall = drawdowns.overall
    return Estimates(
        np.where(disagree, chosen, overall.flow[segment]), np.where(disagree, variance, overall.variance[segment])
    )
