"""All that the twin carries from one day to the next."""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

from twin._figures.run_rows import RunMemory
from twin._figures.sewage_age import MainContents
from twin._figures.spill import SpillMemory
from twin._figures.sulfide_fit import FitMemory
from twin._findings import Watch
from twin._flow.methods import FlowMemory
from twin._signals.reporting import Reporting
from twin._signals.window import Held

if TYPE_CHECKING:
    from pydantic import TypeAdapter


@dataclass(kw_only=True, slots=True)
class Memory:
    """Only finite floats, so that it comes back from JSON exactly. `until_s` is the end of the last day stepped."""

    until_s: float | None = None
    habits: Reporting = field(default_factory=Reporting)
    held: Held = field(default_factory=dict)
    flows: FlowMemory = field(default_factory=FlowMemory)
    main: MainContents = field(default_factory=MainContents)
    runs: RunMemory = field(default_factory=RunMemory)
    spill: SpillMemory = field(default_factory=SpillMemory)
    sulfide: FitMemory = field(default_factory=FitMemory)
    watch: Watch = field(default_factory=Watch)


def to_json(memory: Memory) -> str:
    return _adapter().dump_json(memory).decode()


def from_json(text: str) -> Memory:
    return _adapter().validate_json(text)


@cache
def _adapter() -> "TypeAdapter[Memory]":
    from pydantic import TypeAdapter

    return TypeAdapter(Memory)
