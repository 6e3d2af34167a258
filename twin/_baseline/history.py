"""A pump's flow history: its latest runs, its usual flow and its baseline.

Each day, the runs that the pump made alone are averaged with a robust mean (`MeanFlow`). Two references follow:

- The usual flow is the latest mean. It follows slow wear, so only a sudden change stands out against it.
- The baseline is the median of the first three means. It stays until an overhaul, so slow wear stands out against it.

All flows are brought to mid-level and rated speed first, so they can be compared. The baseline is the pump as it was
first seen, which need not be as it was new. Field names are stored in checkpoints, and must not change.
"""

import math
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from twin._base.arrays import MAD_TO_SD
from twin._base.arrays import median as array_median
from twin._baseline.trend import Trend
from twin._flow.per_day import robust_mean

# A run further than this share from the usual flow deviates, and may be the start of a fault. It is about half the
# default limit for a blockage: less would take more sound runs for faults, and more would miss a blockage's runs.
FLOW_TOLERANCE = 0.07
# A change of current or power beyond this share is taken as real, and not as the supply's drift.
LOAD_MOVED = 0.04
# Three is the fewest daily means whose median outvotes one bad day.
_BASELINE_DAYS = 3
_MEANS_KEPT = 3
# Enough runs for the step test, and few enough for a small checkpoint.
_RUNS_KEPT = 12
# A robust mean of fewer runs cannot tell which of them is wild.
_RUNS_FOR_A_MEAN = 5
# A mean must exceed this many of its standard errors to be a flow at all.
_LEAST_MEAN_ERRORS = 3
# A mean whose standard error is under this share is small against FLOW_TOLERANCE, and can stand alone.
_PRECISE = 0.015
# A run whose standard deviation is over this share of the usual flow could hide a blockage, and is left out.
_USELESS_SD = 0.15
# Such a run is kept all the same if it lies this many standard deviations away, as when the pump moves nothing.
_TELLING_SDS = 4
# The scatter between runs, as a share, that is assumed until it has been measured. It errs on the wide side.
_ASSUMED_SCATTER = 0.05
# Deviating runs are kept out of the mean for this long, which is longer than the step test takes to decide.
_IN_DOUBT_S = 20 * 3600
# A flow pooled over this long, as between two rounds, stands for a day's runs. A step may need nearly two more.
POOLED_DAY_S = 12 * 3600
_POOLS_IN_DOUBT = 1.7
# The share of runs that dip and recover is averaged over about this many runs: some days' worth.
_DIPS_OVER_RUNS = 300
# A dip lies further under the usual flow than this many standard deviations, which noise seldom does.
_DIP_SDS = 3


class RunFlow(NamedTuple):
    """The flow of one run alone, at mid-level and rated speed, with its standard deviation `sd`.

    `load` is the motor's current, or else its power, or else 0. The figures became known at `known_s`.
    """

    known_s: float
    from_s: float
    to_s: float
    flow: float
    sd: float
    load: float

    def scaled(self, factor: float) -> "RunFlow":
        return self if factor == 1 else self._replace(flow=self.flow * factor, sd=self.sd * factor)


class MeanFlow(NamedTuple):
    """The mean flow of several runs, as a rule one day's, with its standard error and their median load."""

    at_s: float
    flow: float
    error: float
    load: float | None

    def scaled(self, factor: float) -> "MeanFlow":
        return self._replace(flow=self.flow * factor, error=self.error * factor)


@dataclass(kw_only=True, slots=True)
class FlowHistory:
    """Flows are in m³/s if `in_volume`. Where the well's shape is not known, they are in m/s of level.

    `recent` holds the latest runs, `unsettled` the runs that wait to be averaged, and `levels` the latest daily means.
    `scatter` is the standard deviation between runs, as a share of the flow. `normal_s` is the start of the last run
    within tolerance, and `odd_since_s` that of the first deviating run since. `pulsed` says that the inflow comes in
    pulses from a station upstream, and `likely` is then the flow near which the true one is sought.
    `by_stated_band` says that the flows rest on the set points of the station file, and on no level.
    """

    in_volume: bool = True
    pulsed: bool = False
    likely: float | None = None
    load_name: str = "current"
    recent: list[RunFlow] = field(default_factory=list)
    unsettled: list[RunFlow] = field(default_factory=list)
    levels: list[MeanFlow] = field(default_factory=list)
    scatter: float = _ASSUMED_SCATTER
    baseline: MeanFlow | None = None
    baseline_days: int = 0
    normal_s: float = 0.0
    odd_since_s: float | None = None
    trend: Trend = field(default_factory=Trend)
    by_stated_band: bool = False
    dips: float = 0.0
    runs_seen: float = 0.0

    @property
    def dip_share(self) -> float:
        """The share of runs that lose flow and have it back by the next, as with rags that clear or a shared main."""
        return self.dips / max(self.runs_seen, 1.0)

    @property
    def patience_s(self) -> float:
        """How much longer than with single runs a verdict may take, where each flow is pooled over a round."""
        span_s = max((run.to_s - run.from_s for run in self.recent), default=0.0)
        return _POOLS_IN_DOUBT * span_s if span_s >= POOLED_DAY_S else 0.0

    @property
    def usual(self) -> MeanFlow | None:
        """The latest daily mean if it is precise, and otherwise the median of the last three."""
        if not self.levels or self.levels[-1].error < _PRECISE * self.levels[-1].flow:
            return self.levels[-1] if self.levels else None
        return sorted(self.levels, key=lambda mean: mean.flow)[len(self.levels) // 2]

    @property
    def established_baseline(self) -> MeanFlow | None:
        """The baseline, once it rests on enough days to judge wear by."""
        return self.baseline if self.baseline_days >= _BASELINE_DAYS else None

    def add(self, run: RunFlow, usual: MeanFlow | None) -> bool:
        """Take in a run, and return whether it was kept. A run in a storm or across a gap may be too uncertain."""
        if usual and run.sd > max(_USELESS_SD * usual.flow, abs(run.flow - usual.flow) / _TELLING_SDS):
            return False
        if usual and self.pulsed and self._is_masked_by_pulse(run, usual):
            return False
        self.recent = [*self.recent[1 - _RUNS_KEPT :], run]
        self._count_runs(1)
        if usual is None or abs(run.flow / usual.flow - 1) <= FLOW_TOLERANCE:
            if usual and self.odd_since_s is not None:
                self._count_dips([each for each in self.recent[:-1] if each.from_s >= self.odd_since_s], usual.flow)
            self.normal_s, self.odd_since_s = run.from_s, None
        elif self.odd_since_s is None:
            self.odd_since_s = run.from_s
        return True

    def are_usual(self, runs: list[RunFlow]) -> bool:
        """Whether all these runs are within tolerance. On most days they are, and no rule need look at each."""
        if (usual := self.usual) is None:
            return not runs
        low, high, widest = (
            usual.flow * (1 - FLOW_TOLERANCE),
            usual.flow * (1 + FLOW_TOLERANCE),
            usual.flow * _USELESS_SD,
        )
        return self.odd_since_s is None and all(low < run.flow < high and run.sd <= widest for run in runs)

    def add_usual(self, runs: list[RunFlow]) -> None:
        """Take in runs that passed `are_usual`, all at once."""
        if runs:
            self.recent, self.normal_s = (self.recent + runs)[-_RUNS_KEPT:], runs[-1].from_s
            self.unsettled += runs
            self._count_runs(len(runs))

    def _count_dips(self, runs: list[RunFlow], usual: float) -> None:
        """These runs deviated, and the next did not. Many in a row were a fault that ended, and no dips."""
        if len(runs) < _RUNS_FOR_A_MEAN:
            self.dips += sum(run.flow < usual - max(FLOW_TOLERANCE * usual, _DIP_SDS * run.sd) for run in runs)

    def _count_runs(self, count: int) -> None:
        fading = math.exp(-count / _DIPS_OVER_RUNS)
        self.dips, self.runs_seen = self.dips * fading, self.runs_seen * fading + count

    def _is_masked_by_pulse(self, run: RunFlow, usual: MeanFlow) -> bool:
        """A pulse of inflow can make a blocked pump's flow look sound, but not its current."""
        load_moved = abs(load_change(run.load, usual) or 0.0) > LOAD_MOVED
        return self.odd_since_s is not None and load_moved and abs(run.flow / usual.flow - 1) <= FLOW_TOLERANCE

    def average_day(self, at_s: float) -> MeanFlow | None:
        """Average the waiting runs, and bring the usual flow, the baseline and the trend up to date.

        Returns None while the runs are too few. Deviating runs at the day's end wait for tomorrow, since they may be
        a fault that is not yet certain.
        """
        in_doubt = self.odd_since_s is not None and at_s - self.odd_since_s <= _IN_DOUBT_S + self.patience_s
        deviating_s = self.odd_since_s if in_doubt and self.odd_since_s is not None else math.inf
        runs = [run for run in self.unsettled if run.from_s < deviating_s]
        if len(runs) < _RUNS_FOR_A_MEAN and sum(run.to_s - run.from_s for run in runs) < POOLED_DAY_S:
            return None
        self.unsettled = self.unsettled[len(runs) :]
        flows = np.array([run.flow for run in runs])
        flow, error, scatter = robust_mean(
            flows, np.array([run.sd for run in runs]), pulsed=self.pulsed, likely=self.likely
        )
        if flow <= _LEAST_MEAN_ERRORS * error:
            return None
        spread = MAD_TO_SD * array_median(np.abs(flows - flow))
        self.scatter = (self.scatter + max(scatter, spread) / flow) / 2
        mean = MeanFlow(at_s, flow, error, typical_load(runs))
        self.levels = [*self.levels[1 - _MEANS_KEPT :], mean]
        if self.baseline_days < _BASELINE_DAYS:
            self.baseline_days += 1
            first = sorted(self.levels[-self.baseline_days :], key=lambda each: each.flow)
            self.baseline = first[len(first) // 2]
            if self.patience_s:
                # A round's error is its meter's rounding, which the other rounds do not share.
                error = self.baseline.error / len(first) ** 0.5
                self.baseline = self.baseline._replace(flow=fmean(each.flow for each in first), error=error)
        self.trend.add(at_s, flow)
        return mean

    def rescale(self, factor: float) -> None:
        """Bring the past to a new measure of the well's volume, so that the change is taken for no fault."""
        self.recent, self.unsettled = ([run.scaled(factor) for run in runs] for runs in (self.recent, self.unsettled))
        self.levels = [mean.scaled(factor) for mean in self.levels]
        self.baseline = self.baseline.scaled(factor) if self.baseline else None
        self.trend.rescale(factor)

    def restart(self, mean: MeanFlow | None, *, new_baseline: bool) -> None:
        """Forget the usual flow and its trend after a repair, and start again from `mean` if one is given."""
        self.levels, self.unsettled, self.odd_since_s = [mean] if mean else [], [], None
        self.trend = Trend()
        if new_baseline:
            self.baseline, self.baseline_days = mean, 0


def typical_load(runs: list[RunFlow]) -> float | None:
    loads = [run.load for run in runs if run.load]
    return median(loads) if loads else None


def load_change(load: float | None, usual: MeanFlow | None) -> float | None:
    """The change of current or power as a share of the usual, if both are known."""
    return load / usual.load - 1 if load and usual and usual.load else None
