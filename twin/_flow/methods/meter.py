"""Flow by meter: the mean of the pump's own meter, or of the station's while the pump runs alone."""

from dataclasses import replace

import numpy as np

from twin._flow.methods.interface import FlowMemory, PumpAtWork, PumpFlow
from twin._flow.methods.level_drawdown import EXACT_VARIANCE, measure_runs
from twin._flow.observation import Observation
from twin._flow.per_day import daily_flow
from twin._flow.per_run import METER_DROPPED_OUT, gain_near_rated_speed, meter_of

# The usual accuracy of an installed electromagnetic meter.
_METER_SD = 0.01


def by_meter(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow | None:
    if (meter := meter_of(seen, work.pump)) is None:
        return None
    drawn, timeline, segment = measure_runs(seen, work, memory), seen.timeline, work.segment
    flow = seen.segment_means(meter)[segment] / 1000
    if drawn.in_volume:
        flow = np.where(flow < METER_DROPPED_OUT * drawn.flow, drawn.flow, flow)
    variance = (_METER_SD * flow) ** 2 + EXACT_VARIANCE
    gain = work.gain
    if work.pump.variable_speed:
        gain = gain_near_rated_speed(seen, work.pump, work.model, work.from_s, work.to_s, segment)
    runs = replace(
        drawn,
        flow=flow,
        variance=variance,
        metered=True,
        pulsed=False,
        in_volume=True,
        rated_flow=flow / gain,
        rated_sd=np.sqrt(variance / gain**2),
        known_s=np.where(timeline.change[segment + 1] != 0, timeline.latest_s[segment + 1], np.inf),
    )
    if work.pump.variable_speed:
        return PumpFlow(source="meter", runs=runs, varying_sd=_METER_SD)
    return PumpFlow(source="meter", runs=runs, daily=daily_flow(seen, runs))
