"""How a totaliser's volume is shared among the runs between two of its readings."""

import numpy as np

from twin._base.arrays import Floats, median, running_total, steps
from twin._flow.observation import Observation
from twin._flow.pump_model import parallel_share
from twin._model.readings import Series
from twin._runs.timeline import Timeline, whole_fills

# The pumps' flows are fitted to this many intervals: enough for their runs to fall in several mixes.
_INTERVALS = 8
# That the pumps deliver as stated counts for this share of those intervals' weight, which only settles a tie.
_AS_STATED = 0.02
# A pump keeps this share of its stated flow, so that an interval in which it ran alone still falls to it.
_LEAST = 0.01


def relative_flows(seen: Observation) -> Floats:
    """A number in proportion to the station's flow in each segment."""
    timeline, pumps = seen.timeline, seen.station.pumps
    stated = [pump.tested_flow_m3_s or pump.design_flow_m3_s or 0.0 for pump in pumps]
    each = np.append(stated, stated[0]) if all(stated) else np.ones(len(pumps) + 1)
    count = np.maximum(timeline.running.sum(axis=0), 1).astype(np.float64)
    by_pump = each[:, None] * timeline.running * parallel_share(seen.friction_share, count)
    if not seen.switching.starts_known or seen.volumes is None:
        flows: Floats = by_pump.sum(axis=0)
        return flows
    if seen.switching.by_rounds:
        return _by_cycle_times(seen, by_pump.sum(axis=0))
    return _by_least_squares(timeline, seen.volumes, by_pump)


def _by_least_squares(timeline: Timeline, volumes: Series, by_pump: Floats) -> Floats:
    """Each interval's volume is the sum of the pumps' flows times their time. Only earlier intervals are used."""
    done = np.array([running_total(each) for each in by_pump * steps(timeline.flow_s)])
    terms = np.array([steps(np.interp(volumes.time_s, timeline.flow_s, each)) for each in done]).T
    used = (np.isfinite(volumes.value[1:]) & terms.any(axis=1)).nonzero()[0]
    if not used.size:
        stated: Floats = by_pump.sum(axis=0)
        return stated
    terms, volume_m3 = terms[used], volumes.value[1:][used]
    matrix, vector = _recent(terms[:, :, None] * terms[:, None, :]), _recent(terms * volume_m3[:, None])
    common = np.maximum(vector.sum(axis=1) / matrix.sum(axis=(1, 2)), 1e-9)
    weight = _AS_STATED * np.trace(matrix, axis1=1, axis2=2)
    matrix = matrix + weight[:, None, None] * np.eye(len(by_pump))
    shares = np.linalg.solve(matrix, (vector / common[:, None] + weight[:, None])[:, :, None])[:, :, 0]
    # A run that spans a reading takes the fit of the interval in which it began.
    row = np.minimum(volumes.time_s[1:][used].searchsorted(timeline.flow_s[:-1], side="right"), used.size - 1)
    flows: Floats = (np.maximum(shares, _LEAST)[row].T * by_pump).sum(axis=0)
    return flows


def _recent(rows: Floats) -> Floats:
    total: Floats = rows.cumsum(axis=0)
    total[_INTERVALS:] -= total[:-_INTERVALS].copy()
    return total


def _by_cycle_times(seen: Observation, flows: Floats) -> Floats:
    """Every round has the same mix of pumps, so only the lengths of their runs tell them apart."""
    timeline = seen.timeline
    if seen.cycles is None:
        return flows
    seconds, fills = np.maximum(steps(timeline.flow_s), 1.0), whole_fills(timeline)
    rate = steps(seen.cycles.above_stop_m3) / seconds
    last_fill = np.maximum.accumulate(np.where(fills, np.arange(fills.size), 0))
    by_cycle = np.maximum(np.where(fills[last_fill], rate[last_fill], np.nan) - rate, 0.0)
    known = np.isfinite(by_cycle) & (flows > 0)
    if not (lone := known & (timeline.alone >= 0) & (by_cycle > 0)).any():
        return flows
    return np.where(known, by_cycle * median(flows[lone] / by_cycle[lone]), flows)
