"""Flow from a totaliser, or from daily volumes: the volume counted, over the time that the pump ran.

Where several runs fall between two readings, each pump-down is taken to have lifted the same volume from the well.
"""

import numpy as np

from twin._base.arrays import steps
from twin._flow.methods.interface import FlowMemory, PumpAtWork, PumpFlow
from twin._flow.methods.pooling import Lifted, pooled_flow
from twin._flow.observation import Observation
from twin._flow.relative_flows import relative_flows
from twin._flow.totaliser import share_out
from twin._runs.counts import Basis

# The meter's accuracy, with the time lost in running up.
_TOTALISER_SD = 0.015
# With hours alone, nothing tells one pump's flow from another's. They differ by about the first share, and by up
# to the second where their hours do, since a weak pump takes longer over its turns.
_UNEQUAL_SD, _MOST_UNEQUAL_SD = 0.05, 0.2
# A totaliser that shows no whole number of these steps is taken to count in the last.
_STEPS_M3 = (10.0, 1.0, 0.1, 0.01)


def by_counted_volume(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow | None:
    if (volumes := seen.volumes) is None:
        return None
    timeline, segment = seen.timeline, work.segment
    volume_m3 = share_out(
        volumes,
        timeline.flow_s,
        steps(timeline.flow_s) * relative_flows(seen),
    )[segment]
    read_s = np.append(volumes.time_s, np.inf)
    known_s = read_s[np.minimum(read_s.searchsorted(timeline.latest_s[segment + 1]), read_s.size - 1)]
    doubt_s = (timeline.latest_s - timeline.earliest_s) * (not seen.switching.placed)
    flow = volume_m3 / np.maximum(work.to_s - work.from_s, 1.0)
    counted = volumes.value[np.isfinite(volumes.value)]
    step_m3 = next((step for step in _STEPS_M3 if np.allclose(counted / step, np.round(counted / step))), _STEPS_M3[-1])
    lifted = Lifted(
        volume_m3=volume_m3,
        variance=flow**2 * (doubt_s[segment] ** 2 + doubt_s[segment + 1] ** 2) / 12,
        known_s=np.where(timeline.change[segment + 1] != 0, known_s, np.inf),
        shared_sd=np.zeros(segment.size),
        day_sd=_unequal_sd(seen, work.index) if seen.switching.basis(work.index) is Basis.HOURS else _TOTALISER_SD,
        rounding_m3=step_m3 / 6**0.5,
        apart=np.zeros(segment.size, dtype=np.bool_),
        in_volume=True,
    )
    return pooled_flow(seen, work, memory, lifted, "meter")


def _unequal_sd(seen: Observation, index: int) -> float:
    run_s = seen.timeline.running @ steps(seen.timeline.flow_s)
    imbalance = abs(run_s[index] / run_s[run_s > 0].mean() - 1) if run_s.any() else 0.0
    return float(np.hypot(_UNEQUAL_SD, min(imbalance, _MOST_UNEQUAL_SD)))
