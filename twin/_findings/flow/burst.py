"""`force_main_burst`: all pumps suddenly gain flow together, since they lift against less head.

It is raised when the step test finds a flow at least the station's `burst_gain` above both the usual flow and the
baseline, and the other pumps have gained too. A gain is taken as a repair if it only makes good a loss, follows a
logged service, or is one pump's alone. A burst near the outlet changes the head little, and is not seen.
"""

from twin._base.calendar import HOUR_S
from twin._baseline.history import FlowHistory
from twin._findings.context import Today
from twin._findings.finding_log import ANY_PUMP
from twin._findings.flow.leak import report_leak
from twin._findings.flow.step_test import CLEARS_AT, FlowStep, change_since, is_back
from twin._findings.flow.wear import clear_wear
from twin._findings.flow.wording import flow_against, flow_figures, or_set_points
from twin._results.kinds import Kind
from twin._results.sentences import phrase

# A pump that rises from under the first share of its design flow to under the second has been repaired. The first is
# the default loss for a blockage, and the second allows for a design flow that is a little low.
_WEAK = 0.87
_SOUND = 1.08
# More flow moves the motor's load by more than this share. It is low, since a missed burst costs more than a visit.
_LOAD_MOVED = 0.02
# With no change of load, wait this long for another pump to run and confirm the gain.
_WAIT_FOR_OTHERS_S = 3 * HOUR_S
# Another pump has gained too if this one's gain is less than this multiple of its own. Pump curves differ in slope.
_ALIKE_RATIO = 2.5
# After several runs, this gain is sure whatever the ratio. A small pump beside a large one gains little from a burst.
_SURE_GAIN = 0.05
# Other pumps that lose this much at the same time are pumping some of their flow back through this one.
_SURE_LOSS = 0.04
# A gain is one pump's alone only after this many runs of it, and of each other pump: that verdict rules out a burst.
_OWN_RUNS = 6
_OTHERS_RUNS = 4


def judge_gain(today: Today, pump: str, histories: dict[str, FlowHistory], step: FlowStep, *, serviced: bool) -> None:
    """Put an upward step down to a repair, a burst or a steady leak, or wait for more runs."""
    log, history, at_s = today.log, histories[pump], step.after.at_s
    limit = today.station.limits.burst_gain_pct / 100
    if log.find(Kind.FORCE_MAIN_BURST) or log.find(Kind.CHECK_VALVE_LEAK, pump):
        return
    best = max(step.usual.flow, history.baseline.flow if history.baseline else 0.0)
    # From well under its best flow to about its best is a recovery.
    if step.after.flow < best * (1 + limit / 2) and step.usual.flow < best * (1 - limit / 2):
        _take_as_repair(today, pump, histories, step, new_baseline=False)
        return
    if step.after.flow < best * (1 + limit) or not step.sudden:
        return

    siblings = [change_since(other, step.since_s) for name, other in histories.items() if name != pump]
    siblings = [(runs, change) for runs, change in siblings if runs]
    load_moved = step.load_change is not None and abs(step.load_change) > _LOAD_MOVED
    if not serviced and _regains_design(today, pump, history, step.usual.flow, step.after.flow):
        # That is a repair, unless a pump that was sound has gained too.
        gains = {name: change_since(other, step.since_s) for name, other in histories.items() if name != pump}
        if not siblings and gains and at_s - step.since_s < _WAIT_FOR_OTHERS_S:
            return
        serviced = all(
            change < _SURE_GAIN or _regains_design(today, name, histories[name], usual.flow, usual.flow * (1 + change))
            for name, (_, change) in gains.items()
            if (usual := histories[name].usual)
        )
    if serviced:
        _take_as_repair(today, pump, histories, step, new_baseline=True)
    elif not siblings:
        if load_moved or at_s - step.since_s > _WAIT_FOR_OTHERS_S:
            _report(today, pump, history, step, alone=True)
    elif all(
        change > (min(_SURE_GAIN, step.change / _ALIKE_RATIO) if runs >= _OTHERS_RUNS else step.change / _ALIKE_RATIO)
        for runs, change in siblings
    ):
        _report(today, pump, history, step, alone=False)
    elif history.patience_s or (step.runs >= _OWN_RUNS and all(runs >= _OTHERS_RUNS for runs, _ in siblings)):
        alone = (step.load_change is None or load_moved) and all(change > -_SURE_LOSS for _, change in siblings)
        # No leak adds to what a totaliser counts.
        if alone or today.seen.volumes is not None:
            _report_new_pump(today, pump, history, step)
            _take_as_repair(today, pump, histories, step, new_baseline=True)
        else:
            # A steady leak passes for inflow, and stops only while its own pump runs, which then seems stronger.
            report_leak(today, pump, history, at_s, step.after.flow - step.usual.flow, step.usual.flow, steady=True)


def clear_burst(today: Today, pump: str, histories: dict[str, FlowHistory]) -> None:
    history, sound = histories[pump], 1 + CLEARS_AT * today.station.limits.burst_gain_pct / 100
    if (usual := history.usual) and is_back(history, [run.flow < sound * usual.flow for run in history.recent]):
        others = [change_since(other, history.recent[-2].from_s) for name, other in histories.items() if name != pump]
        if all(change < sound - 1 for _, change in others):
            today.log.clear(Kind.FORCE_MAIN_BURST, None, history.recent[-1].known_s)


def _regains_design(today: Today, pump: str, history: FlowHistory, before: float, after: float) -> bool:
    """Whether a weak pump is back at its design flow: the record began with the fault already there."""
    design = today.design_flow_m3_s(pump) if history.in_volume else None
    return design is not None and before < _WEAK * design and after < _SOUND * design


def _take_as_repair(
    today: Today, pump: str, histories: dict[str, FlowHistory], step: FlowStep, *, new_baseline: bool
) -> None:
    histories[pump].restart(step.after, new_baseline=new_baseline)
    clear_wear(today, pump, histories, step.after)


def _report_new_pump(today: Today, pump: str, history: FlowHistory, step: FlowStep) -> None:
    today.log.report(
        Kind.PUMP_CHANGED,
        pump,
        "info",
        step.after.at_s,
        phrase(
            "{pump} alone delivers {flow}, since {since}, and no work on it is logged. Likely it was replaced or "
            "overhauled: log that, and enter a new pump's design values. Its baseline starts again from here.",
            pump=pump,
            flow=flow_against(history, step.after.flow, step.usual.flow, "usual"),
            since=today.clock(step.since_s),
        ),
        flow_figures(history, step.after.flow, step.usual.flow),
    )


def _report(today: Today, pump: str, history: FlowHistory, step: FlowStep, *, alone: bool) -> None:
    who = f"{pump}, the only pump to have run," if alone else f"Every pump has gained flow: {pump}"
    who = "Every pump has gained flow: the weaker" if pump == ANY_PUMP else who
    today.log.report(
        Kind.FORCE_MAIN_BURST,
        None,
        "critical",
        step.after.at_s,
        phrase(
            "{who} delivers {flow}, since {since}. Likely a burst main or an open drain valve: walk the line, and "
            "check that flow arrives at the outlet.{also}",
            who=who,
            also=or_set_points(today),
            flow=flow_against(history, step.after.flow, step.usual.flow, "usual"),
            since=today.clock(step.since_s),
        ),
        flow_figures(history, step.after.flow, step.usual.flow),
        runs=step.runs,
        flow_change_pct=100 * step.change,
        load_change_pct=step.load_change and 100 * step.load_change,
    )
