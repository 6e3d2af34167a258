"""What a replay hands on for looking ahead.

It is only a copy of parts of the twin's memory, so it has no format to keep. One that cannot be read is dropped.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from twin._engine.checkpoint import Memory
from twin._engine.measure_day import Measured
from twin._figures.capacity import CapacityRecord
from twin._figures.rain import rain_since_mm
from twin._flow.pump_model import model_pump
from twin._flow.storage import Storage
from twin._inflow.catchment import TYPICAL_GAINS
from twin._inflow.model import InflowModel
from twin._results.kinds import Group, Kind, kinds_in
from twin._results.rows import Status

if TYPE_CHECKING:
    from pydantic import TypeAdapter

_FAILED = kinds_in(Group.PUMP_FAILED)
_WEAKENED = (Kind.BLOCKAGE, Kind.FORCE_MAIN_RESTRICTION)
_LATEST_RUNS = 3
# The mean relative error of the rain's part where only its volume is known.
_UNTIMED_RAIN_ERROR = 0.5
# Why a pump is out, where that is no finding of its own: the well is high and rising, and no pump has started.
NONE_STARTED = "none_started"


@dataclass(frozen=True, kw_only=True, slots=True)
class PumpNow:
    """Its flow alone, at full speed and mid level, and what that rests on."""

    flow_m3_s: float
    basis: Literal["measured", "tested", "design", "sibling"] = "measured"


@dataclass(frozen=True, kw_only=True, slots=True)
class Moment:
    """The part that changes from one reading to the next. `rain_mm` has fallen since the inflow model's time.

    `out` has, for each pump that cannot run, the kind of finding that shows it. `left_s` is the time to overflow.
    """

    at_s: float
    level_m: float | None = None
    inflow_m3_s: float | None = None
    rain_mm: float = 0.0
    left_s: float | None = None
    out: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, slots=True)
class Prospect:
    """`pumps` lacks those of which no flow is known. A station read `on_rounds` has never shown its peaks."""

    now: Moment
    inflow: InflowModel
    storage: Storage
    pumps: dict[str, PumpNow]
    friction_share: float
    on_rounds: bool = False
    capacity: CapacityRecord = field(default_factory=CapacityRecord)


def hand_over(measured: Measured, memory: Memory, status: Status) -> Prospect:
    """At the end of the last day."""
    seen, level_m = measured.seen, status.level_m
    if level_m is None and seen.level is not None and status.time_to_overflow_min is not None:
        level_m = float(seen.level.value[-1])  # the level stopped coming on its way up
    model = replace(memory.inflow, information=[], evidence=[], pattern_days=[])
    return Prospect(
        now=Moment(
            at_s=status.last_reading_at.timestamp(),
            level_m=level_m,
            inflow_m3_s=None if status.inflow_lps is None else status.inflow_lps / 1000,
            rain_mm=rain_since_mm(seen, memory.inflow.until_s),
            left_s=_left_s(memory, status),
            out=_out(measured, memory, status),
        ),
        inflow=_with_typical_timing(model) if seen.on_rounds else model,
        storage=memory.storage,
        pumps=_pumps_now(measured, memory),
        friction_share=measured.flows.friction_share,
        on_rounds=seen.on_rounds,
        capacity=memory.watch.inflow.capacity,
    )


def write(prospect: Prospect) -> str:
    return _adapter().dump_json(prospect, exclude_defaults=True).decode()


def read(text: str | None) -> Prospect | None:
    try:
        return _adapter().validate_json(text) if text else None
    except ValueError:
        return None


def _with_typical_timing(model: InflowModel) -> InflowModel:
    """Rounds spread a storm over days. That hides its peak and much of its volume, so a typical one is the least."""
    if not model.gains:
        return model
    gains = np.multiply(max(sum(model.gains) / float(np.sum(TYPICAL_GAINS)), model.base), TYPICAL_GAINS)
    error, days = model.rain_error
    return replace(model, gains=gains.tolist(), rain_error=(max(error, _UNTIMED_RAIN_ERROR), days))


def _left_s(memory: Memory, status: Status) -> float | None:
    """A well at its weir no longer rises, and so has no time to overflow in its status."""
    spills = (each for each in memory.watch.open if each.kind == Kind.OVERFLOW)
    if any(each.shown_at is None or each.shown_at >= (status.level_at or each.shown_at) for each in spills):
        return 0.0
    return None if status.time_to_overflow_min is None else 60 * status.time_to_overflow_min


def _out(measured: Measured, memory: Memory, status: Status) -> dict[str, str]:
    ids, kinds = [pump.id for pump in measured.seen.station.pumps], {each.kind for each in memory.watch.open}
    out = {
        each.pump: each.kind
        for each in memory.watch.open
        if each.pump in ids and each.kind in _FAILED and (each.pump not in status.running or each.kind == Kind.NO_FLOW)
        if each.pump is not None
    }
    if status.running:
        return out
    if Kind.POWER_FAILURE in kinds and Kind.GENERATOR_RUNNING not in kinds:
        return dict.fromkeys(ids, Kind.POWER_FAILURE.value) | out
    if Kind.HIGH_LEVEL in kinds and status.time_to_overflow_min is not None and "running" not in status.unknown:
        return dict.fromkeys(ids, NONE_STARTED) | out
    return out


def _pumps_now(measured: Measured, memory: Memory) -> dict[str, PumpNow]:
    pumps, rules = measured.seen.station.pumps, memory.watch
    found: dict[str, PumpNow] = {}
    for pump, today in zip(pumps, measured.flows.pumps, strict=False):
        track = rules.flows.tracks.get(pump.id)
        track = track if track and track.in_volume else None
        flow_m3_s = memory.flows.last_flow_m3_s.get(pump.id)
        if today and today.speed_fit:
            flow_m3_s = today.speed_fit.rated_flow_m3_s
        elif flow_m3_s is None and track and track.usual:
            flow_m3_s = track.usual.flow
        # A day's flow is a mean, which a sudden loss takes hours to bring down.
        if track and track.recent and any(f.kind in _WEAKENED and f.pump in (pump.id, None) for f in rules.open):
            flow_m3_s = float(np.median([run.flow for run in track.recent[-_LATEST_RUNS:]]))
        if flow_m3_s is not None:
            found[pump.id] = PumpNow(flow_m3_s=max(flow_m3_s, 0.0))
    strongest_m3_s = max((each.flow_m3_s for each in found.values()), default=memory.flows.last_flow_m3_s.get(""))
    for pump in pumps:
        if pump.id in found:
            continue
        if pump.tested_flow_m3_s:
            found[pump.id] = PumpNow(flow_m3_s=pump.tested_flow_m3_s, basis="tested")
        elif design_m3_s := model_pump(measured.seen.station, pump).design_flow_m3_s:
            found[pump.id] = PumpNow(flow_m3_s=design_m3_s, basis="design")
        elif strongest_m3_s:
            found[pump.id] = PumpNow(flow_m3_s=strongest_m3_s, basis="sibling")
    return found


@cache
def _adapter() -> "TypeAdapter[Prospect]":
    from pydantic import TypeAdapter

    return TypeAdapter(Prospect)
