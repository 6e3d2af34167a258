"""The water balance of the well, stepped from one switching event to the next."""

import math
from array import array
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints
from twin.simulator._controller import Controller
from twin.simulator._inflow import Hydrograph
from twin.simulator._pumps import Condition, Pumps
from twin.simulator._well import Well

_LONGEST_STEP_S = 30.0
_RAMP_STEPS = 3
_DRAIN_BACK_S = 240.0
_DRAINED_M3_S = 1e-6


@dataclass(frozen=True, kw_only=True)
class History:
    """Steps that begin at `time_s`, each with constant flows. `alone` is the one pump up to speed, or else -1."""

    time_s: Floats
    volume_m3: Floats
    back_m3_s: Floats
    spill_m3_s: Floats
    crew_m3_s: Floats
    speed: Floats
    alone: Floats
    flows_m3_s: Floats
    switches_s: list[Floats]
    conditions: list[Condition]
    inflow: Hydrograph

    def step_at(self, time_s: Floats) -> Ints:
        return self.time_s.searchsorted(time_s, side="right") - 1

    def condition_at(self, time_s: Floats) -> Ints:
        return np.array([state.from_s for state in self.conditions]).searchsorted(time_s, side="right") - 1

    def discharge_m3_s(self) -> Floats:
        """Into the main: negative while it drains back."""
        net_m3_s: Floats = self.flows_m3_s.sum(axis=0) - self.back_m3_s
        return net_m3_s

    def volume_at(self, time_s: Floats) -> Floats:
        step = self.step_at(time_s)
        arrived_m3 = self.inflow.total_at(time_s) - self.inflow.total_at(self.time_s)[step]
        left_m3 = (self.discharge_m3_s() + self.spill_m3_s - self.crew_m3_s)[step] * (time_s - self.time_s[step])
        return self.volume_m3[step] + arrived_m3 - left_m3

    def run_time_s(self, pump: int, time_s: Floats) -> Floats:
        """How long the pump has run in all, by each time."""
        edges_s = np.concatenate([[0.0], self.switches_s[pump], self.time_s[-1:]])
        return Hydrograph.of(edges_s, np.arange(edges_s.size, dtype=np.float64) % 2).total_at(time_s)


def integrate(
    well: Well, pumps: Pumps, controller: Controller, inflow: Hydrograph, *, ramp_s: float, until_s: float
) -> History:
    """A filling well is crossed in one step. With pumps on, a step takes its flows at its middle level.

    One flat loop on plain floats, since a year is about a million steps.
    """
    grid_s, rates, totals = inflow.time_s.tolist(), inflow.rate_m3_s.tolist(), inflow.total_m3.tolist()
    tops_m3, overflow_m3 = well.slice_tops_m3, well.overflow_m3
    still = [0.0] * len(pumps.ids)
    tables: dict[tuple[tuple[int, ...], float], list[list[float]]] = {}
    steps = array("d")
    time_s, volume_m3, cell = 0.0, well.volume_m3(well.mid_m), 0
    condition, running = controller.condition, controller.running
    flows = before = still
    started_s = stopped_s = -math.inf

    while time_s < until_s:
        if time_s >= controller.wake_s or not controller.fall_m3 < volume_m3 < controller.rise_m3:
            controller.act(time_s, volume_m3)
            if controller.condition is not condition:
                condition = controller.condition
                tables.clear()
            if any(pump not in running for pump in controller.running):
                started_s = time_s
                before = [flow if pump in controller.running else 0.0 for pump, flow in enumerate(flows)]
            elif running != controller.running:
                started_s, stopped_s = -math.inf, time_s
            running = controller.running
        cell = bisect_right(grid_s, time_s, cell) - 1
        rate, crew = rates[cell], condition.crew_m3_s
        ceiling_m3 = min(controller.rise_m3, overflow_m3)
        end_s = min(grid_s[cell + 1], controller.wake_s)
        flows, back, spill, speed, alone = still, 0.0, 0.0, 1.0, -1

        if running:
            if controller.holding_level:
                speed = controller.holding_speed(volume_m3, rate)
            else:
                end_s = min(end_s, time_s + _LONGEST_STEP_S)
            if (table := tables.get((running, speed))) is None:
                table = tables[running, speed] = pumps.flows_by_level(condition, running, speed)
            if time_s < started_s + ramp_s:
                end_s = min(end_s, time_s + ramp_s / _RAMP_STEPS, started_s + ramp_s)
                share = ((time_s + end_s) / 2 - started_s) / ramp_s
                full = table[bisect_left(tops_m3, volume_m3)]
                flows = [old + share * (new - old) for old, new in zip(before, full, strict=True)]
            else:
                reached_m3 = volume_m3 + (rate - sum(table[bisect_left(tops_m3, volume_m3)])) * (end_s - time_s)
                reached_m3 = min(max(reached_m3, controller.fall_m3), ceiling_m3)
                flows = table[bisect_left(tops_m3, (volume_m3 + reached_m3) / 2)]
                alone = running[0] if len(running) == 1 else -1
        elif leak := sum(condition.leak_m3_s):
            end_s = min(end_s, time_s + _LONGEST_STEP_S / 2)
            back = leak * math.exp((stopped_s - (time_s + end_s) / 2) / min(_DRAIN_BACK_S, pumps.main_m3 / leak))
            back = back if back > _DRAINED_M3_S else 0.0

        net = rate + back + crew - sum(flows)
        if volume_m3 >= overflow_m3 and net >= 0:
            spill, net = net, 0.0
        steps.extend((time_s, volume_m3, back, spill, speed, alone, crew, *flows))

        if not running and not back and not crew and volume_m3 < ceiling_m3:
            arrived_m3 = totals[cell] + rate * (time_s - grid_s[cell])
            full_m3 = arrived_m3 + ceiling_m3 - volume_m3
            cell_at_wake = bisect_right(grid_s, controller.wake_s, cell) - 1
            by_wake_m3 = totals[cell_at_wake] + rates[cell_at_wake] * (controller.wake_s - grid_s[cell_at_wake])
            if by_wake_m3 <= full_m3:
                time_s, volume_m3 = controller.wake_s, volume_m3 + by_wake_m3 - arrived_m3
            else:
                last = bisect_right(totals, full_m3, cell) - 1
                time_s, volume_m3 = max(time_s, grid_s[last] + (full_m3 - totals[last]) / rates[last]), ceiling_m3
            continue
        reached_m3 = volume_m3 + net * (end_s - time_s)
        bounded_m3 = min(max(reached_m3, controller.fall_m3), ceiling_m3)
        time_s = time_s + (bounded_m3 - volume_m3) / net if net and bounded_m3 != reached_m3 else end_s
        volume_m3 = bounded_m3

    steps.extend((time_s, volume_m3, 0.0, 0.0, 1.0, -1, 0.0, *still))
    columns = np.frombuffer(steps).reshape(-1, 7 + len(still)).T.copy()
    return History(
        time_s=columns[0],
        volume_m3=columns[1],
        back_m3_s=columns[2],
        spill_m3_s=columns[3],
        speed=columns[4],
        alone=columns[5],
        crew_m3_s=columns[6],
        flows_m3_s=columns[7:],
        switches_s=[np.array(switches, dtype=np.float64) for switches in controller.runs],
        conditions=controller.conditions,
        inflow=inflow,
    )
