"""The dates of a file, and the order of their parts. A file has few distinct dates, so each is read once, here."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from ingest.files._common.report import Report, counted
from ingest.files._layout.zones import offset_min

Order = Literal["day", "month", "year"]

SERIAL_OF_1970 = 25_569
_DAY_OF_1970 = dt.date(1970, 1, 1).toordinal()
# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian. A month is any start of a name.
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro desember",
)
_FILLERS = (
    r"(?i)\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(at|of|de|um|uhr)\b|(?<=\d)(st|nd|rd|th)\b"
)
_ZONE = r"(?i)^((?:UTC|GMT)?\s*[-+]\d\d?(?::?\d\d)?(?![-/.\d])|[A-Z]{1,5}\b(?![/.]))(?:\s*[(\[].*[)\]]| [A-Z]{3,5}$)?"


class Date(NamedTuple):
    """`days` since 1970, for each order in which it is a date. Under None, if it has only one way to be read."""

    days: dict[Order | None, int]
    offset_min: int | None = None
    unknown_zone: str | None = None
    is_dashed: bool = False


def read_date(before: str, after: str, zone: str) -> Date:
    """From the text on each side of a time of day."""
    offset, unknown = None, None
    after = after.removesuffix(zone).strip(" ,")
    if (stated := re.match(_ZONE, after)) and (before or not _month(stated[1])) and stated[1].lower() != "uhr":
        offset = offset_min(stated[1], zone)
        unknown = stated[1] if offset is None else None
        after = after[stated.end() :]
    text = re.sub(_FILLERS, " ", f"{before.removesuffix('T')} {after}")
    if unknown:
        return Date({}, unknown_zone=unknown)
    parts = re.findall(r"[0-9]+|[^\W\d_年月日년월일]+", text)
    ways = _ways(parts)
    days = {order: day for order, (year, *rest) in ways.items() if (day := _day(year, *rest)) is not None}
    if len(parts) == 1 and re.fullmatch(r"[3-7]\d{4}", parts[0]):
        days = {None: int(parts[0]) - SERIAL_OF_1970}
    return Date(days, offset, is_dashed="year" in ways and "-" in before)


def _ways(parts: list[str]) -> dict[Order | None, tuple[str, str, str]]:
    if len(parts) == 1 and len(parts[0]) == 8 and parts[0].isdigit():
        return {None: (parts[0][:4], parts[0][4:6], parts[0][6:])}
    if len(parts) != 3:
        return {}
    first, second, third = parts
    words = [part for part in parts if not part.isdigit()]
    if words:
        month = _month(words[0])
        if len(words) > 1 or not month or words[0] == third:
            return {}
        day, year = (part for part in parts if part.isdigit())
        return {None: (day, str(month), year) if len(day) == 4 else (year, str(month), day)}
    if len(first) == 4:
        return {None: (first, second, third)}
    year_last: dict[Order | None, tuple[str, str, str]] = {
        "day": (third, second, first),
        "month": (third, first, second),
    }
    return year_last | {"year": (first, second, third)} if len(first) == len(third) == 2 else year_last


def _month(word: str) -> int | None:
    word = word.lower()
    found = [at for at, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 90 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _DAY_OF_1970
    except ValueError:
        return None


@dataclass
class Calendar:
    """The distinct dates of one file, each with the place where it first stands.

    Once it is settled, `shifts` has the days by which to move each date that a spreadsheet has swapped.
    """

    dates: dict[str, Date] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    has_times: bool = False
    has_several_a_day: bool = False
    shifts: dict[int, int] = field(default_factory=dict)

    def add_days(self, days: Iterable[int]) -> None:
        """Those of times that were read without it."""
        self.dates |= {str(day): Date({None: day}) for day in days}

    def settle(self, day_first: bool | None, hint: Order | None, alike: Iterable["Calendar"], report: Report) -> Order:
        """By a part over 12, the option, the header's `hint`, the run of days, or files `alike`, in that order."""
        open_dates = self._open()
        if not open_dates:
            self._doubt_if_all_swapped(report)
            return "day"
        order = _year_first(open_dates, hint) or self._proven(open_dates, day_first, report)
        if not order and day_first is not None:
            order = "day" if day_first else "month"
        order = order or hint or _by_run(open_dates, self.has_several_a_day)
        if not order:
            pooled = open_dates | {key: date for each in alike for key, date in each._open().items()}
            proven = _proofs(pooled)
            order = (
                next(iter(proven)) if len(proven) == 1 else None if proven else _by_run(pooled, self.has_several_a_day)
            )
        first = self.places[next(iter(open_dates))]
        if not order:
            raise report.refusal(
                f"{first} could be day first or month first, and no date in the file settles it. "
                "Give --day-first or --month-first"
            )
        is_one_day = len({date.days.get(order) for date in open_dates.values()}) == 1
        is_unsure = all(date.is_dashed and "year" in date.days for date in open_dates.values())
        if is_one_day and is_unsure and day_first is None and not hint:
            raise report.refusal(
                f"{first} could begin or end with its year. If it ends with it, give --day-first or --month-first; "
                "otherwise export the year in full"
            )
        report.note(f"dates read {order} first")
        self._swap_back(order, report)
        return order

    def _swap_back(self, order: Order, report: Report) -> None:
        """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
        found = [
            (None in date.days, day)
            for date in self.dates.values()
            if (day := date.days.get(None, date.days.get(order))) is not None
        ]
        if any(is_cell != (_swapped(day) is not None) for is_cell, day in found):
            return
        days = list(dict.fromkeys(day for _, day in found))
        repaired = [_swapped(day) or day for day in days]
        if _travel(repaired) < _travel(days):
            self.shifts = {day: right - day for day, right in zip(days, repaired, strict=True) if right != day}
            wrong = next(iter(self.shifts))
            report.note(
                f"a spreadsheet has swapped day and month up to the 12th, and left later dates as text: swapped "
                f"{counted(len(self.shifts), 'date')} back, as {_date(wrong)} to {_date(wrong + self.shifts[wrong])}"
            )

    def _doubt_if_all_swapped(self, report: Report) -> None:
        """With no date past the 12th, none is left as text to prove it."""
        days = sorted({date.days[None] for date in self.dates.values() if date.days})
        swapped = [other for day in days if (other := _swapped(day))]
        if len(swapped) == len(days) > 2 and {later - day for day, later in pairwise(swapped)} == {1}:
            report.doubt(
                f"the dates {_date(days[0])} to {_date(days[-1])} lie a month apart, and would follow day by day with "
                "day and month swapped. If a spreadsheet has opened the export, give the export itself"
            )

    def _open(self) -> dict[str, Date]:
        return {key: date for key, date in self.dates.items() if date.days and None not in date.days}

    def _proven(self, dates: dict[str, Date], day_first: bool | None, report: Report) -> Order | None:
        proofs = {order: self.places[key] for order, key in _proofs(dates).items()}
        if len(proofs) == 2:
            raise report.refusal(
                f"the dates are day first at {proofs['day']}, but month first at {proofs['month']}. "
                "Export the file again with one form of date"
            )
        for order, proof in proofs.items():
            if day_first is not None and day_first != (order == "day"):
                option = "--day-first" if day_first else "--month-first"
                raise report.refusal(f"{proof} cannot be read with {option}. Leave that option out")
            return order
        return None


def _date(day: int) -> dt.date:
    return dt.date.fromordinal(day + _DAY_OF_1970)


def _swapped(day: int) -> int | None:
    date = _date(day)
    return dt.date(date.year, date.day, date.month).toordinal() - _DAY_OF_1970 if date.day <= 12 else None


def _travel(days: list[int]) -> int:
    return sum(abs(later - day) for day, later in pairwise(days))


def order_in(label: str) -> Order | None:
    """What a header such as `Date (dd/mm/yyyy)` says."""
    forms: dict[Order, str] = {"year": r"(yy|jj)\Wmm?\W[dt]", "day": r"[dt]\Wmm?\W[yja]", "month": r"m\Wdd?\Wy"}
    return next((order for order, form in forms.items() if re.search(form, label.lower())), None)


def _proofs(dates: dict[str, Date]) -> dict[Order, str]:
    proofs: dict[Order, str] = {}
    for key, date in dates.items():
        if ("day" in date.days) != ("month" in date.days):
            proofs.setdefault("day" if "day" in date.days else "month", key)
    return proofs


def _days(dates: dict[str, Date], order: Order) -> list[int]:
    return sorted({date.days[order] for date in dates.values() if order in date.days})


def _year_first(dates: dict[str, Date], hint: Order | None) -> Order | None:
    """26/03/05 and 26/03/06 are a day apart, or a year."""
    if not all("year" in date.days for date in dates.values()):
        return None
    spans = [days[-1] - days[0] for order in ("day", "month") if (days := _days(dates, order))]
    days = _days(dates, "year")
    return "year" if hint == "year" or all(10 * (days[-1] - days[0]) < span for span in spans) else None


def _by_run(dates: dict[str, Date], has_several_a_day: bool) -> Order | None:
    """No part is over 12. Days that follow one another in one order lie a month apart in the other."""
    if all(date.days.get("day") == date.days.get("month") for date in dates.values()):
        return "day"
    orders: tuple[Order, ...] = ("day", "month")
    unbroken = [order for order in orders if {b - a for a, b in pairwise(_days(dates, order))} == {1}]
    # With one row a date, they may as well be monthly samples.
    return unbroken[0] if len(unbroken) == 1 and has_several_a_day else None
