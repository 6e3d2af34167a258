"""Take the day's runs, fills and service events in order of time, so that one cause gives one finding.

Each run goes into its pump's history. A run that deviates is tested for no flow first, and then for a step. A step
that backflow does not explain goes to `blockage` if it is a loss, and to `burst` if it is a gain. Each fill goes to
`leak`, and each day's mean to `wear`. Runs and fills are not judged while the level sensor is at fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from twin._base.arrays import steps, zero_for_nan
from twin._base.calendar import DAY_S
from twin._baseline.history import FlowHistory, MeanFlow, RunFlow
from twin._findings.context import MISLEADING, SUDDEN, Today
from twin._findings.finding_log import ANY_PUMP, within
from twin._findings.flow.blockage import clear_blockage, judge_loss
from twin._findings.flow.burst import clear_burst, judge_gain
from twin._findings.flow.leak import Backflow, Fill, check_leak, fills_to_judge
from twin._findings.flow.no_flow import check_no_flow
from twin._findings.flow.scale import ScaleMemory, Verdict, follow_learned_band, note_duty, take_new_scale, weigh_step
from twin._findings.flow.step_test import FlowStep, find_step, is_back, is_recurring
from twin._findings.flow.wear import check_wear
from twin._flow.estimate import UNNAMED
from twin._model.service_events import ServiceEvent
from twin._results.kinds import Kind

# A gain of flow within this time of a logged service is the service's doing, and no burst.
_AFTER_SERVICE_S = 2 * DAY_S
# A new pump that nobody logs is no news after this long.
_NEW_PUMP_S = 30 * DAY_S
# A leak makes the other pumps look weak, but not by this much.
_BEYOND_ANY_LEAK = 0.45
# A leaking pump whose flow is back under this multiple of its usual has been mended.
_LEAK_MENDED = 1.04
# Backflow of this part of a step explains it. The fills show only the part of a leak that dies away, so both are low.
_LEAK_EXPLAINS_GAIN = 0.2
_LEAK_EXPLAINS_LOSS = 0.4
_Event = tuple[float, Fill | ServiceEvent | tuple[RunFlow, str]]


@dataclass(kw_only=True, slots=True)
class FlowRuleMemory:
    """`tracks` has each pump's history, and `serviced_s` its last service, with "" for the main.

    `unfelt_steps_s` has the times of the latest steps in flow that came with no change of motor load.
    """

    tracks: dict[str, FlowHistory] = field(default_factory=dict)
    backflow: Backflow = field(default_factory=Backflow)
    serviced_s: dict[str, float] = field(default_factory=dict)
    unfelt_steps_s: list[float] = field(default_factory=list)
    scale: ScaleMemory = field(default_factory=ScaleMemory)


def check_flows(today: Today, memory: FlowRuleMemory, services: Sequence[ServiceEvent]) -> None:
    names = [pump.id for pump in today.station.pumps] + [ANY_PUMP] * _pumps_are_unnamed(today)
    histories = memory.tracks = {name: memory.tracks.get(name) or FlowHistory() for name in names}
    follow_learned_band(today, memory.scale, histories)
    events: list[_Event] = [(event.at.timestamp(), event) for event in services]
    if flow := _typical_flow(today, histories):
        events += [(fill.known_s, fill) for fill in fills_to_judge(today, memory.backflow, flow)]
    by_pump = _todays_runs(today, histories)
    quiet = not events and not today.log.spans_s((*SUDDEN, *MISLEADING)) and memory.scale.factor == 1
    if quiet and all(histories[pump].are_usual(runs) for pump, runs in by_pump.items()):
        for pump, runs in by_pump.items():
            histories[pump].add_usual(runs)
        return
    events += [(run.known_s, (run, pump)) for pump, runs in by_pump.items() for run in runs]
    # Cycle times say nothing of flow while the pumps switch at unknown levels.
    blind_s = today.log.spans_s([Kind.LEVEL_SENSOR_FAULT, *[Kind.SHORT_CYCLING] * _is_cut_short(today)])
    for at_s, together in groupby(sorted(events, key=itemgetter(0)), key=itemgetter(0)):
        taken = []
        for _, event in together:
            if isinstance(event, ServiceEvent):
                _apply_service(today, memory, event)
            elif blind_s and within(blind_s, at_s):
                continue
            elif isinstance(event, Fill):
                check_leak(today, histories, memory.backflow, event, flow)
            elif histories[event[1]].add(run := event[0].scaled(1 / memory.scale.factor), histories[event[1]].usual):
                taken.append((run, event[1]))
        # One reading of the counters tells of all the pumps, so each is judged beside the others' latest.
        for run, pump in taken:
            _judge_run(today, memory, run, pump)


def check_daily_flows(today: Today, memory: FlowRuleMemory, at_s: float) -> None:
    """Average each pump's day first, so that each is judged beside the others' latest means."""
    note_duty(today, memory.scale, at_s)
    for pump in memory.tracks:
        changed = today.log.find(Kind.PUMP_CHANGED, pump)
        if changed and at_s - changed.raised_at.timestamp() > _NEW_PUMP_S:
            today.log.clear(Kind.PUMP_CHANGED, pump, at_s)
    means = {pump: history.average_day(at_s) for pump, history in memory.tracks.items()}
    for pump, mean in means.items():
        if mean:
            check_wear(today, pump, memory.tracks, mean)


def _judge_run(today: Today, memory: FlowRuleMemory, run: RunFlow, pump: str) -> None:
    log, histories = today.log, memory.tracks
    history = histories[pump]
    usual = history.usual
    kinds = [each.kind for each in log.open if each.pump in (pump, None) or each.kind == Kind.CHECK_VALVE_LEAK]
    leaking = Kind.CHECK_VALVE_LEAK in kinds
    beyond_leak = _BEYOND_ANY_LEAK
    if leaking and usual and today.seen.cycles:
        # With no fills to judge, the leak is followed by its own pump's gain, and its size limits what it explains.
        leak = next(each for each in log.open if each.kind == Kind.CHECK_VALVE_LEAK)
        beyond_leak = min((leak.evidence["backflow_pct"] + today.station.limits.blockage_loss_pct) / 100, beyond_leak)
        if leak.pump == pump and is_back(history, [each.flow < _LEAK_MENDED * usual.flow for each in history.recent]):
            log.clear(Kind.CHECK_VALVE_LEAK, pump, run.known_s)
    # Counters do not show which of a pump's runs were those in which it helped a dead one.
    helping = today.seen.switching.placed and any(each.kind == Kind.NO_FLOW and each.pump != pump for each in log.open)
    if not leaking and not helping and not any(kind in SUDDEN for kind in kinds):
        history.unsettled.append(run)
        if usual and history.odd_since_s is None:
            return
    expected = usual.flow if usual else today.design_flow_m3_s(pump) if history.in_volume else None
    if today.station.household:
        # Steps in its flow are its neighbours' doing, and only a meter is sure of a single run.
        metered = any(runs and runs.metered for runs in today.flows.measurements)
        if expected and metered and today.seen.level is None:
            check_no_flow(today, pump, history, expected)
        _discard_if_faulty(today, pump, history)
        return
    if (expected and check_no_flow(today, pump, history, expected)) or usual is None or helping:
        _discard_if_faulty(today, pump, history)
        return
    if Kind.BLOCKAGE in kinds:
        clear_blockage(today, pump, history, usual)
    if Kind.FORCE_MAIN_BURST in kinds:
        clear_burst(today, pump, histories)
    if not (step := find_step(history, usual)):
        return
    if (leaking or _backflow_explains(memory.backflow, step)) and step.change > -beyond_leak:
        return
    if not any(kind in SUDDEN for kind in kinds) and is_recurring(step, memory.unfelt_steps_s):
        return
    # With no load to go by, the duty of the following hours may yet show that a burst was none.
    unproven = step.load_change is None and SUDDEN.intersection(kinds) == {Kind.FORCE_MAIN_BURST}
    if unproven:
        # A pump that takes over by the clock shows the same step later.
        step = replace(step, since_s=min(each.odd_since_s or step.since_s for each in histories.values()))
    verdict = _weigh(today, memory, pump, step) if unproven or SUDDEN.isdisjoint(kinds) else Verdict.REAL
    if verdict is Verdict.WRONG_VOLUME:
        log.clear(Kind.FORCE_MAIN_BURST, None, run.known_s)
        take_new_scale(today, memory.scale, histories, step)
    if verdict is not Verdict.REAL:
        return
    if step.change < 0:
        judge_loss(today, pump, histories, step)
    else:
        serviced_s = max(memory.serviced_s.get(pump, 0.0), memory.serviced_s.get("", 0.0))
        judge_gain(today, pump, histories, step, serviced=run.known_s - serviced_s < _AFTER_SERVICE_S)
    for name, each in histories.items():
        _discard_if_faulty(today, name, each)


def _pumps_are_unnamed(today: Today) -> bool:
    """Whether the runs come from one current for the station, and nothing says whose they are."""
    return "current" in today.seen.reporting.interval_s and not any(today.seen.switching.sources)


def _weaker_of_pairs(runs: list[RunFlow]) -> list[RunFlow]:
    """Of pumps that take turns unnamed, the one to judge is the weaker in each two runs."""
    return [
        min(pair, key=lambda run: run.flow)._replace(known_s=pair[1].known_s)
        for pair in zip(runs[::2], runs[1::2], strict=False)
    ]


def _is_cut_short(today: Today) -> bool:
    """Whether flows rest on cycle times, and the runs are under half as long as on a recent day."""
    days, timeline = today.seen.usual_days, today.seen.timeline
    seconds = steps(timeline.switch_s)[timeline.alone >= 0]
    if today.seen.cycles is None or not days or not seconds.size:
        return False
    return bool(seconds.mean() < max(run_s for _, _, run_s in days) / 2)


def _weigh(today: Today, memory: FlowRuleMemory, pump: str, step: FlowStep) -> Verdict:
    """A step that took days, or that ends a known loss or follows logged work, is no change of scale."""
    serviced = step.after.at_s - max(memory.serviced_s.values(), default=0.0) < _AFTER_SERVICE_S
    if not step.sudden or serviced or (step.change > 0 and today.log.find(Kind.FORCE_MAIN_RESTRICTION)):
        return Verdict.REAL
    return weigh_step(today, memory.scale, pump, memory.tracks, step)


def _backflow_explains(backflow: Backflow, step: FlowStep) -> bool:
    """Whether the fills since the step show enough backflow to account for it, before any leak is proven."""
    excess = backflow.between(step.since_s, step.after.at_s)
    excess -= min(backflow.between(0.0, step.after.at_s), 0.0)  # some wells' fills bend the other way when sound
    part = _LEAK_EXPLAINS_GAIN if step.change > 0 else _LEAK_EXPLAINS_LOSS
    return excess > part * abs(step.change) * step.usual.flow


def _discard_if_faulty(today: Today, pump: str, history: FlowHistory) -> None:
    """The runs that led to a sudden finding say nothing of what is usual."""
    if any(each.kind in SUDDEN and each.pump in (pump, None) for each in today.log.open):
        history.unsettled = [run for run in history.unsettled if run.from_s < (history.odd_since_s or 0.0)]


def _apply_service(today: Today, memory: FlowRuleMemory, event: ServiceEvent) -> None:
    """Clearing should bring a pump back to its baseline, so only an overhaul or a replacement sets a new one."""
    at_s = event.at.timestamp()
    memory.serviced_s[event.pump or ""] = at_s
    if event.kind == "cleared":
        return
    for pump, history in memory.tracks.items():
        if event.pump in (pump, None):
            history.restart(None, new_baseline=True)
            history.recent = []
    own = (
        (Kind.BLOCKAGE, Kind.CAPACITY_LOSS, Kind.BELOW_DESIGN_FLOW, Kind.PUMP_CHANGED)
        if event.pump
        else (Kind.FORCE_MAIN_RESTRICTION, Kind.FORCE_MAIN_BURST)
    )
    for kind in own:
        today.log.clear(kind, event.pump, at_s)


def _typical_flow(today: Today, histories: dict[str, FlowHistory]) -> float:
    means: list[MeanFlow] = [usual for history in histories.values() if (usual := history.usual)]
    metered = any(runs and runs.metered for runs in today.flows.measurements)
    if not means or today.seen.drawdowns is None or (metered and not today.station.wet_well.has_shape):
        return 0.0
    return sum(mean.flow for mean in means) / len(means)


def _todays_runs(today: Today, histories: dict[str, FlowHistory]) -> dict[str, list[RunFlow]]:
    """Each pump's runs that became known today."""
    by_pump = {}
    pumps = (*today.station.pumps, UNNAMED)
    for (name, history), pump, flow in zip(histories.items(), pumps, today.flows.pumps, strict=False):
        if flow is None:
            continue
        runs = flow.runs
        stated = today.seen.cycles is not None and today.seen.level is None and flow.source != "meter"
        if not np.isfinite(runs.rated_flow).any():
            continue
        # Flows that were measured in another way cannot be held against the old baseline.
        if (history.in_volume, history.by_stated_band) != (runs.in_volume, stated):
            history.by_stated_band = stated
            history.restart(None, new_baseline=True)
            history.in_volume, history.recent = runs.in_volume, []
        history.pulsed, history.likely = runs.pulsed, runs.likely
        history.load_name = "current" if f"{pump.id}.current" in today.seen.window.signals else "power"
        usable = today.holds(runs.known_s) & np.isfinite(runs.rated_flow + runs.rated_sd)
        table = np.array(
            [
                runs.known_s,
                runs.from_s,
                np.minimum(runs.to_s, runs.known_s),
                runs.rated_flow,
                runs.rated_sd,
                zero_for_nan(runs.load) * (not pump.variable_speed),
            ]
        )
        found = list(map(RunFlow._make, table[:, usable].T.tolist()))
        by_pump[name] = _weaker_of_pairs(found) if name == ANY_PUMP else found
    return by_pump
