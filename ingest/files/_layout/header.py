"""Stage 2a: find the header and its separator among a text's first lines."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from ingest.files._common.names import bare
from ingest.files._common.report import Report
from ingest.files._common.words import DATE, STAMP, STATE, TAG, TIME, TIME_PARTS, VALUE
from ingest.files._match.matching import Matcher

SEARCH_LINES = 200
_SEARCH_BYTES = 1 << 20
_SEPARATORS = ",;\t|"
_SAMPLE_ROWS = 30
_DATED = (
    r"(?i)([^\W\d]+\.?,? )?(\d{1,4}([-/.]) ?\d\d?\3 ?\d{1,4}|\d\d?\w{0,2}[-/. ]*[^\W\d]{3,}[-/., ]*\d\d"
    r"|[^\W\d]{3,}[-/. ]+\d\d?\w{0,2}[-/, ]+\d\d|\d{4}[-/. ][^\W\d]{3,}[-/. ]\d|\d{4}[年년]|\d{8}|[3-7]\d{4}[.,]\d)"
)
_OF_DAY = r"(?i)\d\d?:\d\d"


class Header(NamedTuple):
    """`line` counts from 1, and is 0 with no header. `under` are the rows between it and the first with a time."""

    line: int
    separator: str
    names: list[str]
    above: list[list[str]]
    under: list[list[str]]
    sample: list[list[str]]
    last_line: int

    def cells(self, column: int) -> list[str]:
        """Those of the first rows that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]


def is_dated(cell: str) -> bool:
    return bool(re.match(_DATED, cell))


def is_time(cell: str) -> bool:
    return is_dated(cell) or bool(re.match(_OF_DAY, cell))


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−<]?[\d.,' ]*\d[.,]?([eE][-+]?\d+)?", cell))  # noqa: RUF001


def column_named(names: list[str], wanted: tuple[str, ...]) -> int | None:
    """The column with the earliest of the wanted names, ignoring punctuation and remarks such as "(UTC)"."""
    plain = [bare(name) for name in names]
    return next((plain.index(name) for name in wanted if name in plain), None)


def find_header(head: bytes, matcher: Matcher, report: Report) -> Header:
    lines = head[:_SEARCH_BYTES].decode(errors="replace").split("\n", SEARCH_LINES + _SAMPLE_ROWS)
    lines = [line.rstrip("\r") for line in lines[: SEARCH_LINES + _SAMPLE_ROWS]]
    if not any(line.strip(_SEPARATORS + " ") for line in lines):
        raise report.nothing_to_read("is empty. Export it again, with a header row and the readings under it")
    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    found = [each for separator in present or "," for each in _candidates(lines, separator, matcher)]
    return max(found, key=lambda each: each[0])[1]


def _candidates(lines: list[str], separator: str, matcher: Matcher) -> Iterator[tuple[tuple[float, int], Header]]:
    rows = list(_rows(lines, separator))
    timed = [any(map(is_time, cells)) for _, cells in rows]
    filled = [sum(map(bool, cells)) for _, cells in rows]
    for at, (line, cells) in enumerate(rows):
        if line > SEARCH_LINES or (timed[at] and at):
            continue
        following = range(at + 1, min(at + 9, len(rows)))
        first = next((each for each in following if timed[each] or _has_numbers(rows[each][1])), at + 1)
        sample = [cells for _, cells in rows[first : first + _SAMPLE_ROWS]]
        above = [cells for _, cells in rows[:at]]
        if timed[at]:
            yield (0.9 * (filled[at] > 1), filled[at]), Header(0, separator, [""] * len(cells), [], [], [cells], 0)
            continue
        under = [cells for _, cells in rows[at + 1 : first]]
        fits = any(timed[first : first + 3]) and any(abs(len(row) - len(cells)) <= 1 for row in sample[:3])
        score = fits + _score(cells, matcher) if len(cells) > 1 and not _has_numbers(cells[:1]) else 0
        header = Header(line, separator, cells, above, under, sample, rows[first - 1][0])
        yield (score, filled[at]), header


def _has_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def _score(names: list[str], matcher: Matcher) -> float:
    """The more columns that have a use, the likelier. A time counts for more than a signal, which a title may name."""
    has_time = column_named(names, STAMP + TIME + DATE + TIME_PARTS["hour"]) is not None
    has_value = column_named(names, VALUE) is not None
    has_state = has_time and column_named(names, STATE) is not None
    if (has_value or has_state) and len(names) > 2 and column_named(names, TAG) is not None:
        return len(matcher.names) + 3 + has_time
    signals = 0 if matcher.takes_all else sum(bool(matcher.signals(name)) for name in names[:2000])
    return signals + 1.5 * has_time + 1.1 * has_value


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its last line: a quoted name may be wrapped."""
    at = 0
    while at < len(lines):
        text, at = lines[at], at + 1
        if text.count('"') % 2 and re.search(rf'(^|[{separator}])"[^"]*$', text):
            closing = next((more for more in range(at, min(at + 3, len(lines))) if lines[more].count('"') % 2), None)
            if closing is not None and not is_time(text.lstrip('"')):
                text, at = " ".join([text, *lines[at : closing + 1]]), closing + 1
        try:
            cells = [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            cells = [text]
        if any(cells):
            yield at, cells
