"""From the typical flow of a day's drawdowns to what the pump really delivered, and how far that can be trusted.

Rags or a shared main make some runs weaker than others. The fills show how much the inflow wanders, and so how far
apart the runs' flows would lie by chance. Where they lie further apart, the excess variance τ² is real. Each run of
variance v then keeps the share τ² / (τ² + v) of its difference from the mean, and the day's flow is their mean by time.

A pump is likelier to start while the inflow is high, so the inflow within a run exceeds that of the fills beside it by
about its variance over its mean. That is added back.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import MAD_TO_SD, Z_90, Bools, Floats, Ints, median, quantile, steps, zero_for_nan
from twin._flow.drawdown import Drawdowns
from twin._flow.learned_well import volume_sd
from twin._flow.observation import Observation
from twin._flow.per_day import METHOD_SD, DailyFlow
from twin._flow.per_run import LONG_RUN_S, Measurements
from twin._flow.switch_times import Slopes
from twin._runs.timeline import UNSEEN

# Fewer runs show neither the inflow's wander nor a spread of their own.
_LEAST_RUNS = 6
# One jump of the inflow counts for no more than this many times the median square, which chance passes once in 500.
_WILD_SQUARES = 20
# The runs vary for real if their mean square is this many of its own standard errors above what chance gives.
_BEYOND_CHANCE = 2
# A run that is this many standard deviations weak is so for real, whatever the others do.
_CLEARLY_WEAK = 3.5
# At least this share of the runs are straight, and show what the sensor's noise alone does to a slope.
_STRAIGHT_RUNS = 0.25
# A line misses the mean of a flow that changes within the run by about this share of the runs' real spread.
_UNEVEN_SD = 0.35
# What is added back holds for a random walk. For real inflow it may be out by about this share.
_ADDED_SD = 0.5
# A run whose flow is less sure than this share says too little of itself.
_SPOILT_SD = 0.15
# A draining sewer's flow changes fast across a stop. Its trend is allowed for only to about this share of the pump's
# flow, or to this share of what drains, if that is more.
_DRAINING_SD, _DRAIN_SHARE = 0.015, 0.25
# A wrong pump curve sets the flows at the starts and at the stops up to this share apart. More is a wrong shape.
_ENDS_APART = 0.06
# Pulses that lock to the runs spoil most ends one way. About this share of that shift is too small to be told apart.
_LOCKED_SHARE = 0.06


@dataclass(frozen=True, kw_only=True, slots=True)
class _Runs:
    """Each run's mean flow over its whole length, its variance by chance, and the inflow's part in that."""

    flow: Floats
    variance: Floats
    wander: Floats
    inflow: Floats


def as_delivered(seen: Observation, runs: Measurements, typical: DailyFlow) -> DailyFlow:
    """`typical` is the robust mean of the same runs."""
    drawdowns, slopes, day = seen.drawdowns, seen.slopes, seen.window.day
    if drawdowns is None or slopes is None or typical.mean <= 0:
        return typical
    seconds = np.maximum(np.minimum(runs.to_s, day.end_s) - np.maximum(runs.from_s, day.start_s), 0.0)
    daily = typical
    if not runs.pulsed and (whole := _whole_runs(drawdowns, slopes, runs, seconds > 0)):
        daily = _follow_runs(runs, whole, seconds, typical)
    doubt = _doubt(seen, runs, (seconds > 0) & np.isfinite(runs.flow), daily)
    return replace(daily, half_width=float(np.hypot(daily.half_width, Z_90 * doubt)))


def _whole_runs(drawdowns: Drawdowns, slopes: Slopes, runs: Measurements, today: Bools) -> _Runs | None:
    segment, fall = runs.segment, slopes.whole[runs.segment]
    before, after = drawdowns.tail[segment - 1], drawdowns.head[np.minimum(segment + 1, drawdowns.lifted_m3.size - 1)]
    inflow, noise = (before.slope_m3_s + after.slope_m3_s) / 2, before.variance + after.variance
    flow = inflow - fall.slope_m3_s
    between_fills = np.isfinite(drawdowns.lifted_m3[segment]) & (runs.to_s - runs.from_s < 2 * LONG_RUN_S)
    usable = today & between_fills & np.isfinite(flow + runs.flow) & (inflow > 0)
    if np.count_nonzero(usable) < _LEAST_RUNS:
        return None
    # Midway between two known points, a random walk has a quarter of the variance of their difference.
    jump = (before.slope_m3_s - after.slope_m3_s) ** 2
    scale = (inflow**2 * (after.time_s - before.time_s))[usable]
    squares = jump[usable] / (scale + median(scale) / 4)
    kept = squares <= _WILD_SQUARES * median(squares)
    rate = max(float((jump - noise)[usable][kept].sum() / scale[kept].sum()), 0.0)
    wander = rate * inflow**2 * (after.time_s - before.time_s) / 4
    # A run's own bend is no error here, since the pump's flow may really have changed within it.
    variance = wander + noise / 4 + np.minimum(fall.variance, quantile(fall.variance[usable], _STRAIGHT_RUNS))
    variance = np.where(jump / 4 > _WILD_SQUARES / 2 * variance, jump / 4, variance)
    usable &= variance < (_SPOILT_SD * median(np.abs(flow[usable]))) ** 2
    return _Runs(flow=np.where(usable, flow, np.nan), variance=variance, wander=wander, inflow=inflow)


def _follow_runs(runs: Measurements, whole: _Runs, seconds: Floats, typical: DailyFlow) -> DailyFlow:
    rows = np.isfinite(whole.flow).nonzero()[0]
    if rows.size < _LEAST_RUNS:
        return typical
    usual = np.interp(runs.from_s, typical.time_s, typical.rated)
    variance, wander, inflow = whole.variance[rows], whole.wander[rows], whole.inflow[rows]
    unseen_inflow = wander / inflow
    apart = whole.flow[rows] + unseen_inflow - (usual * runs.gain)[rows]
    precision = 1 / variance
    weak = apart - median(apart) < -_CLEARLY_WEAK * np.sqrt(variance)
    others = int(np.count_nonzero(~weak))
    excess = float(apart[~weak] ** 2 @ precision[~weak]) / others - 1
    varies = excess > _BEYOND_CHANCE * (2 / others) ** 0.5
    if not varies and not weak.any():
        added = float(unseen_inflow @ precision / precision.sum())
        return replace(
            typical,
            mean=typical.mean + added,
            half_width=float(np.hypot(typical.half_width, Z_90 * _ADDED_SD * added)),
            rated=typical.rated * (1 + added / typical.mean),
        )

    common = varies * excess * others / float(precision[~weak].sum())
    real = np.where(weak, np.maximum(apart**2, common), common)
    weight, kept = 1 / (real + variance), real / (real + variance)
    centre = float(apart @ weight / weight.sum())
    shift = np.full(usual.size, centre)
    # A run that met more inflow than the fills show also lasted longer, and so would count for too much.
    longer = wander / np.maximum(typical.mean - inflow, inflow)
    shift[rows] += kept * (apart - centre + longer)
    rated = np.maximum(usual + shift / runs.gain, 0.0)
    share = seconds / seconds.sum()
    mean = float(rated * runs.gain @ share)

    unknown = np.full(usual.size, common)
    unknown[rows] = kept * variance + _UNEVEN_SD**2 * real
    by_chance = unknown @ share**2 + (1 - kept @ share[rows]) ** 2 / weight.sum()
    added = (unseen_inflow + kept * longer) @ share[rows]
    error = float(by_chance + (METHOD_SD * mean) ** 2 + (_ADDED_SD * added) ** 2) ** 0.5
    # Outside the runs, and as the pump's latest flow, the typical one stands.
    time_s = np.append(runs.from_s, runs.from_s[-1] + 1)
    return DailyFlow(mean=mean, half_width=Z_90 * error, time_s=time_s, rated=np.append(rated, typical.rated[-1]))


def _draining_sd(seen: Observation, segment: Ints, flow: float) -> float:
    """For runs that began with the sewer backed up. The fill after each begins with more than the day's inflow."""
    timeline, slopes = seen.timeline, seen.slopes
    assert slopes is not None
    if not (backed_up := slopes.backed_up[segment]).any():
        return 0.0
    seconds = steps(timeline.flow_s) * (timeline.alone != UNSEEN)
    inflow = flow * float(seconds @ timeline.running.any(axis=0) / seconds.sum())
    after = zero_for_nan(slopes.head.slope_m3_s[np.minimum(segment[backed_up] + 1, seconds.size - 1)])
    return max(_DRAINING_SD * flow, _DRAIN_SHARE * (median(after) - inflow)) * float(backed_up.mean())


def _doubt(seen: Observation, runs: Measurements, measured: Bools, daily: DailyFlow) -> float:
    """The standard deviation of the errors that all of the day's runs share."""
    assert seen.drawdowns is not None
    segment = runs.segment[measured]
    if not segment.size:
        return 0.0
    learned_sd = volume_sd(seen.station.wet_well)
    doubt = float(np.hypot(learned_sd * daily.mean, _draining_sd(seen, segment, daily.mean)))
    start, stop = (end.flow[segment] for end in seen.drawdowns.ends)
    both = np.isfinite(start + stop)
    if np.count_nonzero(both) < _LEAST_RUNS // 2:
        return doubt
    start, stop = start[both], stop[both]
    if runs.pulsed:
        doubt = float(np.hypot(doubt, _LOCKED_SHARE * (daily.mean - (start + stop).mean() / 2)))
    apart = median(stop - start)
    chance = MAD_TO_SD * median(np.abs(stop - start - apart)) / start.size**0.5
    excused = 2 * chance + (0.0 if learned_sd else _ENDS_APART * daily.mean)
    if abs(apart) <= excused:
        return doubt
    if not runs.pulsed:
        return float(np.hypot(doubt, apart / 2))  # either end may be the right one
    # Pulses that lock to one end leave the other nearly sound. Stronger stops may also be a sewer's doing, and right.
    to_stops = abs(median(stop) - daily.mean) / Z_90 if apart > 0 else 0.0
    return float(np.hypot(doubt, max(_LOCKED_SHARE * abs(apart), to_stops)))
