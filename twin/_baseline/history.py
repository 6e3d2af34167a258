"""Each pump's flow, run by run, held against what is usual for it and against its baseline."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from twin._base.arrays import median as array_median
from twin._baseline.trend import Trend
from twin._flow.per_day import robust_mean

_BASELINE_DAYS = 3
_RUNS_KEPT = 12
_RUNS_TO_SETTLE = 5
_PRECISE = 0.015
_USELESS_SD = 0.15
# Longer than any step takes to be believed.
_IN_DOUBT_S = 20 * 3600
# A run further than this from the usual flow may be the start of a fault.
FLOW_TOLERANCE = 0.07
LOAD_MOVED = 0.04


class RunFlow(NamedTuple):
    """One run alone, at mid-level and rated speed. `load` is its current, or else its power, or else 0."""

    known_s: float
    from_s: float
    to_s: float
    flow: float
    sd: float
    load: float


class MeanFlow(NamedTuple):
    """The flow over a day's runs, or over several days' where they are few."""

    at_s: float
    flow: float
    error: float
    load: float | None


@dataclass(kw_only=True, slots=True)
class FlowHistory:
    """Flows are in m³/s if `in_volume`, else in m/s of level. `unsettled` runs will make up the next of `levels`."""

    in_volume: bool = True
    pulsed: bool = False
    likely: float | None = None
    load_name: str = "current"
    recent: list[RunFlow] = field(default_factory=list)
    unsettled: list[RunFlow] = field(default_factory=list)
    levels: list[MeanFlow] = field(default_factory=list)
    scatter: float = 0.05
    baseline: MeanFlow | None = None
    baseline_days: int = 0
    normal_s: float = 0.0
    odd_since_s: float | None = None
    trend: Trend = field(default_factory=Trend)

    @property
    def usual(self) -> MeanFlow | None:
        """The last day's flow, which follows slow wear. Where one day says too little, the middle one of three."""
        if not self.levels or self.levels[-1].error < _PRECISE * self.levels[-1].flow:
            return self.levels[-1] if self.levels else None
        return sorted(self.levels, key=lambda mean: mean.flow)[len(self.levels) // 2]

    @property
    def established_baseline(self) -> MeanFlow | None:
        return self.baseline if self.baseline_days >= _BASELINE_DAYS else None

    def add(self, run: RunFlow, usual: MeanFlow | None) -> bool:
        """Whether the run says anything: one in a storm or a gap may not."""
        if usual and run.sd > max(_USELESS_SD * usual.flow, abs(run.flow - usual.flow) / 4):
            return False
        if usual and self.pulsed and self._is_masked_by_pulse(run, usual):
            return False
        self.recent = [*self.recent[1 - _RUNS_KEPT :], run]
        if usual is None or abs(run.flow / usual.flow - 1) <= FLOW_TOLERANCE:
            self.normal_s, self.odd_since_s = run.from_s, None
        elif self.odd_since_s is None:
            self.odd_since_s = run.from_s
        return True

    def are_usual(self, runs: list[RunFlow]) -> bool:
        """Most days are like that, and no rule need then look at each run."""
        if (usual := self.usual) is None:
            return not runs
        low, high, widest = (
            usual.flow * (1 - FLOW_TOLERANCE),
            usual.flow * (1 + FLOW_TOLERANCE),
            usual.flow * _USELESS_SD,
        )
        return self.odd_since_s is None and all(low < run.flow < high and run.sd <= widest for run in runs)

    def add_usual(self, runs: list[RunFlow]) -> None:
        if runs:
            self.recent, self.normal_s = (self.recent + runs)[-_RUNS_KEPT:], runs[-1].from_s
            self.unsettled += runs

    def _is_masked_by_pulse(self, run: RunFlow, usual: MeanFlow) -> bool:
        """A pulse can make a blocked pump's run look sound, but not its current."""
        load_moved = abs(load_change(run.load, usual) or 0.0) > LOAD_MOVED
        return self.odd_since_s is not None and load_moved and abs(run.flow / usual.flow - 1) <= FLOW_TOLERANCE

    def average_day(self, at_s: float) -> MeanFlow | None:
        """Close a day. Odd runs at its end wait for tomorrow, as they may be a fault that is not yet certain."""
        deviating_s = (
            math.inf if self.odd_since_s is None or at_s - self.odd_since_s > _IN_DOUBT_S else self.odd_since_s
        )
        runs = [run for run in self.unsettled if run.from_s < deviating_s]
        if len(runs) < _RUNS_TO_SETTLE:
            return None
        self.unsettled = self.unsettled[len(runs) :]
        flows = np.array([run.flow for run in runs])
        flow, error, scatter = robust_mean(
            flows, np.array([run.sd for run in runs]), pulsed=self.pulsed, likely=self.likely
        )
        if flow <= 3 * error:
            return None
        spread = 1.4826 * array_median(np.abs(flows - flow))
        self.scatter = (self.scatter + max(scatter, spread) / flow) / 2
        mean = MeanFlow(at_s, flow, error, typical_load(runs))
        self.levels = [*self.levels[-2:], mean]
        if self.baseline_days < _BASELINE_DAYS:
            self.baseline_days += 1
            first = sorted(self.levels[-self.baseline_days :], key=lambda each: each.flow)
            self.baseline = first[len(first) // 2]
        self.trend.add(at_s, flow)
        return mean

    def restart(self, mean: MeanFlow | None, *, new_baseline: bool) -> None:
        """After a repair, the past says nothing of what is usual."""
        self.levels, self.unsettled, self.odd_since_s = [mean] if mean else [], [], None
        if new_baseline:
            self.baseline, self.baseline_days, self.trend = mean, 0, Trend()


def typical_load(runs: list[RunFlow]) -> float | None:
    loads = [run.load for run in runs if run.load]
    return median(loads) if loads else None


def load_change(load: float | None, usual: MeanFlow | None) -> float | None:
    return load / usual.load - 1 if load and usual and usual.load else None
