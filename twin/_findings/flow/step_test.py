"""Whether a pump's latest runs show a step in its flow that chance cannot explain."""

from dataclasses import dataclass
from statistics import median

from twin._base.calendar import DAY_S, HOUR_S
from twin._baseline.history import FLOW_TOLERANCE, LOAD_MOVED, FlowHistory, MeanFlow, RunFlow, load_change, typical_load

# In standard errors. High, since the runs are picked for being odd out of thousands; lower if the load agrees.
_CERTAIN = 7.0
_CERTAIN_WITH_LOAD = 4.5
# Runs may fall into step with an upstream station's pulses, and then all err alike, but not for this long.
_IN_STEP_S = 18 * HOUR_S
_LOAD_STILL = 0.02
_ONE_STEP_S = 3 * HOUR_S
_RECURRING_S = 7 * DAY_S


@dataclass(frozen=True, kw_only=True, slots=True)
class FlowStep:
    """`change` and `load_change` are shares of the usual."""

    since_s: float
    runs: int
    after: MeanFlow
    usual: MeanFlow
    change: float
    load_change: float | None


def find_step(history: FlowHistory, usual: MeanFlow) -> FlowStep | None:
    """The unbroken series of odd runs that ends the track, once it is long enough to believe."""
    runs = _deviating_runs(history, usual)
    if not runs or not _are_enough(runs):
        return None
    flow = median(run.flow for run in runs)
    # The median of two is their mean, which one wild run could carry.
    flow = flow if len(runs) > 2 else min((run.flow for run in runs), key=lambda each: abs(each - usual.flow))
    error = sum(max(run.sd, history.scatter * usual.flow) ** -2 for run in runs) ** -0.5
    mean = MeanFlow(runs[-1].known_s, flow, error, typical_load(runs))
    load = load_change(mean.load, usual)
    load_moved = abs(load or 0.0) > LOAD_MOVED
    since_s = history.odd_since_s or runs[0].from_s
    if history.pulsed and not load_moved and runs[-1].from_s - since_s < _IN_STEP_S:
        return None
    certain = _CERTAIN_WITH_LOAD if load_moved else _CERTAIN
    if abs(flow - usual.flow) < certain * (error**2 + usual.error**2) ** 0.5:
        return None
    return FlowStep(
        since_s=since_s,
        runs=len(runs),
        after=mean,
        usual=usual,
        change=flow / usual.flow - 1,
        load_change=load,
    )


def is_recurring(step: FlowStep, steps_s: list[float]) -> bool:
    """Whether this is the week's third brief step that the motor did not feel. Notes it in `steps_s`.

    Noise can hide an upstream station's pulses from every other test, while the runs fall into step each night.
    """
    if step.load_change is None or abs(step.load_change) > _LOAD_STILL:
        return False
    steps_s[:] = [at_s for at_s in steps_s if at_s > step.since_s - _RECURRING_S]
    if not steps_s or step.since_s > steps_s[-1] + _ONE_STEP_S:
        steps_s.append(step.since_s)
    return len(steps_s) > 2 and step.after.at_s - step.since_s < _IN_STEP_S


def _deviating_runs(history: FlowHistory, usual: MeanFlow) -> list[RunFlow]:
    if history.odd_since_s is None:
        return []
    side = 1 if history.recent[-1].flow > usual.flow else -1
    count = next(
        (n for n, run in enumerate(reversed(history.recent)) if side * (run.flow / usual.flow - 1) <= FLOW_TOLERANCE),
        None,
    )
    return history.recent if count is None else history.recent[len(history.recent) - count :]


def _are_enough(runs: list[RunFlow]) -> bool:
    """Runs close together may share one surge of inflow. Far apart, as at night, fewer will do."""
    span_s = runs[-1].from_s - runs[0].from_s
    return (len(runs) >= 4 and span_s >= 0.5 * HOUR_S) or (len(runs) >= 2 and span_s >= (4 - len(runs)) * HOUR_S > 0)


def change_since(history: FlowHistory, since_s: float) -> tuple[int, float]:
    """How many runs a pump has made since then, and by what share their flow differs from its usual."""
    usual = history.usual
    flows = [run.flow for run in history.recent if run.from_s >= since_s]
    return (len(flows), median(flows) / usual.flow - 1) if flows and usual else (0, 0.0)


def is_back(history: FlowHistory, holds: list[bool]) -> bool:
    """Whether the last three runs are sound, or the last two if they lie hours apart. `holds` is per recent run."""
    if len(holds) < 2 or not (holds[-1] and holds[-2]):
        return False
    return (len(holds) > 2 and holds[-3]) or history.recent[-1].from_s - history.recent[-2].from_s >= 2 * HOUR_S
