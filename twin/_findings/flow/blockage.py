"""`blockage`: one pump loses flow suddenly.

It is raised when the step test finds a loss of at least the station's `blockage_loss` that began within the last day.
If every other pump that has run since has lost about as much, the cause is in the main, and a sudden
`force_main_restriction` is raised instead. It needs a usual flow, so it cannot see a pump blocked from the start.
"""

from twin._base.calendar import HOUR_S
from twin._baseline.history import LOAD_MOVED, FlowHistory, MeanFlow
from twin._findings.context import Today
from twin._findings.finding_log import ANY_PUMP
from twin._findings.flow.step_test import CLEARS_AT, FlowStep, change_since, is_back
from twin._findings.flow.wear import report_restriction
from twin._findings.flow.wording import flow_against, flow_figures
from twin._results.kinds import Kind
from twin._results.sentences import phrase

# Another pump has lost "about as much" between these multiples of this one's loss. Wide, as it has made few runs yet.
_ALIKE_FROM = 0.5
_ALIKE_TO = 2.5
# Pumps take turns, so one may have made its last sound run this long after the other's first weak one.
_SAME_ONSET_S = HOUR_S
# A pump whose valve leaks seems to gain at least this share of what the others lose.
_LEAK_GAIN = 0.6


def judge_loss(today: Today, pump: str, histories: dict[str, FlowHistory], step: FlowStep) -> None:
    """Put a downward step down to the pump or to the main, or wait for the other pumps to run."""
    log, at_s = today.log, step.after.at_s
    if -step.change < today.station.limits.blockage_loss_pct / 100 or not step.sudden:
        return
    if log.find(Kind.BLOCKAGE, pump):
        return
    siblings = {name: change_since(history, step.since_s) for name, history in histories.items() if name != pump}
    # With no level trace, a leaking valve shows only as a gain of its own pump and a smaller loss of the others.
    if today.seen.cycles and any(runs and change > _LEAK_GAIN * -step.change for runs, change in siblings.values()):
        return
    # A sibling that has lost as much, with no sound run of this pump in between, lost it to the same cause.
    alike = [
        name
        for name, (runs, change) in siblings.items()
        if runs
        and _ALIKE_TO * step.change < change < _ALIKE_FROM * step.change
        and histories[pump].normal_s < (histories[name].odd_since_s or at_s) + _SAME_ONSET_S
    ]
    if alike and len(alike) == sum(runs > 0 for runs, _ in siblings.values()):
        if any(siblings[name][0] > 1 or histories[name].patience_s for name in alike):
            _hand_to_main(today, [pump, *alike], histories, step)
        return
    _report(today, pump, histories[pump], step, alone=not any(runs for runs, _ in siblings.values()))


def clear_blockage(today: Today, pump: str, history: FlowHistory, usual: MeanFlow) -> None:
    sound = 1 - CLEARS_AT * today.station.limits.blockage_loss_pct / 100
    if is_back(history, [run.flow > sound * usual.flow for run in history.recent]):
        today.log.clear(Kind.BLOCKAGE, pump, history.recent[-1].known_s)


def _hand_to_main(today: Today, pumps: list[str], histories: dict[str, FlowHistory], step: FlowStep) -> None:
    at_s = step.after.at_s
    for name in pumps:
        today.log.clear(Kind.BLOCKAGE, name, at_s)
        if usual := histories[name].usual:
            flow = usual.flow * (1 + change_since(histories[name], step.since_s)[1])
            histories[name].restart(MeanFlow(at_s, flow, step.after.error, usual.load), new_baseline=False)
    report_restriction(today, pumps[0], histories[pumps[0]], step.after, since_s=step.since_s)


def _report(today: Today, pump: str, history: FlowHistory, step: FlowStep, *, alone: bool) -> None:
    change = step.load_change or 0.0
    load = f", at {abs(change):.0%} {'more' if change > 0 else 'less'} {history.load_name}"
    cause = "Likely ragged: lift and clear it."
    if change < -LOAD_MOVED:
        cause = "Likely a choked inlet or ragged impeller: lift and clear it, and check that its valves are open."
    if alone:
        unseen = "The pumps cannot be told apart" if pump == ANY_PUMP else "No other pump has run since"
        cause += f" {unseen}, so the main is not ruled out."
    if history.patience_s:
        cause += " On daily readings, a storm in which this pump ran for hours looks the same."
    today.log.report(
        Kind.BLOCKAGE,
        pump,
        "warning",
        step.after.at_s,
        phrase(
            "{pump} delivers {flow}{load}, since {since}. {cause}",
            pump=pump,
            flow=flow_against(history, step.after.flow, step.usual.flow, "usual"),
            load=load if abs(change) > LOAD_MOVED else "",
            since=today.clock(step.since_s),
            cause=cause,
        ),
        flow_figures(history, step.after.flow, step.usual.flow),
        runs=step.runs,
        flow_change_pct=100 * step.change,
        load_change_pct=step.load_change and 100 * step.load_change,
    )
