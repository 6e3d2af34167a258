"""`check_valve_leak`: the well refills fastest just after a stop, and the other pumps look weak."""

from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from twin._base.arrays import zero_for_nan
from twin._baseline.history import FlowHistory
from twin._figures.backflow import measure_fills
from twin._findings.context import MISLEADING, Today
from twin._findings.flow.step_test import is_back
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase

_KEPT = 40
_CERTAIN = 5.0
_QUIET_FILLS = 20
_DUE_TO_RUN_S = 30 * 3600.0


class Fill(NamedTuple):
    known_s: float
    excess: float
    shape: float


@dataclass(kw_only=True, slots=True)
class Backflow:
    """The latest fills. `steady` marks a leak that was found from the pumps' flows, since it bends no fill."""

    fills: list[Fill] = field(default_factory=list)

    def between(self, since_s: float, until_s: float) -> float:
        """The typical backflow in the fills between these times."""
        excess = [fill.excess for fill in self.fills if since_s <= fill.known_s <= until_s]
        return median(excess) if excess else 0.0

    def certain(self, least: float) -> tuple[float, float] | None:
        """The backflow and a time since which it has been seen, if the last few fills or the last many prove one."""
        # A dozen fills say little about their own spread.
        for count, floor, certain in ((12, 3 * least, 1.4 * _CERTAIN), (_KEPT, least, _CERTAIN)):
            fills = self.fills[-count:]
            if len(fills) < count or (excess := median(fill.excess for fill in fills)) < floor:
                continue
            spread = 1.4826 * median(abs(fill.excess - excess) for fill in fills)
            bent = sum(fill.excess > excess / 3 for fill in fills)
            if excess < certain * 1.25 * spread / count**0.5 or bent < (0.9 if count < _KEPT else 0.7) * count:
                continue
            if excess - max(median(fill.shape for fill in fills), 0.0) > max(floor, excess / 2):
                return excess, fills[-12].known_s
        return None


def fills_to_judge(today: Today, backflow: Backflow, flow: float) -> list[Fill]:
    """Today's fills; or none, having taken them in, if too few of them bend to make a leak."""
    fills = measure_fills(today.seen)
    table = np.array([fills.known_s, fills.excess_m3_s, zero_for_nan(fills.shape_m3_s)])[:, today.holds(fills.known_s)]
    least = flow * today.station.limits.backflow_pct / 100
    bent = np.concatenate(([fill.excess > least for fill in backflow.fills], table[1] > least)).nonzero()[0]
    crowded = (bent[5:] - bent[:-5] < 12).any() or (bent[19:] - bent[:-19] < _KEPT).any()
    if crowded or today.log.spans_s(MISLEADING):
        return list(map(Fill._make, table.T.tolist()))
    backflow.fills = [*backflow.fills, *map(Fill._make, table.T[-_KEPT:].tolist())][-_KEPT:]
    return []


def check_leak(today: Today, histories: dict[str, FlowHistory], backflow: Backflow, fill: Fill, flow: float) -> None:
    """`flow` is that of a typical pump here."""
    backflow.fills = [*backflow.fills[1 - _KEPT :], fill]
    least = flow * today.station.limits.backflow_pct / 100
    leak = next((each for each in today.log.open if each.kind == Kind.CHECK_VALVE_LEAK), None)
    if leak and leak.pump:
        if "steady" in leak.evidence:
            _clear_steady(today, leak.pump, histories[leak.pump], fill.known_s)
        elif _has_stopped(
            backflow, leak.raised_at.timestamp(), least, leak.evidence.get("backflow_pct", 0.0) / 100 * flow
        ):
            today.log.clear(Kind.CHECK_VALVE_LEAK, leak.pump, fill.known_s)
            backflow.fills = backflow.fills[-_QUIET_FILLS // 2 :]
            for history in histories.values():
                history.recent, history.odd_since_s = [], None
    elif fill.excess > least and (found := backflow.certain(least)):
        excess, since_s = found
        if pump := _leaking_pump(today, histories, excess / flow, since_s):
            report_leak(today, pump, histories[pump], fill.known_s, excess, flow, steady=False)
            for history in histories.values():
                _forget_since(history, since_s)


def report_leak(
    today: Today, pump: str, history: FlowHistory, at_s: float, leak: float, flow: float, *, steady: bool
) -> None:
    size = phrase(
        "{backflow} ({share})" if history.in_volume else "{share}",
        backflow=Quantity(1000 * leak, "L/s"),
        share=f"{leak / flow:.0%} of a pump's flow",
    )
    sign = "whenever that pump is off" if steady else "after each stop"
    today.log.report(
        Kind.CHECK_VALVE_LEAK,
        pump,
        "warning" if leak > 0.1 * flow else "info",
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
    if len(backflow.fills) < _KEPT or backflow.fills[-_QUIET_FILLS].known_s < raised_s:
        return False
    few, many = (median(fill.excess for fill in backflow.fills[-count:]) for count in (_QUIET_FILLS, _KEPT))
    return (many < least / 3 and backflow.fills[0].known_s >= raised_s) or few < min(least / 3, leak / 8)


def _clear_steady(today: Today, pump: str, history: FlowHistory, at_s: float) -> None:
    if (usual := history.usual) and is_back(history, [run.flow < 1.04 * usual.flow for run in history.recent]):
        today.log.clear(Kind.CHECK_VALVE_LEAK, pump, at_s)


def _leaking_pump(today: Today, histories: dict[str, FlowHistory], share: float, since_s: float) -> str | None:
    """Every other pump loses some of its flow through the open valve, so the one that loses none has it."""
    strength = {}
    for (name, history), model in zip(histories.items(), today.models, strict=False):
        flows = [run.flow for run in history.recent[-4:] if run.from_s >= since_s]
        before = next((mean for mean in reversed(history.levels) if mean.at_s < since_s), None)
        if len(flows) >= 2:
            reference = before.flow if before else model.design_flow_m3_s if history.in_volume else None
            strength[name] = (median(flows), reference)
    if not strength:
        return None
    judged = all(reference for _, reference in strength.values())
    ratios = {name: flow / reference if reference and judged else flow for name, (flow, reference) in strength.items()}
    best, unseen = max(ratios, key=ratios.__getitem__), [name for name in histories if name not in ratios]
    stands_out = len(ratios) > 1 and ratios[best] > min(ratios.values()) * (1 + share / 3)
    if not unseen or stands_out:
        return best
    due = any(histories[name].recent and since_s - histories[name].recent[-1].from_s < _DUE_TO_RUN_S for name in unseen)
    if due and ratios[best] > 1 - share / 3:
        return None  # the pump whose turn comes next will settle it
    if judged and ratios[best] > 1 - share / 8:
        return best
    return unseen[0] if judged and len(unseen) == 1 else None


def _forget_since(history: FlowHistory, since_s: float) -> None:
    history.unsettled = []
    history.levels = [mean for mean in history.levels if mean.at_s < since_s] or history.levels[:1]
