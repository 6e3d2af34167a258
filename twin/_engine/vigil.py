"""What a replay hands to the short path, and what that hands on from one look to the next.

It is only a copy of parts of the twin's memory, so it has no format to keep. One that cannot be read is dropped.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from twin._engine.checkpoint import Memory
from twin._figures.spill import SpillMemory
from twin._findings.controller.contacts import ContactState
from twin._findings.level.high_h2s import GasMemory
from twin._findings.level.high_level import HighLevelMemory
from twin._results.kinds import is_raised_at_once
from twin._results.rows import Finding
from twin._runs.sighting import Sighting
from twin._signals.reporting import Reporting

if TYPE_CHECKING:
    from pydantic import TypeAdapter


@dataclass(kw_only=True, slots=True)
class Vigil:
    """`latest` has the time and value of each signal's last reading that was judged."""

    __pydantic_config__ = {"ser_json_inf_nan": "constants"}  # noqa: RUF012 (a slow level has no fastest rate)

    latest: dict[str, tuple[float, float]] = field(default_factory=dict)
    reporting: Reporting = field(default_factory=Reporting)
    open: list[Finding] = field(default_factory=list)
    levels: HighLevelMemory = field(default_factory=HighLevelMemory)
    spill: SpillMemory = field(default_factory=SpillMemory)
    contacts: dict[str, ContactState] = field(default_factory=dict)
    gas: GasMemory = field(default_factory=GasMemory)

    @property
    def until_s(self) -> float:
        return max((time_s for time_s, _ in self.latest.values()), default=-math.inf)

    def judged_s(self, signal: str) -> float:
        return self.latest[signal][0] if signal in self.latest else -math.inf

    def move_on(self, seen: Sighting) -> None:
        """A jump in the level that is not yet believed stays to be judged."""
        for name, series in {**seen.window.signals, "level": seen.level}.items():
            if series is not None and series.time_s[-1] > self.judged_s(name):
                self.latest[name] = float(series.time_s[-1]), float(series.value[-1])
        if _has_dropped_a_spike(seen):
            self.reporting = replace(self.reporting, has_spikes=True)


def hand_over(seen: Sighting, memory: Memory) -> Vigil:
    """The vigil at the end of the last day, which was read as `seen`."""
    rules, known = memory.watch, seen.reporting
    vigil = Vigil(
        latest=dict(seen.window.held),
        reporting=replace(known, meter_step_h={}, roughness_by_day=[]),
        open=[finding for finding in rules.open if is_raised_at_once(finding.kind)],
        levels=rules.levels,
        spill=memory.spill,
        contacts=rules.contacts,
        gas=rules.gas,
    )
    vigil.move_on(seen)
    return vigil


def write(vigil: Vigil) -> str:
    return _adapter().dump_json(vigil, exclude_defaults=True).decode()


def read(text: str | None) -> Vigil:
    try:
        return _adapter().validate_json(text) if text else Vigil()
    except ValueError:
        return Vigil()


def _has_dropped_a_spike(seen: Sighting) -> bool:
    """Between readings that were believed. The readings of a failed loop are no spikes."""
    if seen.level is None or seen.level.time_s.size == (raw := seen.window.signals["level"]).time_s.size:
        return False
    within = (raw.time_s >= seen.level.time_s[0]) & (raw.time_s <= seen.level.time_s[-1])
    return bool(np.count_nonzero(within & (raw.value > 0)) > seen.level.time_s.size)


@cache
def _adapter() -> "TypeAdapter[Vigil]":
    from pydantic import TypeAdapter

    return TypeAdapter(Vigil)
