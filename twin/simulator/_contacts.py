"""The controller's two-state signals: when each one changes."""

from collections.abc import Iterable

import numpy as np

from twin._base.arrays import Floats
from twin.simulator._engine import History
from twin.simulator._pumps import GENERATOR_START_S, Pumps
from twin.simulator._scenario import Scenario
from twin.simulator._well import Well

_HALVINGS = 30  # enough to place a crossing within a millisecond, in a step of a day

_Span = tuple[float, float]


def state_changes(scenario: Scenario, well: Well, pumps: Pumps, history: History) -> dict[str, Floats]:
    """By signal, the times at which it goes to 1, to 0, to 1..."""

    def during(*kinds: str, pump: str | None = None) -> list[_Span]:
        return [(fault.start_s, fault.end_s) for fault in scenario.faults if fault.kind in kinds and fault.pump == pump]

    spilling = np.flatnonzero(history.spill_m3_s > 0)
    changes = {
        "power_fail": _edges(during("power_outage", "on_generator")),
        "generator_running": _edges((from_s + GENERATOR_START_S, to_s) for from_s, to_s in during("on_generator")),
        "high_float": _edges([*_above(history, well.volume_m3(well.high_m)), *during("high_float_stuck")]),
        "overflow_switch": _edges(zip(history.time_s[spilling], history.time_s[spilling + 1], strict=True)),
    }
    ends_s = [*(state.from_s for state in history.conditions[1:]), np.inf]
    by_hand = [
        (state.from_s, to_s) for state, to_s in zip(history.conditions, ends_s, strict=True) if not state.in_auto
    ]
    for pump, name in enumerate(pumps.ids):
        changes[f"{name}.running"] = history.switches_s[pump]
        changes[f"{name}.tripped"] = _edges(during("tripped", pump=name))
        changes[f"{name}.seal_leak"] = _edges(during("seal_leak", pump=name))
        changes[f"{name}.auto"] = np.append(-np.inf, _edges([*by_hand, *during("switched_off", pump=name)]))
    return changes


def _edges(spans: Iterable[_Span]) -> Floats:
    """Spans that touch or overlap become one."""
    edges_s: list[float] = []
    for from_s, to_s in sorted(spans):
        if edges_s and from_s <= edges_s[-1]:
            edges_s[-1] = max(edges_s[-1], to_s)
        elif from_s < to_s:
            edges_s += [from_s, to_s]
    return np.array(edges_s, dtype=np.float64)


def _above(history: History, volume_m3: float) -> list[_Span]:
    above = history.volume_m3 >= volume_m3
    steps = np.flatnonzero(above[1:] != above[:-1])
    before_s, after_s = history.time_s[steps], history.time_s[steps + 1]
    for _ in range(_HALVINGS if steps.size else 0):
        middle_s = (before_s + after_s) / 2
        crossed = (history.volume_at(middle_s) >= volume_m3) != above[steps]
        before_s, after_s = np.where(crossed, before_s, middle_s), np.where(crossed, middle_s, after_s)
    edges_s = [*([0.0] if above[0] else []), *after_s.tolist(), np.inf]
    return list(zip(edges_s[::2], edges_s[1::2], strict=False))
