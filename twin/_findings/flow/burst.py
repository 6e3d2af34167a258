"""`force_main_burst`: all pumps suddenly gain flow together. A gain that only makes good a loss is a repair."""

from twin._base.calendar import DAY_S, HOUR_S
from twin._baseline.track import Track
from twin._findings.context import Today
from twin._findings.flow.leak import report_leak
from twin._findings.flow.shift import Shift, change_since, is_back
from twin._findings.flow.wear import clear_wear
from twin._findings.flow.wording import flow_against, flow_figures
from twin._results.sentences import phrase

_WEAK = 0.87
_SOUND = 1.08
_LOAD_MOVED = 0.02


def judge_gain(today: Today, pump: str, tracks: dict[str, Track], shift: Shift, *, serviced: bool) -> None:
    ledger, track, at_s = today.ledger, tracks[pump], shift.level.at_s
    limit = today.station.limits.burst_gain_pct / 100
    if ledger.find("force_main_burst") or ledger.find("check_valve_leak", pump):
        return
    best = max(shift.usual.flow, track.baseline.flow if track.baseline else 0.0)
    if shift.level.flow < best * (1 + limit / 2) and shift.usual.flow < best * (1 - limit / 2):
        _take_as_repair(today, pump, tracks, shift, new_baseline=False)
        return
    if shift.level.flow < best * (1 + limit) or at_s - shift.since_s > DAY_S:
        return
    if serviced or _regains_design(today, pump, track, shift):
        _take_as_repair(today, pump, tracks, shift, new_baseline=True)
        return

    siblings = [change_since(other, shift.since_s) for name, other in tracks.items() if name != pump]
    siblings = [(runs, change) for runs, change in siblings if runs]
    load_moved = shift.load_change is not None and abs(shift.load_change) > _LOAD_MOVED
    if not siblings:
        if load_moved or at_s - shift.since_s > 3 * HOUR_S:
            _report(today, pump, track, shift, alone=True)
    elif all(change > shift.change / 2.5 for _, change in siblings):
        _report(today, pump, track, shift, alone=False)
    elif shift.runs >= 6 and all(runs >= 4 for runs, _ in siblings):
        if shift.load_change is None or load_moved:
            _take_as_repair(today, pump, tracks, shift, new_baseline=True)
        else:
            # A steady leak passes for inflow, and stops only while its own pump runs, which then seems stronger.
            report_leak(today, pump, track, at_s, shift.level.flow - shift.usual.flow, shift.usual.flow, steady=True)


def clear_burst(today: Today, pump: str, tracks: dict[str, Track]) -> None:
    track, sound = tracks[pump], 1 + 0.6 * today.station.limits.burst_gain_pct / 100
    if (usual := track.usual) and is_back(track, [run.flow < sound * usual.flow for run in track.recent]):
        others = [change_since(other, track.recent[-2].from_s) for name, other in tracks.items() if name != pump]
        if all(change < sound - 1 for _, change in others):
            today.ledger.clear("force_main_burst", None, track.recent[-1].known_s)


def _regains_design(today: Today, pump: str, track: Track, shift: Shift) -> bool:
    """The record began with the fault already there."""
    index = [each.id for each in today.station.pumps].index(pump)
    design = today.models[index].design_flow_m3_s if track.in_volume else None
    return design is not None and shift.usual.flow < _WEAK * design and shift.level.flow < _SOUND * design


def _take_as_repair(today: Today, pump: str, tracks: dict[str, Track], shift: Shift, *, new_baseline: bool) -> None:
    tracks[pump].restart(shift.level, new_baseline=new_baseline)
    clear_wear(today, pump, tracks, shift.level)


def _report(today: Today, pump: str, track: Track, shift: Shift, *, alone: bool) -> None:
    who = f"{pump}, the only pump to have run," if alone else f"Every pump has gained flow: {pump}"
    today.ledger.report(
        "force_main_burst",
        None,
        "critical",
        shift.level.at_s,
        phrase(
            "{who} delivers {flow}, since {since}. Likely a burst main or an open drain valve: walk the line, and "
            "check that flow arrives at the outlet.",
            who=who,
            flow=flow_against(track, shift.level.flow, shift.usual.flow, "usual"),
            since=today.clock(shift.since_s),
        ),
        flow_figures(track, shift.level.flow, shift.usual.flow),
        runs=shift.runs,
        flow_change_pct=100 * shift.change,
        load_change_pct=shift.load_change and 100 * shift.load_change,
    )
