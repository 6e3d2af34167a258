"""A pump's flow from the volume trace: what flows in, less what the well gains while the pump runs."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, quantile
from twin._flow.switch_times import Slopes
from twin._flow.volume_trace import Lines
from twin._runs.timeline import IDLE, Timeline

# How far sewer inflow wanders unseen in five minutes, as a share of itself.
_WANDER = 0.04
# Jumps in the inflow beyond this share of a pump's flow are an upstream station's.
_PULSE_SHARE = 0.04


@dataclass(frozen=True, slots=True)
class Estimates:
    """A flow in m³/s and its variance; NaN where there is none."""

    flow: Floats
    variance: Floats


@dataclass(frozen=True, kw_only=True, slots=True)
class Drawdowns:
    """Per segment. `at_start` and `at_end` are the changes in pumped flow at its two edges, from the turn in the
    slope there; `overall` is the flow of a segment next to a fill. `lifted_m3` is the step between the fills on
    either side, which needs no reading within the run. `corners` is the flow by each end of such a segment alone."""

    overall: Estimates
    corners: tuple[Estimates, Estimates]
    pulsed: bool
    at_start: Estimates
    at_end: Estimates
    lifted_m3: Floats
    head: Lines
    tail: Lines


def measure_drawdowns(
    timeline: Timeline, slopes: Slopes, top_gain: Floats, bottom_gain: Floats, roughness: float
) -> Drawdowns:
    """The gains say how much more a segment's pump gives at its first and last level than at its mean level.

    `roughness` is the station's habit, as `inflow_roughness` gives it.
    """
    head, tail = (
        _steadier(slopes.head, slopes.long_head, roughness),
        _steadier(slopes.tail, slopes.long_tail, roughness),
    )
    switched = timeline.change != 0
    before, after = _neighbour(tail, switched, -1), _neighbour(head, switched, 1)
    idle = timeline.alone == IDLE
    from_fill = np.concatenate(([False], idle[:-1])) & ~idle
    to_fill = np.concatenate((idle[1:], [False])) & ~idle
    at_start, at_end = _turn(before, head), _turn(after, tail)

    # Either corner alone holds while the inflow steps elsewhere, as when an upstream station starts this run.
    start = _only(from_fill, at_start, top_gain)
    end = _only(to_fill, at_end, bottom_gain)
    corners = _blend(start, end, power=1)
    discord = np.where(np.isnan(start.flow + end.flow), 0.0, (start.flow - end.flow) ** 2)
    excess = np.fmax(discord - 2 * (start.variance + end.variance), 0.0)
    corners = Estimates(corners.flow, corners.variance + excess / 4)

    # With steady inflow, the whole run is the better ruler.
    whole = slopes.whole
    inflow = (before.slope_m3_s + after.slope_m3_s) / 2
    unsteady = (before.slope_m3_s - after.slope_m3_s) ** 2 / 16
    wander = (_WANDER * inflow) ** 2 * (after.time_s - before.time_s) / 600
    variance = whole.variance + (before.variance + after.variance) / 4 + unsteady + wander
    # A pulse of inflow may come and go within the run. Then only the corners are right.
    apart = (inflow - whole.slope_m3_s - corners.flow) ** 2 - 4 * (corners.variance + variance)
    variance = variance + np.fmax(apart, 0.0) + 4 * roughness
    through = _only(from_fill & to_fill, Estimates(inflow - whole.slope_m3_s, variance), 1.0)

    middle_s = (timeline.flow_s[:-1] + timeline.flow_s[1:]) / 2
    flows = np.abs(corners.flow[np.isfinite(corners.flow)])
    return Drawdowns(
        corners=(start, end),
        pulsed=flows.size > 0 and roughness > (_PULSE_SHARE * quantile(flows, 0.75)) ** 2,
        overall=_blend(through, corners, power=2),
        at_start=at_start,
        at_end=at_end,
        lifted_m3=np.where(from_fill & to_fill, before.at(middle_s) - after.at(middle_s), np.nan),
        head=head,
        tail=tail,
    )


def inflow_roughness(timeline: Timeline, slopes: Slopes) -> float | None:
    """The variance that jumps in the inflow add to a slope: large below another station.

    Taken from the fills that end faster than they begin, since a leaking valve does the opposite; and from how
    much the runs' bends differ, since a well's shape bends them all alike.
    """
    jump, variance = slopes.tail.slope_m3_s - slopes.head.slope_m3_s, slopes.head.variance + slopes.tail.variance
    fill, run = ((rows & np.isfinite(jump)).nonzero()[0] for rows in (timeline.alone == IDLE, timeline.alone >= 0))
    if fill.size < 10:
        return None
    pulse = max(quantile(jump[fill], 0.85) - 1.5 * quantile(variance[fill], 0.25) ** 0.5, 0.0)
    if run.size >= 10:
        spread, noise = quantile(jump[run], 0.85) - quantile(jump[run], 0.15), quantile(variance[run], 0.25) ** 0.5
        pulse = max(pulse, spread - 2.5 * noise if spread > 4 * noise else 0.0)
    return float(pulse**2 / 6)


def _steadier(near: Lines, far: Lines, roughness: float) -> Lines:
    """The longer line, unless it takes in a bend."""
    longer = far.variance + roughness <= near.variance
    return Lines(*(np.where(longer, getattr(far, name), getattr(near, name)) for name in Lines.__slots__))


def _neighbour(lines: Lines, switched: Bools, side: int) -> Lines:
    """For each segment, the line of the one before (-1) or after (1), where a pump switched between them."""
    other = lines[np.minimum(np.arange(lines.time_s.size) + side, lines.time_s.size - 1)]
    adjoining = (switched[:-1] if side < 0 else switched[1:]).copy()
    adjoining[0 if side < 0 else -1] = False
    slope = np.where(adjoining, other.slope_m3_s, np.nan)
    return Lines(other.time_s, other.volume_m3, slope, other.variance, other.last_s)


def _turn(outside: Lines, inside: Lines) -> Estimates:
    wander = (_WANDER * outside.slope_m3_s) ** 2 * np.abs(inside.time_s - outside.time_s) / 150
    return Estimates(outside.slope_m3_s - inside.slope_m3_s, outside.variance + inside.variance + wander)


def _only(where: Bools, estimates: Estimates, gain: Floats | float) -> Estimates:
    return Estimates(np.where(where, estimates.flow / gain, np.nan), np.where(where, estimates.variance, np.nan))


def _blend(one: Estimates, other: Estimates, *, power: int) -> Estimates:
    """Weigh by inverse variance. Estimates that share readings (power 2) lean to the better, and gain nothing."""
    weight = other.variance**power / (one.variance**power + other.variance**power)
    flow = weight * one.flow + (1 - weight) * other.flow
    variance = weight * one.variance if power == 1 else np.minimum(one.variance, other.variance)
    lacks_one, lacks_other = np.isnan(one.flow), np.isnan(other.flow)
    return Estimates(
        np.where(lacks_one, other.flow, np.where(lacks_other, one.flow, flow)),
        np.where(lacks_one, other.variance, np.where(lacks_other, one.variance, variance)),
    )
