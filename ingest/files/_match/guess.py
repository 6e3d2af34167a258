"""Which signal a column or tag may be, by its words and unit. A guess is only ever offered, never read."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from ingest._units import UnitError, conversion
from ingest.files._common.names import STATE_UNITS, split_unit
from twin.signals import PHASES, PUMP_SIGNALS, SIGNALS, STATION_SIGNALS, Heading

_ROWS = PUMP_SIGNALS | STATION_SIGNALS
_HEADINGS = dict(sorted(((row.name, row.heading) for row in SIGNALS if row.heading), key=lambda each: each[1].rank))
_SOMETHING_ELSE = (
    r"\b(set ?point|sp|alarm|alm|fault|fail\w*|trip\w*|high|low|hi|lo|limit|starts?|stop|count|total\w*|today|yesterday"
    r"|inflow|influent|overflow|volume|price|batt\w*|bearing|winding|ambient|air|panel|cabinet|factor|cmd|command|auto"
    r"|quality|suction|baro\w*|min|max|gen|genset|generator|fan|mixer|blower|compressor|heater|screen|ups|door)\b"
)
_PUMP = r"\b(?:p|pu|pmp|pump[eu]?|pompe?|bomba|vfd|vsd|motor)\b"
_PHASE = r"\b(?:l ([123])|(?:phase|ph) ([123abc])|([abc]) (?:phase|ph))\b"
_OF_ALL_PUMPS = r"\b(total|combined|incom\w+|mains)\b"
# Beside a pump's name, these are something of that pump's, and not the station's signal.
_NO_PUMPS_OWN = ("temperature", "volume", "flow_total", "power_fail", "generator_running", "high_float")
# Among several pumps, a heading that names none is not taken for one of these.
_NEVER_SHARED = ("starts", "run_hours", "tripped", "seal_leak", "auto", *PHASES)


class Guess(NamedTuple):
    signal: str
    unit: str | None  # the stated one, if the signal can be in it
    normally_closed: bool = False


def guess_signals(
    stated: Iterable[tuple[str, str | None]],
    pump_ids: Sequence[str] | None,
    taken: Collection[str] = (),
    checked: Callable[[str, Guess], Guess | None] = lambda _, guess: guess,
) -> dict[str, Guess]:
    """For names with their stated units. No signal is guessed twice. Without `pump_ids`, pumps are named p1, p2...

    `checked` may correct or refuse a name's guess by its values.
    """
    stated = list(stated)
    several = len(pump_ids or {_pump_label(re.sub(_PHASE, "", _words(name))) for name, _ in stated} - {None}) > 1
    by_name = [(name, guess) for name, unit in stated if (guess := _guess(name, unit, pump_ids, several=several))]
    guesses = _with_lone_phases([(name, guess) for name, first in by_name if (guess := checked(name, first))])
    best: dict[str, str] = {}
    for name, guess in sorted(guesses, key=_doubt):
        if guess.signal not in taken:
            best.setdefault(guess.signal, name)
    return {name: guess for name, guess in guesses if best.get(guess.signal) == name}


def names_something_else(name: str) -> bool:
    """Whether its words rule out that it is a pump's running signal."""
    return bool(re.search(_SOMETHING_ELSE, _words(name)))


def mapping_line(signal: str, name: str, unit: str | None, normally_closed: bool = False) -> str:
    """A line for [signals]."""
    key = signal if signal.isidentifier() else _string(signal)
    more = (f", unit = {_string(unit)}" if unit else "") + (", normally_closed = true" if normally_closed else "")
    return f"{key} = {{ source = {_string(name)}{more} }}"


def _doubt(named: tuple[str, Guess]) -> tuple[bool, ...]:
    """Of several names for one signal, the one with the least doubt is taken."""
    name, guess = named
    return name.lower() != guess.signal, guess.unit is None, guess.normally_closed, "float" not in name.lower()


def _with_lone_phases(guesses: list[tuple[str, Guess]]) -> list[tuple[str, Guess]]:
    """A pump with one ammeter has its current there, whichever phase that is on."""
    currents = Counter(guess.signal.partition(".current")[0] for _, guess in guesses if ".current" in guess.signal)
    lone = {f"{pump}.{phase}": f"{pump}.current" for pump, count in currents.items() if count == 1 for phase in PHASES}
    return [(name, guess._replace(signal=lone.get(guess.signal, guess.signal))) for name, guess in guesses]


def _string(text: str) -> str:
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in escaped)


def _guess(name: str, unit: str | None, pump_ids: Sequence[str] | None, *, several: bool) -> Guess | None:
    standard = re.fullmatch(r"([\w-]+)\.(\w+)", split_unit(name)[0])
    words = _words(split_unit(name)[0])
    if (kind := _kind(name, words, unit)) is None:
        return None
    opposite = _has(_HEADINGS[kind].opposite, words)
    if kind == "current" and (phase := re.search(_PHASE, words)):
        kind, words = PHASES["123abc".index(phase[phase.lastindex or 0]) % 3], re.sub(_PHASE, "", words).strip()
    unit = unit if _ROWS[kind].unit else None
    if standard and standard[2] == kind and kind in PUMP_SIGNALS and standard[1] in (pump_ids or [standard[1]]):
        return Guess(f"{standard[1]}.{kind}", unit)
    label = _pump_label(words)
    of_all_pumps = several or re.search(_OF_ALL_PUMPS, words)
    if kind in STATION_SIGNALS and not (label and kind in PUMP_SIGNALS) and (kind != "current" or of_all_pumps):
        return None if label and kind in _NO_PUMPS_OWN else Guess(kind, unit, opposite)
    if not label and _ROWS[kind].nature == "state" and not re.search(rf"{_PUMP}|\b(run|seal|trip|overload)", words):
        return None
    if not label and kind == "speed" and not re.search(rf"{_PUMP}|speed|spd|drehzahl|vitesse", words):
        return None  # the frequency of the mains
    if not label and of_all_pumps and kind in _NEVER_SHARED:
        return None
    pump_id = _pump_id(label, pump_ids)
    return Guess(f"{pump_id}.{kind}", unit, opposite) if pump_id else None


def _kind(name: str, words: str, unit: str | None) -> str | None:
    possible = {kind: heading for kind, heading in _HEADINGS.items() if not _is_ruled_out(words, heading)}
    named = [kind for kind, each in possible.items() if _has(each.words, _words(name)) or _has(each.opposite, words)]
    if unit:
        named = [
            kind for kind in named if any(_converts(unit, to) for to in _ROWS[kind].given_in or [_ROWS[kind].unit])
        ]
        named = named or [
            kind for kind, each in possible.items() if each.telling_unit and _converts(unit, each.telling_unit)
        ]
    elif not named and "running" in possible and re.fullmatch(rf"{_PUMP} \w{{1,3}}", words):
        named = ["running"]
    return named[0] if named else None


def _has(pattern: str | None, words: str) -> bool:
    return pattern is not None and bool(re.search(rf"\b({pattern})\b", words))


def _is_ruled_out(words: str, heading: Heading) -> bool:
    others = (found[0] for found in re.finditer(_SOMETHING_ELSE, words))
    return _has(heading.unless, words) or any(not re.fullmatch(heading.despite or "", word) for word in others)


def _words(name: str) -> str:
    plain = "".join(char for char in unicodedata.normalize("NFKD", name[:200]) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", plain)).lower()


def _converts(unit: str, to: str) -> bool:
    if not to:
        return unit.lower() in STATE_UNITS
    try:
        conversion(unit, to)
    except UnitError:
        return False
    return unit != "mA"  # a sensor's loop, not a motor


def _pump_label(words: str) -> str | None:
    """The 2 of `P2`, the 11 of `Pump flow 1.1`, or the b of `Pump B`. The last counts: a path begins with the site."""
    found = re.findall(rf"{_PUMP} (?:no )?(\d+(?: \d\b)?|[a-h]\b)", words) or re.findall(
        r"\bpump[eu]? [a-z ]+ (\d+(?: \d)?)$", words
    )
    return found[-1].replace(" ", "").lstrip("0") or "0" if found else None


def _pump_id(label: str | None, pump_ids: Sequence[str] | None) -> str | None:
    if pump_ids is None:
        return f"p{label or 1}"
    if label is None:
        return pump_ids[0] if len(pump_ids) == 1 else None
    alike = [pump for pump in pump_ids if re.sub(r"^(pump|p)?0*", "", re.sub(r"[\W_]", "", pump.lower())) == label]
    return alike[0] if len(alike) == 1 else None
