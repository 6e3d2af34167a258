"""How a totaliser's volume is shared among the runs between two of its readings."""

import numpy as np

from twin._base.arrays import Floats, median, steps
from twin._flow.observation import Observation
from twin._flow.pump_model import parallel_share
from twin._runs.timeline import whole_fills


def relative_flows(seen: Observation) -> Floats:
    """A number in proportion to the station's flow in each segment: by the cycle times, or else the stated flows."""
    timeline, pumps = seen.timeline, seen.station.pumps
    stated = [pump.tested_flow_m3_s or pump.design_flow_m3_s or 0.0 for pump in pumps]
    each = np.append(stated, stated[0]) if all(stated) else np.ones(len(pumps) + 1)
    count = np.maximum(timeline.running.sum(axis=0), 1).astype(np.float64)
    flows: Floats = each @ timeline.running * parallel_share(seen.friction_share, count)
    if seen.cycles is None or not seen.switching.starts_known:
        return flows
    seconds, fills = np.maximum(steps(timeline.flow_s), 1.0), whole_fills(timeline)
    rate = steps(seen.cycles.above_stop_m3) / seconds
    last_fill = np.maximum.accumulate(np.where(fills, np.arange(fills.size), 0))
    by_cycle = np.maximum(np.where(fills[last_fill], rate[last_fill], np.nan) - rate, 0.0)
    known = np.isfinite(by_cycle) & (flows > 0)
    if not (lone := known & (timeline.alone >= 0) & (by_cycle > 0)).any():
        return flows
    return np.where(known, by_cycle * median(flows[lone] / by_cycle[lone]), flows)
