"""When each of the controller's contacts was in alarm.

A contact keeps its state until a reading says otherwise, across days and gaps, so it may be polled or reported by
exception. Its episode begins and ends with those readings, with no delay. One that chatters makes a single episode,
which ends at the first reading after it has stayed off for a while.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin._base.calendar import span_text
from twin._findings.context import Glance
from twin._model.signals import alarm_states, is_in_alarm

# A contact chatters once it has come on this often, each time within `_QUIET_S` of going off. A fault that returns
# once, as after a failed reset, is still news.
_CHATTER_ONSETS = 3
# As long as a level must stay down to clear its alarm.
_QUIET_S = 600.0


class Spell(NamedTuple):
    """An unbroken time in alarm. `to_s` is infinite while it lasts."""

    from_s: float
    to_s: float


class Episode(NamedTuple):
    """What one finding covers: a spell, or several that chattered. `last` is the latest of the `onsets`."""

    since_s: float
    cleared_s: float | None
    onsets: int
    last: Spell


@dataclass(kw_only=True, slots=True)
class ContactState:
    """A contact's latest spell, its onsets in close succession, and the start of its episode if that is open."""

    on_s: float
    off_s: float | None = None
    onsets: int = 1
    since_s: float | None = None

    @property
    def spell(self) -> Spell:
        return Spell(self.on_s, math.inf if self.off_s is None else self.off_s)


@dataclass(slots=True)
class Contacts:
    """By signal: today's spells, with the last one before today; and the episodes that were open today."""

    spells: dict[str, list[Spell]] = field(default_factory=dict)
    episodes: dict[str, list[Episode]] = field(default_factory=dict)

    def spell_at(self, signal: str, *times_s: float) -> Spell | None:
        """The latest spell that holds any of these times."""
        spells = reversed(self.spells.get(signal, ()))
        return next((each for each in spells if any(each.from_s <= at_s < each.to_s for at_s in times_s)), None)


def follow_contacts(today: Glance, states: dict[str, ContactState]) -> Contacts:
    """`states` has each contact that has ever been in alarm, and is moved on to the end of the day."""
    contacts, window = Contacts(), today.seen.window
    for signal, alarm_state in alarm_states(today.station).items():
        changes: list[tuple[float, bool]] = []
        if signal in window.signals:
            time_s, value = window.today(window.signals[signal])
            on = np.append(signal in states and states[signal].off_s is None, is_in_alarm(value, alarm_state))
            changed = on[1:] != on[:-1]
            changes = list(zip(time_s[changed].tolist(), on[1:][changed].tolist(), strict=True))
        if changes or signal in states:
            contacts.spells[signal], contacts.episodes[signal] = _follow(today, states, signal, changes)
    return contacts


def _follow(
    today: Glance, states: dict[str, ContactState], signal: str, changes: list[tuple[float, bool]]
) -> tuple[list[Spell], list[Episode]]:
    heard_s = today.seen.window.any_heard_s
    heard_s = np.append(heard_s[today.holds(heard_s)], np.inf)
    state = states.get(signal)
    spells = [state.spell] if state else []
    episodes: list[Episode] = []

    def close_if_over(state: ContactState, by_s: float) -> None:
        if state.since_s is None or (over_s := state.off_s) is None:
            return
        if state.onsets >= _CHATTER_ONSETS:
            over_s = float(heard_s[heard_s.searchsorted(over_s + _QUIET_S)])
        if over_s <= by_s:
            episodes.append(Episode(state.since_s, over_s, state.onsets, state.spell))
            state.since_s = None

    for at_s, on in changes:
        if state is None:
            state = states[signal] = ContactState(on_s=at_s, since_s=at_s)
        elif on:
            close_if_over(state, at_s)
            state.onsets = state.onsets + 1 if at_s - state.spell.to_s < _QUIET_S else 1
            state.on_s, state.off_s, state.since_s = at_s, None, at_s if state.since_s is None else state.since_s
        else:
            state.off_s = at_s
            spells.pop()
        spells.append(state.spell)
    assert state is not None
    close_if_over(state, today.seen.window.day.end_s)
    if state.since_s is not None:
        episodes.append(Episode(state.since_s, None, state.onsets, state.spell))
    return spells, episodes


def last_heard_s(today: Glance) -> float:
    """The time of the day's last reading."""
    window = today.seen.window
    return float(window.any_heard_s[max(int(window.any_heard_s.searchsorted(window.day.end_s)) - 1, 0)])


def when_text(today: Glance, episode: Episode) -> str:
    """Ends a sentence such as "The mains failed": when, and for how long or how often."""
    began = f"at {today.clock(episode.since_s)}"
    if episode.last.from_s == episode.since_s and episode.cleared_s is not None:
        return f"{began}, for {span_text(max(episode.last.to_s - episode.since_s, 60))}."
    if episode.onsets < _CHATTER_ONSETS:
        return f"{began}."
    often = f"{began}. The contact has come on {episode.onsets:,} times in close succession"
    if episode.cleared_s is not None or math.isinf(episode.last.to_s):
        return f"{often}."
    return f"{often}. It is off now, and this clears once it has stayed off for {span_text(_QUIET_S)}."


def evidence_of(today: Glance, episode: Episode) -> dict[str, float]:
    until_s = min(episode.last.to_s, last_heard_s(today))
    return {"contact_min": (until_s - episode.since_s) / 60, "onsets": episode.onsets}
