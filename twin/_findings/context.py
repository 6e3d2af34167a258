"""What the rules are given: one day's observation and figures, and the log of findings that they write to."""

from dataclasses import dataclass, field

from twin._base.arrays import Bools, Floats
from twin._base.calendar import clock_text
from twin._figures.station_day import Inflow
from twin._findings.finding_log import FindingLog
from twin._flow.estimate import Flows
from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._model.station import Station
from twin._results.kinds import Group, kinds_in
from twin._results.rows import Day
from twin._runs.sighting import Sighting

MISLEADING = kinds_in(Group.MISLEADING)
SUDDEN = kinds_in(Group.SUDDEN)


@dataclass(slots=True)
class Heartbeat:
    """How often a household reports with nothing to tell. None: it is not known to."""

    every_s: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Glance:
    """What the rules that raise a finding at once are given. They need no runs and no flows."""

    station: Station
    seen: Sighting
    log: FindingLog

    def holds(self, known_s: Floats) -> Bools:
        """Which events became known today. One that needs a reading yet to come is left for a later pass."""
        window = self.seen.window
        heard_s = float(window.any_heard_s[-1])
        return (known_s >= window.day.start_s) & (known_s < window.day.end_s) & (known_s <= heard_s)

    def clock(self, time_s: float) -> str:
        return clock_text(time_s, self.station.timezone)


@dataclass(frozen=True, kw_only=True, slots=True)
class Today(Glance):
    seen: Observation
    models: list[PumpModel]
    flows: Flows
    awaits_upstream: bool = False
    heartbeat: Heartbeat = field(default_factory=Heartbeat)
    # Each signal that has stopped today or before, from when that was known until it came back.
    unheard: list[tuple[str, float, float]] = field(default_factory=list)

    def cannot_see_runs(self, pump: str, at_s: float) -> bool:
        """Whether the signal that shows this pump's runs has stopped, and it has no other."""
        names = {name for name, from_s, to_s in self.unheard if from_s <= at_s < to_s and name.startswith(f"{pump}.")}
        if not names:
            return False
        return self.seen.switching.sources[[each.id for each in self.station.pumps].index(pump)] in (
            *names,
            None,
            "level",
        )

    def design_flow_m3_s(self, pump: str) -> float | None:
        ids = [each.id for each in self.station.pumps]
        return self.models[ids.index(pump)].design_flow_m3_s if pump in ids else None


@dataclass(frozen=True, kw_only=True, slots=True)
class ClosedDay:
    """A day that is over. Its figures became known at `at_s`."""

    today: Today
    day: Day
    inflow: Inflow
    at_s: float


@dataclass(kw_only=True, slots=True)
class Streaks:
    """For each subject, the days in a row on which a condition held (positive) or plainly did not (negative)."""

    days: dict[str, int] = field(default_factory=dict)

    def count(self, subject: str, *, bad: bool, good: bool) -> int:
        """Count today, and return the streak. A day that is neither bad nor good breaks it, which gives hysteresis."""
        before = self.days.get(subject, 0)
        self.days[subject] = max(before, 0) + 1 if bad else min(before, 0) - 1 if good else 0
        return self.days[subject]
