"""What comes and goes at a sound station: rags, another station on the main, and a visiting crew."""

import math
from collections import deque
from dataclasses import replace

from twin.simulator._faults import Fault
from twin.simulator._pumps import Condition, Pumps
from twin.simulator._scenario import Scenario, Visit, chance
from twin.simulator._well import Well

# A rag may load the impeller or starve it, as a blockage may.
_RAG_CURRENT_CHANGES = (-0.1, 0.2)


class Passing:
    """Lays these over the lasting condition. Whoever changes them, or reaches `wake_s`, asks for `condition` again."""

    def __init__(self, scenario: Scenario, well: Well, pumps: Pumps) -> None:
        self._plant, self._pumps = scenario.plant, pumps
        self._rag_chance, self._main_chance = chance(scenario, "rags"), chance(scenario, "shared main")
        self._lowest_m3 = well.volume_m3(well.pump_down_m)
        self._rags: dict[int, Fault] = {}
        self._shared = False
        self._shared_until_s = self._shared_spell_s()
        self._visit: Visit | None = None
        self._stages: deque[tuple[float, str]] = deque()
        self._crew_m3_s = 0.0
        self._last: tuple[object, ...] = ()

    @property
    def wake_s(self) -> float:
        return min(self._shared_until_s, self._stages[0][0] if self._stages else math.inf)

    @property
    def isolated(self) -> bool:
        return bool(self._stages)

    def advance(self, time_s: float, volume_m3: float) -> None:
        while self._shared_until_s <= time_s:
            self._shared = not self._shared
            self._shared_until_s += self._shared_spell_s()
        while self._visit and self._stages and self._stages[0][0] <= time_s:
            stage, self._crew_m3_s = self._stages.popleft()[1], 0.0
            if stage == "tanker":
                taken_m3 = self._visit.tanker_share * max(volume_m3 - self._lowest_m3, 0)
                self._crew_m3_s = -taken_m3 / (60 * self._visit.isolated_minutes / 4)
            elif stage == "leave":
                self._visit = None

    def arrive(self, visit: Visit) -> bool:
        """Whether the crew sets to work, which it does unless another is there."""
        free, self._visit = self._visit is None, self._visit or visit
        return free

    def pumped_down(self, time_s: float) -> None:
        if self._visit:
            isolated_s, self._crew_m3_s = 60 * self._visit.isolated_minutes, self._visit.hose_m3_s
            stages = ((0.5, "wait"), (0.75, "tanker"), (1.0, "leave"))
            self._stages.extend((time_s + share * isolated_s, stage) for share, stage in stages)

    def started(self, pump: int) -> None:
        rags, draw = self._plant.rags, self._rag_chance
        if rags and draw.random() < rags.run_share:
            size, change = draw.uniform(rags.least, rags.most), draw.uniform(*_RAG_CURRENT_CHANGES)
            self._rags[pump] = Fault("blockage", pump=self._pumps.ids[pump], size=size, current_change=change)

    def stopped(self, pump: int) -> None:
        self._rags.pop(pump, None)

    def condition(self, time_s: float, lasting: Condition) -> Condition | None:
        """None if nothing has changed since the last time."""
        now = (lasting.from_s, self._shared, self._visit, self._crew_m3_s, *self._rags.values())
        if now == self._last:
            return None
        self._last = now
        state = self._pumps.condition(lasting.from_s, self._rags.values()) if self._rags else lasting
        return replace(state, from_s=time_s, shared=self._shared, in_auto=not self._visit, crew_m3_s=self._crew_m3_s)

    def _shared_spell_s(self) -> float:
        main = self._plant.shared_main
        if main is None:
            return math.inf
        if self._shared:
            return 60 * main.minutes * self._main_chance.uniform(0.7, 1.3)
        return 60 * main.minutes * (1 / main.time_share - 1) * self._main_chance.uniform(0.3, 1.7)
