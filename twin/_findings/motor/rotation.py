"""`pump_not_starting`: a pump has left the rotation that this station usually keeps."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin._base.arrays import held_at
from twin._base.calendar import DAY_S, HOUR_S, span_text
from twin._findings.context import Today
from twin._results.kinds import Kind
from twin._runs.hour_meters import meter_step_h
from twin._runs.timeline import IDLE

_WAITS_KEPT = 5
_WAITS_KEPT_S = 60 * DAY_S
# Longer than a weekly swap, so that a pump which has led for this long is the fixed duty pump.
_SETTLED_S = 8 * DAY_S
_BY_THE_CLOCK_S = 12 * HOUR_S


class Wait(NamedTuple):
    """How many pump-downs others began while a pump stood, and for how long it stood."""

    missed: int
    seconds: float
    ended_s: float


@dataclass(kw_only=True, slots=True)
class PumpDuty:
    """One pump's place in the rotation. `waits` are its longest of late; `spells_s` its last spells as the lead."""

    first_s: float
    last_s: float
    missed: int = 0
    missed_since_s: float = 0.0
    led: int = 0
    interrupted: bool = False
    waits: list[Wait] = field(default_factory=list)
    noted_s: float = 0.0
    spell_from_s: float = 0.0
    led_before_spell: int = 0
    spells_s: list[float] = field(default_factory=list)


@dataclass(kw_only=True, slots=True)
class RotationMemory:
    turns: dict[str, PumpDuty] = field(default_factory=dict)
    leads_today: dict[str, int] = field(default_factory=dict)


def check_rotation(today: Today, memory: RotationMemory) -> None:
    seen, pumps = today.seen, today.station.pumps
    timeline, spans = seen.timeline, seen.switching.spans
    # A run told from the level is put down to a pump only once it has ended.
    inferred = any(source is None or source.endswith(("run_hours", "level")) for source in seen.switching.sources)
    known_s = timeline.latest_s[timeline.end_edge if inferred else timeline.start_edge]
    rows = spans.started & (spans.ended | (not inferred)) & today.holds(known_s)
    leads = timeline.alone[timeline.start_edge[rows] - 1] == IDLE
    events = list(zip(known_s[rows].tolist(), spans.pump[rows].tolist(), leads.tolist(), strict=True))
    gaps_s = seen.switching.blind_s[:, 1]
    events += [(at_s, len(pumps), False) for at_s in gaps_s[today.holds(gaps_s)].tolist()]
    memory.leads_today = dict.fromkeys((pump.id for pump in pumps), 0)
    watched = {pump.id for pump, source in zip(pumps, seen.switching.sources, strict=True) if source}
    for at_s, index, lead in sorted(events):
        if index == len(pumps):
            for duty in memory.turns.values():
                duty.missed, duty.interrupted, duty.last_s, duty.spell_from_s = 0, True, at_s, 0.0
            continue
        pump = pumps[index].id
        memory.leads_today[pump] += lead
        own = memory.turns.get(pump) or memory.turns.setdefault(pump, PumpDuty(first_s=at_s, last_s=at_s))
        if own.missed > 2 or own.interrupted:
            today.log.clear(Kind.PUMP_NOT_STARTING, pump, at_s)
        _note_start(own, at_s, lead)
        for name, duty in memory.turns.items():
            if lead and duty is not own and name in watched:
                duty.missed += 1
                if duty.missed == 1:
                    duty.missed_since_s = at_s
                elif duty.missed > 2:
                    _judge_wait(today, name, duty, at_s)


def _note_start(duty: PumpDuty, at_s: float, lead: bool) -> None:
    if duty.missed and lead and not duty.interrupted:
        if len(duty.waits) < _WAITS_KEPT or duty.missed > duty.waits[-1].missed or at_s > duty.noted_s + DAY_S:
            _note_wait(duty, at_s)
        if duty.spell_from_s:
            duty.spells_s = [*duty.spells_s[-2:], duty.missed_since_s - duty.spell_from_s]
    if duty.missed or not duty.spell_from_s:
        # A start as the lag pump begins no spell, and nor does one whose beginning was not seen.
        duty.spell_from_s, duty.led_before_spell = at_s if lead and duty.missed else 0.0, duty.led
    duty.missed, duty.interrupted, duty.last_s, duty.led = 0, False, at_s, duty.led + lead


def _note_wait(duty: PumpDuty, at_s: float) -> None:
    waits = [Wait(duty.missed, at_s - duty.last_s, at_s), *duty.waits]
    if len(duty.waits) == _WAITS_KEPT and at_s - min(wait.ended_s for wait in waits) > _WAITS_KEPT_S:
        waits.remove(min(waits, key=lambda wait: wait.ended_s))
    duty.waits, duty.noted_s = sorted(waits, key=lambda wait: -wait.missed)[:_WAITS_KEPT], at_s


def _judge_wait(today: Today, pump: str, duty: PumpDuty, at_s: float) -> None:
    if not _is_overdue(duty, at_s) or today.log.find(Kind.PUMP_NOT_STARTING, pump):
        return
    if _meter_moved(today, pump, duty.missed_since_s, at_s):
        return
    usual = duty.waits[min(2, len(duty.waits) - 1)].missed if duty.waits else 0
    today.log.report(
        Kind.PUMP_NOT_STARTING,
        pump,
        "warning",
        at_s,
        f"{pump} has not started for {span_text(at_s - duty.last_s)}, since {today.clock(duty.last_s)}, while other "
        f"pumps started {duty.missed} times, so it has missed its turn and the station may have no standby. Likely "
        "tripped, or left in off or hand: check its breaker, overload and selector switch.",
        (duty.missed, usual, "starts missed"),
        idle_h=(at_s - duty.last_s) / HOUR_S,
    )


def _is_overdue(duty: PumpDuty, at_s: float) -> bool:
    """The third longest wait is the yardstick: two faults do not move it, and a new habit soon does."""
    stood_s = at_s - duty.last_s
    if stood_s < HOUR_S:  # runs so brief may have fallen between readings
        return False
    if len(duty.waits) < 3:
        if duty.last_s - duty.first_s < _SETTLED_S or duty.led < 20:
            return False
        return duty.missed >= 4 and stood_s > 1.2 * max((wait.seconds for wait in duty.waits), default=0.0)
    usual = duty.waits[2]
    spell_s = max(duty.spells_s, default=0.0)
    if spell_s < _BY_THE_CLOCK_S and (usual.seconds < _BY_THE_CLOCK_S or usual.missed < 4):
        regular = duty.waits[0].missed == usual.missed and duty.led >= 50 and stood_s > 4 * HOUR_S
        return duty.missed >= (usual.missed + 2 if regular else max(4, 1.5 * usual.missed + 2))
    if duty.led < 20:
        return False
    if len(duty.spells_s) == 3 and max(duty.spells_s) - min(duty.spells_s) < 4 * HOUR_S:
        cut_short = duty.spell_from_s and at_s < duty.spell_from_s + min(duty.spells_s) - 2 * HOUR_S
        if cut_short and duty.missed >= 4 and duty.led - duty.led_before_spell >= 3:
            return True
    usual_s = max(sorted(wait.seconds for wait in duty.waits)[-3], min(spell_s, DAY_S))
    # A standby's exercise waits for its hour of the day, so it may come up to a day late.
    exercised = usual_s > 1.5 * DAY_S and min(duty.spells_s, default=0.0) < _BY_THE_CLOCK_S
    return stood_s > 1.05 * usual_s + (DAY_S if exercised else 3 * HOUR_S)


def _meter_moved(today: Today, pump: str, from_s: float, to_s: float) -> bool:
    """Then the pump does run, and it is the signal that has failed."""
    name = f"{pump}.run_hours"
    if (meter := today.seen.window.with_held(name)) is None:
        return False
    before_h, after_h = held_at(*meter, np.array([from_s, to_s]))
    return bool(after_h - before_h > 1.5 * meter_step_h(today.seen.reporting, name))
