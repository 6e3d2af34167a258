"""How a finding states a pump's flow against the flow that was expected of it."""

from twin._baseline.history import FlowHistory
from twin._findings.context import Today
from twin._results.rows import Quantity
from twin._results.sentences import Phrase, phrase


def flow_against(history: FlowHistory, flow: float, reference: float, name: str) -> Phrase:
    """As in "19 L/s, 32% under its usual 28 L/s". Where the well's shape is not known, only the share is."""
    change = f"{abs(flow / reference - 1):.0%} {'under' if flow < reference else 'over'} its {name}"
    return phrase(
        "{flow}, {change} {expected_flow}" if history.in_volume else "{change}",
        flow=Quantity(1000 * max(flow, 0), "L/s"),
        change=change,
        expected_flow=Quantity(1000 * reference, "L/s"),
    )


def flow_figures(history: FlowHistory, flow: float, reference: float) -> tuple[float, float, str]:
    """A finding's observed and expected figures, and their unit."""
    flow = max(flow, 0.0)
    return (1000 * flow, 1000 * reference, "L/s") if history.in_volume else (100 * flow / reference, 100.0, "%")


def or_set_points(today: Today) -> str:
    """The other cause of a change in every pump's flow, where flow rests on the volume between the set points."""
    by_band = today.seen.cycles is not None and today.seen.volumes is None
    return " A moved float or set point looks much the same, so ask whether one was changed." if by_band else ""
