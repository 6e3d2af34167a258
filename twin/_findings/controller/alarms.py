"""The finding that each contact raises, and the words that name a contact as the cause of high water.

The high float and the overflow switch share their findings with the level, and are in `high_water`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twin._base.calendar import stamp
from twin._findings.context import Glance
from twin._findings.controller.contacts import Contacts, Episode, evidence_of, last_heard_s, when_text
from twin._model.station import Station
from twin._results.kinds import Kind, contact_kind
from twin._results.rows import Finding, Run, Severity


class _Alarm(NamedTuple):
    signal: str
    kind: str
    pump: str | None
    severity: Severity
    what: str
    advice: str


def contact_alarms(station: Station) -> Iterator[_Alarm]:
    yield _Alarm(
        "power_fail",
        Kind.POWER_FAILURE,
        None,
        "critical",
        "The mains failed",
        "Check the main breaker and call the supplier. If no pump can run, bring a generator or a tanker.",
    )
    yield _Alarm(
        "generator_running",
        Kind.GENERATOR_RUNNING,
        None,
        "warning",
        "The generator started",
        "Unless this is a test, check the mains and the generator's fuel.",
    )
    for pump in (each.id for each in station.pumps):
        yield _Alarm(
            f"{pump}.tripped",
            Kind.PUMP_TRIPPED,
            pump,
            "warning",
            f"{pump} tripped",
            "Look for a jammed impeller, a hot motor or a lost phase before you reset it.",
        )
        yield _Alarm(
            f"{pump}.auto",
            Kind.NOT_IN_AUTO,
            pump,
            "warning",
            f"{pump} was found in hand or off",
            "The controller cannot start or stop it so. Unless a crew is working on it, put it in auto.",
        )
        yield _Alarm(
            f"{pump}.seal_leak",
            Kind.SEAL_LEAK,
            pump,
            "warning",
            f"{pump} reported water past its seal",
            "Lift it, and check the oil and the seal before water reaches the windings.",
        )
    for contact in station.contacts:
        owner, _, name = contact.signal.rpartition(".")
        what = f"{contact.label}{f' ({owner})' if owner else ''}: reported"
        yield _Alarm(contact.signal, contact_kind(name), owner or None, contact.severity, what, "")


def check_contacts(today: Glance, contacts: Contacts) -> None:
    if not contacts.episodes:
        return
    log = today.log
    for alarm in contact_alarms(today.station):
        if episodes := contacts.episodes.get(alarm.signal):
            # Each episode holds all that its finding says, so the finding is made afresh.
            log.open[:] = [each for each in log.open if (each.kind, each.pump) != (alarm.kind, alarm.pump)]
            for episode in episodes:
                finding = _finding(today, contacts, alarm, episode)
                (log.cleared if finding.cleared_at else log.open).append(finding)


def _finding(today: Glance, contacts: Contacts, alarm: _Alarm, episode: Episode) -> Finding:
    on_generator = (
        alarm.kind == Kind.POWER_FAILURE
        and episode.cleared_s is None
        and contacts.spell_at("generator_running", last_heard_s(today))
    )
    sentences = alarm.what, when_text(today, episode), "The generator is running." if on_generator else "", alarm.advice
    return Finding(
        kind=str(alarm.kind),
        pump=alarm.pump,
        severity=alarm.severity,
        raised_at=stamp(episode.since_s),
        cleared_at=None if episode.cleared_s is None else stamp(episode.cleared_s),
        message=" ".join(filter(None, sentences)),
        evidence={name: round(float(value), 3) for name, value in evidence_of(today, episode).items()},
    )


def no_pump_since_s(today: Glance, runs: Sequence[Run]) -> float | None:
    """Since when the contacts have shown that no pump can start. A later run disproves it, as on a mobile generator."""
    log = today.log
    if (mains := log.find(Kind.POWER_FAILURE)) and not log.find(Kind.GENERATOR_RUNNING):
        since = mains.raised_at
    else:
        found = (log.find(Kind.PUMP_TRIPPED, p.id) or log.find(Kind.NOT_IN_AUTO, p.id) for p in today.station.pumps)
        out = [each.raised_at for each in found if each]
        if not out or len(out) < len(today.station.pumps):
            return None
        since = max(out)
    return None if any(run.start > since for run in runs) else since.timestamp()


def causes_of_high_water(today: Glance, contacts: Contacts, since_s: float, at_s: float) -> tuple[str, str]:
    """What the contacts showed when the water rose, or show at `at_s`; and what to do, if a cause stands at `at_s`.

    A mains failure drops the pumps' own relays too, so those are named only where it does not explain them.
    """
    causes, advice = [], ""
    mains = contacts.spell_at("power_fail", since_s, at_s)
    if mains:
        generator = contacts.spell_at("generator_running", at_s)
        back = f" and came back at {today.clock(mains.to_s)}" if mains.to_s <= at_s else ""
        started = f", and the generator started at {today.clock(generator.from_s)}" if generator and not back else ""
        causes.append(f"The mains failed at {today.clock(mains.from_s)}{back}{started}.")
        if not back and not generator:
            return causes[0], "Bring a generator or a tanker, and call the supplier."
    for alarm in contact_alarms(today.station):
        if alarm.kind not in (Kind.PUMP_TRIPPED, Kind.NOT_IN_AUTO):
            continue
        spell = contacts.spell_at(alarm.signal, since_s, at_s)
        if spell and (spell.to_s > at_s or not mains):
            causes.append(f"{alarm.what} at {today.clock(spell.from_s)}.")
            if spell.to_s > at_s:
                advice = "Get every pump back in auto and running, and be ready to tanker."
    return " ".join(causes), advice
