"""A pump's flow from the slopes of the volume trace: Q = Qin - dV/dt.

Each run gives three measurements. At its start and at its stop, the flow is the change in the slope, which holds if the
inflow is steady for a few minutes there. Over the whole run, it is the mean of the two fills' slopes less the run's
own, which is more precise but needs a steady inflow throughout. They are blended by their variances, and each variance
grows where the measurements disagree by more than the sensor's noise explains.

A run that begins with the sewer backed up is measured at its stop alone. The sewer drains into the well during the run
and after it, so the fill before says nothing of that inflow.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, quantile
from twin._flow.switch_times import Slopes, is_pulsed
from twin._flow.volume_trace import Lines
from twin._runs.timeline import IDLE, Timeline

# Sewer inflow wanders as a random walk, by about this share of itself in WANDER_S.
WANDER = 0.04
WANDER_S = 150
# Two measurements disagree when the square of their difference exceeds these multiples of its variance.
_ENDS_DISAGREE = 2
_WHOLE_RUN_DISAGREES = 4
# The inflow within a run may differ from the mean of the two fills by this share of their difference.
_UNSTEADY = 0.25
# A whole run is open to a pulse for about this many times as long as one of its ends.
_WHOLE_RUN_EXPOSURE = 4
# Jumps in the inflow are judged from at least this many fills, or runs.
_LEAST_SEGMENTS = 10
# Pulses touch a minority of the segments, so their size is read in the tail. Noise is read in the quiet quarter.
_PULSE_QUANTILE = 0.85
_NOISE_QUANTILE = 0.25
# What noise alone puts at _PULSE_QUANTILE, and between that and its mirror, in standard deviations and with a margin.
_NOISE_IN_TAIL = 1.5
_NOISE_IN_SPREAD = 2.5
# A smaller spread than this many standard deviations is not taken for pulses at all.
_CLEAR_SPREAD = 4
# Pulses bend fills as well as runs: by at least this share as much, even when they lock to the runs.
_SEEN_IN_FILLS = 0.25
# The largest of a fill's ten or twenty rises by noise alone, in standard deviations: as a rule, and with a margin.
_USUAL_SURGE, _NOISE_IN_SURGE = 2, 3.5
# A jump of d, at any time and of either sign, adds a variance of about d² / 6 to a slope.
_JUMP_TO_VARIANCE = 6
# A trend in the inflow is carried no further than this many times the span that showed it.
_FURTHEST_REACH = 3


@dataclass(frozen=True, slots=True)
class Estimates:
    """A flow in m³/s and its variance; NaN where there is none."""

    flow: Floats
    variance: Floats

    def __getitem__(self, rows: Ints) -> "Estimates":
        return Estimates(self.flow[rows], self.variance[rows])


@dataclass(frozen=True, kw_only=True, slots=True)
class Drawdowns:
    """A row for each segment of the timeline.

    `at_start` and `at_end` are the changes in the pumped flow at its two edges. For a run next to a fill, `ends` are
    those two as measurements of the run's flow, and `overall` is the best estimate from all that was measured.
    `lifted_m3` is the step between the fills on either side, which needs no reading within the run.
    """

    overall: Estimates
    ends: tuple[Estimates, Estimates]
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

    `roughness` is the station's usual, as `inflow_roughness` gives it.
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
    at_start, at_end = _slope_change(before, head), _slope_change(after, tail)
    if slopes.backed_up.any():
        from_fill &= ~slopes.backed_up
        at_start, draining = _only(~slopes.backed_up, at_start, 1.0), _while_draining(slopes, switched)
        rows = slopes.backed_up & to_fill
        at_end.flow[rows], at_end.variance[rows] = draining.flow[rows], draining.variance[rows]

    # Either end alone holds while the inflow steps elsewhere, as when an upstream station starts this run.
    start = _only(from_fill, at_start, top_gain)
    end = _only(to_fill, at_end, bottom_gain)
    by_ends = _blend(start, end, power=1)
    discord = np.where(np.isnan(start.flow + end.flow), 0.0, (start.flow - end.flow) ** 2)
    excess = np.fmax(discord - _ENDS_DISAGREE * (start.variance + end.variance), 0.0)
    by_ends = Estimates(by_ends.flow, by_ends.variance + excess / 4)

    # With steady inflow, the whole run is the more precise measurement.
    whole = slopes.whole
    inflow = (before.slope_m3_s + after.slope_m3_s) / 2
    unsteady = (_UNSTEADY * (before.slope_m3_s - after.slope_m3_s)) ** 2
    # Midway between two known points, a random walk has a quarter of its variance over the whole span.
    wander = (WANDER * inflow) ** 2 * (after.time_s - before.time_s) / (4 * WANDER_S)
    variance = whole.variance + (before.variance + after.variance) / 4 + unsteady + wander
    # A pulse of inflow may come and go within the run. Then only the ends are right.
    apart = (inflow - whole.slope_m3_s - by_ends.flow) ** 2 - _WHOLE_RUN_DISAGREES * (by_ends.variance + variance)
    variance = variance + np.fmax(apart, 0.0) + _WHOLE_RUN_EXPOSURE * roughness
    through = _only(from_fill & to_fill, Estimates(inflow - whole.slope_m3_s, variance), 1.0)

    middle_s = (timeline.flow_s[:-1] + timeline.flow_s[1:]) / 2
    return Drawdowns(
        ends=(start, end),
        pulsed=is_pulsed(roughness, by_ends.flow[np.isfinite(by_ends.flow)]),
        overall=_blend(through, by_ends, power=2),
        at_start=at_start,
        at_end=at_end,
        lifted_m3=np.where(from_fill & to_fill, before.at(middle_s) - after.at(middle_s), np.nan),
        head=head,
        tail=tail,
    )


def inflow_roughness(timeline: Timeline, slopes: Slopes) -> float | None:
    """The variance that jumps in the inflow add to a slope: large below another station.

    Taken from the fills that speed up, since a leaking valve does the opposite; and from how much the runs' bends
    differ, since a well's shape bends them all alike. A shared main bends runs but no fills.
    """
    jump, variance = slopes.tail.slope_m3_s - slopes.head.slope_m3_s, slopes.head.variance + slopes.tail.variance
    fill, run = ((rows & np.isfinite(jump)).nonzero()[0] for rows in (timeline.alone == IDLE, timeline.alone >= 0))
    if fill.size < _LEAST_SEGMENTS:
        return None
    noise = quantile(variance[fill], _NOISE_QUANTILE) ** 0.5
    pulse = max(quantile(jump[fill], _PULSE_QUANTILE) - _NOISE_IN_TAIL * noise, 0.0)
    surges, surge_noise = slopes.swings.surge_m3_s, 6**0.5 * slopes.swings.noise_m3_s
    surges = surges[(timeline.alone == IDLE) & np.isfinite(surges)]
    surge = quantile(surges, _PULSE_QUANTILE) if surges.size >= _LEAST_SEGMENTS else np.nan
    pulse = float(np.fmax(pulse, surge - _NOISE_IN_SURGE * surge_noise))
    if run.size >= _LEAST_SEGMENTS:
        spread = quantile(jump[run], _PULSE_QUANTILE) - quantile(jump[run], 1 - _PULSE_QUANTILE)
        noise = quantile(variance[run], _NOISE_QUANTILE) ** 0.5
        smooth_fills = surge - _USUAL_SURGE * surge_noise < _SEEN_IN_FILLS * spread
        if spread > _CLEAR_SPREAD * noise and not smooth_fills:
            pulse = max(pulse, spread - _NOISE_IN_SPREAD * noise)
    return float(pulse**2 / _JUMP_TO_VARIANCE)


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


def _slope_change(outside: Lines, inside: Lines) -> Estimates:
    wander = (WANDER * outside.slope_m3_s) ** 2 * np.abs(inside.time_s - outside.time_s) / WANDER_S
    return Estimates(outside.slope_m3_s - inside.slope_m3_s, outside.variance + inside.variance + wander)


def _while_draining(slopes: Slopes, switched: Bools) -> Estimates:
    """The change of slope at each stop, where the inflow is dying away: the fill's slope is carried back to the run."""
    near, far = _neighbour(slopes.head, switched, 1), _neighbour(slopes.long_head, switched, 1)
    change, apart_s = _slope_change(near, slopes.tail), far.time_s - near.time_s
    back_s = near.time_s - slopes.tail.time_s
    reach = np.where(_FURTHEST_REACH * apart_s > back_s, back_s / np.maximum(apart_s, 1.0), 0.0)
    flow = change.flow + reach * (near.slope_m3_s - far.slope_m3_s)
    return Estimates(flow, change.variance + reach * (2 + reach) * near.variance)


def _only(where: Bools, estimates: Estimates, gain: Floats | float) -> Estimates:
    return Estimates(np.where(where, estimates.flow / gain, np.nan), np.where(where, estimates.variance, np.nan))


def _blend(one: Estimates, other: Estimates, *, power: int) -> Estimates:
    """The mean weighted by inverse variance, or the one estimate that there is.

    Estimates that share readings are not independent. With `power` 2 the blend leans harder to the better one, and
    claims no more precision than that has.
    """
    weight = other.variance**power / (one.variance**power + other.variance**power)
    flow = weight * one.flow + (1 - weight) * other.flow
    variance = weight * one.variance if power == 1 else np.minimum(one.variance, other.variance)
    lacks_one, lacks_other = np.isnan(one.flow), np.isnan(other.flow)
    return Estimates(
        np.where(lacks_one, other.flow, np.where(lacks_other, one.flow, flow)),
        np.where(lacks_one, other.variance, np.where(lacks_other, one.variance, variance)),
    )
