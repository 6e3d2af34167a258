"""Flow from cycle times: Q = V / run + Qin, and Qin = V / fill, where V is the volume between the set points.

It is for fixed-speed pumps at stations with floats, a slow level or only counters. It holds for a pump that runs alone
from the start level to the stop level, while the inflow is well under its flow. A lead pump that needed the lag pump
at a low inflow has moved nothing: the level rose to the lag level as if it were off.
"""

from statistics import median

import numpy as np

from twin._base.arrays import Bools, Floats, quantile, running_total, steps
from twin._base.arrays import median as array_median
from twin._base.calendar import HOUR_S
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
_SWITCHING_SD_S = 1.5
# Starts are likelier while the inflow surges, so runs get more of it than fills: by about their own scatter.
_SURGES_MISSED = 1.2
# A run that seems to lift this many times the median was stopped early, by hand or by a timer.
_CUT_SHORT = 1.6
# A lead pump that needed help has failed if it gave under this share of its flow, and that is sure to this share.
_FAILED = 0.4
_FAILED_SD = 0.17
# A day's own pattern differs from the usual one, which changes the inflow during runs by about this share.
_PATTERN_SD = 0.05
# A round's duty and starts vary by these shares in dry weather. Beyond that, rain may have come at any hour of it.
_DRY_DUTY, _DRY_STARTS, _DRY_RUN = 1.15, 1.06, 1.25
# In dry weather, the strongest pump's runs are no longer than the station's usual by more than a meter's rounding.
_DRY_RUN_OF_ALL = 1.1
# The flow is then in doubt by this multiple of the duty in excess: a storm's runs have far more inflow than the mean.
_WET_SD = 2.0
# Fewer runs than this say too little of their own scatter.
_LEAST_RUNS = 8
# Their scatter is read at this quantile of the differences between runs in a row, which for a normal one is 1.63 sd.
_SCATTER_QUANTILE, _TO_SD = 0.75, 1 / 1.63
# A sewer's own inflow differs from one cycle to the next by up to this share.
_STEADY_INFLOW = 0.12
# Surges beyond this share of the pump's flow are another station's pulses.
_PULSED = 0.05
# No fault changes a flow beyond these multiples of the last or the design flow while the pump still empties the well.
# A run that seems to has not gone between the usual levels. Counted runs are judged with this many on each side.
_LEAST_OF_KNOWN, _MOST_OF_KNOWN = 0.3, 1.9
_NEARBY = 3
# Between rounds, a pump has moved nothing if its runs are long, and another pump started this many times as often.
_HELPED = 1.6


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
    if not seen.switching.by_rounds and whole.any():
        whole &= inflow < _MOST_DUTY * array_median((volume_m3 / seconds)[whole])
    if seen.switching.placed and not seen.switching.by_rounds:
        # In a storm the counters do not show which runs overlapped.
        whole &= _duty_before(seen, work) < _MOST_DUTY
    known = [flow for flow in (memory.last_flow_m3_s.get(work.pump.id), work.model.design_flow_m3_s) if flow]
    if cycles.in_volume and known and not seen.switching.placed:
        whole &= (volume_m3 > _LEAST_OF_KNOWN * min(known) * seconds) & (
            volume_m3 < _MOST_OF_KNOWN * max(known) * seconds
        )
    typical = array_median((volume_m3 / seconds)[whole]) if whole.any() else 0.0
    if not seen.switching.placed:
        whole &= volume_m3 < _CUT_SHORT * max(typical, memory.last_flow_m3_s.get(work.pump.id, 0.0)) * seconds
    elif cycles.in_volume and known:
        # One counted run's length is too rough to judge, but that of several in a row is not.
        flow = _nearby_sum(np.where(whole, volume_m3, 0.0)) / np.maximum(_nearby_sum(whole * seconds), 1.0)
        whole &= (flow > _LEAST_OF_KNOWN * min(known)) & (flow < _MOST_OF_KNOWN * max(known))
    scatter, surges = _scatters(seen, work, (volume_m3 / seconds)[whole], (variance / seconds**2)[whole], inflow[whole])
    variance += (max(scatter, surges) * seconds) ** 2 * whole
    sound = max(typical, (work.model.design_flow_m3_s or 0.0) * cycles.in_volume, *memory.last_flow_m3_s.values())
    failed = from_rest & (timeline.change[segment + 1] > 0) & (not seen.switching.by_rounds)
    failed &= (volume_m3 < _FAILED * sound * seconds) & (variance < (_FAILED_SD * sound * seconds) ** 2)

    shared_sd = np.zeros(segment.size)
    if seen.switching.by_rounds:
        shared_sd, dead = _judge_rounds(seen, work, inflow * seconds / np.maximum(volume_m3, 1e-9))
        dead &= sound > 0
        volume_m3, whole = np.where(dead, 0.0, volume_m3), whole | dead
        variance = np.where(dead, (_FAILED_SD * sound * seconds) ** 2, variance)
    band_error = cycles.band_error[segment]
    # A band that has only just been learned may be far out, and then differently so tomorrow.
    # The sewer's share may be too, but the histories follow each new measure of that.
    unsettled = np.sqrt(np.maximum(band_error**2 - cycles.bands.at(work.from_s, "hidden_error") ** 2, 0.0))
    shared_sd = np.hypot(shared_sd, unsettled * cycles.bands.after.measured * (unsettled > _INFLOW_SD / 2))
    day_sd = [_SWITCHING_SD_S / array_median(seconds[whole]), array_median(band_error[whole])] if whole.any() else [0.0]
    day_sd.append(_SURGES_MISSED * surges / typical if typical > 0 else 0.0)
    lifted = Lifted(
        volume_m3=np.where(whole | failed, volume_m3, np.nan),
        variance=variance,
        known_s=known_s,
        shared_sd=shared_sd,
        day_sd=float(np.linalg.norm(day_sd)),
        apart=failed,
        pulsed=surges > _PULSED * typical > 0,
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


def _nearby_sum(values: Floats) -> Floats:
    total, place = running_total(values), np.arange(values.size)
    sums: Floats = total[np.minimum(place + _NEARBY + 1, values.size)] - total[np.maximum(place - _NEARBY, 0)]
    return sums


def _duty_before(seen: Observation, work: PumpAtWork) -> Floats:
    """The share of the hour before each run in which a pump ran."""
    timeline = seen.timeline
    run_s = running_total(steps(timeline.flow_s) * timeline.running.any(axis=0))
    ends_s = (np.interp(work.from_s - back_s, timeline.flow_s, run_s) for back_s in (0.0, HOUR_S))
    duty: Floats = np.subtract(*ends_s) / HOUR_S
    return duty


def _scatters(
    seen: Observation, work: PumpAtWork, flow: Floats, variance: Floats, inflow: Floats
) -> tuple[float, float]:
    """The scatter of the runs' flows beyond what is known of them, and that of the inflow beyond a sewer's own.

    The first may be real, as on a shared main. The second comes from the pulses of a station upstream.
    """
    if flow.size < _LEAST_RUNS or seen.switching.by_rounds:
        return 0.0, 0.0
    counts = seen.switching.counts
    step_s = max((pump.step_s for pump in counts.pumps), default=0.0) if counts else 0.0
    rounding = array_median(flow) * step_s / 6**0.5 / max(array_median(work.to_s - work.from_s), 1.0)
    of_runs, of_inflow = (_TO_SD * quantile(np.abs(steps(each)), _SCATTER_QUANTILE) for each in (flow, inflow))
    unexplained = max(of_runs**2 - array_median(variance) - rounding**2, 0.0) ** 0.5
    return float(unexplained), max(of_inflow - _STEADY_INFLOW * array_median(inflow), 0.0)


def _judge_rounds(seen: Observation, work: PumpAtWork, duty: Floats) -> tuple[Floats, Bools]:
    """The doubt that the unknown course of each round leaves in its runs' flows, and the runs that moved nothing."""
    counts, days = seen.switching.counts, seen.usual_days
    assert counts is not None
    seconds = steps(counts.time_s)
    run_s = np.array([pump.run_s for pump in counts.pumps])
    starts = np.array([np.zeros(seconds.size) if pump.starts is None else pump.starts for pump in counts.pumps])
    busy = run_s.sum(axis=0) / seconds
    excess = np.maximum(busy - _MOST_DUTY / 2, 0.0)
    dead = np.zeros(run_s.shape, dtype=np.bool_)
    if days:
        usual_duty, usual_starts, usual_run_s = (median(column) for column in zip(*days, strict=True))
        # Rain brings more starts, or longer runs of every pump. One pump's fault brings neither.
        longer = run_s > _DRY_RUN_OF_ALL * usual_run_s * starts
        wet = (starts.sum(axis=0) / seconds > _DRY_STARTS * usual_starts) | (longer.all(axis=0) & (len(run_s) > 1))
        excess = wet * np.maximum(busy - _DRY_DUTY * usual_duty, 0.0)
        # Each start of a pump that moves nothing is followed by the lag pump's, which also takes its own turns.
        length_s = run_s / np.maximum(starts, 1)
        busiest = starts.argmax(axis=0), np.arange(seconds.size)
        dead = (starts[busiest] > _HELPED * starts) & (length_s > _DRY_RUN * usual_run_s) & (starts >= _LEAST_RUNS)
        dead &= (length_s > _DRY_DUTY * length_s[busiest]) & (starts.sum(axis=0) > _DRY_STARTS * usual_starts * seconds)
        dead &= starts[busiest] < _HELPED**2 * starts
    interval = np.clip(counts.time_s.searchsorted(work.to_s) - 1, 0, seconds.size - 1)
    sd: Floats = np.hypot(_PATTERN_SD * np.clip(np.nan_to_num(duty), 0.0, 1.0), _WET_SD * excess[interval])
    own = np.array([pump.index == work.index for pump in counts.pumps])
    return sd, dead[own].any(axis=0)[interval]
