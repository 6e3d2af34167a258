"""Flow at variable speed: the affinity laws on the reported speed, fitted to the drawdowns at starts and stops.

It needs `<pump>.speed` and the well's shape, and either the pump's curve or a few starts from rest.
"""

from twin._flow.methods.interface import FlowMemory, PumpAtWork, PumpFlow
from twin._flow.methods.level_drawdown import measure_runs
from twin._flow.observation import Observation
from twin._flow.per_run import speed_of
from twin._flow.speed_and_parallel import SpeedPoints, fit_speed
from twin._flow.volume_trace import measures_volume


def by_speed(seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow | None:
    if not speed_of(seen, work.pump) or not measures_volume(seen.station.wet_well):
        return None
    points = memory.turns.setdefault(work.pump.id, SpeedPoints())
    if (fit := fit_speed(seen, work.index, work.pump, work.model, points)) is None:
        return None
    return PumpFlow(source="model", runs=measure_runs(seen, work, memory), varying_sd=fit.sd, speed_fit=fit)
