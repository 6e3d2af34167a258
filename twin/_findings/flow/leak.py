"""`check_valve_leak`: the main drains back into the well through a check valve.

Backflow is greatest just after a stop, so the well fills faster at first than later. A fill's excess is its early
rate less its late one. Over the last n fills, with the median excess x and its robust standard deviation s, a leak
needs all of these:

- x exceeds the station's `backflow` share of a pump's flow;
- x ≥ z·1.25·s/√n, where 1.25·s/√n is the standard error of a median;
- most of the fills show it;
- a well that is narrower low down than its drawing explains less than a quarter of it.

The other pumps lose flow through the open valve, so the pump that loses none has it. A leak too small to drain the
main is steady and bends no fill: the rule in `burst` finds that one from the pumps' flows.

Below another station, `backflow` gives each fill's excess between the pulses, and the motors' loads may name the pump.
"""

from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from twin._base.arrays import MAD_TO_SD, zero_for_nan
from twin._base.calendar import HOUR_S
from twin._baseline.history import FlowHistory
from twin._figures.backflow import measure_fills
from twin._findings.context import MISLEADING, Today
from twin._findings.flow.step_test import is_back
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase

# A dozen fills find a large leak within hours, and forty find a small one within a day or two.
_FEW_FILLS = 12
_MANY_FILLS = 40
# z is high, since the test is made after every fill.
_CERTAIN = 5.0
# For each test: the fills, the least excess as a multiple of the limit, z, and the share of fills that must show it.
# A dozen fills say little about their own spread, so that test asks more of each.
_TESTS = ((_FEW_FILLS, 3, 1.4 * _CERTAIN, 0.9), (_MANY_FILLS, 1, _CERTAIN, 0.7))
# The standard error of a median over that of a mean, for normal errors: √(π/2).
_MEDIAN_ERROR = 1.25
# An excess under one part in three of the typical one, or of the limit, counts as none.
_NEGLIGIBLE_PARTS = 3
# The runs' few readings catch only about half of a shape's bend, so it may explain no more than this share.
_BY_SHAPE = 0.25
# A leak over this share of a pump's flow is worth a call-out. A smaller one is planned work.
_URGENT_SHARE = 0.1
# A repair shows early if the excess of this many fills is under one part in eight of the leak.
_QUIET_FILLS = 20
_REPAIRED_PARTS = 8
# Pulses can hide a leak for most of a day, for as long as the inflow keeps them in step with the runs.
_HIDDEN_S = 20 * HOUR_S
# A steady leak has stopped when its pump no longer seems stronger than this multiple of its usual flow.
_STEADY_CLEARS_AT = 1.04
# The median of this many latest runs gives a pump's flow since the leak began.
_RUNS_COMPARED = 4
# Pumps differ if their flows are apart by one part in three of the leak. Within one part in eight, none is lost.
_DIFFERS_PARTS = 3
_UNHARMED_PARTS = 8
# The medians of a motor's load on two days differ by less than this share, unless its duty has changed.
_LOAD_MOVED = 0.01
# A pump that ran within this time will soon run again, even where the lead is swapped daily.
_DUE_TO_RUN_S = 30 * HOUR_S


class Fill(NamedTuple):
    """How much faster a fill began than it ended, and how much of that the well's shape explains, as flows."""

    known_s: float
    excess: float
    shape: float


@dataclass(kw_only=True, slots=True)
class Backflow:
    """The latest fills of the well, and when most of them last showed backflow."""

    fills: list[Fill] = field(default_factory=list)
    shown_s: float = 0.0

    def between(self, since_s: float, until_s: float) -> float:
        """The typical backflow in the fills between these times."""
        excess = [fill.excess for fill in self.fills if since_s <= fill.known_s <= until_s]
        return median(excess) if excess else 0.0

    def proven(self, least: float, *, pulsed: bool = False) -> tuple[float, float] | None:
        """The backflow and a time since which it has been seen, if the last few fills or the last many prove one.

        Pulses from another station can keep step with a dozen fills, so there it takes the many.
        """
        for count, multiple, certain, bent_share in _TESTS[pulsed:]:
            floor = multiple * least
            fills = self.fills[-count:]
            if len(fills) < count or (excess := median(fill.excess for fill in fills)) < floor:
                continue
            spread = MAD_TO_SD * median(abs(fill.excess - excess) for fill in fills)
            bent = sum(fill.excess > excess / _NEGLIGIBLE_PARTS for fill in fills)
            if excess < certain * _MEDIAN_ERROR * spread / count**0.5 or bent < bent_share * count:
                continue
            if excess - max(median(fill.shape for fill in fills), 0.0) > max(floor, (1 - _BY_SHAPE) * excess):
                return excess, fills[-round(bent_share * count) if pulsed else -_FEW_FILLS].known_s
        return None


def fills_to_judge(today: Today, backflow: Backflow, flow: float) -> list[Fill]:
    """Today's fills. If too few of them bend for any test to pass, they are only remembered, and none is returned."""
    if today.awaits_upstream:
        return []  # its pulses would pass for backflow
    fills = measure_fills(today.seen)
    table = np.array([fills.known_s, fills.excess_m3_s, zero_for_nan(fills.shape_m3_s)])[:, today.holds(fills.known_s)]
    least = flow * today.station.limits.backflow_pct / 100
    bent = np.concatenate(([fill.excess > least for fill in backflow.fills], table[1] > least)).nonzero()[0]
    # A median is over the limit only if half the fills are, so look for any stretch in which half are.
    worth_testing = any(
        (bent[count // 2 - 1 :] - bent[: 1 - count // 2] < count).any() for count in (_FEW_FILLS, _MANY_FILLS)
    )
    if worth_testing or today.log.spans_s(MISLEADING):
        return list(map(Fill._make, table.T.tolist()))
    backflow.fills = [*backflow.fills, *map(Fill._make, table.T[-_MANY_FILLS:].tolist())][-_MANY_FILLS:]
    return []


def check_leak(today: Today, histories: dict[str, FlowHistory], backflow: Backflow, fill: Fill, flow: float) -> None:
    """Take in one fill, and raise or clear the finding. `flow` is that of a typical pump here."""
    backflow.fills = [*backflow.fills[1 - _MANY_FILLS :], fill]
    least = flow * today.station.limits.backflow_pct / 100
    pulsed = any(each.pulsed for each in histories.values())
    if median(each.excess for each in backflow.fills[-_QUIET_FILLS:]) > least:
        backflow.shown_s = fill.known_s
    leak = next((each for each in today.log.open if each.kind == Kind.CHECK_VALVE_LEAK), None)
    if leak and leak.pump:
        if "steady" in leak.evidence:
            _clear_steady(today, leak.pump, histories[leak.pump], fill.known_s)
        elif not (pulsed and fill.known_s < backflow.shown_s + _HIDDEN_S) and _has_stopped(
            backflow, leak.raised_at.timestamp(), least, leak.evidence.get("backflow_pct", 0.0) / 100 * flow
        ):
            today.log.clear(Kind.CHECK_VALVE_LEAK, leak.pump, fill.known_s)
            backflow.fills = backflow.fills[-_QUIET_FILLS // 2 :]
            for history in histories.values():
                history.recent, history.odd_since_s = [], None
    elif fill.excess > least and (found := backflow.proven(least, pulsed=pulsed)):
        excess, since_s = found
        if pump := _leaking_pump(today, histories, excess / flow, since_s):
            report_leak(today, pump, histories[pump], fill.known_s, excess, flow, steady=False)
            for history in histories.values():
                _forget_since(history, since_s)


def report_leak(
    today: Today, pump: str, history: FlowHistory, at_s: float, leak: float, flow: float, *, steady: bool
) -> None:
    """`steady` marks a leak that was found from the pumps' flows, since it bends no fill."""
    size = phrase(
        "{backflow} ({share})" if history.in_volume else "{share}",
        backflow=Quantity(1000 * leak, "L/s"),
        share=f"{leak / flow:.0%} of a pump's flow",
    )
    sign = "whenever that pump is off" if steady else "after each stop"
    today.log.report(
        Kind.CHECK_VALVE_LEAK,
        pump,
        "warning" if leak > _URGENT_SHARE * flow else "info",
        at_s,
        phrase(
            "The main drains back into the well {sign}, at about {size}, so sewage is pumped twice. Likely {pump}'s "
            "check valve is held open by rags or its seat is worn: close that pump's isolating valve to confirm, then "
            "clean it.",
            sign=sign,
            size=size,
            pump=pump,
        ),
        (1000 * leak, 0.0, "L/s") if history.in_volume else (100 * leak / flow, 0.0, "%"),
        backflow_pct=100 * leak / flow,
        steady=1.0 if steady else None,
    )


def _has_stopped(backflow: Backflow, raised_s: float, least: float, leak: float) -> bool:
    if len(backflow.fills) < _MANY_FILLS or backflow.fills[-_QUIET_FILLS].known_s < raised_s:
        return False
    few, many = (median(fill.excess for fill in backflow.fills[-count:]) for count in (_QUIET_FILLS, _MANY_FILLS))
    return (many < least / _NEGLIGIBLE_PARTS and backflow.fills[0].known_s >= raised_s) or few < min(
        least / _NEGLIGIBLE_PARTS, leak / _REPAIRED_PARTS
    )


def _clear_steady(today: Today, pump: str, history: FlowHistory, at_s: float) -> None:
    if (usual := history.usual) and is_back(
        history, [run.flow < _STEADY_CLEARS_AT * usual.flow for run in history.recent]
    ):
        today.log.clear(Kind.CHECK_VALVE_LEAK, pump, at_s)


def _leaking_pump(today: Today, histories: dict[str, FlowHistory], share: float, since_s: float) -> str | None:
    """Every other pump loses some of its flow through the open valve, so the one that loses none has it."""
    if any(each.pulsed for each in histories.values()) and (pump := _only_unmoved_load(histories, since_s)):
        return pump
    strength = {}
    for (name, history), model in zip(histories.items(), today.models, strict=False):
        flows = [
            run.flow for run in history.recent[0 if history.pulsed else -_RUNS_COMPARED :] if run.from_s >= since_s
        ]
        before = next((mean for mean in reversed(history.levels) if mean.at_s < since_s), None)
        if len(flows) >= 2:
            reference = before.flow if before else model.design_flow_m3_s if history.in_volume else None
            strength[name] = (median(flows), reference)
    if not strength:
        return None
    judged = all(reference for _, reference in strength.values())
    ratios = {name: flow / reference if reference and judged else flow for name, (flow, reference) in strength.items()}
    best, unseen = max(ratios, key=ratios.__getitem__), [name for name in histories if name not in ratios]
    stands_out = len(ratios) > 1 and ratios[best] > min(ratios.values()) * (1 + share / _DIFFERS_PARTS)
    if not unseen or stands_out:
        return best
    due = any(histories[name].recent and since_s - histories[name].recent[-1].from_s < _DUE_TO_RUN_S for name in unseen)
    if due and ratios[best] > 1 - share / _DIFFERS_PARTS:
        return None  # wait for the next pump to run
    if judged and ratios[best] > 1 - share / _UNHARMED_PARTS:
        return best
    return unseen[0] if judged and len(unseen) == 1 else None


def _only_unmoved_load(histories: dict[str, FlowHistory], since_s: float) -> str | None:
    """The open valve eases the head on every other pump, and so moves its current, which pulses cannot do."""
    moved = {}
    for name, history in histories.items():
        loads = [run.load for run in history.recent if run.from_s >= since_s and run.load]
        before = next((mean for mean in reversed(history.levels) if mean.at_s < since_s), None)
        if len(loads) < 2 or not before or not before.load:
            return None
        moved[name] = abs(median(loads) / before.load - 1)
    least, *others = sorted(moved, key=moved.__getitem__)
    return least if others and moved[others[0]] > max(_LOAD_MOVED, _DIFFERS_PARTS * moved[least]) else None


def _forget_since(history: FlowHistory, since_s: float) -> None:
    """Flows measured during a leak say nothing of what is usual."""
    history.unsettled = []
    history.levels = [mean for mean in history.levels if mean.at_s < since_s] or history.levels[:1]
