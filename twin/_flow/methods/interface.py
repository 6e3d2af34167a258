"""What every method of finding a pump's flow is given, and what it gives back."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from twin._base.arrays import Floats, Ints
from twin._flow.observation import Observation
from twin._flow.per_day import DailyFlow
from twin._flow.per_run import Measurements
from twin._flow.pump_model import PumpModel
from twin._flow.speed_and_parallel import Parallel, SpeedFit, SpeedPoints
from twin._flow.switch_levels import CycleMemory
from twin._model.station import Pump
from twin._results.rows import FlowSource


@dataclass(kw_only=True, slots=True)
class Pool:
    """Runs that are too rough to judge one by one, added up.

    `seconds` is the time that they would have taken at mid-level. `variance` is that of `volume_m3`, in m⁶, and
    `shared_m3` the error that all of them have in common. `loads` has each run's current or power.
    """

    from_s: float
    to_s: float
    volume_m3: float = 0.0
    seconds: float = 0.0
    variance: float = 0.0
    shared_m3: float = 0.0
    loads: list[float] = field(default_factory=list)


@dataclass(kw_only=True, slots=True)
class FlowMemory:
    """What the flow stage carries from day to day, by pump.

    `last_flow_m3_s` stands in on a day when a pump runs but cannot be measured. `likely_flow` is the flow of the day
    before at a station with pulses of inflow. `turns` has the speeds and flows, seen at starts and stops, to which a
    variable-speed pump's model is fitted.
    `flow_variance` is that of the last flow, where each day's is blended with the day before.
    """

    last_flow_m3_s: dict[str, float] = field(default_factory=dict)
    likely_flow: dict[str, float] = field(default_factory=dict)
    turns: dict[str, SpeedPoints] = field(default_factory=dict)
    parallel: Parallel = field(default_factory=Parallel)
    pools: dict[str, Pool] = field(default_factory=dict)
    flow_variance: dict[str, float] = field(default_factory=dict)
    cycles: CycleMemory = field(default_factory=CycleMemory)

    def rescale_band(self, factor: float) -> None:
        """Take the volume between the set points to be this many times what it was taken to be."""
        self.cycles = replace(self.cycles, band_scale=self.cycles.band_scale * factor)
        self.pools, self.flow_variance = {}, {}
        self.last_flow_m3_s = {pump: flow * factor for pump, flow in self.last_flow_m3_s.items()}


@dataclass(frozen=True, kw_only=True, slots=True)
class PumpAtWork:
    """One pump, the segments of the timeline in which it ran alone, and its state in each of them.

    `gain` is its flow at that segment's level as a share of its flow at mid-level. `load` is its current, or else its
    power.
    """

    index: int
    pump: Pump
    model: PumpModel
    segment: Ints
    from_s: Floats
    to_s: Floats
    gain: Floats
    load: Floats


@dataclass(frozen=True, kw_only=True, slots=True)
class PumpFlow:
    """One pump's flow through one day.

    `runs` has each run's own flow, which the findings judge. A pump of steady flow has `daily`. One whose flow varies
    with its speed has `varying_sd` instead: its daily flow is then its volume over its run time, with that relative
    standard deviation. `unmeasured` lists the segments whose flow could not be found, and may not be the day's.
    """

    source: FlowSource
    runs: Measurements
    daily: DailyFlow | None = None
    varying_sd: float | None = None
    speed_fit: SpeedFit | None = None
    unmeasured: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


class Method(Protocol):
    def __call__(self, seen: Observation, work: PumpAtWork, memory: FlowMemory) -> PumpFlow | None:
        """The pump's flow, or None if the station lacks what this method needs. It may learn into `memory`."""
