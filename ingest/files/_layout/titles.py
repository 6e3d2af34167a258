"""What a column's header leaves unsaid: its name or unit, from the lines above it or its file's or sheet's name."""

import re

from ingest._units import is_unit
from ingest.files._common.names import bare, respelt, squeezed
from ingest.files._common.words import TAG, UNIT
from ingest.files._layout.header import Header
from ingest.files._match.matching import Matcher

_ADDED_DATE = r"[\s_-]+(\d{4}[-_]\d\d|\d{6})[\dTZ_. -]*$|^(\d{4}[-_]\d\d|\d{6})[\d-]*[\s_]+| \(\d\)$"


def name_above(header: Header, column: int, time: int, is_one_of_many: bool, matcher: Matcher) -> str | None:
    """Over a column called only "Value", its tag may stand in the line above, or in a line like `Tag: LT101`."""
    if is_one_of_many:
        cells = [row[at] for row in reversed(header.above) for at in (column, time) if at < len(row) and row[at]]
        return next((cell for cell in cells if matcher.signals(cell)), next(iter(cells), None))
    pairs = [re.split(r"\s*[:=\t]\s*", "\t".join(filter(None, row)), maxsplit=1) for row in header.above]
    labelled = [pair[1] for pair in pairs if len(pair) == 2 and bare(pair[0]) in TAG]
    known = [name for name in labelled + [pair[0] for pair in pairs if len(pair) == 1] if matcher.is_exact(name)]
    return next(iter(known or labelled), None)


def name_in_title(title: str, matcher: Matcher) -> str:
    """A file's name cannot hold every mark that a tag can, and often has a date or the station's name added."""
    added = rf"(?i)(?<![a-z])(export|history|trend|data|{re.escape(matcher.station.id)})(?![a-z])"
    undated = re.sub(_ADDED_DATE, "", title)
    plain = re.sub(added, "", undated).strip(" _-.")
    for form in (title, undated, plain):
        alike = [name for name in matcher.names if squeezed(name.replace("\\", "/")) == squeezed(form)]
        if matcher.is_exact(form) or len(alike) == 1:
            return form if matcher.is_exact(form) else alike[0]
        if not matcher.takes_all and matcher.signals(form):
            return form
    return undated or title


def unit_above(header: Header, column: int, is_only_value: bool) -> str | None:
    """In a row of units, after a line that names the column, or in a line like `Level unit: ft` or `Units: ft`."""
    name, before = squeezed(header.names[column]), ""
    lone = []
    for cells in header.above:
        line = " ".join(filter(None, cells))
        stated = re.fullmatch(r"(?i)\W*(.{0,80}?)\W*\b(?:eng\w*\.? ?)?units?\b[\s:=]+(\S.{0,30})", line)
        if stated and name and name == squeezed(stated[1] or before):
            return respelt(stated[2])
        if stated and not stated[1] and is_unit(respelt(stated[2])):
            lone.append(respelt(stated[2]))
        before = line
    row = header.above[-1] if header.above else []
    is_of_units = len(row) == len(header.names) and bare(row[0]) in ("", *UNIT)
    if is_of_units and is_unit(respelt(row[column])):
        return respelt(row[column])
    return lone[0] if is_only_value and len(lone) == 1 else None
