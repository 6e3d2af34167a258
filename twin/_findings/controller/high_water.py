"""`high_level` from the high float, and `overflow` from the overflow switch. Neither needs a level signal."""

from twin._figures.spill import Spill
from twin._findings.context import Glance
from twin._findings.controller.alarms import contact_alarms
from twin._findings.controller.contacts import Contacts, evidence_of, last_heard_s, when_text
from twin._findings.controller.second_witness import join, set_apart
from twin._findings.level.high_level import HighLevelMemory, check_levels, state_and_advice
from twin._model.station import Station
from twin._results.kinds import Kind

_SWITCHES = (
    ("high_float", Kind.HIGH_LEVEL, "The high float lifted", ""),
    ("overflow_switch", Kind.OVERFLOW, "The overflow switch showed a spill", " Record the spill."),
)


def check_high_water(today: Glance, memory: HighLevelMemory, spills: list[Spill], contacts: Contacts) -> None:
    """By the level and by the switches. Where both show it, it is one finding, which lasts while either does."""
    own = set_apart(today.log, (Kind.HIGH_LEVEL, Kind.OVERFLOW), "contact_min")
    check_levels(today, memory, spills, contacts)
    for signal, kind, what, more in _SWITCHES:
        for episode in contacts.episodes.get(signal, ()):
            now_s = last_heard_s(today) if episode.cleared_s is None else None
            state = state_and_advice(today, contacts, episode.since_s, now_s)
            evidence = evidence_of(today, episode)
            if now_s is not None and episode.last.to_s <= now_s:  # it chattered, and is off now
                state, evidence["receded"] = "", 1.0
            message = f"{what} {when_text(today, episode)} {state}".rstrip() + more
            own.report(kind, None, "critical", episode.since_s, message, (None, None, None), **evidence)
            if episode.cleared_s is not None:
                own.clear(kind, None, episode.cleared_s)
    join(today.log, own)


def alarm_of_contact(station: Station, signal: str) -> tuple[str, str | None] | None:
    """The kind and pump of the finding that a contact raises. None for one that is only for information."""
    for switch, kind, _, _ in _SWITCHES:
        if switch == signal:
            return kind, None
    alarms = (each for each in contact_alarms(station) if each.signal == signal and each.severity != "info")
    return next(((each.kind, each.pump) for each in alarms), None)
