"""A fixed-speed pump's flow through one day, with a 90% interval, from that day's measurements."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import MAD_TO_SD, Z_90, Floats, Ints, median
from twin._flow.observation import Observation
from twin._flow.per_run import Measurements
from twin._flow.upstream_pulses import commonest
from twin._results.rows import FlowSource

# What is left when the noise has averaged out: the ramp, the curve, and starts being likelier at high inflow.
_METHOD_SD = 0.002
_PULSED_SD = 0.006
_CROWD = 0.1
_HUBER = 1.5
_NEW_REGIME = 0.07
_RAMP_SD_S = 1.5


@dataclass(frozen=True, kw_only=True, slots=True)
class DailyFlow:
    """`mean` is the delivery when alone. `rated` is the flow at mid-level at each of `time_s`: it steps at a fault.

    `scatter` is the standard deviation of one run's measurement.
    """

    mean: float
    half_width: float
    source: FlowSource
    time_s: Floats
    rated: Floats
    scatter: float
    runs: int


def daily_flow(seen: Observation, runs: Measurements) -> DailyFlow | None:
    day = seen.window.day
    seconds = np.minimum(runs.to_s, day.end_s) - np.maximum(runs.from_s, day.start_s)
    today = seconds > 0
    measured = today & np.isfinite(runs.flow)
    count = int(np.count_nonzero(measured))
    if count < 0.25 * np.count_nonzero(today) and (short := _from_short_runs(seen, runs, today.nonzero()[0])):
        return short
    if not count:
        return None

    time_s, gain = runs.from_s[measured], runs.gain[measured]
    flow, sd = runs.flow[measured] / gain, np.sqrt(runs.variance[measured]) / gain
    centre, error, scatter = robust_mean(flow, sd, pulsed=runs.pulsed, likely=runs.likely)
    rated = np.full(count, centre)
    strays = np.count_nonzero(np.abs(flow - centre) > _NEW_REGIME * abs(centre))
    if strays >= 3 and count >= 5 and (not runs.pulsed or _load_stepped(runs.load[measured])):
        local = _running_median(flow)
        apart = np.abs(local - centre) > max(_NEW_REGIME * np.abs(local).max(), 2.5 * scatter)
        if 3 <= np.count_nonzero(apart) <= count - 2:
            centre, error, scatter = robust_mean(flow[~apart], sd[~apart], pulsed=runs.pulsed)
            rated = np.where(apart, local, centre)
            # The step is placed only to within a run.
            error = float(np.hypot(error * 1.5, np.ptp(rated) / count))
    rated = np.maximum(rated, 0.0)
    each = np.interp(runs.from_s[today], time_s, rated) * runs.gain[today]
    mean = float(each @ seconds[today] / seconds[today].sum())
    return DailyFlow(
        mean=mean,
        half_width=Z_90 * float(np.hypot(error, _METHOD_SD * mean)),
        source="meter" if runs.metered else "drawdown",
        time_s=time_s,
        rated=rated,
        scatter=scatter,
        runs=count,
    )


def _load_stepped(load: Floats) -> bool:
    """Pulses of inflow can mimic a step in the flow for hours, but not one in the current."""
    local = _running_median(load)
    return bool(np.ptp(local) > 0.04 * local.max())


def robust_mean(flow: Floats, sd: Floats, *, pulsed: bool, likely: float | None = None) -> tuple[float, float, float]:
    """A Huber mean, its standard error, and the scatter of one value. The runs' own spread rescales their `sd`."""
    if pulsed and flow.size >= 5:
        crowd = commonest(flow, sd, likely)
        near = np.abs(flow - crowd) <= _CROWD * abs(crowd)
        centre, error, scatter = robust_mean(flow[near], sd[near], pulsed=False)
        doubt = _PULSED_SD * centre
        # With most runs outside the crowd, it may be the wrong one.
        if 2 * np.count_nonzero(near) < flow.size:
            doubt = max(doubt, abs(median(flow[~near]) - centre) / 2)
        return centre, float(np.hypot(error, doubt)), scatter
    count = flow.size
    typical = median(sd)
    sd = np.hypot(sd, 0.5 * typical)
    centre = median(flow)
    # Few runs say little about their spread, so the stated variances count as three more.
    spread = MAD_TO_SD * median(np.abs(flow - centre) / sd)
    scale = ((spread**2 * (count - 1) + 3) / (count + 2)) ** 0.5
    sd *= scale
    for _ in range(2):
        weight = 1 / (sd * np.maximum(np.abs(flow - centre) / _HUBER, sd))
        centre = float(weight.dot(flow) / weight.sum())
    pull, precision = weight * (flow - centre), 1 / sd
    seen_variance = float(pull.dot(pull)) / float(weight.sum()) ** 2 * 1.3
    stated_variance = 1 / float(precision.dot(precision))
    variance = (seen_variance * count + stated_variance * 4) / (count + 3)
    return centre, variance**0.5, 1.25**0.5 * typical * scale


def _running_median(flow: Floats) -> Floats:
    first = np.minimum(np.maximum(np.arange(flow.size) - 2, 0), flow.size - 5)
    return np.sort(flow[first[:, None] + np.arange(5)], axis=1)[:, 2]


def _from_short_runs(seen: Observation, runs: Measurements, rows: Ints) -> DailyFlow | None:
    """Runs too short to hold a line: all that they lifted over all the time that they took."""
    if seen.drawdowns is None or runs.metered:
        return None
    lifted_m3 = seen.drawdowns.lifted_m3[runs.segment[rows]]
    rows, lifted_m3 = rows[np.isfinite(lifted_m3)], lifted_m3[np.isfinite(lifted_m3)]
    seconds = (runs.to_s - runs.from_s)[rows]
    doubt_s = (seen.timeline.latest_s - seen.timeline.earliest_s)[runs.segment[rows]]
    # Runs about as short as the poll are often missed, and those that are seen look too long.
    if rows.size < 10 or seconds.mean() < 1.2 * doubt_s.mean() or lifted_m3.sum() <= 0:
        return None
    mean = float(lifted_m3.sum() / seconds.sum())
    scatter = float((lifted_m3 - mean * seconds).std() / seconds.mean())
    error = np.hypot(scatter / rows.size**0.5, mean * _RAMP_SD_S / seconds.mean())
    return DailyFlow(
        mean=mean,
        half_width=Z_90 * float(error),
        source="drawdown",
        time_s=runs.from_s[rows[:1]],
        rated=np.array([mean / runs.gain[rows].mean()]),
        scatter=scatter,
        runs=0,
    )
