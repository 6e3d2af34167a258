"""How far a station's telemetry lets the twin judge it. That no finding is open means little where none can be."""

from typing import Literal

from twin import Status
from twin.kinds import Kind, in_words

Watch = Literal["judged", "no_high_level", "not_judged"]

# The kinds for which the twin says whether a station is watched. Each is, unless `Status.not_watched` names it.
ASSESSED = (
    *(Kind.HIGH_LEVEL, Kind.OVERFLOW, Kind.PUMP_NOT_STARTING, Kind.NO_FLOW, Kind.BLOCKAGE, Kind.CAPACITY_LOSS),
    *(Kind.FORCE_MAIN_RESTRICTION, Kind.FORCE_MAIN_BURST, Kind.CHECK_VALVE_LEAK, Kind.SHORT_CYCLING, Kind.LONG_RUN),
    *(Kind.OVERCURRENT, Kind.SULFIDE_RISK),
)


def watch_of(status: Status | None) -> tuple[Watch | None, str | None]:
    """The word, and a sentence on what could go unseen. Both are None until the twin has said what is sent."""
    if status is None or not status.telemetry:
        return None, None
    blind = status.not_watched
    # A pump that moves nothing raises either of these two, so one of them is enough.
    no_flow, no_start = Kind.NO_FLOW in blind and Kind.BLOCKAGE in blind, Kind.PUMP_NOT_STARTING in blind
    faults = (
        ("a pump that moves nothing", no_flow),
        ("a pump that does not start", no_start),
        ("a high level", Kind.HIGH_LEVEL in blind),
    )
    if not (unseen := [fault for fault, is_unseen in faults if is_unseen]):
        return "judged", None
    note = f"The station is not watched for {' or '.join(unseen)}."
    return "not_judged" if no_flow or no_start else "no_high_level", note


def watched_for(status: Status) -> list[str]:
    return [in_words(kind) for kind in ASSESSED if kind not in status.not_watched]


def not_watched_for(status: Status) -> dict[str, list[str]]:
    """For each reason, the kinds that it holds off."""
    kinds: dict[str, list[str]] = {}
    for kind, reason in status.not_watched.items():
        kinds.setdefault(reason, []).append(in_words(kind))
    return kinds
