"""Which columns hold the time, by their names and their first cells."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise

from ingest.files._common.names import bare, ends_in, last_word
from ingest.files._common.report import Report, listed
from ingest.files._common.words import DATE, HALF_OF_DAY, MILLISECONDS, STAMP, TIME, TIME_PARTS, ZONE
from ingest.files._layout.header import Header, column_named, is_dated, is_number, is_time
from ingest.files._layout.zones import names_utc

_PAST_MIDNIGHT = r"[1-9]\d?:\d\d|:0?[1-9]|^\d{9}"
_HALF = r"(?i)(?<![a-z])[AP]\.? ?M\b\.?"
_A_ZONE = r"[A-Z]{1,5}|[A-Z]\w+/[\w/]+|\w*[-+]\d\d:?\d\d"


def time_columns(header: Header, taken: set[int], report: Report) -> list[tuple[int, ...]]:
    """One time for the row, or one before each value where tags are exported side by side.

    Each is one column, or a date and a time of day (perhaps the same column twice, or each in parts), followed by
    any columns of AM or PM, of the zone and of milliseconds.
    """
    names = ["" if column in taken else name for column, name in enumerate(header.names)]
    dated = [column for column in range(len(names)) if column not in taken and _mostly(header, column, is_dated)]
    calendar = [column for column in dated if not _mostly(header, column, is_number)]

    named = [column for column in range(len(names)) if ends_in(names[column], STAMP + TIME + DATE)]
    alike = [column for column in named if column in dated or not header.cells(column)]
    alike = alike if len(alike) > 1 else calendar
    clocks = [_with_time_of_day(header, column, taken) for column in alike]
    # A row's time and the time of its receipt, say, are named apart.
    is_one_kind = len({last_word(names[column]) for column in alike}) == 1
    if (
        len(clocks) > 1
        and is_one_kind
        and all(later[0] - each[-1] > 1 for each, later in pairwise([*clocks, (len(names),)]))
    ):
        return [_with_half(header, clock, taken) for clock in clocks]

    stamp, date, time = (column_named(names, words) for words in (STAMP, DATE, TIME))
    if date is not None and bare(names[date]) == "data" and date not in dated:
        date = None
    found: tuple[int, ...]
    if in_parts := _in_parts(header, taken, dated, time):
        found = in_parts
    elif stamp is None and date is not None and time is not None:
        # A spreadsheet gives a time of day its own first day.
        is_whole = time in dated and not any(re.search("1899|1900-01", cell) for cell in header.cells(time))
        found = (time,) if is_whole else (date, time)
    else:
        # Where the same moment is given twice, UTC has no repeated hour.
        in_utc = [column for column in calendar if names_utc(names[column])]
        in_order = (*in_utc, stamp, time, date, *calendar, *[column for column in dated if column in named], 0)
        column = next((each for each in in_order if each is not None and each not in taken), None)
        if column is None:
            raise report.without_times(
                f"line {header.line}: none of the columns {listed(header.names)} is a time. Name the time column 'time'"
            )
        lacks_date = column not in dated and column - 1 in calendar
        found = (column - 1, column) if lacks_date else _with_time_of_day(header, column, taken)
    found = _with_half(header, found, taken)
    zone = column_named([re.sub("(?i)utc|gmt", "", name) for name in names], ZONE)
    if zone is not None and _mostly(header, zone, lambda cell: bool(re.fullmatch(_A_ZONE, cell))):
        found = _followed_by(found, zone)
    milliseconds = milliseconds_column(header, set(range(len(names))) - taken)
    return [found if milliseconds is None else _followed_by(found, milliseconds)]


def milliseconds_column(header: Header, among: Collection[int]) -> int | None:
    column = column_named(_names_among(header, among), MILLISECONDS)
    is_count = column is not None and _mostly(header, column, lambda cell: bool(re.fullmatch(r"\d{1,3}", cell)))
    return column if is_count else None


def part_columns(header: Header, among: Collection[int]) -> dict[str, int]:
    """Of a year, month and day, if all are there, and of an hour, with any minute and second."""
    names = _names_among(header, among)
    found = {
        part: column
        for part, words in TIME_PARTS.items()
        if (column := column_named(names, words)) is not None
        and (part == "month" or _mostly(header, column, is_number))
    }
    of_date = ["year", "month", "day"] if found.keys() >= {"year", "month", "day"} else []
    is_counted = "hour" in found and all(cell.removesuffix(".0").isdigit() for cell in header.cells(found["hour"]))
    of_day = ["hour", "minute", "second"] if is_counted and (of_date or "minute" in found) else []
    return {part: found[part] for part in of_date + of_day if part in found}


def _names_among(header: Header, columns: Collection[int]) -> list[str]:
    return [name if column in columns else "" for column, name in enumerate(header.names)]


def _in_parts(header: Header, taken: set[int], dated: list[int], time: int | None) -> tuple[int, ...]:
    """Nothing, where the file has its times whole as well."""
    parts = part_columns(header, set(range(len(header.names))) - taken)
    if not parts or any(re.search(_PAST_MIDNIGHT, cell) for column in dated for cell in header.cells(column)):
        return ()
    has_time = time is not None and _mostly(header, time, is_time)
    if "year" not in parts:
        return (dated[0], *parts.values()) if dated and not has_time else ()
    if time is not None and has_time:
        return parts["year"], parts["month"], parts["day"], time
    return tuple(parts.values()) if "hour" in parts else ()


def _with_half(header: Header, time: tuple[int, ...], taken: set[int]) -> tuple[int, ...]:
    """A column of AM and PM counts by its name, or by following the time. A shift's is no part of the clock."""
    if any(re.search(_HALF, cell) for column in time for cell in header.cells(column)):
        return time
    for column in (max(time) + 1, column_named(header.names, HALF_OF_DAY)):
        if column is None or column in taken or column >= len(header.names) or "shift" in bare(header.names[column]):
            continue
        if holds_halves(header, column):
            return _followed_by(time, column)
    return time


def holds_halves(header: Header, column: int) -> bool:
    return _mostly(header, column, lambda cell: bool(re.fullmatch(_HALF, cell)))


def _followed_by(time: tuple[int, ...], column: int) -> tuple[int, ...]:
    return *time, *(time if len(time) == 1 else ()), column


def _mostly(header: Header, column: int, test: Callable[[str], bool]) -> bool:
    cells = header.cells(column)
    return 2 * sum(map(test, cells)) > len(cells)


def _with_time_of_day(header: Header, column: int, taken: set[int]) -> tuple[int, ...]:
    follows = column + 1 not in taken and _mostly(header, column + 1, lambda cell: is_time(cell) and not is_dated(cell))
    has_its_own = any(re.search(_PAST_MIDNIGHT, cell) for cell in header.cells(column))
    return (column, column + 1) if follows and not has_its_own else (column,)
