"""All that the twin carries from one day to the next."""

import datetime as dt
import json
from dataclasses import dataclass, field, replace

from twin._engine import checkpoint_format
from twin._figures.run_rows import RunMemory
from twin._figures.sewage_age import MainContents
from twin._figures.spill import SpillMemory
from twin._figures.sulfide_fit import FitMemory
from twin._findings import RuleMemory
from twin._flow.methods import FlowMemory
from twin._flow.storage import Storage
from twin._flow.upstream_runs import UpstreamMemory
from twin._inflow.model import InflowModel
from twin._signals.gauge import GaugeMemory
from twin._signals.reporting import Reporting
from twin._signals.window import Held


@dataclass(kw_only=True, slots=True)
class Memory:
    """Only finite floats, so that it comes back from JSON exactly. `until_s` is the end of the last day stepped.

    Users' stores hold it, so a change to any field in it, however deep, needs a new format: see checkpoint_format.py.
    """

    until_s: float | None = None
    habits: Reporting = field(default_factory=Reporting)
    held: Held = field(default_factory=dict)
    gauge: GaugeMemory = field(default_factory=GaugeMemory)
    flows: FlowMemory = field(default_factory=FlowMemory)
    storage: Storage = field(default_factory=Storage)
    upstream: UpstreamMemory = field(default_factory=UpstreamMemory)
    main: MainContents = field(default_factory=MainContents)
    runs: RunMemory = field(default_factory=RunMemory)
    spill: SpillMemory = field(default_factory=SpillMemory)
    sulfide: FitMemory = field(default_factory=FitMemory)
    inflow: InflowModel = field(default_factory=InflowModel)
    watch: RuleMemory = field(default_factory=RuleMemory)


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """All that the twin remembers after `date`, as JSON. It holds until a reading at or before `settled_s` changes."""

    date: dt.date
    settled_s: float
    memory: str

    def verify(self) -> None:
        """Raises CheckpointError if the twin could not go on from here."""
        from_json(self.memory)

    def afresh(self) -> "Checkpoint":
        """The same moment, with all that the twin had learnt forgotten. The memory need not be readable."""
        try:
            until_s = float(json.loads(self.memory)["until_s"])
        except (ValueError, LookupError, TypeError):
            until_s = None  # the twin then starts at the first reading
        return replace(self, memory=to_json(Memory(until_s=until_s)))


def to_json(memory: Memory) -> str:
    return checkpoint_format.write(memory)


def from_json(text: str) -> Memory:
    return checkpoint_format.read(Memory, text)
