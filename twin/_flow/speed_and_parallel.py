"""Correct the pump model by what the drawdowns show: flow against speed, and flow in parallel."""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, range_between, zero_for_nan
from twin._flow.observation import Observation
from twin._flow.per_run import speed_of
from twin._flow.pump_model import PumpModel
from twin._model.station import Pump
from twin._runs.timeline import IDLE, SEVERAL

_TURNS_KEPT = 80
_TURN_SD = 0.04
_FLOW_PER_SPEED = 5.0


@dataclass(kw_only=True, slots=True)
class SpeedTurns:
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


def fit_speed(seen: Observation, index: int, pump: Pump, model: PumpModel, turns: SpeedTurns) -> SpeedFit | None:
    """Add today's turns, then weigh each possible static share by how well it explains all of them."""
    turns.rows = (turns.rows + _todays_turns(seen, index, pump))[-_TURNS_KEPT:]
    if len(turns.rows) < 4 and not (model.from_curve and model.design_flow_m3_s):
        return None
    speed, rise_m, flow, variance = np.array(turns.rows).reshape(-1, 4).T
    share_sd = 0.02 if model.from_curve else 0.25
    shares = np.clip(model.static_share + share_sd * np.linspace(-4, 4, 81), 0.0, 0.95)
    gain = model.gain(rise_m, speed, shares[:, None])
    prior = model.design_flow_m3_s or float(np.abs(flow).max())
    prior_weight = 1 / (prior * (0.2 if model.from_curve else 0.5)) ** 2
    stated = 1 / (variance + (_TURN_SD * prior) ** 2)
    weight = stated
    for _ in range(2):
        precision = gain**2 @ weight + prior_weight
        rated = (gain @ (weight * flow) + prior * prior_weight) / precision
        squares = (flow - rated[:, None] * gain) ** 2
        off_share = (shares - model.static_share) / share_sd
        misfit = squares @ weight + (rated - prior) ** 2 * prior_weight + off_share**2
        best = int(misfit.argmin())
        weight = stated / np.maximum(squares[best] * stated / 4, 1)
    # Turns happen at the top and the bottom of the speed range, so the curve between them stays in some doubt.
    sd = np.hypot(precision[best] ** -0.5 / max(rated[best], 1e-9), 0.03 if model.from_curve else 0.06)
    return SpeedFit(rated_flow_m3_s=max(float(rated[best]), 0.0), static_share=float(shares[best]), sd=float(sd))


def _todays_turns(seen: Observation, index: int, pump: Pump) -> list[tuple[float, float, float, float]]:
    timeline, drawdowns, day = seen.timeline, seen.drawdowns, seen.window.day
    if drawdowns is None:
        return []
    segment = (timeline.alone[1:-1] == index).nonzero()[0] + 1
    rows = []
    for side, turn, line in ((0, drawdowns.at_start, drawdowns.head), (1, drawdowns.at_end, drawdowns.tail)):
        centre_s = line.time_s
        edge_s = timeline.flow_s[segment + side]
        usable = (timeline.alone[segment + 2 * side - 1] == IDLE) & (edge_s >= day.start_s) & (edge_s < day.end_s)
        # Above the inlet the trace is left out, so the lines would lie far from the corner, at another speed.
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
    """`flows` has a row per pump: what it would give alone in each segment at mid-level; NaN if not known."""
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
            if not (together > 0 and each.min() > 0.5 * each.max()):
                continue
            excess = (each.sum() / each.max()) ** 2 - 1
            ratio = (each.sum() / together) ** 2
            share_variance = (2 * ratio / excess) ** 2 * (turn.variance[segment] / together**2 + 0.02**2)
            if -0.3 < (share := (ratio - 1) / excess) < 1.3:
                learned.weighted = 0.98 * learned.weighted + float(share / share_variance)
                learned.weight = 0.98 * learned.weight + float(1 / share_variance)
    prior_weight = 1 / (0.03 if model.from_curve else 0.25) ** 2
    share = (learned.weighted + model.friction_share * prior_weight) / (learned.weight + prior_weight)
    return min(max(share, 0.0), 1.0)
