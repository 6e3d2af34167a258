"""The flow stage as a whole: choose a method for each pump, and add up the volumes that their flows give."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Z_90, Floats
from twin._flow.methods import METHODS, FlowMemory, PumpAtWork, PumpFlow
from twin._flow.observation import Observation
from twin._flow.per_run import Measurements
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._flow.speed_and_parallel import friction_share
from twin._flow.volume_trace import measures_volume
from twin._flow.volumes import Pumping, follow_pumping
from twin._model.station import Pump
from twin._results.rows import FlowSource
from twin._runs.counts import Basis

# Stands for whichever pump made a fall in the level that no signal accounts for.
UNNAMED = Pump(id="")
# A run whose flow is less sure than this share of a pump's flow reports none.
_WORST_RUN_SD = 0.2


@dataclass(frozen=True, slots=True)
class Delivery:
    """A pump's mean flow in m³/s while it ran alone today, and half the width of its 90% interval."""

    mean: float
    half_width: float
    source: FlowSource


@dataclass(frozen=True, kw_only=True, slots=True)
class Flows:
    """`pumps` has an entry for each pump and last for UNNAMED, which is None for one that did not run.

    `loads` is each one's current, or else its power, and `rated_m3_s` its flow alone at mid-level, in every segment.
    `assumed` has the pumps whose flow nothing measures, and whether their tested or their design flow stands in.
    """

    pumps: list[PumpFlow | None]
    loads: Floats
    rated_m3_s: Floats
    friction_share: float
    pumping: Pumping
    assumed: dict[int, FlowSource]

    @property
    def measurements(self) -> list[Measurements | None]:
        return [flow.runs if flow else None for flow in self.pumps]

    def delivery(self, seen: Observation, index: int) -> Delivery | None:
        """None if the pump did not run alone today, or could not be measured."""
        flow, slices = self.pumps[index], self.pumping.slices
        alone = seen.timeline.alone[slices.segment] == index
        alone_s = float(slices.seconds @ alone)
        if flow is None or not flow.runs.in_volume or not alone_s:
            return None
        if flow.varying_sd is not None:
            mean = float(self.pumping.by_pump_m3[index][alone].sum()) / alone_s
            return Delivery(mean, Z_90 * flow.varying_sd * mean, flow.source) if mean == mean else None
        return Delivery(flow.daily.mean, flow.daily.half_width, flow.source) if flow.daily else None

    def own_flow_m3_s(self, seen: Observation, index: int) -> tuple[Floats, FlowSource | None]:
        """The flow that a run may report as its own in each slice, and its source. NaN where there is none."""
        flow, slices = self.pumps[index], self.pumping.slices
        by_segment = np.full(seen.timeline.alone.size, np.nan)
        if flow is None or not flow.runs.in_volume or seen.switching.by_rounds:
            return by_segment[slices.segment], None
        runs, pump = flow.runs, (*seen.station.pumps, UNNAMED)[index]
        rate_m3_s = self.pumping.by_pump_m3[index] / slices.seconds
        if runs.metered and f"{pump.id}.flow" in seen.window.signals:
            return rate_m3_s, flow.source
        if flow.speed_fit:
            return np.where(seen.timeline.alone[slices.segment] == index, rate_m3_s, np.nan), flow.source
        scale_m3_s = np.fmax(np.abs(runs.flow), np.fmax.reduce(self.rated_m3_s, axis=None))
        sure = runs.variance < (_WORST_RUN_SD * scale_m3_s) ** 2
        by_segment[runs.segment] = np.where(sure, np.maximum(runs.flow, 0.0), np.nan)
        return by_segment[slices.segment], flow.source


def estimate_flows(seen: Observation, models: list[PumpModel], memory: FlowMemory) -> Flows:
    """Moves `memory` on to the end of the day."""
    timeline, pumps = seen.timeline, (*seen.station.pumps, UNNAMED)
    flows: list[PumpFlow | None] = [None] * len(pumps)
    loads, rated_m3_s = np.full((2, len(pumps), timeline.alone.size), np.nan)
    unmeasured = np.zeros(timeline.alone.size, dtype=np.bool_)
    never_measured = []
    assumed: dict[int, FlowSource] = {}
    for index in np.flatnonzero(timeline.running.any(axis=1)).tolist():
        pump = pumps[index]
        loads[index] = seen.segment_means(seen.first_signal(f"{pump.id}.current", f"{pump.id}.power", "current"))
        work = _at_work(seen, index, pump, models[index], loads[index])
        flows[index] = flow = next(found for method in METHODS if (found := method(seen, work, memory)))
        unmeasured[flow.unmeasured] = True
        if pump.variable_speed:
            continue
        if not flow.runs.in_volume or (flow.daily is None and seen.switching.basis(index) is Basis.HOURS):
            if nominal := nominal_flow(seen, pump):
                rated_m3_s[index], assumed[index] = nominal
            continue
        if flow.daily is not None:
            rated_m3_s[index] = np.interp(timeline.flow_s[:-1], flow.daily.time_s, flow.daily.rated)
            memory.last_flow_m3_s[pump.id] = float(flow.daily.rated[-1])
        elif pump.id in memory.last_flow_m3_s:
            rated_m3_s[index] = memory.last_flow_m3_s[pump.id]
        elif measures_volume(seen.station.wet_well):
            never_measured.append(index)
    rated_m3_s = _with_sibling_flows(rated_m3_s, never_measured, models)
    share = friction_share(seen, models[0], rated_m3_s, memory.parallel)
    fits = [flow.speed_fit if flow else None for flow in flows]
    pumping = follow_pumping(seen, models, rated_m3_s, fits, share, unmeasured)
    return Flows(
        pumps=flows, loads=loads, rated_m3_s=rated_m3_s, friction_share=share, pumping=pumping, assumed=assumed
    )


def nominal_flow(seen: Observation, pump: Pump) -> tuple[float, FlowSource] | None:
    """The flow that turns run hours into a volume, at a station whose readings can never measure one."""
    if seen.drawdowns is not None or seen.reporting.level_is_fast or seen.station.household or pump.variable_speed:
        return None
    if pump.tested_flow_m3_s:
        return pump.tested_flow_m3_s, "tested"
    return (pump.design_flow_m3_s, "design") if pump.design_flow_m3_s else None


def _at_work(seen: Observation, index: int, pump: Pump, model: PumpModel, loads: Floats) -> PumpAtWork:
    segment = (seen.timeline.alone == index).nonzero()[0]
    return PumpAtWork(
        index=index,
        pump=pump,
        model=model,
        segment=segment,
        from_s=seen.timeline.flow_s[segment],
        to_s=seen.timeline.flow_s[segment + 1],
        gain=np.maximum(model.gain(seen.rise_m[segment]), LEAST_GAIN),
        load=loads[segment],
    )


def _with_sibling_flows(rated_m3_s: Floats, never_measured: list[int], models: list[PumpModel]) -> Floats:
    """A pump that has never run alone is taken to do as its measured sibling does, size for size."""
    measured = np.isfinite(rated_m3_s[:, 0]).nonzero()[0].tolist()
    filled = rated_m3_s.copy()
    for index in never_measured if measured else []:
        own, sibling = models[index].design_flow_m3_s, models[measured[0]].design_flow_m3_s
        filled[index] = rated_m3_s[measured[0]].max() * (own / sibling if own and sibling else 1.0)
    return filled
