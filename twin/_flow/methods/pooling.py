"""From the volume that each run lifted to flows: Q = Σ volume / Σ run time.

One run's flow may be too rough to judge, as when an hour meter steps every 36 s. The rounding of a meter cancels
within a series of runs, so runs are pooled until their flow is precise enough, or plainly differs from the usual.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Z_90, Bools, Floats, median
from twin._base.calendar import HOUR_S
from twin._flow.methods.interface import FlowMemory, Pool, PumpAtWork, PumpFlow
from twin._flow.observation import Observation
from twin._flow.per_day import DailyFlow
from twin._flow.per_run import Measurements
from twin._results.rows import FlowSource

# A pool is closed when its flow is known to this share, which is half the rules' tolerance for one run;
_PRECISE = 0.035
# or when it lies this many standard deviations from the usual flow; or after this long, so that no fault waits on it.
_PLAINLY_OFF_SDS = 3.5
_LONGEST_POOL_S = 4 * HOUR_S
# A pump's flow is taken to wander by this share in a day, which is about as fast as wear ever goes.
_DAILY_DRIFT = 0.015
# A day's flow that lies further than this many standard deviations from the day before has really changed.
_CHANGED_SDS = 2.5
# A running median of this many runs ignores two wild ones. If it spans this share of the flow, the flow has stepped.
_MEDIAN_RUNS = 5
_STEP = 0.25
# A day's flow that is less sure than this share is not reported.
_USELESS_SD = 0.4
# A run that went unmeasured is taken to differ from the rest by about this share.
_UNMEASURED_SD = 0.1


@dataclass(frozen=True, kw_only=True, slots=True)
class Lifted:
    """For each of a pump's runs alone: the volume that it lifted, or NaN, and its variance, known at `known_s`.

    `shared_sd` is the relative error that neighbouring runs share, and `day_sd` that which the rules need not fear,
    since it is the same from day to day. `rounding_m3` is the standard deviation of any one sum of volumes.
    `apart` marks runs that must be judged on their own.
    """

    volume_m3: Floats
    variance: Floats
    known_s: Floats
    shared_sd: Floats
    day_sd: float
    rounding_m3: float = 0.0
    apart: Bools
    in_volume: bool
    pulsed: bool = False


def pooled_flow(
    seen: Observation, work: PumpAtWork, memory: FlowMemory, lifted: Lifted, source: FlowSource
) -> PumpFlow:
    seconds = np.maximum(work.to_s - work.from_s, 1.0)
    counts = seen.switching.counts
    own = next((each for each in counts.pumps if each.index == work.index), None) if counts else None
    # A sum of run times is out by the rounding of the meter at each of its two ends.
    rounding_s = own.step_s / 6**0.5 if own else 0.0
    flow = lifted.volume_m3 / seconds
    variance = (lifted.variance + lifted.rounding_m3**2 + (flow * rounding_s) ** 2) / seconds**2
    from_s, rated, rated_sd, load = _pool(seen, work, memory, lifted, rounding_s)
    runs = Measurements(
        segment=work.segment,
        from_s=from_s,
        to_s=work.to_s,
        flow=flow,
        variance=variance + (lifted.shared_sd * flow) ** 2,
        gain=work.gain,
        metered=False,
        in_volume=lifted.in_volume,
        pulsed=lifted.pulsed,
        likely=None,
        rated_flow=rated,
        rated_sd=rated_sd,
        known_s=lifted.known_s,
        load=load,
    )
    return PumpFlow(source=source, runs=runs, daily=_daily(seen, work, memory, lifted, rounding_s))


def _pool(seen: Observation, work: PumpAtWork, memory: FlowMemory, lifted: Lifted, rounding_s: float) -> Floats:
    """Rows for the start, flow at mid-level, standard deviation and load of each pool, at its last run; else NaN."""
    table = np.full((4, work.segment.size), np.nan)
    table[0] = work.from_s
    day, usual = seen.window.day, memory.last_flow_m3_s.get(work.pump.id)
    known = (lifted.known_s >= day.start_s) & (lifted.known_s < day.end_s) & np.isfinite(lifted.volume_m3)
    rows = known.nonzero()[0].tolist()
    pool = memory.pools.pop(work.pump.id, None)
    for row, following in zip(rows, [*rows[1:], None], strict=True) if rows else ():
        from_s, to_s, volume_m3 = float(work.from_s[row]), float(work.to_s[row]), float(lifted.volume_m3[row])
        if pool is None or lifted.apart[row] or from_s - pool.to_s > _LONGEST_POOL_S:
            pool = Pool(from_s=from_s, to_s=to_s)
        pool.to_s = to_s
        pool.volume_m3 += volume_m3
        pool.seconds += max(to_s - from_s, 1.0) * float(work.gain[row])
        pool.variance += float(lifted.variance[row])
        pool.shared_m3 += abs(volume_m3) * float(lifted.shared_sd[row])
        pool.loads += [float(work.load[row])] if np.isfinite(work.load[row]) else []
        # The counters give only the sum of the runs between two readings.
        if following is not None and lifted.known_s[following] == lifted.known_s[row] and not lifted.apart[row]:
            continue
        flow = pool.volume_m3 / pool.seconds
        sd = (
            pool.variance + pool.shared_m3**2 + lifted.rounding_m3**2 + (flow * rounding_s) ** 2
        ) ** 0.5 / pool.seconds
        plainly_off = usual is not None and abs(flow - usual) > _PLAINLY_OFF_SDS * sd
        if sd < _PRECISE * flow or plainly_off or lifted.apart[row] or to_s - pool.from_s > _LONGEST_POOL_S:
            table[:, row] = pool.from_s, flow, sd, median(np.array(pool.loads)) if pool.loads else np.nan
            pool = None
    if pool is not None:
        memory.pools[work.pump.id] = pool
    return table


def _daily(
    seen: Observation, work: PumpAtWork, memory: FlowMemory, lifted: Lifted, rounding_s: float
) -> DailyFlow | None:
    day = seen.window.day
    rows = np.isfinite(lifted.volume_m3) & (work.to_s > day.start_s) & (work.from_s < day.end_s)
    if not rows.any():
        return None
    seconds, volume_m3 = np.maximum(work.to_s - work.from_s, 1.0)[rows], np.maximum(lifted.volume_m3[rows], 0.0)
    total_s = float(seconds.sum())
    mean = float(volume_m3.sum()) / total_s
    # A round's rounding is spread over all the runs between its two readings, and not only today's.
    rounded_s = max(total_s, float((work.to_s - work.from_s).sum()) / 2) if seen.switching.by_rounds else total_s
    variance = (lifted.variance[rows].sum() + (lifted.shared_sd[rows] @ volume_m3) ** 2) / total_s**2
    variance += (lifted.rounding_m3**2 + (mean * rounding_s) ** 2) / rounded_s**2
    # Runs that could not be measured, as in a storm, may have had another flow.
    today_s = np.clip(work.to_s, day.start_s, day.end_s) - np.clip(work.from_s, day.start_s, day.end_s)
    variance += (_UNMEASURED_SD * mean * today_s[~rows].sum() / max(today_s.sum(), 1.0)) ** 2
    unconfirmed = 0.0
    local = _running_median(volume_m3 / seconds)
    stepped = np.ptp(local) > _STEP * local.max() and local @ seconds > 0
    if stepped:
        unconfirmed = float(np.ptp(local)) / 2 * seen.switching.by_rounds
        # The runs that went unmeasured may have fallen on either side of the step.
        variance += (np.ptp(local) / seconds.size) ** 2
    elif (before := memory.last_flow_m3_s.get(work.pump.id)) and work.pump.id in memory.flow_variance:
        doubt = memory.flow_variance[work.pump.id] + (_DAILY_DRIFT * before) ** 2
        before *= float(work.gain[rows] @ seconds) / total_s
        if (mean - before) ** 2 < _CHANGED_SDS**2 * (variance + doubt):
            trust = doubt / (doubt + variance)
            mean, variance = before + trust * (mean - before), trust * variance
        elif seen.switching.by_rounds:
            # One round's change may be a storm that fell on this pump's turn.
            unconfirmed = abs(mean - before)
    if variance > (_USELESS_SD * max(mean, memory.last_flow_m3_s.get(work.pump.id, 0.0))) ** 2:
        return None
    memory.flow_variance[work.pump.id] = float(variance + stepped * np.ptp(local) ** 2)
    each = local * mean * total_s / (local @ seconds) if stepped else np.full(seconds.size, mean)
    half_width = Z_90 * float(variance + (lifted.day_sd * mean) ** 2) ** 0.5 + unconfirmed
    gain = work.gain[rows] if stepped else float(work.gain[rows] @ seconds) / total_s
    return DailyFlow(mean=mean, half_width=half_width, time_s=work.from_s[rows], rated=each / gain)


def _running_median(values: Floats) -> Floats:
    width = min(_MEDIAN_RUNS, values.size)
    first = np.clip(np.arange(values.size) - width // 2, 0, values.size - width)
    medians: Floats = np.median(values[first[:, None] + np.arange(width)], axis=1)
    return medians
