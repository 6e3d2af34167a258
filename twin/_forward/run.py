"""The well under level control, from one event to the next. Flows are steady in between, so each step is exact."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import DAY_S
from twin._forward.pumps import Pumps
from twin._forward.well import Well

# A start and a stop every 35 s. It bounds the work, and no station could stand it.
_MOST_STEPS_A_DAY = 5000
_EVEN_SHARE = 0.8


class TooManyStartsError(ValueError):
    """The set points lie so close that the run would not end."""


class Outage(NamedTuple):
    """These pumps, by their place in the station, cannot run for a time. A power cut takes them all."""

    pumps: tuple[int, ...]
    from_s: float = -math.inf
    to_s: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`rate_m3_s[i]` flows in from `time_s[i]` to the next time. The well starts at `level_m`, or else at mid level.

    What comes before `counted_from_s` is a run-in. `turns` says, from each time on, in what proportion the pumps
    share the starts. With `cycles` off, the pumps hold the level where the last of them that is needed starts, the
    weakest first. That gives the top of the cycles in a few steps, but no starts, run time or energy.
    """

    time_s: Floats
    rate_m3_s: Floats
    level_m: float | None = None
    counted_from_s: float = -math.inf
    outages: Sequence[Outage] = ()
    turns: Sequence[tuple[float, Sequence[int]]] = ()
    pump_downs_s: Sequence[float] = ()
    pump_down_m: float | None = None
    cycles: bool = True


@dataclass(frozen=True, kw_only=True)
class History:
    """The arrays are at each of `time_s`, run-in included: the level, and the totals so far.

    The rest leaves the run-in out. `spill_at_s` is when the first spill begins, and `starts_s` is by pump.
    """

    time_s: Floats
    level_m: Floats
    pumped_m3: Floats
    spilled_m3: Floats
    starts_s: list[list[float]]
    run_s: float
    energy_kj: float
    spill_m3: float
    spill_at_s: float | None
    flow_max_m3_s: float
    level_max_m: float


class _Rota:
    """Shares the starts between the pumps in a given proportion."""

    def __init__(self, pumps: int) -> None:
        self._shares, self._owed = [1 / max(pumps, 1)] * pumps, [0.0] * pumps

    def follow(self, starts: Sequence[int]) -> None:
        most = max(starts)
        # Pumps that take turns differ by a start or two, which must not become a double turn.
        shares = [1.0 if count >= _EVEN_SHARE * most else count / most for count in starts]
        self._shares = [share / sum(shares) for share in shares]

    def next(self, idle: Sequence[int]) -> int:
        self._owed = [owed + share for owed, share in zip(self._owed, self._shares, strict=True)]
        chosen = max(idle, key=lambda pump: (self._shares[pump] > 0, self._owed[pump]))
        self._owed[chosen] -= 1
        # A lag start leaves a pump no choice, and must not become a debt that takes days to pay.
        self._owed = [min(max(owed, -1.0), 1.0) for owed in self._owed]
        return chosen


def run(well: Well, pumps: Pumps, plan: Plan) -> History:
    count, bands_m3, rises_m, overflow_m3 = len(pumps.units), well.bands_m3, well.rises_m, well.overflow_m3
    calls_m3, stop_m3 = [*well.starts_m3, math.inf], well.stop_m3
    emptied_m3 = stop_m3 if plan.pump_down_m is None else well.volume_m3(plan.pump_down_m)
    # The flow changes at each of these volumes, so a step ends there.
    edges_m3 = [-math.inf, *sorted({*bands_m3, *(() if plan.cycles else well.starts_m3)}), math.inf]
    grid_s, rates = plan.time_s.tolist(), plan.rate_m3_s.tolist()
    timers_s, turns, rota = [math.inf, *reversed(plan.pump_downs_s)], list(reversed(plan.turns)), _Rota(count)
    ends_s = {at_s for outage in plan.outages for at_s in outage[1:]}
    changes_s = sorted({-math.inf, plan.counted_from_s, *ends_s, math.inf}, reverse=True)
    weakest_first = sorted(range(count), key=lambda pump: pumps.units[pump].flow_m3_s)
    starts_s: list[list[float]] = [[] for _ in range(count)]
    running: tuple[int, ...] = ()
    ready: tuple[int, ...] = ()
    power_kw, steering = cache(pumps.power_kw), pumps.steering(well) if plan.cycles else None
    run_s = energy_kj = pumped_m3 = spilled_m3 = spill_m3 = flow_max = 0.0
    time_s, cell, emptying, spill_at_s = grid_s[0], 0, False, None
    volume_m3 = min(well.mid_m3 if plan.level_m is None else well.volume_m3(plan.level_m), overflow_m3)
    course = [(time_s, volume_m3, 0.0, 0.0)]

    while time_s < grid_s[-1]:
        if len(course) > _MOST_STEPS_A_DAY * (1 + (time_s - grid_s[0]) // DAY_S):
            raise TooManyStartsError("the pumps would start thousands of times a day")
        while grid_s[cell + 1] <= time_s:
            cell += 1
        while time_s >= changes_s[-1]:
            changes_s.pop()
            out = {pump for each in plan.outages if each.from_s <= time_s < each.to_s for pump in each.pumps}
            ready = tuple(pump for pump in weakest_first if pump not in out)
            running = tuple(pump for pump in running if pump not in out)
        rate, counted = rates[cell], time_s >= plan.counted_from_s
        if plan.cycles:
            while turns and time_s >= turns[-1][0]:
                rota.follow(turns.pop()[1])
            while time_s >= timers_s[-1]:
                timers_s.pop()
                emptying = True
            if volume_m3 <= (emptied_m3 if emptying else stop_m3):
                running, emptying = (), False
            while len(running) < len(ready) and (volume_m3 >= calls_m3[len(running)] or (emptying and not running)):
                pump = rota.next([each for each in sorted(ready) if each not in running])
                running = tuple(sorted((*running, pump)))
                if counted:
                    starts_s[pump].append(time_s)
            above = below = running
        else:
            above, below = ready[: bisect_right(calls_m3, volume_m3)], ready[: bisect_left(calls_m3, volume_m3)]

        # On an edge, an inflow between the flows on either side holds the level there.
        rise_m = rises_m[bisect_right(bands_m3, volume_m3)]
        full = sum(pumps.flows_m3_s(above, rise_m))
        flow = min(max(rate, sum(pumps.flows_m3_s(below, rises_m[bisect_left(bands_m3, volume_m3)]))), full)
        floor_m3 = edges_m3[bisect_left(edges_m3, volume_m3) - 1]
        ceiling_m3 = min(edges_m3[bisect_right(edges_m3, volume_m3)], overflow_m3)
        if plan.cycles:
            floor_m3 = max(floor_m3, emptied_m3 if emptying else stop_m3)
            ceiling_m3 = min(ceiling_m3, calls_m3[len(running)]) if len(running) < len(ready) else ceiling_m3
        driven = running and not emptying and all(pumps.units[pump].variable_speed for pump in running)
        if steering and driven and steering.slows(len(running), volume_m3):
            flow, low_m3, high_m3 = steering.steer(volume_m3, rate, full)
            floor_m3, ceiling_m3 = max(floor_m3, low_m3), min(ceiling_m3, high_m3)
        elif steering and driven and volume_m3 > calls_m3[0]:
            floor_m3 = max(floor_m3, calls_m3[0])
        spill = max(rate - flow, 0.0) if volume_m3 >= overflow_m3 else 0.0
        net, end_s = rate - flow - spill, min(grid_s[cell + 1], timers_s[-1], changes_s[-1])
        reached_m3 = volume_m3 + net * (end_s - time_s)
        bounded_m3 = min(reached_m3, ceiling_m3) if net > 0 else max(reached_m3, floor_m3) if net < 0 else volume_m3
        if bounded_m3 != reached_m3:
            end_s = min(time_s + (bounded_m3 - volume_m3) / net, end_s)
        seconds = end_s - time_s
        if counted:
            run_s += len(running) * seconds
            energy_kj += power_kw(running, flow, rise_m) * seconds if running else 0.0
            spill_m3, flow_max = spill_m3 + spill * seconds, max(flow_max, flow)
            spill_at_s = time_s if spill and spill_at_s is None else spill_at_s
        time_s, volume_m3 = end_s, bounded_m3
        pumped_m3, spilled_m3 = pumped_m3 + flow * seconds, spilled_m3 + spill * seconds
        course.append((time_s, volume_m3, pumped_m3, spilled_m3))

    times_s, volumes_m3, totals_m3, spills_m3 = np.array(course).T
    levels_m = well.level_m(volumes_m3)
    return History(
        time_s=times_s,
        level_m=levels_m,
        pumped_m3=totals_m3,
        spilled_m3=spills_m3,
        starts_s=starts_s,
        run_s=run_s,
        energy_kj=energy_kj,
        spill_m3=spill_m3,
        spill_at_s=spill_at_s,
        flow_max_m3_s=flow_max,
        level_max_m=float(levels_m[times_s >= plan.counted_from_s].max()),
    )
