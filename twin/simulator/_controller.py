"""The level controller: which pumps run, and how fast."""

import math
from collections import deque

import numpy as np

from twin._base.cycle_formulas import FURTHER_LAG_M
from twin.simulator._calendar import DAY_S, Calendar
from twin.simulator._passing import Passing
from twin.simulator._pumps import Condition, Pumps
from twin.simulator._scenario import Scenario, chance
from twin.simulator._well import Well

_EXERCISE_HOUR = 10.0
_LEVEL_RECOVERY_S = 180.0
_SPEED_STEPS = 500


class Controller:
    """Needs to `act` only when the volume reaches `rise_m3` or `fall_m3`, or the time reaches `wake_s`.

    `runs` holds, for each pump, its switching times in order: on, off, on... `conditions` holds those that have
    applied so far. Set points are levels as the sensor reads them.
    """

    def __init__(self, scenario: Scenario, calendar: Calendar, well: Well, pumps: Pumps) -> None:
        self._habits, self._well = scenario.control, well
        self._chance = chance(scenario, "start levels")
        self._speeds = {
            pump: pumps.speeds_by_flow(pump, self._habits.least_flow_share)
            for pump, variable in enumerate(pumps.variable)
            if variable
        }
        self._changes = deque(pumps.conditions())
        self._lasting = self._changes[0]
        self._passing = Passing(scenario, well, pumps)
        self._visits = deque(sorted(self._habits.visits, key=lambda visit: visit.day))
        self._agenda = deque(sorted(self._chores(calendar)))
        self._lead = 0
        self._pumping_down = False
        self._exercise_until_s = math.inf
        self._start_lowered = self._chance.random()
        self._stop_m3 = self._hold_m3 = self._pump_down_m3 = math.nan
        self.conditions: list[Condition] = []
        self.condition = self._lasting
        self.running: tuple[int, ...] = ()
        self.runs: list[list[float]] = [[] for _ in pumps.ids]
        self.holding_level = False
        self.rise_m3, self.fall_m3, self.wake_s = math.inf, -math.inf, 0.0

    def act(self, time_s: float, volume_m3: float) -> None:
        while self._changes and self._changes[0].from_s <= time_s:
            self._adopt(self._changes.popleft())
        self._passing.advance(time_s, volume_m3)
        self._stop(time_s, [pump for pump in self.running if pump in self._lasting.out_of_service])
        if self.running and volume_m3 <= self._next_stop_m3():
            self._end_cycle(time_s)
        if time_s >= self._exercise_until_s:
            self._stop(time_s, list(self.running))
        while self._agenda[0][0] <= time_s:
            self._do(self._agenda.popleft()[1], time_s, volume_m3)
        while volume_m3 >= (rise_m3 := self._next_start_m3()):
            self._exercise_until_s = math.inf
            self._start(time_s, self._standing_by()[0])
        self.rise_m3 = rise_m3
        self.fall_m3 = self._next_stop_m3() if self.running else -math.inf
        if condition := self._passing.condition(time_s, self._lasting):
            self.condition = condition
            self.conditions.append(condition)
        next_change_s = self._changes[0].from_s if self._changes else math.inf
        self.wake_s = min(self._agenda[0][0], next_change_s, self._exercise_until_s, self._passing.wake_s)
        on_a_chore = self._pumping_down or self._exercise_until_s < math.inf
        self.holding_level = len(self.running) == 1 and self.running[0] in self._speeds and not on_a_chore

    def holding_speed(self, volume_m3: float, inflow_m3_s: float) -> float:
        """Matches the inflow and steers for mid level. At its least flow the pump draws the well down, and stops."""
        wanted_m3_s = inflow_m3_s + (volume_m3 - self._hold_m3) / _LEVEL_RECOVERY_S
        return round(float(np.interp(wanted_m3_s, *self._speeds[self.running[0]])) * _SPEED_STEPS) / _SPEED_STEPS

    def _adopt(self, lasting: Condition) -> None:
        well, self._lasting = self._well, lasting
        moved_m = lasting.stop_shift * (well.start_m - well.stop_m)
        self._stop_m3, self._hold_m3 = self._when_reading_m3(well.stop_m + moved_m), self._when_reading_m3(well.mid_m)
        self._pump_down_m3 = min(self._when_reading_m3(well.pump_down_m), self._stop_m3)

    def _when_reading_m3(self, level_m: float) -> float:
        return self._well.volume_m3(level_m / self._lasting.level_scale)

    def _chores(self, calendar: Calendar) -> list[tuple[float, str]]:
        habits, chores = self._habits, []
        for date, midnight_s in zip(calendar.dates, calendar.daily_s(0), strict=True):
            swaps = habits.rotation == "daily" or (habits.rotation == "weekly" and date.weekday() == 0)
            chores.append((midnight_s, "swap" if swaps else "nothing"))
        if habits.pump_down_hour is not None:
            chores += [(at_s, "pump down") for at_s in calendar.daily_s(habits.pump_down_hour)]
        if habits.exercise_days is not None:
            # Several tries, since the well may be pumping or empty at the first.
            for turn in range(4):
                chores += [(at_s, "exercise") for at_s in calendar.daily_s(_EXERCISE_HOUR + turn / 4)]
        chores += [(visit.day * DAY_S, "visit") for visit in self._visits]
        return [chore for chore in chores if chore[0] > 0]

    def _do(self, chore: str, time_s: float, volume_m3: float) -> None:
        if chore == "swap":
            self._lead = (self._lead + 1) % len(self.runs)
        elif chore == "visit":
            visit = self._visits.popleft()
            if (self.running or self._standing_by()) and self._passing.arrive(visit):
                self._do("pump down", time_s, volume_m3)
        elif chore == "pump down" and (self.running or self._standing_by()):
            self._pumping_down, self._exercise_until_s = True, math.inf
            if not self.running and volume_m3 > self._pump_down_m3:
                self._start(time_s, self._standing_by()[0])
        elif chore == "exercise" and not self.running and volume_m3 > self._stop_m3:
            # An hour's grace, or a pump last exercised at ten would not be due until the day after.
            since_s = time_s - (self._habits.exercise_days or 0) * DAY_S + 3600
            rested = [pump for pump in self._standing_by() if (self.runs[pump] or [0.0])[-1] <= since_s]
            if rested:
                self._start(time_s, rested[0])
                self._exercise_until_s = time_s + self._habits.exercise_s

    def _standing_by(self) -> list[int]:
        if self._passing.isolated:
            return []
        in_turn = [*range(self._lead, len(self.runs)), *range(self._lead)]
        return [pump for pump in in_turn if pump not in self.running and pump not in self._lasting.out_of_service]

    def _next_stop_m3(self) -> float:
        return self._pump_down_m3 if self._pumping_down else self._stop_m3

    def _next_start_m3(self) -> float:
        well = self._well
        if not self._standing_by() or len(self.running) == self._habits.most_running:
            return math.inf
        band_m = (well.start_m - well.stop_m) * self._lasting.band_scale
        if self.running:
            lag_m = well.lag_m + max(well.stop_m + band_m - well.start_m, 0)
            return self._when_reading_m3(lag_m + FURTHER_LAG_M * (len(self.running) - 1))
        above_stop_m = band_m - self._lasting.stop_shift * (well.start_m - well.stop_m)
        lowered_m = self._start_lowered * min(self._habits.random_start_m, 0.8 * above_stop_m)
        return self._when_reading_m3(well.stop_m + band_m - lowered_m)

    def _start(self, time_s: float, pump: int) -> None:
        self.running += (pump,)
        self._passing.started(pump)
        self.runs[pump].append(time_s)

    def _stop(self, time_s: float, pumps: list[int]) -> None:
        for pump in pumps:
            self._passing.stopped(pump)
            self.runs[pump].append(time_s)
            self.running = tuple(other for other in self.running if other != pump)
            self._exercise_until_s = math.inf

    def _end_cycle(self, time_s: float) -> None:
        if self._habits.rotation == "cycle":
            self._lead = (self.running[0] + 1) % len(self.runs)
        self._stop(time_s, list(self.running))
        self._passing.pumped_down(time_s)
        self._pumping_down = False
        self._start_lowered = self._chance.random()
