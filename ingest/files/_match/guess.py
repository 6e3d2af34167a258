"""Which signal a column or tag may be, by its words and unit. A guess is only ever offered, never read."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ingest._units import UnitError, conversion
from ingest.files._common.names import STATE_UNITS, split_unit


class _Kind(NamedTuple):
    words: str
    units: tuple[str, ...]
    is_of_pump: bool | None  # None: of a pump if one is named


# In order of precedence, as "run hours" is no state and "flow temperature" no flow. Words are without accents.
_KINDS = {
    "h2s": _Kind(r"h 2 s|hydrogen sul(f|ph)ide", ("ppm",), False),
    "sulfide": _Kind(r"sul(f|ph)ide?s?", ("mg/L",), False),
    "rain": _Kind(r"rain\w*|precip\w*|regen|niederschlag|pluie|lluvia", ("mm",), False),
    "temperature": _Kind(r"temp(erat\w*)?|tt|tit", ("degC",), False),
    "run_hours": _Kind(
        r"hours?|hrs?|run ?(time|hours|hrs)|operating time|etm|(betriebs|lauf)(stunden|zeit|dauer)\w*|heures|horas"
        r"|temps de (marche|fonctionnement)|draai(uren|tijd)|drifts?tid",
        ("h",),
        True,
    ),
    "current": _Kind(r"current|amps?|amperes?|amperage|\w*strom|courant|corriente|stroom", ("A",), True),
    "power": _Kind(r"power|kw|leistung|puissance|potencia", ("kW",), True),
    "speed": _Kind(r"speed|spd|freq(uen\w*)?|hz|drehzahl|vitesse", ("%", "Hz"), True),
    "level": _Kind(r"\w*level|lvl|lev|depth|li?t|li|\w*stand|pegel|niveau|nivel|niva|livello", ("mH2O",), False),
    "flow": _Kind(r"(out)?flow(rate)?|fi?t|durchfluss|debi?e?t|caudal|flode|portata", ("L/s",), None),
    "pressure": _Kind(r"press(ure|ion)?|pi?t|\w*druck|presion", ("kPa",), False),
    "running": _Kind(r"run(ning)?|status|state|sts|on|betrieb|lauft|marche|marcha", (), True),
}
_TELLING_UNITS = {"current": "A", "power": "kW", "speed": "Hz", "flow": "L/s", "temperature": "degC"}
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
    if re.search(_SOMETHING_ELSE, words):
        return None
    named = [kind for kind, about in _KINDS.items() if re.search(rf"\b({about.words})\b", _words(name))]
    if unit:
        named = [kind for kind in named if any(_converts(unit, to) for to in _KINDS[kind].units or [""])]
        named = named or [kind for kind, to in _TELLING_UNITS.items() if _converts(unit, to)]
    elif not named and re.fullmatch(rf"{_PUMP} \w{{1,3}}", words):
        named = ["running"]
    if not named:
        return None
    kind, is_of_pump = named[0], _KINDS[named[0]].is_of_pump
    unit = None if kind == "running" else unit
    if standard and standard[2] == kind and is_of_pump is not False and standard[1] in (pump_ids or [standard[1]]):
        return Guess(f"{standard[1]}.{kind}", unit)
    label = _pump_label(words)
    if is_of_pump is False or (is_of_pump is None and not label):
        return None if label and kind == "temperature" else Guess(kind, unit)
    if not label and kind == "running" and not re.search(rf"{_PUMP}|\brun", words):
        return None
    if not label and kind == "speed" and not re.search(rf"{_PUMP}|speed|spd|drehzahl|vitesse", words):
        return None  # the frequency of the mains
    pump_id = _pump_id(label, pump_ids)
    return Guess(f"{pump_id}.{kind}", unit) if pump_id else None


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
