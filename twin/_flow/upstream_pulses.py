"""Flow below another station, whose pumps make the inflow jump.

A run's flow is measured twice, at its start and at its stop. A pulse of inflow that begins or ends there puts that
measurement out by the whole pulse. The true flow is therefore the commonest value, and the spoilt ones lie a pulse to
either side of it. This holds while fewer measurements are spoilt in one direction than are sound.
"""

import numpy as np

from twin._base.arrays import Floats, Ints, median
from twin._flow.drawdown import Drawdowns, Estimates

# Sound measurements of one pump agree to about this share of its flow.
_PEAK_WIDTH = 0.03
# A pump's flow lies within about this share of its design flow, or of its flow of the day before.
_PRIOR_SD = 0.2
# Pulses set off starts, so a start is likelier than a stop to coincide with one.
_START_WEIGHT = 0.75
# Fewer measurements than this have no commonest value.
_LEAST_ENDS = 6
# Two ends disagree when the square of their difference is this many times the smaller variance: two standard errors.
_DISAGREE = 8
# The end that was chosen may be the wrong one, so this share of their difference is added to its standard deviation.
_WRONG_END = 0.25


def commonest(flow: Floats, sd: Floats, expected: float | None, weight: Floats | float = 1.0) -> float:
    """The mode of the flows, by a Gaussian kernel density in which precise values count for more.

    `expected` decides between peaks of like height.
    """
    if expected:
        weight = weight * np.exp(-(((flow / expected - 1) / _PRIOR_SD) ** 2) / 2)
    width = _PEAK_WIDTH * median(np.abs(flow))
    spread = sd**2 + width**2 + 1e-18
    density = np.exp(-((flow[:, None] - flow) ** 2) / (2 * spread)) @ (weight / spread)
    return float(flow[density.argmax()])


def likeliest_flow(drawdowns: Drawdowns, segment: Ints, gain: Floats, expected: float | None) -> float | None:
    """One pump's flow at mid-level: the mode of the measurements at both ends of its runs."""
    flow = np.concatenate([end.flow[segment] / gain for end in drawdowns.ends])
    sd = np.sqrt(np.concatenate([end.variance[segment] for end in drawdowns.ends]))
    weight = np.repeat([_START_WEIGHT, 1.0], segment.size)
    known = np.isfinite(flow + sd)
    if np.count_nonzero(known) < _LEAST_ENDS:
        return None
    return commonest(flow[known], sd[known], expected, weight[known])


def choose_ends(drawdowns: Drawdowns, segment: Ints, likely: Floats) -> Estimates:
    """Each run's flow. Where its start and its stop disagree, the one nearer to `likely`, allowing for its doubt."""
    start, stop = (end[segment] for end in drawdowns.ends)
    start_miss, stop_miss = (end.variance + (end.flow - likely) ** 2 for end in (start, stop))
    apart = start.flow - stop.flow
    disagree = apart**2 > np.minimum(start.variance, stop.variance) * _DISAGREE
    chosen = np.where(start_miss < stop_miss, start.flow, stop.flow)
    variance = np.where(start_miss < stop_miss, start.variance, stop.variance) + (_WRONG_END * apart) ** 2
    overall = drawdowns.overall[segment]
    return Estimates(np.where(disagree, chosen, overall.flow), np.where(disagree, variance, overall.variance))
