"""The well under level control, from one event to the next. Flows are steady in between, so each step is exact."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from twin._base.arrays import Floats
from twin._base.cycle_formulas import FURTHER_LAG_M
from twin._model.station import Station, WetWell
from twin._results.rows import Day
from twin.what_if._change import WhatIfError
from twin.what_if._inflow import Schedule
from twin.what_if._pumps import LEAST_FLOW_SHARE, Pumps

LAG_ABOVE_START_M = 0.2
# A start and a stop every 35 s. It bounds the work, and no station could stand it.
_MOST_STEPS_A_DAY = 5000
# With no overflow level, a well that its pumps cannot hold rises without end. Its level is followed this far.
_REACH_M = 1e5
_EVEN_SHARE = 0.8
# A drive eases the level back to the middle, and does not race there at full speed.
_RECOVERY_S = 360.0


@dataclass(frozen=True, kw_only=True)
class History:
    """`pumped_m3` is the total by each time, run-in included. The rest leaves the run-in out; lists are by pump."""

    time_s: Floats
    pumped_m3: Floats
    starts_s: list[list[float]]
    run_s: float
    energy_kj: float
    spill_m3: float
    flow_max_m3_s: float
    level_max_m: float


class _Rota:
    """Shares the starts between the pumps as they were shared on the day itself."""

    def __init__(self, station: Station) -> None:
        self._ids = [pump.id for pump in station.pumps]
        self._shares, self._owed = [1.0] * len(self._ids), [0.0] * len(self._ids)

    def follow(self, day: Day) -> None:
        starts = [(day.pumps[name].starts or 0) if name in day.pumps else 0 for name in self._ids]
        most = max(starts)
        # Pumps that take turns differ by a start or two, which must not become a double turn.
        shares = [1.0 if count >= _EVEN_SHARE * most else count / most for count in starts]
        self._shares = [share / sum(shares) for share in shares]

    def next(self, running: tuple[int, ...]) -> int:
        self._owed = [owed + share for owed, share in zip(self._owed, self._shares, strict=True)]
        idle = (pump for pump in range(len(self._ids)) if pump not in running)
        chosen = max(idle, key=lambda pump: (self._shares[pump] > 0, self._owed[pump]))
        self._owed[chosen] -= 1
        # A lag start leaves a pump no choice, and must not become a debt that takes days to pay.
        self._owed = [min(max(owed, -1.0), 1.0) for owed in self._owed]
        return chosen


def replay(station: Station, well: WetWell, pumps: Pumps, schedule: Schedule, pump_down_m: float | None) -> History:
    def held_m3(level_m: float | None) -> float:
        return math.inf if level_m is None else float(well.volume_m3(np.array([level_m]))[0])

    assert well.start_level_m is not None
    lag_m = well.start_level_m + LAG_ABOVE_START_M if well.lag_start_level_m is None else well.lag_start_level_m
    lags_m3 = [held_m3(lag_m + FURTHER_LAG_M * further) for further in range(len(station.pumps) - 1)]
    rises_m3 = [held_m3(well.start_level_m), *lags_m3, math.inf]
    stop_m3, hold_m3, overflow_m3 = (held_m3(m) for m in (well.stop_level_m, well.mid_level_m, well.overflow_level_m))
    emptied_m3 = stop_m3 if pump_down_m is None else held_m3(pump_down_m)
    grid_s, rates, midnights_s = schedule.time_s.tolist(), schedule.rate_m3_s.tolist(), schedule.midnights_s.tolist()
    timers_s, rota = [math.inf, *reversed(schedule.pump_downs_s)], _Rota(station)
    starts_s: list[list[float]] = [[] for _ in station.pumps]
    times_s, totals_m3 = [0.0], [0.0]
    running: tuple[int, ...] = ()
    power_kw = cache(pumps.power_kw)
    time_s = run_s = energy_kj = spill_m3 = flow_max = 0.0
    volume_m3, most_m3, cell, day, emptying = hold_m3, -math.inf, 0, 0, False

    while time_s < grid_s[-1]:
        if len(times_s) > _MOST_STEPS_A_DAY * max(day, 1):
            raise WhatIfError("the pumps would start thousands of times a day. Move the stop and start levels apart")
        while grid_s[cell + 1] <= time_s:
            cell += 1
        if time_s >= midnights_s[day]:
            rota.follow(schedule.days[day])
            day += 1
        counted = day > 1
        while time_s >= timers_s[-1]:
            timers_s.pop()
            emptying = True
        if volume_m3 <= (emptied_m3 if emptying else stop_m3):
            running, emptying = (), False
        while volume_m3 >= rises_m3[len(running)] or (emptying and not running):
            pump = rota.next(running)
            running = tuple(sorted((*running, pump)))
            if counted:
                starts_s[pump].append(time_s)

        rate, flow = rates[cell], sum(pumps.flows_m3_s(running)) if running else 0.0
        floor_m3 = emptied_m3 if emptying else stop_m3
        ceiling_m3 = min(rises_m3[len(running)], overflow_m3)
        if len(running) == 1 and pumps.units[running[0]].variable_speed and not emptying:
            if volume_m3 > hold_m3:
                surplus_m3 = max(volume_m3, rises_m3[0]) - hold_m3
                flow, floor_m3 = min(max(rate + surplus_m3 / _RECOVERY_S, LEAST_FLOW_SHARE * flow), flow), hold_m3
            elif volume_m3 < hold_m3:
                flow, ceiling_m3 = LEAST_FLOW_SHARE * flow, hold_m3
            else:
                flow = min(max(rate, LEAST_FLOW_SHARE * flow), flow)
        spill = max(rate - flow, 0.0) if volume_m3 >= overflow_m3 else 0.0
        net, end_s = rate - flow - spill, min(grid_s[cell + 1], timers_s[-1])
        reached_m3 = volume_m3 + net * (end_s - time_s)
        bounded_m3 = min(reached_m3, ceiling_m3) if net > 0 else max(reached_m3, floor_m3) if net < 0 else volume_m3
        if bounded_m3 != reached_m3:
            end_s = min(time_s + (bounded_m3 - volume_m3) / net, end_s)
        seconds, time_s, volume_m3 = end_s - time_s, end_s, bounded_m3
        times_s.append(time_s)
        totals_m3.append(totals_m3[-1] + flow * seconds)
        if counted:
            run_s += len(running) * seconds
            energy_kj += power_kw(running, flow) * seconds if running else 0.0
            spill_m3 += spill * seconds
            flow_max, most_m3 = max(flow_max, flow), max(most_m3, volume_m3)

    return History(
        time_s=np.array(times_s),
        pumped_m3=np.array(totals_m3),
        starts_s=starts_s,
        run_s=run_s,
        energy_kj=energy_kj,
        spill_m3=spill_m3,
        flow_max_m3_s=flow_max,
        level_max_m=_level_m(well, most_m3),
    )


def _level_m(well: WetWell, volume_m3: float) -> float:
    """The lowest level that holds this much. A well's shape gives only the volume at a level, so it is solved for."""
    from scipy.optimize import brentq

    ends_m = (well.mid_level_m or 0.0) + np.array([-_REACH_M, _REACH_M])
    # A trace less, since a table may give several levels the same volume.
    sought_m3 = np.clip(volume_m3 - 1e-9, *well.volume_m3(ends_m))
    return brentq(lambda level_m: well.volume_m3(np.array([level_m]))[0] - sought_m3, ends_m[0], ends_m[1], xtol=1e-9)
