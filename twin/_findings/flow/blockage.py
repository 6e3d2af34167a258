"""`blockage`: one pump loses flow suddenly. If all do, it is the main."""

from twin._base.calendar import DAY_S
from twin._baseline.track import Level, Track
from twin._findings.context import Today
from twin._findings.flow.shift import Shift, change_since, is_back
from twin._findings.flow.wear import report_restriction
from twin._findings.flow.wording import flow_against, flow_figures
from twin._results.sentences import phrase

_NOTABLE_LOAD_CHANGE = 0.04


def judge_loss(today: Today, pump: str, tracks: dict[str, Track], shift: Shift) -> None:
    ledger, at_s = today.ledger, shift.level.at_s
    if -shift.change < today.station.limits.blockage_loss_pct / 100 or at_s - shift.since_s > DAY_S:
        return
    if ledger.find("blockage", pump):
        return
    siblings = {name: change_since(track, shift.since_s) for name, track in tracks.items() if name != pump}
    # A sibling that has lost as much, with no sound run of this pump in between, lost it to the same cause.
    alike = [
        name
        for name, (runs, change) in siblings.items()
        if runs
        and 2.5 * shift.change < change < shift.change / 2
        and tracks[pump].normal_s < (tracks[name].odd_since_s or at_s) + 3600
    ]
    if alike and len(alike) == sum(runs > 0 for runs, _ in siblings.values()):
        if any(siblings[name][0] > 1 for name in alike):
            _hand_to_main(today, [pump, *alike], tracks, shift)
        return
    _report(today, pump, tracks[pump], shift, alone=not any(runs for runs, _ in siblings.values()))


def clear_blockage(today: Today, pump: str, track: Track, usual: Level) -> None:
    sound = 1 - 0.6 * today.station.limits.blockage_loss_pct / 100
    if is_back(track, [run.flow > sound * usual.flow for run in track.recent]):
        today.ledger.clear("blockage", pump, track.recent[-1].known_s)


def _hand_to_main(today: Today, pumps: list[str], tracks: dict[str, Track], shift: Shift) -> None:
    at_s = shift.level.at_s
    for name in pumps:
        today.ledger.clear("blockage", name, at_s)
        if usual := tracks[name].usual:
            flow = usual.flow * (1 + change_since(tracks[name], shift.since_s)[1])
            tracks[name].restart(Level(at_s, flow, shift.level.error, usual.load), new_baseline=False)
    report_restriction(today, pumps[0], tracks[pumps[0]], shift.level, since_s=shift.since_s)


def _report(today: Today, pump: str, track: Track, shift: Shift, *, alone: bool) -> None:
    change = shift.load_change or 0.0
    load = f", at {abs(change):.0%} {'more' if change > 0 else 'less'} {track.load_name}"
    cause = "Likely ragged: lift and clear it."
    if change < -_NOTABLE_LOAD_CHANGE:
        cause = "Likely a choked inlet or ragged impeller: lift and clear it, and check that its valves are open."
    if alone:
        cause += " No other pump has run since, so the main is not ruled out."
    today.ledger.report(
        "blockage",
        pump,
        "warning",
        shift.level.at_s,
        phrase(
            "{pump} delivers {flow}{load}, since {since}. {cause}",
            pump=pump,
            flow=flow_against(track, shift.level.flow, shift.usual.flow, "usual"),
            load=load if abs(change) > _NOTABLE_LOAD_CHANGE else "",
            since=today.clock(shift.since_s),
            cause=cause,
        ),
        flow_figures(track, shift.level.flow, shift.usual.flow),
        runs=shift.runs,
        flow_change_pct=100 * shift.change,
        load_change_pct=shift.load_change and 100 * shift.load_change,
    )
