"""The levels at which the pumps stop and start."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True, slots=True)
class CycleMemory:
    """What is known of the station's cycle from the days before."""

    run_s: float | None = None
