"""Fit the two shares of the pump model to what the drawdowns show.

The static share s, with the flow at rated speed, comes from a variable-speed pump's flows at its starts and stops: for
each possible s the rated flow follows by weighted least squares, and the pair with the least misfit is taken. The
friction share f comes from the change of slope when a second pump joins or leaves. Both are weighed against the values
from the drawings, so that a few poor measurements cannot carry them far.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, range_between, zero_for_nan
from twin._flow.observation import Observation
from twin._flow.per_run import speed_of
from twin._flow.pump_model import MOST_STATIC_SHARE, PumpModel
from twin._model.station import Pump
from twin._runs.timeline import IDLE, SEVERAL

# The latest points are kept: some days' worth, so that the fit follows wear.
_POINTS_KEPT = 80
# Without a curve, two unknowns are fitted to no fewer points than this.
_LEAST_POINTS = 4
# No model fits a single start better than this share of the rated flow.
_POINT_SD = 0.04
# Near the least speed that lifts anything, flow changes by about this many percent for one percent of speed.
_FLOW_PER_SPEED = 5.0
# A point further from the model than two standard deviations loses weight.
_OUTLIER_VARIANCES = 4
# The static shares that are tried, in standard deviations from that of the drawings.
_SHARES_TRIED = np.linspace(-4, 4, 81)
# No model fits one change between one pump and several better than this share of their flow.
_PARALLEL_SD = 0.02
# The formula for pumps in parallel holds for pumps of like size: the smaller gives at least this share of the larger.
_LIKE_SIZE = 0.5
# A friction share lies between 0 and 1. A measurement further outside than this was spoilt by a change of inflow.
_SHARE_MARGIN = 0.3
# Each new measurement of the friction share fades the older ones, so that about the last fifty count.
_FADING = 0.98


@dataclass(frozen=True, kw_only=True, slots=True)
class _Doubt:
    """Standard deviations of what the drawings give. The flows' are shares of the flow.

    Starts and stops happen at the top and the bottom of the speed range, so the flow between them stays in doubt.
    """

    static_share: float
    friction_share: float
    rated_flow: float
    mid_speed_flow: float


_WITH_CURVE = _Doubt(static_share=0.02, friction_share=0.03, rated_flow=0.2, mid_speed_flow=0.03)
_WITHOUT_CURVE = _Doubt(static_share=0.25, friction_share=0.25, rated_flow=0.5, mid_speed_flow=0.06)


@dataclass(kw_only=True, slots=True)
class SpeedPoints:
    """A variable-speed pump's latest starts and stops: (speed, level above mid-level in m, flow, its variance)."""

    rows: list[tuple[float, float, float, float]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, slots=True)
class SpeedFit:
    """`sd` is that of the flow at the speeds seen, as a share of it."""

    rated_flow_m3_s: float
    static_share: float
    sd: float


@dataclass(kw_only=True, slots=True)
class Parallel:
    """The friction share that switching between one pump and several has shown: its weighted sum, and the weight."""

    weighted: float = 0.0
    weight: float = 0.0


def fit_speed(seen: Observation, index: int, pump: Pump, model: PumpModel, points: SpeedPoints) -> SpeedFit | None:
    """Add today's points, then weigh each possible static share by how well it explains all of them."""
    points.rows = (points.rows + _todays_points(seen, index, pump))[-_POINTS_KEPT:]
    if len(points.rows) < _LEAST_POINTS and not (model.from_curve and model.design_flow_m3_s):
        return None
    speed, rise_m, flow, variance = np.array(points.rows).reshape(-1, 4).T
    doubt = _WITH_CURVE if model.from_curve else _WITHOUT_CURVE
    shares = np.clip(model.static_share + doubt.static_share * _SHARES_TRIED, 0.0, MOST_STATIC_SHARE)
    gain = model.gain(rise_m, speed, shares[:, None])
    prior = model.design_flow_m3_s or float(np.abs(flow).max())
    prior_weight = 1 / (prior * doubt.rated_flow) ** 2
    stated = 1 / (variance + (_POINT_SD * prior) ** 2)
    weight = stated
    for _ in range(2):
        precision = gain**2 @ weight + prior_weight
        rated = (gain @ (weight * flow) + prior * prior_weight) / precision
        squares = (flow - rated[:, None] * gain) ** 2
        off_share = (shares - model.static_share) / doubt.static_share
        misfit = squares @ weight + (rated - prior) ** 2 * prior_weight + off_share**2
        best = int(misfit.argmin())
        weight = stated / np.maximum(squares[best] * stated / _OUTLIER_VARIANCES, 1)
    sd = np.hypot(precision[best] ** -0.5 / max(rated[best], 1e-9), doubt.mid_speed_flow)
    return SpeedFit(rated_flow_m3_s=max(float(rated[best]), 0.0), static_share=float(shares[best]), sd=float(sd))


def _todays_points(seen: Observation, index: int, pump: Pump) -> list[tuple[float, float, float, float]]:
    timeline, drawdowns, day = seen.timeline, seen.drawdowns, seen.window.day
    if drawdowns is None:
        return []
    segment = (timeline.alone[1:-1] == index).nonzero()[0] + 1
    rows = []
    for side, turn, line in ((0, drawdowns.at_start, drawdowns.head), (1, drawdowns.at_end, drawdowns.tail)):
        centre_s = line.time_s
        edge_s = timeline.flow_s[segment + side]
        usable = (timeline.alone[segment + 2 * side - 1] == IDLE) & (edge_s >= day.start_s) & (edge_s < day.end_s)
        # Above the inlet the trace is left out, so the lines would lie far from the switch, at another speed.
        well = seen.station.wet_well
        usable &= seen.rise_at(edge_s) + (well.mid_level_m or 0.0) < (well.inlet_level_m or np.inf)
        some = segment[usable & np.isfinite(turn.flow[segment])]
        reach_s = line.last_s[some] - centre_s[some] + 1
        speed = seen.means(speed_of(seen, pump), centre_s[some] - reach_s, centre_s[some] + reach_s, some) / 100
        # While the drive is still finding its speed, the mean of a few readings is not the speed that the slope had.
        swing = (
            range_between(*seen.window.signals[f"{pump.id}.speed"], centre_s[some] - reach_s, centre_s[some] + reach_s)
            / 100
        )
        variance = turn.variance[some] + (_FLOW_PER_SPEED * zero_for_nan(swing) * turn.flow[some]) ** 2
        table = np.array([speed, seen.rise_at(centre_s[some]), turn.flow[some], variance]).T
        rows += [(a, b, c, d) for a, b, c, d in table[np.isfinite(speed)].tolist()]
    return rows


def friction_share(seen: Observation, model: PumpModel, flows: Floats, learned: Parallel) -> float:
    """The f in Qtogether = ΣQalone / √(1 - f + f m²), with today's measurements added to `learned`.

    `flows` has a row per pump: what it would give alone in each segment at mid-level; NaN if not known.
    """
    timeline, drawdowns, day = seen.timeline, seen.drawdowns, seen.window.day
    several = (timeline.alone[1:-1] == SEVERAL).nonzero()[0] + 1
    for segment in several.tolist() if drawdowns else []:
        assert drawdowns is not None
        for other, turn, centre_s in (
            (segment - 1, drawdowns.at_start, drawdowns.head.time_s),
            (segment + 1, drawdowns.at_end, drawdowns.tail.time_s),
        ):
            if timeline.alone[other] < IDLE or not day.start_s <= centre_s[segment] < day.end_s:
                continue
            gain = float(model.gain(seen.rise_at(centre_s[segment : segment + 1]))[0])
            each = gain * flows[timeline.running[:, segment], segment]
            together = turn.flow[segment] + gain * flows[timeline.running[:, other], other].sum()
            if not (together > 0 and each.min() > _LIKE_SIZE * each.max()):
                continue
            excess = (each.sum() / each.max()) ** 2 - 1
            ratio = (each.sum() / together) ** 2
            share_variance = (2 * ratio / excess) ** 2 * (turn.variance[segment] / together**2 + _PARALLEL_SD**2)
            if -_SHARE_MARGIN < (share := (ratio - 1) / excess) < 1 + _SHARE_MARGIN:
                learned.weighted = _FADING * learned.weighted + float(share / share_variance)
                learned.weight = _FADING * learned.weight + float(1 / share_variance)
    prior_weight = 1 / (_WITH_CURVE if model.from_curve else _WITHOUT_CURVE).friction_share ** 2
    share = (learned.weighted + model.friction_share * prior_weight) / (learned.weight + prior_weight)
    return min(max(share, 0.0), 1.0)
