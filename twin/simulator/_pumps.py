"""The true pumps and main: what they deliver at each level, sound or with faults."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import Station
from twin.hydraulics import curve_flow_m3_s, curve_head_m, duty_point, hydraulic_power_kw, main_loss_m, pump_curve
from twin.simulator._faults import Fault
from twin.simulator._require import require
from twin.simulator._scenario import Scenario, chance
from twin.simulator._well import Well

GENERATOR_START_S = 45.0
_GROWTH_STEPS = 100
_SHUT_OFF_LOAD = 0.6
_WIRE_TO_WATER = 0.6
_SHARE_OF_RATED_CURRENT = 0.85
# Crowded towards shut-off, where flow changes fastest with head.
_HEAD_SHARES = 1 - np.linspace(0, 1, 300) ** 2


def motor_load(flow_share: Floats) -> Floats:
    """A centrifugal pump's power, as a share of that at its duty point, rises with its flow."""
    return _SHUT_OFF_LOAD + (1 - _SHUT_OFF_LOAD) * flow_share


@dataclass(kw_only=True)
class Condition:
    """What the faults and the habits amount to from `from_s` until the next condition. Lists are by pump."""

    from_s: float
    curve_scale: list[float]
    load_scale: list[float]
    leak_m3_s: list[float]
    out_of_service: set[int] = field(default_factory=set)
    loss_scale: float = 1.0
    lift_scale: float = 1.0
    band_scale: float = 1.0
    stop_shift: float = 0.0  # as a share of the drawn band
    level_scale: float = 1.0  # what the sensor reads for each true metre
    shared: bool = False  # the other station is pumping into the main
    in_auto: bool = True
    crew_m3_s: float = 0.0  # into the well from a hose, or if negative out of it to a tanker


class Pumps:
    def __init__(self, station: Station, scenario: Scenario, well: Well) -> None:
        self._well, self._main, self._faults = well, station.force_main, scenario.faults
        self._shared = scenario.plant.shared_main
        if self._main.static_head_m is None or self._main.volume_m3 is None:
            raise ValueError("the simulation needs the force main's length, diameter and static head")
        self._static_m, self.main_m3 = self._main.static_head_m, self._main.volume_m3
        self.ids = [pump.id for pump in station.pumps]
        require(bool(self.ids), "the simulation needs at least one pump")
        for named in [*scenario.plant.flow_factors, *(fault.pump for fault in scenario.faults)]:
            require(named is None or named in self.ids, f"station {station.id} has no pump {named!r}")
        self.variable = [pump.variable_speed for pump in station.pumps]
        self._curves = [pump_curve(pump) for pump in station.pumps]
        self.duty_m3_s: list[float] = []
        self.duty_a: list[float] = []
        self.duty_kw: list[float] = []
        for pump, curve in zip(station.pumps, self._curves, strict=True):
            require(bool(curve), f"the simulation needs a curve, or a design flow and head, for pump {pump.id}")
            drawn = duty_point([curve], self._main, static_head_m=self._static_m)
            require(drawn.flow_m3_s > 0, f"pump {pump.id} cannot lift the static head")
            off = scenario.plant.flow_spread * chance(scenario, f"{pump.id} as built").uniform(-1, 1)
            self.duty_m3_s.append(drawn.flow_m3_s * scenario.plant.flow_factors.get(pump.id, 1 + off))
            kw = hydraulic_power_kw(drawn.flow_m3_s, drawn.head_m) / _WIRE_TO_WATER
            kw_per_a = math.sqrt(pump.phases) * (pump.voltage_v or 400) * (pump.power_factor or 0.85) / 1000
            current_a = _SHARE_OF_RATED_CURRENT * pump.rated_current_a if pump.rated_current_a else kw / kw_per_a
            self.duty_a.append(current_a)
            self.duty_kw.append(current_a * kw_per_a if pump.voltage_v else kw)

    def conditions(self) -> list[Condition]:
        """In order of time, from the start. A gradual fault grows in a hundred steps."""
        changes_s = {0.0}
        for fault in self._faults:
            changes_s |= {*_growth_steps_s(fault).tolist(), fault.end_s}
            if fault.kind == "on_generator":
                changes_s.add(fault.start_s + GENERATOR_START_S)
        return [self.condition(time_s) for time_s in sorted(changes_s) if 0 <= time_s < math.inf]

    def flows_by_level(self, condition: Condition, running: tuple[int, ...], speed: float) -> list[list[float]]:
        """For each of the well's levels: what each pump sends up the main, net of what idle valves leak back."""
        speeds = [speed if self.variable[pump] else 1.0 for pump in running]
        shut_off_m = max(self._head_m(pump, 0.0) * at**2 for pump, at in zip(running, speeds, strict=True))
        heads_m = shut_off_m * _HEAD_SHARES
        flows = np.zeros((len(self.ids), heads_m.size))
        for pump, at in zip(running, speeds, strict=True):
            flows[pump] = condition.curve_scale[pump] * curve_flow_m3_s(self._curves[pump], heads_m, at)
        for pump, leak_m3_s in enumerate(condition.leak_m3_s):
            if leak_m3_s and pump not in running:
                back_m3_s = leak_m3_s * np.sqrt(heads_m / self._system_m(self.duty_m3_s[pump]))
                flows *= np.maximum(1 - back_m3_s / np.maximum(flows.sum(axis=0), 1e-12), 0)
        loss_m = main_loss_m(self._main, flows.sum(axis=0))
        if condition.shared and self._shared:
            together_m = main_loss_m(self._main, flows.sum(axis=0) + self._shared.flow_m3_s)
            loss_m = loss_m + self._shared.length_share * (together_m - loss_m)
        lift_m = heads_m - condition.loss_scale * loss_m
        levels_m = self._well.mid_m + self._static_m * condition.lift_scale - lift_m
        rows: list[list[float]] = np.array([np.interp(self._well.levels_m, levels_m, row) for row in flows]).T.tolist()
        return rows

    def speeds_by_flow(self, pump: int, least_share: float) -> tuple[Floats, Floats]:
        """Flows from the least allowed to the duty flow, and the speed at which the sound pump gives each."""
        flows_m3_s = np.linspace(least_share, 1, 50) * self.duty_m3_s[pump]
        speeds = np.linspace(0.05, 1, 200)
        on_curve_m3_s = flows_m3_s / self._scale_for(pump, self.duty_m3_s[pump])
        heads_m = np.array([curve_head_m(self._curves[pump], on_curve_m3_s, speed) for speed in speeds]).T
        needed = [np.interp(self._system_m(flow), row, speeds) for flow, row in zip(flows_m3_s, heads_m, strict=True)]
        return flows_m3_s, np.array(needed)

    def condition(self, time_s: float, rags: Iterable[Fault] = ()) -> Condition:
        count = len(self.ids)
        state = Condition(from_s=time_s, curve_scale=[], load_scale=[1.0] * count, leak_m3_s=[0.0] * count)
        flow_shares = [1.0] * count
        for fault in (*self._faults, *rags):
            if not fault.start_s <= time_s < fault.end_s:
                continue
            grown = int(_growth_steps_s(fault).searchsorted(time_s, side="right")) / _GROWTH_STEPS
            size = fault.full_size * grown
            pump = 0 if fault.pump is None else self.ids.index(fault.pump)
            match fault.kind:
                case "blockage" | "capacity_loss":
                    usual = 0.12 if fault.kind == "blockage" else -0.2 * fault.full_size
                    change = grown * (usual if fault.current_change is None else fault.current_change)
                    flow_shares[pump] *= 1 - size
                    state.load_scale[pump] *= (1 + change) / float(motor_load(np.array(1 - size)))
                case "bigger_pump":
                    change = size if fault.current_change is None else fault.current_change
                    flow_shares[pump] *= 1 + size
                    state.load_scale[pump] *= (1 + change) / float(motor_load(np.array(1 + size)))
                case "lost_phase":
                    flow_shares[pump] *= 1 - size
                case "no_flow":
                    flow_shares[pump] = 0.0
                case "overcurrent":
                    state.load_scale[pump] *= 1 + size
                case "check_valve_leak":
                    state.leak_m3_s[pump] += size * self.duty_m3_s[pump]
                case "pump_not_starting" | "switched_off" | "tripped":
                    state.out_of_service.add(pump)
                case "power_outage":
                    state.out_of_service.update(range(count))
                case "on_generator" if time_s < fault.start_s + GENERATOR_START_S:
                    state.out_of_service.update(range(count))
                case "force_main_restriction":
                    flow_m3_s, head_m = self._moved_duty(1 - size)
                    state.loss_scale *= (head_m - self._static_m) / main_loss_m(self._main, flow_m3_s)
                case "force_main_burst":
                    flow_m3_s, head_m = self._moved_duty(1 + size)
                    require(head_m > 0, f"the pumps run out before they gain {size:.0%}: make the burst smaller")
                    before_the_break = head_m / self._system_m(flow_m3_s)
                    state.loss_scale *= before_the_break
                    state.lift_scale *= before_the_break
                case "short_cycling":
                    state.band_scale *= 1 - size
                case "moved_set_points":
                    state.band_scale *= 1 + size
                case "moved_stop_level":
                    state.stop_shift += size
                case "level_rescaled":
                    state.level_scale *= 1 + size
        require(state.stop_shift < state.band_scale, "the moved stop level must stay below the start level")
        state.curve_scale = [self._scale_for(at, share * self.duty_m3_s[at]) for at, share in enumerate(flow_shares)]
        return state

    def _moved_duty(self, share: float) -> tuple[float, float]:
        """The point on the first pump's true curve at this share of its duty flow."""
        flow_m3_s = share * self.duty_m3_s[0]
        return flow_m3_s, self._head_m(0, flow_m3_s / self._scale_for(0, self.duty_m3_s[0]))

    def _scale_for(self, pump: int, flow_m3_s: float) -> float:
        """What the drawn curve's flows are multiplied by for the pump to deliver this, at mid level."""
        on_curve_m3_s = float(curve_flow_m3_s(self._curves[pump], np.array(self._system_m(flow_m3_s))))
        require(on_curve_m3_s > 0, f"pump {self.ids[pump]} lacks the head for that flow: lower its flow factor")
        return flow_m3_s / on_curve_m3_s

    def _head_m(self, pump: int, flow_m3_s: float) -> float:
        return float(curve_head_m(self._curves[pump], np.array(flow_m3_s)))

    def _system_m(self, flow_m3_s: float) -> float:
        return self._static_m + main_loss_m(self._main, flow_m3_s)


def _growth_steps_s(fault: Fault) -> Floats:
    return fault.start_s + fault.growth_s * np.linspace(0, 1, _GROWTH_STEPS, dtype=np.float64)
