"""`high_level` and `overflow`: the level is above the alarm level, or at the weir.

Each is raised by the first level reading at or over its limit, with no delay. It clears once the level has stayed a
deadband below the limit for a while. Both need a level signal, and the limit in the station file. The high float and
the overflow switch raise the same findings, in `controller.high_water`.

While one waits to clear, its evidence has `receded` if the well is no longer high. `fell` says that it has been well
down, and `rose_again` counts the times that it has come back from there, out of the pumps' control.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from twin._base.arrays import Floats, stretches
from twin._base.calendar import span_text, stamp
from twin._figures.spill import WEIR_MARGIN_MAX_M, Spill, weir_level_m
from twin._figures.time_left import overflow_range_s, time_to_overflow_s
from twin._findings.context import Glance
from twin._findings.controller.alarms import causes_of_high_water
from twin._findings.controller.contacts import Contacts, last_heard_s
from twin._findings.finding_log import FindingLog
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._results.kinds import Kind
from twin._results.rows import Quantity, Status
from twin._results.sentences import phrase
from twin._results.time_left_words import time_left_sentence, with_time_left
from twin._signals.level import ceiling_of, with_doubted_floods

# Waves and single pump runs move the level around the limit. These keep one event from becoming many alarms.
_DEADBAND_M = 0.1
_CALM_S = 600.0
# No wave takes the level this far under the limit.
_FALLEN_M = 0.3
_SAME_TIME = 0.1
_TIMES = ("time_to_overflow_min", "time_to_overflow_low_min", "time_to_overflow_high_min")


@dataclass(kw_only=True, slots=True)
class Episode:
    """One spell over a limit: when it began, when the level was last high, its peak, and what has spilled."""

    since_s: float
    high_s: float
    peak_m: float
    spill_s: float = 0.0
    spill_m3: float | None = 0.0
    has_fallen: bool = False
    rose_again: int = 0


@dataclass(kw_only=True, slots=True)
class HighLevelMemory:
    episodes: dict[str, Episode] = field(default_factory=dict)


def alarm_level_m(well: WetWell) -> float | None:
    """Where no alarm level is given: halfway from the last start level to the overflow."""
    last_start_m = well.lag_start_level_m or well.start_level_m
    if well.high_level_m is None and last_start_m is not None and well.overflow_level_m is not None:
        return (last_start_m + well.overflow_level_m) / 2
    return well.high_level_m


def alarm_levels_m(well: WetWell) -> dict[str, float]:
    """The lowest level at which each kind of finding here can be raised."""
    weir_m = None if well.overflow_level_m is None else well.overflow_level_m - WEIR_MARGIN_MAX_M
    levels_m = {Kind.HIGH_LEVEL: alarm_level_m(well), Kind.OVERFLOW: weir_m}
    return {kind.value: level_m for kind, level_m in levels_m.items() if level_m is not None}


def fallen_levels_m(well: WetWell) -> dict[str, float]:
    """The level at which a well has fallen back from each kind of finding here. A shallow one need not fall as far."""
    stop_m = -math.inf if well.stop_level_m is None else well.stop_level_m
    return {
        kind: min(max(limit_m - _FALLEN_M, (limit_m + stop_m) / 2), limit_m - 1.5 * _DEADBAND_M)
        for kind, limit_m in alarm_levels_m(well).items()
    }


def tell_time_left(log: FindingLog, status: Status) -> None:
    """Give an open high level the status's time to overflow, where the inflow model makes that another one."""
    if not (high := log.find(Kind.HIGH_LEVEL)) or status.level_m is None or "level_at_s" not in high.evidence:
        return
    minutes, low_min, high_min = times = [getattr(status, name) for name in _TIMES]
    if math.isclose(minutes or 0.0, high.evidence.get(_TIMES[0], 0.0), rel_tol=_SAME_TIME):
        return
    told = with_time_left(high, time_left_sentence(minutes, low_min, high_min) if minutes else "")
    since_min = max(status.last_reading_at.timestamp() - high.evidence["level_at_s"], 0) / 60
    told.evidence = {name: value for name, value in high.evidence.items() if name not in _TIMES}
    told.evidence |= {name: round(each + since_min, 3) for name, each in zip(_TIMES, times, strict=True) if each}
    log.open[log.open.index(high)] = told


def check_levels(today: Glance, memory: HighLevelMemory, spills: list[Spill], contacts: Contacts) -> None:
    seen = today.seen
    well, alarm_m, for_alarm = today.station.wet_well, alarm_level_m(today.station.wet_well), seen.level
    if alarm_m is not None and "level" in seen.window.signals:
        for_alarm = with_doubted_floods(seen.window.signals["level"], seen.level, well, alarm_m)
    for kind, limit_m, whole in (
        (Kind.HIGH_LEVEL, alarm_m, for_alarm),
        (Kind.OVERFLOW, weir_level_m(seen), seen.level),
    ):
        if limit_m is None or whole is None or not (level := seen.window.today(whole)).time_s.size:
            continue
        if kind in memory.episodes or level.value.max() >= limit_m:
            _follow(today, memory, kind, level, limit_m, spills, contacts)


def _follow(
    today: Glance,
    memory: HighLevelMemory,
    kind: Kind,
    level: Series,
    limit_m: float,
    spills: list[Spill],
    contacts: Contacts,
) -> None:
    """An episode lasts until the level has stayed clear of the limit for a while."""
    time_s, level_m = level
    spilled_s = [spill.to_s for spill in spills]
    fallen_m, followed = fallen_levels_m(today.station.wet_well)[kind], 0
    first, after = stretches(level_m >= limit_m - _DEADBAND_M)
    for start, end in [*zip(first.tolist(), after.tolist(), strict=True), (time_s.size, time_s.size)]:
        if episode := memory.episodes.get(kind):
            calm = int(time_s.searchsorted(episode.high_s + _CALM_S))
            if calm < start:
                _report(today, contacts, kind, episode, None)
                today.log.clear(kind, None, float(time_s[calm]))
                del memory.episodes[kind]
                episode = None
            elif (level_m[followed:start] <= fallen_m).any():
                episode.has_fallen = True
        followed = end
        over = (level_m[start:end] >= limit_m).nonzero()[0]
        if start == end or not (episode or over.size):
            continue
        if episode is None:
            since_s = float(time_s[start + over[0]])
            episode = memory.episodes[kind.value] = Episode(since_s=since_s, high_s=since_s, peak_m=limit_m)
        elif episode.has_fallen and _is_out_of_control(today, time_s[start + over], level_m[start + over]):
            episode.has_fallen, episode.rose_again = False, episode.rose_again + 1
        episode.high_s = float(time_s[end - 1])
        episode.peak_m = max(episode.peak_m, float(level_m[start:end].max()))
        for spill in spills[bisect_left(spilled_s, time_s[start]) : bisect_right(spilled_s, episode.high_s)]:
            episode.spill_s += spill.seconds
            both_known = episode.spill_m3 is not None and spill.volume_m3 is not None
            episode.spill_m3 = (episode.spill_m3 or 0.0) + (spill.volume_m3 or 0.0) if both_known else None
    if episode := memory.episodes.get(kind):
        _report(today, contacts, kind, episode, (float(time_s[-1]), float(level_m[-1])))


def _is_out_of_control(today: Glance, time_s: Floats, level_m: Floats) -> bool:
    """Whether no ordinary cycle reaches these levels. One may pass an alarm level that is set too low."""
    well = today.station.wet_well
    first_start_m = well.start_level_m or -math.inf
    if (level_m > (well.lag_start_level_m or first_start_m) + _DEADBAND_M).any():
        return True
    running = (today.seen.running_at(at_s) for at_s in time_s[level_m > first_start_m + _DEADBAND_M].tolist())
    return any(each is not None and not any(each) for each in running)


def _has_receded(today: Glance, contacts: Contacts, kind: Kind, episode: Episode, now: tuple[float, float]) -> bool:
    """A switch that still shows high water is believed before the level."""
    at_s, level_m = now
    if kind == Kind.OVERFLOW:
        return at_s > episode.high_s and not contacts.spell_at("overflow_switch", last_heard_s(today))
    is_low = episode.has_fallen and level_m < (alarm_level_m(today.station.wet_well) or 0.0)
    return is_low and not contacts.spell_at("high_float", last_heard_s(today))


def _report(today: Glance, contacts: Contacts, kind: Kind, episode: Episode, now: tuple[float, float] | None) -> None:
    """While it is open, the message tells how things stand; once it is over, how they went."""
    well = today.station.wet_well
    at_s = now[0] if now else episode.since_s
    state = state_and_advice(today, contacts, episode.since_s, now[0] if now else None)
    has_receded = now is not None and _has_receded(today, contacts, kind, episode, now)
    if has_receded and (kind == Kind.HIGH_LEVEL or episode.has_fallen):
        state = f"It has fallen back, and this clears once it has stayed down for {span_text(_CALM_S)}."
    elif now and episode.rose_again:
        state = f"It fell back, and has risen again. {state}"
    course = {
        "receded": 1.0 if has_receded else None,
        "fell": 1.0 if now and episode.has_fallen else None,
        "rose_again": episode.rose_again or None,
    }
    if kind == Kind.OVERFLOW:
        volume = "" if episode.spill_m3 is None else phrase(", roughly {spill}", spill=Quantity(episode.spill_m3, "m3"))
        today.log.report(
            kind,
            None,
            "critical",
            episode.since_s,
            phrase(
                "The well reached its overflow at {since} and {spilled}{volume}. {state} Record the spill.",
                since=today.clock(episode.since_s),
                spilled="is spilling" if now and episode.spill_s < 60 else f"spilled for {span_text(episode.spill_s)}",
                volume=volume,
                state=state,
            ),
            (episode.peak_m, well.overflow_level_m, "m"),
            spill_min=episode.spill_s / 60,
            spill_m3=episode.spill_m3,
            **course,
        ).shown_at = stamp(episode.high_s)
        return
    left_s = time_to_overflow_s(today.seen, at_s)[0]
    level_m, alarm_m = now[1] if now else episode.peak_m, alarm_level_m(well)
    assert alarm_m is not None
    low_min, high_min = (each and each / 60 for each in overflow_range_s(today.seen, at_s)) if now else (None, None)
    outlook = f" {time_left_sentence(left_s / 60, low_min, high_min)}" if now and left_s else ""
    if level_m > ceiling_of(well) and (today.seen.level is None or today.seen.level.value.max() < level_m):
        outlook = " That is far over the overflow: either the well is flooded or the sensor has failed."
    today.log.report(
        kind,
        None,
        "critical",
        episode.since_s,
        phrase(
            "The level {verb} {level}; it passed the alarm level of {alarm_level} at {since}.{outlook} {state}",
            verb="is" if now else "reached",
            level=Quantity(level_m, "m", "hundredths"),
            alarm_level=Quantity(alarm_m, "m", "hundredths"),
            since=today.clock(episode.since_s),
            outlook=outlook,
            state=state,
        ),
        (level_m, alarm_m, "m"),
        peak_m=episode.peak_m,
        time_to_overflow_min=left_s and left_s / 60,
        time_to_overflow_low_min=low_min,
        time_to_overflow_high_min=high_min,
        level_at_s=now[0] if now else None,
        **course,
    ).shown_at = stamp(episode.high_s)


def state_and_advice(today: Glance, contacts: Contacts, since_s: float, now_s: float | None) -> str:
    """The cause that the contacts show, which pumps run, and what to do: at `now_s`, or with None, as it began."""
    at_s = since_s if now_s is None else now_s
    pumps, advice = _pumps_text(today, at_s, present=now_s is not None)
    causes, cure = causes_of_high_water(today, contacts, since_s, at_s)
    return " ".join(filter(None, (causes, pumps, cure or advice)))


def _pumps_text(today: Glance, at_s: float, *, present: bool) -> tuple[str, str]:
    pumps = today.station.pumps
    if (running := today.seen.running_at(at_s)) is None:
        return "Which pumps run is not known.", "Check the power, the controller and each pump."
    idle = [pump.id for pump, on in zip(pumps, running, strict=True) if not on]
    tense = "is" if present else "was"
    if len(idle) == len(pumps):
        return f"No pump {tense} running.", "Likely a power or controller failure: check the supply and the trips."
    if idle:
        return f"Not running: {', '.join(idle)}.", "Check for a trip, and start any pump that is available."
    return f"Every pump {tense} running.", "Likely a storm or a blockage: check the rain, and be ready to tanker."
