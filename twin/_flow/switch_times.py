"""When each pump really started and stopped, between the readings that found it off and on.

The volume trace turns sharply at a switch. Lines through the readings on either side cross at t = t₀ + (V₂ - V₁) /
(m₁ - m₂), where V is each line's value at t₀ and m its slope. That time is blended by inverse variance with the middle
of the span in which the switch is known to lie. It holds below the inlet, with two or more readings on each side.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, median, quantile
from twin._flow.volume_trace import Lines, Swings, Trace
from twin._model.readings import Series
from twin._runs.timeline import UNSEEN, Timeline
from twin._signals.reporting import ASSUMED_LEVEL_INTERVAL_S, Reporting

# A short line spans this time, over which the inflow is steady, and at least three readings.
_NEAR_S = 90.0
_NEAR_INTERVALS = 2.2
# A long line is more precise but may take in a change of inflow. It spans at least five readings.
_FAR_S = 240.0
_FAR_INTERVALS = 4.2
# A pulse from another station lasts at least this long.
_SURGE_S = 60.0
# A switch known no better than to this many intervals, as from an hour meter, has readings on its wrong side at first.
_WIDE_INTERVALS = 1.6
# A change of slope counts as a pump's when it is this many standard errors.
_SHARP = 3
# Jumps in the inflow beyond this share of a pump's flow are an upstream station's.
_PULSE_SHARE = 0.04
# A pump's flow is taken at this quantile of the runs' flows, since pulses spoil many runs downwards.
_PUMP_QUANTILE = 0.75
# The time lost in running up is the median of at least this many starts. No soft starter loses more than this.
_LEAST_STARTS = 10
_LONGEST_RAMP_S = 30.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Slopes:
    """Lines through each segment: the whole of it, and a short and a long one at each end.

    `ramp_loss_s` is how long after a start the flow in effect began today, if enough starts showed it.
    `backed_up` marks the segments that began above the trace's ceiling, with the sewer backed up.
    `pulses` is the volume from stations upstream, where that is known. The lines then leave it out.
    """

    whole: Lines
    head: Lines
    tail: Lines
    long_head: Lines
    long_tail: Lines
    long_s: float
    ramp_loss_s: float | None
    backed_up: Bools
    swings: Swings
    pulses: Series | None


def place_switches(
    timeline: Timeline, trace: Trace, edge_level_m: Floats, reporting: Reporting
) -> tuple[Timeline, Slopes]:
    """The timeline with its edges moved to where the trace turns, and the lines through its segments."""
    interval_s = reporting.interval_s.get("level", ASSUMED_LEVEL_INTERVAL_S)
    near_s, far_s = max(_NEAR_S, _NEAR_INTERVALS * interval_s), max(_FAR_S, _FAR_INTERVALS * interval_s)
    width_s = timeline.latest_s - timeline.earliest_s
    lag_s = np.where(timeline.change > 0, reporting.ramp_loss_s, 0.0)
    # A time that is equally likely anywhere in a span w has the variance w² / 12. Times are whole seconds at best.
    guess_s, guess_variance = timeline.flow_s, width_s**2 / 12 + 1
    doubt_s = np.zeros(guess_s.size)
    ramp_loss_s = None
    for _ in range(2 if (width_s > _WIDE_INTERVALS * interval_s).any() else 1):
        first, after = _readings_within(timeline, trace, lag_s, doubt_s)
        head, tail = trace.lines((first, trace.head(first, after, near_s)), (trace.tail(first, after, near_s), after))
        crossing_s, variance = _crossings(timeline, tail[:-1], head[1:], trace.noise_m3)
        found = np.isfinite(crossing_s) & (edge_level_m < trace.ceiling_m)
        weight = np.where(found, guess_variance / (guess_variance + variance), 0.0)
        placed_s = guess_s + weight * np.where(found, crossing_s - guess_s, 0.0)
        placed_s = np.minimum(np.maximum(placed_s, timeline.earliest_s), timeline.latest_s + 2 * lag_s)
        timeline = replace(timeline, flow_s=np.maximum.accumulate(placed_s))
        doubt_s = np.where(found, np.sqrt(guess_variance * (1 - weight)), width_s / 4)
        starts = found & (timeline.change > 0)
        if np.count_nonzero(starts) >= _LEAST_STARTS:
            late_s = median((crossing_s - (timeline.earliest_s + timeline.latest_s) / 2)[starts])
            ramp_loss_s = min(max(late_s, 0.0), _LONGEST_RAMP_S)
    first, after = _readings_within(timeline, trace, lag_s, doubt_s)
    if is_pulsed(reporting.inflow_roughness or 0.0, (tail.slope_m3_s[:-1] - head.slope_m3_s[1:])[found[1:-1]]):
        # A pulse that sets off a start holds the level up, just as a pump that is slow to get going does.
        polled = (timeline.change > 0) & (width_s <= _WIDE_INTERVALS * interval_s)
        timeline = replace(timeline, flow_s=np.maximum.accumulate(np.where(polled, guess_s, timeline.flow_s)))
        ramp_loss_s = Reporting().ramp_loss_s
    switch_s = np.minimum(np.maximum(timeline.flow_s - lag_s, timeline.earliest_s), timeline.latest_s)
    timeline = replace(timeline, switch_s=np.maximum.accumulate(switch_s))

    whole, head, tail, long_head, long_tail = trace.lines(
        (first, after),
        (first, trace.head(first, after, near_s)),
        (trace.tail(first, after, near_s), after),
        (first, trace.head(first, after, far_s)),
        (trace.tail(first, after, far_s), after),
    )
    return timeline, Slopes(
        whole=whole,
        head=head,
        tail=tail,
        long_head=long_head,
        long_tail=long_tail,
        long_s=far_s,
        ramp_loss_s=ramp_loss_s,
        backed_up=edge_level_m[:-1] > trace.ceiling_m,
        pulses=trace.pulses,
        swings=trace.swings(first, after, max(round(_SURGE_S / interval_s), 1)),
    )


def is_pulsed(roughness: float, flows: Floats) -> bool:
    """Whether the inflow jumps as it does below another station. `flows` are measurements of the pumps' flows."""
    return flows.size > 0 and roughness > (_PULSE_SHARE * quantile(np.abs(flows), _PUMP_QUANTILE)) ** 2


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
    sharp = (turn * timeline.change[1:-1] > 0) & (turn**2 > _SHARP**2 * (before.variance + after.variance))
    turn = np.where(sharp, turn, np.nan)
    spread = before.variance * (edge_s - before.time_s) ** 2 + after.variance * (edge_s - after.time_s) ** 2
    crossing_s, variance = np.full((2, timeline.flow_s.size), np.nan)
    crossing_s[1:-1] = edge_s + (after.at(edge_s) - before.at(edge_s)) / turn
    variance[1:-1] = (spread + noise_m3**2 / 2) / turn**2
    return crossing_s, variance
