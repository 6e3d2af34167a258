"""The step test: whether a pump's latest runs differ from its usual flow by more than chance explains.

It takes the latest runs in a row that all deviate to the same side. Their median is Q, and its standard error is
e = 1/√Σ(1/sd²), where no run's sd counts as less than the pump's scatter. With the usual flow Q0 and its error e0,
there is a step if

    |Q - Q0| ≥ z·√(e² + e0²)

The test takes the runs' errors as independent. They are not where runs share one surge of inflow, or keep time with
the pulses of a station upstream, so the runs must also span some time.
"""

from dataclasses import dataclass
from statistics import median

from twin._base.calendar import DAY_S, HOUR_S
from twin._baseline.history import (
    FLOW_TOLERANCE,
    LOAD_MOVED,
    POOLED_DAY_S,
    FlowHistory,
    MeanFlow,
    RunFlow,
    load_change,
    typical_load,
)

# A step that took longer than this to become certain is left to the rules on wear.
_SUDDEN_S = DAY_S
# A step's finding clears when the change is back under this share of its limit. The gap keeps it from chattering.
CLEARS_AT = 0.6
# z is high, since the runs were picked out of thousands for deviating. A lower z alarms sooner, and more often falsely.
_CERTAIN = 7.0
# A change in the motor's load is independent evidence, so a lower z will do. So it will for rounds, which are few.
_CERTAIN_WITH_LOAD = 4.5
# Runs may keep time with an upstream station's pulses, and then all err alike, but not for this long.
_IN_TIME_WITH_PULSES_S = 18 * HOUR_S
# Four runs must span half an hour, to outlast one surge. Three must span an hour and two must span two, as at night.
_ENOUGH_RUNS = 4
_LEAST_SPAN_S = 0.5 * HOUR_S
_SPAN_PER_MISSING_RUN_S = HOUR_S
# A pump makes some ten thousand runs a year, so a series of dips this unlikely comes about once in several years.
_BY_CHANCE = 2e-5
_MOST_RUNS_NEEDED = 8
# A load within this share of the usual has not changed, which a real change of flow would make it do.
_LOAD_STILL = 0.02
# Steps that begin within this time of each other are one step, seen in several runs or pumps.
_ONE_STEP_S = 3 * HOUR_S
# Faults seldom come and go three times in a week, but a pattern of inflow does.
_RECURRING_S = 7 * DAY_S
_RECURRING_STEPS = 3
# Two sound runs this far apart share no surge, and count as much as three close together.
_INDEPENDENT_S = 2 * HOUR_S


@dataclass(frozen=True, kw_only=True, slots=True)
class FlowStep:
    """A step from the `usual` flow to the flow `after` it. `change` and `load_change` are shares of the usual."""

    since_s: float
    runs: int
    after: MeanFlow
    usual: MeanFlow
    change: float
    load_change: float | None
    sudden: bool = True


def find_step(history: FlowHistory, usual: MeanFlow) -> FlowStep | None:
    """The step that the pump's latest runs show, if they pass the test."""
    runs = _deviating_runs(history, usual)
    if not runs or not _are_enough(runs, history.dip_share * (runs[-1].flow < usual.flow)):
        return None
    flow = median(run.flow for run in runs)
    # The median of two is their mean, which one wild run could carry.
    flow = flow if len(runs) > 2 else min((run.flow for run in runs), key=lambda each: abs(each - usual.flow))
    if history.patience_s:
        # The first round of a step may hold runs from before it.
        runs, flow = runs[-1:], runs[-1].flow
    error = sum(max(run.sd, history.scatter * usual.flow) ** -2 for run in runs) ** -0.5
    mean = MeanFlow(runs[-1].known_s, flow, error, typical_load(runs))
    load = load_change(mean.load, usual)
    load_moved = abs(load or 0.0) > LOAD_MOVED
    since_s = history.odd_since_s or runs[0].from_s
    if history.pulsed and not load_moved and runs[-1].from_s - since_s < _IN_TIME_WITH_PULSES_S:
        return None
    certain = _CERTAIN_WITH_LOAD if load_moved or history.patience_s else _CERTAIN
    # Pulses can leave the usual flow in such doubt that no loss would pass. The motor's load has then confirmed it.
    usual_error = min(usual.error, FLOW_TOLERANCE * usual.flow) if load_moved else usual.error
    if abs(flow - usual.flow) < certain * (error**2 + usual_error**2) ** 0.5:
        return None
    return FlowStep(
        since_s=since_s,
        runs=len(runs),
        after=mean,
        usual=usual,
        change=flow / usual.flow - 1,
        load_change=load,
        sudden=mean.at_s - since_s <= _SUDDEN_S + history.patience_s,
    )


def is_recurring(step: FlowStep, steps_s: list[float]) -> bool:
    """Whether brief steps with no change of motor load keep recurring here. Notes this one in `steps_s`.

    Such steps come from pulses of inflow, and not from the pump. Noise can hide an upstream station's pulses from
    every other test, while the runs keep time with them each night.
    """
    if step.load_change is None or abs(step.load_change) > _LOAD_STILL:
        return False
    steps_s[:] = [at_s for at_s in steps_s if at_s > step.since_s - _RECURRING_S]
    if not steps_s or step.since_s > steps_s[-1] + _ONE_STEP_S:
        steps_s.append(step.since_s)
    return len(steps_s) >= _RECURRING_STEPS and step.after.at_s - step.since_s < _IN_TIME_WITH_PULSES_S


def _deviating_runs(history: FlowHistory, usual: MeanFlow) -> list[RunFlow]:
    """The latest runs in a row that are out of tolerance on the same side of the usual flow."""
    if history.odd_since_s is None:
        return []
    side = 1 if history.recent[-1].flow > usual.flow else -1
    count = next(
        (n for n, run in enumerate(reversed(history.recent)) if side * (run.flow / usual.flow - 1) <= FLOW_TOLERANCE),
        None,
    )
    return history.recent if count is None else history.recent[len(history.recent) - count :]


def _are_enough(runs: list[RunFlow], dip_share: float) -> bool:
    """Runs close together may share one surge of inflow. Far apart, as at night, fewer will do.

    Where single runs often dip, there must be more in a row than chance would bring.
    """
    span_s = runs[-1].from_s - runs[0].from_s
    if runs[-1].to_s - runs[-1].from_s >= POOLED_DAY_S:
        return len(runs) > 1  # a short storm can lengthen one pump's runs in one round
    if dip_share ** len(runs) > _BY_CHANCE and len(runs) < _MOST_RUNS_NEEDED:
        return False
    if len(runs) >= _ENOUGH_RUNS:
        return span_s >= _LEAST_SPAN_S
    return len(runs) > 1 and span_s >= (_ENOUGH_RUNS - len(runs)) * _SPAN_PER_MISSING_RUN_S


def change_since(history: FlowHistory, since_s: float) -> tuple[int, float]:
    """How many runs a pump has made since then, and by what share their flow differs from its usual."""
    usual = history.usual
    flows = [run.flow for run in history.recent if run.from_s >= since_s]
    if not flows or not usual:
        return 0, 0.0
    return len(flows), (flows[-1] if history.patience_s else median(flows)) / usual.flow - 1


def is_back(history: FlowHistory, holds: list[bool]) -> bool:
    """Whether the last three runs are sound, or the last two if they lie hours apart. `holds` is per recent run."""
    if holds and history.patience_s:
        return holds[-1]
    if len(holds) < 2 or not (holds[-1] and holds[-2]):
        return False
    return (len(holds) > 2 and holds[-3]) or history.recent[-1].from_s - history.recent[-2].from_s >= _INDEPENDENT_S
