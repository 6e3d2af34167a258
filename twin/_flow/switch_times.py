"""Place each start and stop between readings, where the lines through the level on either side of it cross."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints, median
from twin._flow.volume_trace import Lines, Trace
from twin._runs.timeline import UNSEEN, Timeline
from twin._signals.reporting import Reporting

_NEAR_S = 90.0
_FAR_S = 240.0
_LONGEST_RAMP_S = 30.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Slopes:
    """Lines through each segment: the whole of it, and near and far from each end. Ramps are left out."""

    whole: Lines
    head: Lines
    tail: Lines
    long_head: Lines
    long_tail: Lines
    long_s: float
    ramp_loss_s: float | None


def place_corners(timeline: Timeline, trace: Trace, edge_level_m: Floats, reporting: Reporting) -> Slopes:
    """Move the timeline's edges to the corners of the trace, and fit the segments between them."""
    interval_s = reporting.interval_s.get("level", 60.0)
    near_s, far_s = max(_NEAR_S, 2.2 * interval_s), max(_FAR_S, 4.2 * interval_s)
    width_s = timeline.latest_s - timeline.earliest_s
    lag_s = np.where(timeline.change > 0, reporting.ramp_loss_s, 0.0)
    guess_s, guess_variance = timeline.flow_s, width_s**2 / 12 + 1
    doubt_s = np.zeros(guess_s.size)
    ramp_loss_s = None
    # An hour meter leaves several readings in doubt; they fall to the right side in a second round.
    for _ in range(2 if (width_s > 1.6 * interval_s).any() else 1):
        first, after = _readings_within(timeline, trace, lag_s, doubt_s)
        head, tail = trace.lines((first, trace.head(first, after, near_s)), (trace.tail(first, after, near_s), after))
        crossing_s, variance = _crossings(timeline, tail[:-1], head[1:], trace.noise_m3)
        found = np.isfinite(crossing_s) & (edge_level_m < trace.ceiling_m)
        weight = np.where(found, guess_variance / (guess_variance + variance), 0.0)
        corner_s = guess_s + weight * np.where(found, crossing_s - guess_s, 0.0)
        corner_s = np.minimum(np.maximum(corner_s, timeline.earliest_s), timeline.latest_s + 2 * lag_s)
        timeline.flow_s = np.maximum.accumulate(corner_s)
        doubt_s = np.where(found, np.sqrt(guess_variance * (1 - weight)), width_s / 4)
        starts = found & (timeline.change > 0)
        if np.count_nonzero(starts) >= 10:
            late_s = median((crossing_s - (timeline.earliest_s + timeline.latest_s) / 2)[starts])
            ramp_loss_s = min(max(late_s, 0.0), _LONGEST_RAMP_S)
    switch_s = np.minimum(np.maximum(timeline.flow_s - lag_s, timeline.earliest_s), timeline.latest_s)
    timeline.switch_s = np.maximum.accumulate(switch_s)

    first, after = _readings_within(timeline, trace, lag_s, doubt_s)
    whole, head, tail, long_head, long_tail = trace.lines(
        (first, after),
        (first, trace.head(first, after, near_s)),
        (trace.tail(first, after, near_s), after),
        (first, trace.head(first, after, far_s)),
        (trace.tail(first, after, far_s), after),
    )
    return Slopes(
        whole=whole,
        head=head,
        tail=tail,
        long_head=long_head,
        long_tail=long_tail,
        long_s=far_s,
        ramp_loss_s=ramp_loss_s,
    )


def _readings_within(timeline: Timeline, trace: Trace, lag_s: Floats, doubt_s: Floats) -> tuple[Ints, Ints]:
    """The readings that surely belong to each segment, once its pump is up to speed."""
    switched_s = np.minimum(timeline.latest_s, timeline.flow_s + doubt_s)
    from_s = np.where(timeline.change > 0, np.maximum(switched_s, timeline.flow_s + lag_s + 1), switched_s)
    to_s = np.maximum(timeline.earliest_s, timeline.flow_s - lag_s - doubt_s)
    first = trace.time_s.searchsorted(from_s[:-1])
    after = np.maximum(trace.time_s.searchsorted(to_s[1:], side="right"), first)
    return first, np.where(timeline.alone == UNSEEN, first, after)


def _crossings(timeline: Timeline, before: Lines, after: Lines, noise_m3: float) -> tuple[Floats, Floats]:
    """When the lines cross at each edge, and the variance of that. NaN where they do not turn as a pump turns them."""
    edge_s = timeline.flow_s[1:-1]
    turn = before.slope_m3_s - after.slope_m3_s
    sharp = (turn * timeline.change[1:-1] > 0) & (turn**2 > 9 * (before.variance + after.variance))
    turn = np.where(sharp, turn, np.nan)
    spread = before.variance * (edge_s - before.time_s) ** 2 + after.variance * (edge_s - after.time_s) ** 2
    crossing_s, variance = np.full((2, timeline.flow_s.size), np.nan)
    crossing_s[1:-1] = edge_s + (after.at(edge_s) - before.at(edge_s)) / turn
    variance[1:-1] = (spread + noise_m3**2 / 2) / turn**2
    return crossing_s, variance
