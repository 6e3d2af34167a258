"""From a cell to the value that the station file holds."""

import re
from collections.abc import Iterable
from functools import cache

from ingest._config.keys import BadValueError, flag
from ingest._text import may_be_garbled
from ingest._units import UnitError
from ingest.stations.spreadsheet._columns import Key, in_ascii_forms
from ingest.stations.spreadsheet._sheet import Sheet

_TEXTS = ("id", "name", "timezone", "discharges_to", "rain_gauge", "source", "unit")
_PAIRS = ("curve", "areas", "volumes")
_MISSING = ("-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "n/a", "#n/a", "null", "unknown", "tbc", "tbd")
_MISSING_NUMBERS = ("na", "nan", "none")
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_NUMBER = re.compile(r"([-+]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?!\d)|\d*)[\d.,]*(?<=\d)(?:[eE][-+]?\d+)?)\s*(.*)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_text(key: Key) -> bool:
    return key.name in _TEXTS


def is_missing(cell: str, key: Key) -> bool:
    return cell.lower() in ("", *_MISSING, *(() if is_text(key) else _MISSING_NUMBERS))


class Values:
    """Whether 1,200 is more than a thousand is settled by the sheet's other numbers."""

    def __init__(self, sheet: Sheet, numbers: Iterable[str]) -> None:
        self._sheet = sheet
        spelled = (found[1] for cell in numbers if (found := _parts(cell)))
        marks = {_decimal_mark(digits) for digits in spelled if not _EITHER_WAY.fullmatch(digits)} - {""}
        self._mark = marks.pop() if len(marks) == 1 else ""
        # With nothing to go by, a point is a decimal point, but for files of the kind that decimal commas come in.
        self._point_is_decimal = not marks and sheet.separator != ";"

    def of(self, written: str, key: Key, unit: str) -> object:
        if is_text(key):
            if self._sheet.assumed_code_page and may_be_garbled(written):
                raise BadValueError(f"the file is not UTF-8, so {written!r} may be garbled. Save it as CSV UTF-8")
            return written
        if key.read is flag:
            if written.lower() not in _FLAGS:
                raise BadValueError(f"{written!r} is neither yes nor no. Write one of those")
            return _FLAGS[written.lower()]
        if key.name in _PAIRS:
            pairs = [[half.strip() for half in pair.split("@")] for pair in written.split(";") if pair.strip()]
            if len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
                raise BadValueError("needs two points or more. Write them like 0 L/s @ 29 m; 30 L/s @ 22 m")
            return pairs
        # A workbook keeps a cell that shows 15% as 0.15.
        if self._sheet.in_workbook and unit == "%" and re.fullmatch(r"0\.\d+", written):
            raise BadValueError(
                f"{written} may be {100 * float(written):g}% or {written}%. Type it as text, with its %"
            )
        if not (parts := _parts(written)):
            raise BadValueError(f"{written!r} is not a number. Write one, or leave the cell empty")
        digits = self._plain(parts[1])
        if _needs_unit(key):
            if not (unit := parts[2] or unit):
                raise BadValueError(f"{written} needs a unit. Put it after the number, or in brackets in the heading")
            return f"{digits} {unit}"
        if parts[2]:
            raise BadValueError(f"{written!r} is not a plain number. Write it with no unit")
        return int(digits) if re.fullmatch(r"[-+]?\d{1,15}", digits) else float(digits)

    def _plain(self, spelled: str) -> str:
        digits = re.sub("[ '\u2019]", "", spelled)
        mark = _decimal_mark(digits)
        if _EITHER_WAY.fullmatch(spelled):
            mark = self._mark or (
                "." if self._point_is_decimal and ("." in digits or self._sheet.separator == ",") else ""
            )
            if not mark:
                whole, part = re.split("[.,]", digits)
                fraction = digits.rstrip("0").rstrip(".,") if part.endswith("0") else f"{digits}0, with a zero added,"
                raise BadValueError(
                    f"{digits} can be read two ways. Write {whole}{part} if it is in thousands, or {fraction} if not"
                )
        whole, _, part = digits.partition(mark) if mark else (digits, "", "")
        if not re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,]\d{3})+)([eE][-+]?\d+)?", whole) or re.search("[.,]", part):
            raise BadValueError(f"{spelled!r} is not a number. Write it like 1234.5")
        return re.sub("[.,]", "", whole) + (f".{part}" if part else "")


def _parts(cell: str) -> re.Match[str] | None:
    """The number and its unit. Accounting formats write -0.6 as (0.6) or 0.6-."""
    return _NUMBER.fullmatch(re.sub(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", r"-\1\2", in_ascii_forms(cell)))


def _decimal_mark(digits: str) -> str:
    """The last point or comma, unless it comes more than once."""
    marks = re.findall("[.,]", digits)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""


@cache
def _needs_unit(key: Key) -> bool:
    try:
        key.read("1")
    except UnitError:
        return True
    except BadValueError:
        pass
    return False
