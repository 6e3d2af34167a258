"""Flow lost against the baseline: by one pump (`capacity_loss`) or by all together (`force_main_restriction`).

With a day's mean flow Q and the baseline Qb, and their standard errors e and eb:

    loss = 1 - Q/Qb        error = √(e² + eb²) / Qb

A finding needs a loss of at least the station's `capacity_loss` and of four errors, and half that limit on the day
before. It is the main's if every other pump has lost a fair part as much. Equal wear in all pumps looks the same, and
with one pump the two cannot be told apart. The message says so in both cases.
"""

from twin._base.calendar import DAY_S
from twin._baseline.history import FlowHistory, MeanFlow, load_change
from twin._findings.context import Today
from twin._findings.flow.household import flow_is_its_own, is_cavity, limit_for
from twin._findings.flow.wording import flow_against, flow_figures, or_set_points
from twin._results.kinds import Kind
from twin._results.sentences import phrase

# The test is made every day, so it needs more standard errors than the customary two.
_SIGNIFICANT = 4
# Another pump's last mean can be compared for this long, which covers a lead that is swapped weekly.
_FRESH_S = 8 * DAY_S
# The others share a loss if each has lost this part of it. It is low, since their means may be some days old.
_SHARED_PART = 0.4
# While the main is restricted, a pump is worn as well if it has lost this multiple of the others' loss, and the limit.
_WORN_AS_WELL = 1.5
# A restriction clears only this near the baseline, since a pump that lags the others on the way down has not recovered.
_RECOVERED_LOSS = 0.025


def check_wear(today: Today, pump: str, histories: dict[str, FlowHistory], mean: MeanFlow) -> None:
    """Judge a pump's new daily mean against its baseline."""
    log, history, limit = today.log, histories[pump], limit_for(today.station, pump, "capacity_loss_pct")
    if (baseline := history.established_baseline) is None or not flow_is_its_own(today.station, pump):
        return
    clear_wear(today, pump, histories, mean)
    losses = [1 - each.flow / baseline.flow for each in history.levels[-2:]]
    error = (mean.error**2 + baseline.error**2) ** 0.5 / baseline.flow
    loss = losses[-1]
    if len(losses) < 2 or loss < max(limit, _SIGNIFICANT * error) or losses[0] < limit / 2:
        return
    others = {name: _loss(other, mean.at_s) for name, other in histories.items() if name != pump}
    siblings = {name: each for name, each in others.items() if each is not None}
    if log.find(Kind.CAPACITY_LOSS, pump):
        _report_loss(today, pump, history, mean, alone=not siblings)
    elif log.find(Kind.FORCE_MAIN_RESTRICTION):
        if siblings and loss > _WORN_AS_WELL * max(siblings.values()) + limit:
            _report_loss(today, pump, history, mean, alone=False)
        else:
            report_restriction(today, pump, history, mean)
    elif siblings and all(
        each > _SHARED_PART * loss and not log.find(Kind.CAPACITY_LOSS, n) for n, each in siblings.items()
    ):
        report_restriction(today, pump, history, mean)
    else:
        _report_loss(today, pump, history, mean, alone=not siblings)


def clear_wear(today: Today, pump: str, histories: dict[str, FlowHistory], mean: MeanFlow) -> None:
    """A loss of capacity clears at half its limit, and a restriction near the baseline or after a repair."""
    baseline = histories[pump].baseline
    if baseline is None or mean.flow > baseline.flow * (1 - limit_for(today.station, pump, "capacity_loss_pct") / 2):
        today.log.clear(Kind.CAPACITY_LOSS, pump, mean.at_s)
        restriction = today.log.find(Kind.FORCE_MAIN_RESTRICTION)
        if restriction and (
            baseline is None or mean.flow > baseline.flow * (1 - _RECOVERED_LOSS) or len(histories[pump].levels) == 1
        ):
            today.log.clear(Kind.FORCE_MAIN_RESTRICTION, None, mean.at_s)


def report_restriction(
    today: Today, pump: str, history: FlowHistory, mean: MeanFlow, *, since_s: float | None = None
) -> None:
    """`since_s` is given for a sudden one, which needs someone now."""
    if (baseline := history.baseline) is None:
        return
    earlier = today.log.find(Kind.FORCE_MAIN_RESTRICTION)
    if earlier and earlier.severity == "warning" and since_s is None:
        return
    cause = "Likely gas at a high point, or sediment: check the air valves, then flush or pig the main. Equal wear "
    cause += "in every pump would look the same."
    if since_s is not None:
        cause = f"It began at {today.clock(since_s)}. Likely a throttled valve, an air lock or an obstruction: check "
        cause += "the main's valves and air valves."
    if not today.seen.switching.starts_known:
        cause += " The hour meters do not tell the pumps' flows apart, so test each pump too."
    today.log.report(
        Kind.FORCE_MAIN_RESTRICTION,
        None,
        "info" if since_s is None else "warning",
        mean.at_s,
        phrase(
            "All pumps have lost flow together: {pump} delivers {flow}. {cause}",
            pump=pump,
            flow=flow_against(history, mean.flow, baseline.flow, "baseline"),
            cause=cause + or_set_points(today),
        ),
        flow_figures(history, mean.flow, baseline.flow),
        flow_change_pct=100 * (mean.flow / baseline.flow - 1),
    )


def _loss(history: FlowHistory, at_s: float) -> float | None:
    if history.baseline is None or not history.levels or at_s - history.levels[-1].at_s > _FRESH_S:
        return None
    return 1 - history.levels[-1].flow / history.baseline.flow


def _report_loss(today: Today, pump: str, history: FlowHistory, mean: MeanFlow, *, alone: bool) -> None:
    assert history.baseline is not None
    change = load_change(mean.load, history.baseline)
    cause = "Likely a worn impeller or wear ring: check the clearance, and plan an overhaul."
    if is_cavity(today.station, pump):
        cause = "Likely a worn stator: plan to replace it."
    if alone:
        cause += " With no other pump to compare, a narrowing main is not ruled out."
    today.log.report(
        Kind.CAPACITY_LOSS,
        pump,
        "info",
        mean.at_s,
        phrase(
            "{pump} has lost flow over time: it delivers {flow}. {cause}",
            pump=pump,
            flow=flow_against(history, mean.flow, history.baseline.flow, "baseline"),
            cause=cause,
        ),
        flow_figures(history, mean.flow, history.baseline.flow),
        flow_change_pct=100 * (mean.flow / history.baseline.flow - 1),
        load_change_pct=change and 100 * change,
    )
