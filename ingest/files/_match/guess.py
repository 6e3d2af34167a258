"""Which signal a column or tag may be, by its words and unit. A guess is only ever offered, never read."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ingest._units import UnitError, conversion
from ingest.files._common.names import STATE_UNITS, split_unit
from twin.signals import PUMP_SIGNALS, SIGNALS, STATION_SIGNALS, Heading

_ROWS = PUMP_SIGNALS | STATION_SIGNALS
_HEADINGS = dict(sorted(((row.name, row.heading) for row in SIGNALS if row.heading), key=lambda each: each[1].rank))
_SOMETHING_ELSE = (
    r"\b(set ?point|sp|alarm|alm|fault|fail\w*|trip\w*|high|low|hi|lo|limit|starts?|stop|count|total\w*|today|yesterday"
    r"|inflow|influent|overflow|volume|price|batt\w*|bearing|winding|ambient|air|panel|cabinet|factor|cmd|command|auto"
    r"|quality|suction|baro\w*|min|max)\b"
)
_PUMP = r"\b(?:p|pu|pmp|pump[eu]?|pompe?|bomba|vfd|vsd|motor)\b"


class Guess(NamedTuple):
    signal: str
    unit: str | None  # the stated one, if the signal can be in it


def guess_signals(
    stated: Iterable[tuple[str, str | None]], pump_ids: Sequence[str] | None, taken: Collection[str] = ()
) -> dict[str, Guess]:
    """For names with their stated units. No signal is guessed twice. Without `pump_ids`, pumps are named p1, p2..."""
    guesses = [(name, guess) for name, unit in stated if (guess := _guess(name, unit, pump_ids))]
    best: dict[str, str] = {}
    for name, guess in sorted(guesses, key=lambda each: (each[0].lower() != each[1].signal, each[1].unit is None)):
        if guess.signal not in taken:
            best.setdefault(guess.signal, name)
    return {name: guess for name, guess in guesses if best.get(guess.signal) == name}


def mapping_line(signal: str, name: str, unit: str | None) -> str:
    """A line for [signals]."""
    key = signal if signal.isidentifier() else _string(signal)
    return f"{key} = {{ source = {_string(name)}{f', unit = {_string(unit)}' if unit else ''} }}"


def _string(text: str) -> str:
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in escaped)


def _guess(name: str, unit: str | None, pump_ids: Sequence[str] | None) -> Guess | None:
    standard = re.fullmatch(r"([\w-]+)\.(\w+)", split_unit(name)[0])
    words = _words(split_unit(name)[0])
    possible = {kind: heading for kind, heading in _HEADINGS.items() if not _is_ruled_out(words, heading)}
    named = [kind for kind, heading in possible.items() if re.search(rf"\b({heading.words})\b", _words(name))]
    if unit:
        named = [
            kind for kind in named if any(_converts(unit, to) for to in _ROWS[kind].given_in or [_ROWS[kind].unit])
        ]
        named = named or [
            kind for kind, each in possible.items() if each.telling_unit and _converts(unit, each.telling_unit)
        ]
    elif not named and "running" in possible and re.fullmatch(rf"{_PUMP} \w{{1,3}}", words):
        named = ["running"]
    if not named:
        return None
    kind = named[0]
    unit = unit if _ROWS[kind].unit else None
    if standard and standard[2] == kind and kind in PUMP_SIGNALS and standard[1] in (pump_ids or [standard[1]]):
        return Guess(f"{standard[1]}.{kind}", unit)
    label = _pump_label(words)
    if kind in STATION_SIGNALS and kind != "current" and not (label and kind in PUMP_SIGNALS):
        return None if label and kind == "temperature" else Guess(kind, unit)
    if not label and kind == "running" and not re.search(rf"{_PUMP}|\brun", words):
        return None
    if not label and kind == "speed" and not re.search(rf"{_PUMP}|speed|spd|drehzahl|vitesse", words):
        return None  # the frequency of the mains
    pump_id = _pump_id(label, pump_ids)
    return Guess(f"{pump_id}.{kind}", unit) if pump_id else None


def _is_ruled_out(words: str, heading: Heading) -> bool:
    return any(not re.fullmatch(heading.despite or "", found[0]) for found in re.finditer(_SOMETHING_ELSE, words))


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
