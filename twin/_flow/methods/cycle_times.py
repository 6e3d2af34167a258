"""Flow from cycle times: Q = V / run + Qin, and Qin = V / fill, where V is the volume between the set points.

It is for fixed-speed pumps at stations with floats, a slow level or only counters. It holds for a pump that runs alone
from the start level to the stop level, while the inflow is well under its flow. A lead pump that needed the lag pump
at a low inflow has moved nothing: the level rose to the lag level as if it were off.
"""

from statistics import median

import numpy as np

from twin._base.arrays import MAD_TO_SD, Floats, steps
from twin._base.arrays import median as array_median
from twin._flow.cycles import Cycles
from twin._flow.methods.interface import FlowMemory, PumpAtWork, PumpFlow
from twin._flow.methods.pooling import Lifted, pooled_flow
from twin._flow.observation import Observation
from twin._runs.counts import Basis
from twin._runs.timeline import IDLE, SEVERAL, whole_fills

# A run's flow does not wait longer than this for the fill after it. So slow a fill has little inflow anyway.
_LONGEST_WAIT_S = 1800.0
# The inflow within a run differs from that of the fills beside it by about this share, and by this share of their gap.
_INFLOW_SD = 0.08
_UNSTEADY = 0.35
# With more inflow than this share of the flow, the flow would be mostly a guess at the inflow.
_MOST_DUTY = 0.6
# The time lost in running up, and the delay of a float, are known to about this. They are the same in every run.
_SWITCHING_SD_S = 2.0
# Starts are likelier while the inflow surges, so runs get more of it than fills: up to this share of its scatter.
_SURGES_MISSED = 0.5
# A run that seems to lift this many times the median was stopped early, by hand or by a timer.
_CUT_SHORT = 1.6
# A lead pump that needed help has failed if it gave under this share of its flow, and that is sure to this share.
_FAILED = 0.4
_FAILED_SD = 0.17
# A day's own pattern differs from the usual one, which changes the inflow during runs by about this share.
_PATTERN_SD = 0.07
# A round's duty and starts vary by these shares in dry weather. Beyond that, rain may have come at any hour of it.
_DRY_DUTY, _DRY_STARTS, _DRY_RUN = 1.15, 1.06, 1.25
# The flow is then in doubt by this multiple of the duty in excess: a storm's runs have far more inflow than the mean.
_WET_SD = 2.0
# Fewer runs than this say too little of their own scatter.
_LEAST_RUNS = 8


def by_cycle_times(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow | None:
    cycles, timeline, segment = seen.cycles, seen.timeline, work.segment
    if cycles is None or work.pump.variable_speed or seen.switching.basis(work.index) is Basis.HOURS:
        return None
    seconds = np.maximum(work.to_s - work.from_s, 1.0)
    inflow, inflow_variance, known_s = _inflow(seen, cycles, work)
    volume_m3 = inflow * seconds - steps(cycles.above_stop_m3)[segment]
    variance = inflow_variance * seconds**2 + cycles.variance[segment] + cycles.variance[segment + 1]
    if not seen.switching.placed:
        doubt_s = timeline.latest_s - timeline.earliest_s
        variance += (volume_m3 / seconds) ** 2 * (doubt_s[segment] ** 2 + doubt_s[segment + 1] ** 2) / 12

    beside = np.pad(timeline.alone, 1, constant_values=SEVERAL)
    from_rest = (beside[segment] == IDLE) & (timeline.change[segment] > 0)
    whole = from_rest & (beside[segment + 2] == IDLE) & (timeline.change[segment + 1] < 0) & np.isfinite(volume_m3)
    whole &= (inflow * seconds < _MOST_DUTY * volume_m3) | seen.switching.by_rounds
    typical = array_median((volume_m3 / seconds)[whole]) if whole.any() else 0.0
    if not seen.switching.placed:
        whole &= volume_m3 < _CUT_SHORT * max(typical, memory.last_flow_m3_s.get(work.pump.id, 0.0)) * seconds
        variance = np.maximum(variance, (_scatter((volume_m3 / seconds)[whole]) * seconds) ** 2 * whole)
    sound = max(typical, (work.model.design_flow_m3_s or 0.0) * cycles.in_volume, *memory.last_flow_m3_s.values())
    failed = from_rest & (timeline.change[segment + 1] > 0) & (not seen.switching.by_rounds)
    failed &= (volume_m3 < _FAILED * sound * seconds) & (variance < (_FAILED_SD * sound * seconds) ** 2)

    duty = inflow * seconds / np.maximum(volume_m3, 1e-9)
    shared_sd = _round_sd(seen, work, duty) if seen.switching.by_rounds else np.zeros(segment.size)
    band_error = cycles.band_error[segment]
    # A band that has only just been learned may be far out, and then differently so tomorrow.
    shared_sd = np.hypot(shared_sd, band_error * cycles.bands.after.measured * (band_error > _INFLOW_SD / 2))
    day_sd = [_SWITCHING_SD_S / array_median(seconds[whole]), array_median(band_error[whole])] if whole.any() else [0.0]
    day_sd.append(_SURGES_MISSED * float(np.sqrt(inflow_variance[whole]).mean()) / typical if whole.any() else 0.0)
    lifted = Lifted(
        volume_m3=np.where(whole | failed, volume_m3, np.nan),
        variance=variance,
        known_s=known_s,
        shared_sd=shared_sd,
        day_sd=float(np.linalg.norm(day_sd)),
        apart=failed,
        in_volume=cycles.in_volume,
    )
    return pooled_flow(seen, work, memory, lifted, "counters" if seen.switching.placed else "cycles")


def _inflow(seen: Observation, cycles: Cycles, work: PumpAtWork) -> tuple[Floats, Floats, Floats]:
    """The inflow in each run from the fills on either side of its pump-down, its variance, and when it was known."""
    timeline, segment = seen.timeline, work.segment
    seconds = np.append(np.maximum(steps(timeline.flow_s), 1.0), np.nan)
    rate = np.append(np.where(whole_fills(timeline), steps(cycles.above_stop_m3), np.nan), np.nan) / seconds
    idle = np.append((timeline.alone == IDLE).nonzero()[0], timeline.alone.size)
    following = idle[idle.searchsorted(segment)]
    stopped_s = np.append(timeline.latest_s[:-1], np.inf)[following]
    if seen.switching.by_rounds:
        # The fill that spans a reading is placed anew at the next, so only the fill before is settled.
        inflow = np.where(np.isnan(rate[segment - 1]), rate[following], rate[segment - 1])
        return inflow, np.zeros(segment.size), stopped_s
    started_s = np.append(np.where(whole_fills(timeline), timeline.latest_s[1:], np.inf), np.inf)[following]
    heard_s = np.append(seen.window.heard_s, np.inf)
    waited_s = heard_s[np.minimum(heard_s.searchsorted(stopped_s + _LONGEST_WAIT_S), heard_s.size - 1)]
    before, after = rate[segment - 1], np.where(started_s <= waited_s, rate[following], np.nan)
    # The shorter fill lies nearer to the run.
    weight = np.where(np.isnan(after), 1.0, seconds[following] / (seconds[following] + seconds[segment - 1]))
    inflow = np.where(np.isnan(before), after, weight * before + (1 - weight) * np.nan_to_num(after))
    variance = (_INFLOW_SD * inflow) ** 2 + np.nan_to_num(_UNSTEADY * (before - after)) ** 2
    return inflow, variance, np.minimum(started_s, waited_s)


def _scatter(flow: Floats) -> float:
    """The standard deviation of one run, from the differences between runs in a row, which a step does not widen."""
    return MAD_TO_SD * array_median(np.abs(steps(flow))) / 2**0.5 if flow.size >= _LEAST_RUNS else 0.0


def _round_sd(seen: Observation, work: PumpAtWork, duty: Floats) -> Floats:
    """The doubt that the unknown course of each round leaves in its runs' flows."""
    counts, days = seen.switching.counts, seen.usual_days
    assert counts is not None
    seconds = steps(counts.time_s)
    run_s = np.array([pump.run_s for pump in counts.pumps])
    starts = np.array([np.zeros(seconds.size) if pump.starts is None else pump.starts for pump in counts.pumps])
    busy = run_s.sum(axis=0) / seconds
    excess = np.maximum(busy - _MOST_DUTY / 2, 0.0)
    if days:
        usual_duty, usual_starts, usual_run_s = (median(column) for column in zip(*days, strict=True))
        # Rain brings more starts, or longer runs of every pump. One pump's fault brings neither.
        longer = run_s > _DRY_RUN * usual_run_s * starts
        wet = (starts.sum(axis=0) / seconds > _DRY_STARTS * usual_starts) | (longer.all(axis=0) & (len(run_s) > 1))
        excess = wet * np.maximum(busy - _DRY_DUTY * usual_duty, 0.0)
    interval = np.clip(counts.time_s.searchsorted(work.to_s) - 1, 0, seconds.size - 1)
    sd: Floats = np.hypot(_PATTERN_SD * np.clip(np.nan_to_num(duty), 0.0, 1.0), _WET_SD * excess[interval])
    return sd
