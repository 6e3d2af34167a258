"""Readers for the values of a station file. Each checks one value, and says what is wrong with it."""

import math
import re
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

from ingest import _units

Reader = Callable[[Any], Any]
# A key of the file -> the field that it fills, and its reader.
Keys = Mapping[str, tuple[str, Reader]]


class BadValueError(Exception):
    """What is wrong and its cure. The place grows as the error passes up through the tables."""

    def __init__(self, problem: str, place: str = "") -> None:
        super().__init__(problem)
        self.problem, self.place = problem, place

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}" if self.place else self.problem


class Range(NamedTuple):
    holds: Callable[[float], bool]
    wording: str


ANY = Range(lambda _: True, "")
POSITIVE = Range(lambda value: value > 0, "more than zero")
NOT_NEGATIVE = Range(lambda value: value >= 0, "zero or more")


def between(low: float, high: float, unit: str = "") -> Range:
    return Range(lambda value: low <= value <= high, f"from {low:g} to {high:g} {unit}".rstrip())


@contextmanager
def at(key: str) -> Iterator[None]:
    try:
        yield
    except _units.UnitError as error:
        raise BadValueError(str(error), key) from None
    except BadValueError as error:
        joint = "." if error.place and not error.place.startswith("[") else ""
        raise BadValueError(error.problem, key + joint + error.place) from None


def read_table(table: object, keys: Keys, elsewhere: Mapping[str, Keys] | None = None) -> dict[str, Any]:
    """The values by field name. `elsewhere` has the other tables' keys, to say where a misplaced one belongs."""
    if not isinstance(table, dict):
        raise BadValueError(f"must be a table of keys. Give it a [heading], with some of: {', '.join(keys)}")
    fields = {}
    for key, value in table.items():
        with at(key if key.isprintable() else repr(key)):
            if key not in keys:
                homes = [home for home, others in (elsewhere or {}).items() if key in others]
                cure = f"Move it {' or '.join(homes)}" if homes else suggest(key, keys)
                raise BadValueError(f"unknown key. {cure}")
            name, read = keys[key]
            fields[name] = read(value)
    return fields


def suggest(word: str, known: Iterable[str]) -> str:
    names = {name.lower(): name for name in known}
    word = word.lower()
    nearest = get_close_matches(word, names, n=1) or [name for name in names if word and word in name]
    return f"Did you mean {names[nearest[0]]!r}?" if nearest else f"Use one of: {', '.join(names.values())}"


def quantity(unit: str, allowed: Range = POSITIVE) -> Reader:
    def read(value: object) -> float:
        return _within(_units.parse_quantity(str(value), unit), allowed, value)

    return read


def number(allowed: Range = POSITIVE) -> Reader:
    def read(value: object) -> float:
        try:
            plain = float(str(value))
        except ValueError:
            plain = math.nan
        if not math.isfinite(plain):
            raise BadValueError(f"{value!r} is not a plain number. Write it with no unit and no quotes")
        return _within(plain, allowed, value)

    return read


def points(first: Reader, second: Reader, example: str) -> Reader:
    """A list of pairs, put in order of their first halves."""

    def read(value: object) -> tuple[tuple[float, float], ...]:
        if not isinstance(value, list) or len(value) < 2:
            raise BadValueError(f"needs two points or more. Write it like {example}")
        pairs: dict[float, float] = {}
        for count, pair in enumerate(value, 1):
            with at(f"[{count}]"):
                if not isinstance(pair, list) or len(pair) != 2:
                    raise BadValueError(f"a point is a pair of quantities. Write the list like {example}")
                if (position := first(pair[0])) in pairs:
                    raise BadValueError(f"{pair[0]!r} is given twice. Keep one point for it")
                pairs[position] = second(pair[1])
        return tuple(sorted(pairs.items()))

    return read


def text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise BadValueError(f"{value!r} is not text. Write some between quotes, or leave the key out")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", str(value).strip()):
        raise BadValueError(f"{value!r} has a control character. Take it out")
    return str(value).strip()


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise BadValueError(f"{value!r} is neither true nor false. Write one of those, without quotes")
    return value


def identifier(marks: str) -> Reader:
    """An id that needs no escaping in an MQTT topic or a URL."""
    pattern = re.compile(rf"[A-Za-z0-9][A-Za-z0-9{re.escape(marks)}]{{0,63}}")

    def read(value: object) -> str:
        if not pattern.fullmatch(name := text(value)):
            raise BadValueError(
                f"{name!r} cannot be an id, which goes into MQTT topics and URLs. Use up to 64 letters (a to z), "
                f"digits and the marks {' '.join(marks)}, starting with a letter or digit"
            )
        return name

    return read


def timezone(value: object) -> str:
    name = text(value)
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        pass
    else:
        # The others, such as "localtime" and "right/UTC", differ from one machine to the next.
        if name[0].isupper() and name != "Factory":
            return name
    zones = sorted(zoneinfo.available_timezones() - {"localtime", "Factory"})
    spellings = {form.lower(): zone for zone in zones for form in (zone, zone.rpartition("/")[2])}
    nearest = get_close_matches(name.lower(), spellings, n=1, cutoff=0.8)
    cure = f"Did you mean {spellings[nearest[0]]!r}?" if nearest else 'Use an IANA name, such as "Europe/London"'
    raise BadValueError(f"{name!r} is not a time zone. {cure}")


def _within(value: float, allowed: Range, written: object) -> float:
    if not allowed.holds(value):
        raise BadValueError(f"must be {allowed.wording}, but is {written!r}. Check the number and its unit")
    return value


def read_each(values: list[Any], read: Reader) -> tuple[Any, ...]:
    """An error names the item's place in the list, counted from 1."""
    found = []
    for count, value in enumerate(values, 1):
        with at(f"[{count}]"):
            found.append(read(value))
    return tuple(found)
