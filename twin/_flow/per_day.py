"""A fixed-speed pump's flow through one day, with a 90% interval, from the flows of that day's runs.

Each run's flow is brought to mid-level, and the day's is their Huber mean: a mean weighted by inverse variance, in
which a run far from the rest counts for less. Where several runs in a row stand apart, the flow has stepped, as at a
blockage, and each side of the step keeps its own value.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import MAD_TO_SD, Z_90, Floats, Ints, median
from twin._flow.observation import Observation
from twin._flow.per_run import Measurements
from twin._flow.upstream_pulses import commonest

# The relative error that is left when the noise has averaged out: from the pump's run-up, the curve of its flow with
# level, and starts being likelier at high inflow. Both were set so that 90% of simulated days lie in their interval.
METHOD_SD = 0.002
_PULSED_SD = 0.006
# With pulses of inflow, runs within this share of the commonest flow are unspoilt: a pulse is seldom smaller.
_UNSPOILT = 0.1
# A run further from the mean than this many standard deviations loses weight. It costs 4% of efficiency on clean data.
_HUBER = 1.5
# Residuals that were cut at _HUBER understate the variance of the mean by about this factor.
_HUBER_VARIANCE = 1.3
# Down-weighted runs are left out of the scale, so one run scatters by this much more variance than it says.
_SCATTER_VARIANCE = 1.25
# No run's standard deviation is taken to be under this share of the typical one, lest one lucky line outweigh the rest.
_SD_FLOOR = 0.5
# Few runs say little about their own spread, so their stated variances count as this many more runs.
_STATED_RUNS = 3
# A running median over this many runs ignores two wild ones, and follows a step that lasts for three.
_MEDIAN_RUNS = 5
_STEP_RUNS = 3
# A step is at least this share of the flow, about half of a blockage's, and this many times a run's scatter.
_STEP_SHARE = 0.07
_STEP_SCATTERS = 2.5
# The runs on the main side of a step were picked for agreeing, so their error is understated by about this factor.
_PICKED = 1.5
# A real step in the flow moves the current by more than this share, which is beyond the swing of the supply voltage.
_LOAD_STEP = 0.04
# With under this share of the runs measured, those that were are the long ones, and do not stand for the rest.
_FEW_MEASURED = 0.25
# Short runs are pooled only if there are this many, and they last this many times the doubt in each switch time.
_POOLED_RUNS = 10
_POOLED_LENGTH = 1.2
# The doubt in the time that a pump takes to reach its flow, which matters in a short run.
_RAMP_SD_S = 1.5


@dataclass(frozen=True, kw_only=True, slots=True)
class DailyFlow:
    """`mean` is the delivery when alone. `rated` is the flow at mid-level at each of `time_s`: it steps at a fault."""

    mean: float
    half_width: float
    time_s: Floats
    rated: Floats


def daily_flow(seen: Observation, runs: Measurements) -> DailyFlow | None:
    day = seen.window.day
    seconds = np.minimum(runs.to_s, day.end_s) - np.maximum(runs.from_s, day.start_s)
    today = seconds > 0
    measured = today & np.isfinite(runs.flow)
    count = int(np.count_nonzero(measured))
    if count < _FEW_MEASURED * np.count_nonzero(today) and (pooled := _pool_short_runs(seen, runs, today.nonzero()[0])):
        return pooled
    if not count:
        return None

    time_s, gain = runs.from_s[measured], runs.gain[measured]
    flow, sd = runs.flow[measured] / gain, np.sqrt(runs.variance[measured]) / gain
    centre, error, scatter = robust_mean(flow, sd, pulsed=runs.pulsed, likely=runs.likely)
    rated = np.full(count, centre)
    strays = np.count_nonzero(np.abs(flow - centre) > _STEP_SHARE * abs(centre))
    if strays >= _STEP_RUNS and count >= _MEDIAN_RUNS and (not runs.pulsed or _load_stepped(runs.load[measured])):
        local = _running_median(flow)
        apart = np.abs(local - centre) > max(_STEP_SHARE * np.abs(local).max(), _STEP_SCATTERS * scatter)
        if _STEP_RUNS <= np.count_nonzero(apart) <= count - 2:
            centre, error, _ = robust_mean(flow[~apart], sd[~apart], pulsed=runs.pulsed)
            rated = np.where(apart, local, centre)
            # The step is placed only to within a run.
            error = float(np.hypot(error * _PICKED, np.ptp(rated) / count))
    rated = np.maximum(rated, 0.0)
    each = np.interp(runs.from_s[today], time_s, rated) * runs.gain[today]
    mean = float(each @ seconds[today] / seconds[today].sum())
    half_width = Z_90 * float(np.hypot(error, METHOD_SD * mean))
    return DailyFlow(mean=mean, half_width=half_width, time_s=time_s, rated=rated)


def _load_stepped(load: Floats) -> bool:
    """Pulses of inflow can mimic a step in the flow for hours, but not one in the current."""
    local = _running_median(load)
    return bool(np.ptp(local) > _LOAD_STEP * local.max())


def robust_mean(flow: Floats, sd: Floats, *, pulsed: bool, likely: float | None = None) -> tuple[float, float, float]:
    """A Huber mean, its standard error, and the scatter of one value. The values' own spread rescales their `sd`.

    With `pulsed`, it is the mean of the values near the commonest one, and `likely` settles a tie.
    """
    if pulsed and flow.size >= _MEDIAN_RUNS:
        mode = commonest(flow, sd, likely)
        near = np.abs(flow - mode) <= _UNSPOILT * abs(mode)
        centre, error, scatter = robust_mean(flow[near], sd[near], pulsed=False)
        doubt = _PULSED_SD * centre
        # If most runs lie elsewhere, the commonest flow may be a spoilt one.
        if 2 * np.count_nonzero(near) < flow.size:
            doubt = max(doubt, abs(median(flow[~near]) - centre) / 2)
        return centre, float(np.hypot(error, doubt)), scatter
    count = flow.size
    typical = median(sd)
    sd = np.hypot(sd, _SD_FLOOR * typical)
    centre = median(flow)
    spread = MAD_TO_SD * median(np.abs(flow - centre) / sd)
    scale = ((spread**2 * (count - 1) + _STATED_RUNS) / (count - 1 + _STATED_RUNS)) ** 0.5
    sd *= scale
    for _ in range(2):
        weight = 1 / (sd * np.maximum(np.abs(flow - centre) / _HUBER, sd))
        centre = float(weight.dot(flow) / weight.sum())
    pull, precision = weight * (flow - centre), 1 / sd
    seen_variance = float(pull.dot(pull)) / float(weight.sum()) ** 2 * _HUBER_VARIANCE
    stated_variance = 1 / float(precision.dot(precision))
    variance = (seen_variance * count + stated_variance * (_STATED_RUNS + 1)) / (count + _STATED_RUNS)
    return centre, variance**0.5, _SCATTER_VARIANCE**0.5 * typical * scale


def _running_median(values: Floats) -> Floats:
    """Near either end, that of the first or last whole window."""
    half = _MEDIAN_RUNS // 2
    first = np.clip(np.arange(values.size) - half, 0, values.size - _MEDIAN_RUNS)
    return np.sort(values[first[:, None] + np.arange(_MEDIAN_RUNS)], axis=1)[:, half]


def _pool_short_runs(seen: Observation, runs: Measurements, rows: Ints) -> DailyFlow | None:
    """For runs too short to fit a line to: Q = Σ volume lifted / Σ run time."""
    if seen.drawdowns is None or runs.metered:
        return None
    lifted_m3 = seen.drawdowns.lifted_m3[runs.segment[rows]]
    rows, lifted_m3 = rows[np.isfinite(lifted_m3)], lifted_m3[np.isfinite(lifted_m3)]
    seconds = (runs.to_s - runs.from_s)[rows]
    doubt_s = (seen.timeline.latest_s - seen.timeline.earliest_s)[runs.segment[rows]]
    # Runs about as short as the poll are often missed, and those that are seen look too long.
    if rows.size < _POOLED_RUNS or seconds.mean() < _POOLED_LENGTH * doubt_s.mean() or lifted_m3.sum() <= 0:
        return None
    mean = float(lifted_m3.sum() / seconds.sum())
    scatter = float((lifted_m3 - mean * seconds).std() / seconds.mean())
    error = np.hypot(scatter / rows.size**0.5, mean * _RAMP_SD_S / seconds.mean())
    rated = np.array([mean / runs.gain[rows].mean()])
    return DailyFlow(mean=mean, half_width=Z_90 * float(error), time_s=runs.from_s[rows[:1]], rated=rated)
