"""The parts of a column's or tag's name: what it is called, and the unit written after that."""

import re

from ingest._sources import fold
from ingest._units import is_unit

# Spellings that loggers and meters use, and a station file does not.
_RESPELT = {"aca": "A", "dca": "A", "acv": "V", "dcv": "V", "m3/hr": "m3/h", "1/s": "l/s", "?c": "°C", "?f": "°F"}
STATE_UNITS = ("on/off", "off/on", "0/1", "1/0")
_ABOVE_DATUM = r"(?i)^(m|ft)[\s.]*(a?od|ahd|asl|a?msl|n?ap|nh?n|ü\.?\s*nh?n|navd\s*(88)?|ngvd\s*(29)?)$"
# After a bare space or underscore, these are more often a phase, a pump's letter or a word than a unit.
_ALSO_WORDS = {"a", "c", "f", "k", "v", "w", "l", "d", "s", "in", "min", "day", "week", "mi", "ms"}
_ALSO_WORDS |= {"hour", "hours", "hr", "hrs", "amps"}


def bare(name: str) -> str:
    """Letters and digits only, without remarks such as "(UTC)"."""
    return re.sub(r"\(.*\)|\[.*\]|(utc|gmt)[-+\d:\s]*|local|[\W_]", "", fold(name))


def squeezed(name: str) -> str:
    """`P1 Current` and `p1_current` alike."""
    return re.sub(r"[\s._:/-]", "", fold(name))


def respelt(unit: str) -> str:
    unit = unit.strip("()[] ")
    return _RESPELT.get(unit.lower()) or re.sub(_ABOVE_DATUM, r"\1", unit)


def split_unit(name: str) -> tuple[str, str | None]:
    """`Level (ft)`, `Level [ft]`, `Level, ft`, `Level in ft` or `level_ft`, as the name and the unit."""
    name = re.sub(r"\s*\(LGR S/N.*\)$", "", name)  # a HOBO logger's serial numbers
    if bracketed := re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]", name):
        unit = respelt(bracketed[2])
        return (bracketed[1].rstrip(" _"), unit) if is_unit(unit) or "/" in unit else (name, None)
    for mark in re.finditer(r"\s*,\s*|\s+in\s+|\s+/\s+|[\s_]+", name[:200]):
        unit = respelt(name[mark.end() :])
        if mark.start() and is_unit(unit) and (mark[0].strip(" _") or unit.lower() not in _ALSO_WORDS):
            return name[: mark.start()], unit
    return name, None


def ends_in(name: str, words: tuple[str, ...]) -> bool:
    """Whether a name is one of the words, or a tag's name followed by one, as `LT101 Quality` is."""
    return bare(name) in words or last_word(name) in words


def last_word(name: str) -> str:
    return bare(re.split(r"[\s._:/(\[-]+", name.rstrip(")]0123456789. _"))[-1])
