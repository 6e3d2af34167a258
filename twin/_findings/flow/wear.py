"""Flow lost against the baseline: by one pump (`capacity_loss`) or by all together (`force_main_restriction`)."""

from twin._base.calendar import DAY_S
from twin._baseline.track import Level, Track, load_change
from twin._findings.context import Today
from twin._findings.flow.household import flow_is_its_own, is_cavity, limit_for
from twin._findings.flow.wording import flow_against, flow_figures
from twin._results.sentences import phrase

_FRESH_S = 8 * DAY_S


def check_wear(today: Today, pump: str, tracks: dict[str, Track], level: Level) -> None:
    """Called for each pump whose day has just been settled."""
    ledger, track, limit = today.ledger, tracks[pump], limit_for(today.station, pump, "capacity_loss_pct")
    if (baseline := track.pinned) is None or not flow_is_its_own(today.station, pump):
        return
    clear_wear(today, pump, tracks, level)
    losses = [1 - each.flow / baseline.flow for each in track.levels[-2:]]
    error = (level.error**2 + baseline.error**2) ** 0.5 / baseline.flow
    loss = losses[-1]
    if len(losses) < 2 or loss < max(limit, 4 * error) or losses[0] < limit / 2:
        return
    others = {name: _loss(other, level.at_s) for name, other in tracks.items() if name != pump}
    siblings = {name: each for name, each in others.items() if each is not None}
    if ledger.find("capacity_loss", pump):
        _report_loss(today, pump, track, level, alone=not siblings)
    elif ledger.find("force_main_restriction"):
        if siblings and loss > 1.5 * max(siblings.values()) + limit:
            _report_loss(today, pump, track, level, alone=False)
        else:
            report_restriction(today, pump, track, level)
    elif siblings and all(each > 0.4 * loss and not ledger.find("capacity_loss", n) for n, each in siblings.items()):
        report_restriction(today, pump, track, level)
    else:
        _report_loss(today, pump, track, level, alone=not siblings)


def clear_wear(today: Today, pump: str, tracks: dict[str, Track], level: Level) -> None:
    baseline = tracks[pump].baseline
    if baseline is None or level.flow > baseline.flow * (1 - limit_for(today.station, pump, "capacity_loss_pct") / 2):
        today.ledger.clear("capacity_loss", pump, level.at_s)
        restriction = today.ledger.find("force_main_restriction")
        # A sibling a little behind the rest on the way down has not recovered.
        if restriction and (
            baseline is None or level.flow > baseline.flow * (1 - 0.025) or len(tracks[pump].levels) == 1
        ):
            today.ledger.clear("force_main_restriction", None, level.at_s)


def report_restriction(today: Today, pump: str, track: Track, level: Level, *, since_s: float | None = None) -> None:
    """`since_s` is given for a sudden one, which needs someone now."""
    if (baseline := track.baseline) is None:
        return
    earlier = today.ledger.find("force_main_restriction")
    if earlier and earlier.severity == "warning" and since_s is None:
        return
    cause = "Likely gas at a high point, or sediment: check the air valves, then flush or pig the main. Equal wear "
    cause += "in every pump would look the same."
    if since_s is not None:
        cause = f"It began at {today.clock(since_s)}. Likely a throttled valve, an air lock or an obstruction: check "
        cause += "the main's valves and air valves."
    today.ledger.report(
        "force_main_restriction",
        None,
        "info" if since_s is None else "warning",
        level.at_s,
        phrase(
            "All pumps have lost flow together: {pump} delivers {flow}. {cause}",
            pump=pump,
            flow=flow_against(track, level.flow, baseline.flow, "baseline"),
            cause=cause,
        ),
        flow_figures(track, level.flow, baseline.flow),
        flow_change_pct=100 * (level.flow / baseline.flow - 1),
    )


def _loss(track: Track, at_s: float) -> float | None:
    if track.baseline is None or not track.levels or at_s - track.levels[-1].at_s > _FRESH_S:
        return None
    return 1 - track.levels[-1].flow / track.baseline.flow


def _report_loss(today: Today, pump: str, track: Track, level: Level, *, alone: bool) -> None:
    assert track.baseline is not None
    change = load_change(level.load, track.baseline)
    cause = "Likely a worn impeller or wear ring: check the clearance, and plan an overhaul."
    if is_cavity(today.station, pump):
        cause = "Likely a worn stator: plan to replace it."
    if alone:
        cause += " With no other pump to compare, a narrowing main is not ruled out."
    today.ledger.report(
        "capacity_loss",
        pump,
        "info",
        level.at_s,
        phrase(
            "{pump} has lost flow over time: it delivers {flow}. {cause}",
            pump=pump,
            flow=flow_against(track, level.flow, track.baseline.flow, "baseline"),
            cause=cause,
        ),
        flow_figures(track, level.flow, track.baseline.flow),
        flow_change_pct=100 * (level.flow / track.baseline.flow - 1),
        load_change_pct=change and 100 * change,
    )
