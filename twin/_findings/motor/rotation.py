"""`pump_not_starting`: a pump has left the rotation that this station usually keeps.

The rotation is learnt, not configured. For each pump, the rule keeps its longest recent waits: how many pump-downs the
others began while it stood, and for how long. The third longest is its usual wait, so two faults do not move it, and
a new setting of the controller soon does. A pump is overdue by one of three tests:

- Pumps that alternate by starts: it has missed clearly more starts than in its usual wait.
- A lead swapped by the clock, or a standby that is exercised: it has stood clearly longer than its usual wait, or its
  spell as the lead was cut short.
- A fixed duty pump, which has hardly ever waited: the others have begun several pump-downs in its place.

A standby that has never run is not judged. A gap in the readings restarts the count, and any start clears the finding.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin._base.arrays import held_at
from twin._base.calendar import DAY_S, HOUR_S, span_text
from twin._figures.reasons import why_no_runs
from twin._findings.context import Today
from twin._results.kinds import Group, Kind, kinds_in
from twin._runs.hour_meters import meter_step_h
from twin._runs.timeline import IDLE

_NOT_CONTROLLED = kinds_in(Group.NOT_CONTROLLED)
# The longest waits kept, and for how long. Two months hold several waits even where the lead is swapped weekly.
_WAITS_KEPT = 5
_WAITS_KEPT_S = 60 * DAY_S
# The usual wait is the one of this rank, from the longest.
_USUAL_RANK = 3
# Three spells as the lead are the fewest that show a timetable.
_SPELLS_KEPT = 3
# Up to this many missed starts are normal among three pumps, and are not judged.
_NORMAL_MISSES = 2
# Runs within so short a wait may have fallen between readings.
_LEAST_WAIT_S = HOUR_S
# Unless the alternation is strict, fewer missed starts than this prove nothing.
_LEAST_MISSES = 4
# A pump must have led this many pump-downs before the time that it stands is judged.
_LEAST_LEADS = 20
# Longer than a weekly swap, so that a pump which has led for this long is the fixed duty pump.
_FIXED_DUTY_S = 8 * DAY_S
# Such a pump must outlast its longest wait by this factor, since it has too few to show their spread.
_FIXED_DUTY_MARGIN = 1.2
# Spells or waits this long are set by a clock, and not by alternation.
_BY_THE_CLOCK_S = 12 * HOUR_S
# An alternating pump may miss this multiple of its usual count, and this many more: a storm upsets the order.
_MISSES_FACTOR = 1.5
_MISSES_MARGIN = 2
# The factor is dropped where the longest waits have been equal over this many leads, once the pump has stood this long.
_STRICT_LEADS = 50
_STRICT_WAIT_S = 4 * HOUR_S
# A swap by the clock shows only at the next start, so spells within this time of each other are equal.
_EQUAL_SPELLS_S = 4 * HOUR_S
# A spell was cut short if it ends this much early, after this many leads have shown that it was a spell at all.
_CUT_SHORT_S = 2 * HOUR_S
_LEADS_IN_A_SPELL = 3
# A wait by the clock may run over by this factor and this time, since starts are hours apart at night.
_CLOCK_FACTOR = 1.05
_CLOCK_MARGIN_S = 3 * HOUR_S
# A pump that waits longer than a daily swap, and then leads only briefly, is a standby that is exercised.
_EXERCISE_WAIT_S = 1.5 * DAY_S
# An hour meter has moved if it gains more than one step, which rounding alone can give.
_METER_STEPS = 1.5
# A pump alternates if it did at least this share of the running, and left as much, in this many rounds in a row.
_FAIR_SHARE, _SHARED_ROUNDS = 0.12, 4


class Wait(NamedTuple):
    """How many pump-downs others began while a pump stood, and for how long it stood."""

    missed: int
    seconds: float
    ended_s: float


@dataclass(kw_only=True, slots=True)
class PumpDuty:
    """One pump's place in the rotation, from its first start seen to its last.

    It has `led` so many pump-downs, and `missed` so many since its last start. `waits` are its longest of late, and
    `spells_s` its last spells as the lead. `interrupted` says that the readings had a gap since its last start.
    """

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
    if seen.switching.by_rounds:
        _check_rounds(today, memory)
        return
    timeline, spans = seen.timeline, seen.switching.spans
    # A run told from the level is put down to a pump only once it has ended.
    inferred = any(source is None or source.endswith(("run_hours", "level")) for source in seen.switching.sources)
    known_s = timeline.latest_s[timeline.end_edge if inferred else timeline.start_edge]
    rows = spans.started & (spans.ended | (not inferred)) & today.holds(known_s)
    leads = timeline.alone[timeline.start_edge[rows] - 1] == IDLE
    # Counted runs become known a whole poll at a time, but took their turns within it.
    placed_s = timeline.switch_s[timeline.start_edge] if seen.switching.placed else known_s
    columns = (placed_s[rows], spans.pump[rows], leads, known_s[rows])
    events = list(zip(*(column.tolist() for column in columns), strict=True))
    gaps_s = seen.switching.blind_s[:, 1]
    events += [(at_s, len(pumps), False, at_s) for at_s in gaps_s[today.holds(gaps_s)].tolist()]
    memory.leads_today = dict.fromkeys((pump.id for pump in pumps), 0)
    watched = {pump.id for index, pump in enumerate(pumps) if not why_no_runs(seen, index)}
    for at_s, index, lead, raised_s in sorted(events):
        if index == len(pumps):
            for duty in memory.turns.values():
                duty.missed, duty.interrupted, duty.last_s, duty.spell_from_s = 0, True, at_s, 0.0
            continue
        pump = pumps[index].id
        memory.leads_today[pump] += lead
        own = memory.turns.get(pump) or memory.turns.setdefault(pump, PumpDuty(first_s=at_s, last_s=at_s))
        if own.missed > _NORMAL_MISSES or own.interrupted:
            today.log.clear(Kind.PUMP_NOT_STARTING, pump, raised_s)
        _note_start(own, at_s, lead)
        for name, duty in memory.turns.items():
            if lead and duty is not own and name in watched and not today.cannot_see_runs(name, raised_s):
                duty.missed += 1
                if duty.missed == 1:
                    duty.missed_since_s = at_s
                elif duty.missed > _NORMAL_MISSES:
                    _judge_wait(today, memory, name, at_s, raised_s)


def _check_rounds(today: Today, memory: RotationMemory) -> None:
    """Between rounds the order of the starts is not known, so a wait counts whole rounds in which a pump did not run.

    Here `led` counts the rounds in a row in which every pump that ran took a fair share, and this one was among them.
    """
    counts, pumps = today.seen.switching.counts, today.station.pumps
    assert counts is not None
    memory.leads_today = dict.fromkeys((pump.id for pump in pumps), 0)
    for row in (today.holds(counts.time_s[1:]) & counts.sound).nonzero()[0].tolist():
        at_s, total_s = float(counts.time_s[row + 1]), sum(float(each.run_s[row]) for each in counts.pumps)
        for each in counts.pumps if total_s else ():
            pump, run_s = pumps[each.index].id, float(each.run_s[row])
            starts = 0 if each.starts is None else int(each.starts[row])
            memory.leads_today[pump] += starts
            if run_s or starts:
                duty = memory.turns.setdefault(pump, PumpDuty(first_s=at_s, last_s=at_s))
                if duty.missed and not today.log.find(Kind.PUMP_NOT_STARTING, pump):
                    _note_wait(duty, at_s)
                today.log.clear(Kind.PUMP_NOT_STARTING, pump, at_s)
                shared = _FAIR_SHARE < run_s / total_s < 1 - _FAIR_SHARE
                duty.missed, duty.last_s, duty.led = 0, at_s, duty.led * (not duty.missed) + 1 if shared else 0
            elif (stood := memory.turns.get(pump)) and not today.log.spans_s(_NOT_CONTROLLED, pump):
                stood.missed += 1
                _judge_rounds(today, pump, stood, at_s)


def _judge_rounds(today: Today, pump: str, duty: PumpDuty, at_s: float) -> None:
    stood_s, longest_s = at_s - duty.last_s, max((wait.seconds for wait in duty.waits), default=0.0)
    alternated = duty.led >= _SHARED_ROUNDS
    # A standby that has run only in storms has no turn to miss.
    has_turns = len(duty.waits) >= _USUAL_RANK and duty.waits[0].missed <= duty.waits[_USUAL_RANK - 1].missed + 1
    fixed_duty = not duty.waits and duty.last_s - duty.first_s > _FIXED_DUTY_S
    if alternated or fixed_duty or (has_turns and stood_s > longest_s + _CLOCK_MARGIN_S):
        today.log.report(
            Kind.PUMP_NOT_STARTING,
            pump,
            "warning",
            at_s,
            f"{pump} has not run for at least {span_text(stood_s)}, since its meter was read at "
            f"{today.clock(duty.last_s)}, while other pumps have, so the station may have no standby. Likely "
            "tripped, or left in off or hand: check its breaker, overload and selector switch.",
            (stood_s / HOUR_S, longest_s / HOUR_S, "h"),
            idle_h=stood_s / HOUR_S,
        )


def _note_start(duty: PumpDuty, at_s: float, lead: bool) -> None:
    if duty.missed and lead and not duty.interrupted:
        if len(duty.waits) < _WAITS_KEPT or duty.missed > duty.waits[-1].missed or at_s > duty.noted_s + DAY_S:
            _note_wait(duty, at_s)
        if duty.spell_from_s:
            duty.spells_s = [*duty.spells_s[1 - _SPELLS_KEPT :], duty.missed_since_s - duty.spell_from_s]
    if duty.missed or not duty.spell_from_s:
        # A start as the lag pump begins no spell, and nor does one whose beginning was not seen.
        duty.spell_from_s, duty.led_before_spell = at_s if lead and duty.missed else 0.0, duty.led
    duty.missed, duty.interrupted, duty.last_s, duty.led = 0, False, at_s, duty.led + lead


def _note_wait(duty: PumpDuty, at_s: float) -> None:
    waits = [Wait(duty.missed, at_s - duty.last_s, at_s), *duty.waits]
    if len(duty.waits) == _WAITS_KEPT and at_s - min(wait.ended_s for wait in waits) > _WAITS_KEPT_S:
        waits.remove(min(waits, key=lambda wait: wait.ended_s))
    duty.waits, duty.noted_s = sorted(waits, key=lambda wait: -wait.missed)[:_WAITS_KEPT], at_s


def _judge_wait(today: Today, memory: RotationMemory, pump: str, at_s: float, raised_s: float) -> None:
    duty = memory.turns[pump]
    # Pumps that lead in turn wait alike, and work by hand or a storm may have cut all of this one's waits short.
    peers = [each for each in memory.turns.values() if duty.led / 2 < each.led < 2 * duty.led]
    waits_s = sorted(wait.seconds for each in peers for wait in each.waits)
    if not _is_overdue(duty, at_s, _usual_of(waits_s)) or today.log.find(Kind.PUMP_NOT_STARTING, pump):
        return
    # The controller has said why the pump stands.
    if any(to_s > duty.last_s and from_s <= raised_s for from_s, to_s in today.log.spans_s(_NOT_CONTROLLED, pump)):
        duty.missed, duty.interrupted, duty.last_s = 0, True, at_s
        return
    # Within a poll, the order of the starts is not known. Only a pump that made none of late has surely stood.
    idle_s = (raised_s - _LEAST_WAIT_S, raised_s) if today.seen.switching.placed else (duty.missed_since_s, at_s)
    if _meter_moved(today, pump, *idle_s):
        return
    usual = duty.waits[:_USUAL_RANK][-1].missed if duty.waits else 0
    today.log.report(
        Kind.PUMP_NOT_STARTING,
        pump,
        "warning",
        raised_s,
        f"{pump} has not started for {span_text(at_s - duty.last_s)}, since {today.clock(duty.last_s)}, while other "
        f"pumps started {duty.missed} times, so it has missed its turn and the station may have no standby. Likely "
        "tripped, or left in off or hand: check its breaker, overload and selector switch.",
        (duty.missed, usual, "starts missed"),
        idle_h=(at_s - duty.last_s) / HOUR_S,
    )


def _usual_of(waits_s: list[float]) -> float:
    """Of waits in order of length. While they are few, none can be told to be unusual."""
    return waits_s[-_USUAL_RANK] if len(waits_s) > _USUAL_RANK**2 else max(waits_s, default=0.0)


def _is_overdue(duty: PumpDuty, at_s: float, peers_wait_s: float = 0.0) -> bool:
    stood_s = at_s - duty.last_s
    if stood_s < _LEAST_WAIT_S:
        return False
    if len(duty.waits) < _USUAL_RANK:
        return _is_overdue_as_fixed_duty(duty, stood_s)
    usual = duty.waits[_USUAL_RANK - 1]
    short_spells = max(duty.spells_s, default=0.0) < _BY_THE_CLOCK_S
    if (
        short_spells
        and peers_wait_s < _BY_THE_CLOCK_S + DAY_S
        and (usual.seconds < _BY_THE_CLOCK_S or usual.missed < _LEAST_MISSES)
    ):
        return _is_overdue_by_starts(duty, usual, stood_s)
    # In a storm its last run may have gone on for hours, until the others took over.
    idle_s = min(stood_s, at_s - duty.missed_since_s + _LEAST_WAIT_S)
    return duty.led >= _LEAST_LEADS and (
        _was_cut_short(duty, at_s) or _is_overdue_by_the_clock(duty, idle_s, peers_wait_s)
    )


def _is_overdue_as_fixed_duty(duty: PumpDuty, stood_s: float) -> bool:
    if duty.last_s - duty.first_s < _FIXED_DUTY_S or duty.led < _LEAST_LEADS:
        return False
    longest_s = max((wait.seconds for wait in duty.waits), default=0.0)
    return duty.missed >= _LEAST_MISSES and stood_s > _FIXED_DUTY_MARGIN * longest_s


def _is_overdue_by_starts(duty: PumpDuty, usual: Wait, stood_s: float) -> bool:
    if duty.waits[0].missed == usual.missed and duty.led >= _STRICT_LEADS and stood_s > _STRICT_WAIT_S:
        return duty.missed >= usual.missed + _MISSES_MARGIN
    return duty.missed >= max(_LEAST_MISSES, _MISSES_FACTOR * usual.missed + _MISSES_MARGIN)


def _was_cut_short(duty: PumpDuty, at_s: float) -> bool:
    """Whether the pump leads by a timetable, and the others have taken over well before its spell was to end."""
    if len(duty.spells_s) < _SPELLS_KEPT or max(duty.spells_s) - min(duty.spells_s) >= _EQUAL_SPELLS_S:
        return False
    early = bool(duty.spell_from_s) and at_s < duty.spell_from_s + min(duty.spells_s) - _CUT_SHORT_S
    return early and duty.missed >= _LEAST_MISSES and duty.led - duty.led_before_spell >= _LEADS_IN_A_SPELL


def _is_overdue_by_the_clock(duty: PumpDuty, stood_s: float, peers_wait_s: float) -> bool:
    spell_s = max(duty.spells_s, default=0.0)
    usual_s = max(sorted(wait.seconds for wait in duty.waits)[-_USUAL_RANK], min(spell_s, DAY_S), peers_wait_s)
    # A standby's exercise waits for its hour of the day, so it may come up to a day late.
    exercised = usual_s > _EXERCISE_WAIT_S and min(duty.spells_s, default=0.0) < _BY_THE_CLOCK_S
    return stood_s > _CLOCK_FACTOR * usual_s + (DAY_S if exercised else _CLOCK_MARGIN_S)


def _meter_moved(today: Today, pump: str, from_s: float, to_s: float) -> bool:
    """If its hour meter has moved, the pump does run, and it is the running signal that has failed."""
    name = f"{pump}.run_hours"
    if (meter := today.seen.window.with_held(name)) is None:
        return False
    before_h, after_h = held_at(*meter, np.array([from_s, to_s]))
    least_h = 0.0 if today.seen.switching.placed else _METER_STEPS * meter_step_h(today.seen.reporting, name)
    return bool(after_h - before_h > least_h)
