"""`blockage`: one pump loses flow suddenly. If all do, it is the main."""

from twin._base.calendar import DAY_S
from twin._baseline.history import FlowHistory, MeanFlow
from twin._findings.context import Today
from twin._findings.flow.step_test import FlowStep, change_since, is_back
from twin._findings.flow.wear import report_restriction
from twin._findings.flow.wording import flow_against, flow_figures
from twin._results.kinds import Kind
from twin._results.sentences import phrase

_NOTABLE_LOAD_CHANGE = 0.04


def judge_loss(today: Today, pump: str, histories: dict[str, FlowHistory], step: FlowStep) -> None:
    log, at_s = today.log, step.after.at_s
    if -step.change < today.station.limits.blockage_loss_pct / 100 or at_s - step.since_s > DAY_S:
        return
    if log.find(Kind.BLOCKAGE, pump):
        return
    siblings = {name: change_since(history, step.since_s) for name, history in histories.items() if name != pump}
    # A sibling that has lost as much, with no sound run of this pump in between, lost it to the same cause.
    alike = [
        name
        for name, (runs, change) in siblings.items()
        if runs
        and 2.5 * step.change < change < step.change / 2
        and histories[pump].normal_s < (histories[name].odd_since_s or at_s) + 3600
    ]
    if alike and len(alike) == sum(runs > 0 for runs, _ in siblings.values()):
        if any(siblings[name][0] > 1 for name in alike):
            _hand_to_main(today, [pump, *alike], histories, step)
        return
    _report(today, pump, histories[pump], step, alone=not any(runs for runs, _ in siblings.values()))


def clear_blockage(today: Today, pump: str, history: FlowHistory, usual: MeanFlow) -> None:
    sound = 1 - 0.6 * today.station.limits.blockage_loss_pct / 100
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
    if change < -_NOTABLE_LOAD_CHANGE:
        cause = "Likely a choked inlet or ragged impeller: lift and clear it, and check that its valves are open."
    if alone:
        cause += " No other pump has run since, so the main is not ruled out."
    today.log.report(
        Kind.BLOCKAGE,
        pump,
        "warning",
        step.after.at_s,
        phrase(
            "{pump} delivers {flow}{load}, since {since}. {cause}",
            pump=pump,
            flow=flow_against(history, step.after.flow, step.usual.flow, "usual"),
            load=load if abs(change) > _NOTABLE_LOAD_CHANGE else "",
            since=today.clock(step.since_s),
            cause=cause,
        ),
        flow_figures(history, step.after.flow, step.usual.flow),
        runs=step.runs,
        flow_change_pct=100 * step.change,
        load_change_pct=step.load_change and 100 * step.load_change,
    )
