"""A workbook's sheets as tab-separated text, so that they pass through the same stages as any export."""

import datetime as dt
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from ingest.files._common.report import Report, quoted
from ingest.files._source.chunks import Progress

WORKBOOK_LIMIT_BYTES = 512 << 20
CELL_LIMIT = 20_000_000
_CHUNK_ROWS = 10_000
_FILLED_CELL = r"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["'][A-Za-z]+[0-9]+["'](?:[^<>]*[^<>/])?>"""


def check_extent(xml: Iterator[bytes], report: Report) -> None:
    """A sheet is held as a full rectangle, so one stray cell in a far corner would take all memory."""
    rows = columns = 0
    rest = b""
    for chunk in xml:
        cells = pl.Series([(rest + chunk).decode(errors="replace")]).str.extract_all(_FILLED_CELL)[0]
        rest = chunk[-200:]
        places = cells.str.extract_groups(r"""\sr=["']([A-Za-z]+)([0-9]+)""").struct.unnest()
        if places.height:
            rows = max(rows, int(places["2"].cast(pl.Float64).clip(0, CELL_LIMIT + 1).sort()[-1]))
            columns = max(columns, *map(_column_number, places["1"].unique()))
        if rows * columns > CELL_LIMIT:
            raise report.refusal(
                f"a sheet spans over {CELL_LIMIT:,} cells. Delete any stray cell far from the table, or save it as CSV"
            )


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))


def sheets_of(file: IO[bytes], report: Report, progress: Progress) -> Iterator[tuple[str, str, Iterator[bytes]]]:
    with opened_workbook(file, report) as (workbook, sheets):
        for count, about in enumerate(sheets):

            def told(share: float, count: int = count) -> None:
                progress((count + share) / len(sheets))

            origin = f"sheet {quoted(about.name)}"
            if about.visible != SheetVisibleEnum.Visible:
                yield origin, "", _hidden(Report(f"{report.origin}, {origin}"))
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            is_unnamed = len(sheets) == 1 and re.fullmatch(r"[^\W\d]{4,} ?1", about.name)  # as Sheet1 or Tabelle1
            text = _as_text(sheet.iter_rows() if sheet.height else [], sheet.total_height + 1, told)
            yield origin, "" if is_unnamed else about.name, text


@contextmanager
def opened_workbook(file: IO[bytes], report: Report) -> Iterator[tuple[CalamineWorkbook, list[SheetMetadata]]]:
    """With its sheets that are not charts."""
    if file.seek(0, io.SEEK_END) > WORKBOOK_LIMIT_BYTES:
        raise report.refusal(f"is over the limit of {WORKBOOK_LIMIT_BYTES >> 20} MiB for a workbook. Save it as CSV")
    file.seek(0)
    try:
        workbook = CalamineWorkbook.from_filelike(file)
        yield workbook, [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    except BaseException as error:
        # A panic in the library is not an Exception.
        if not isinstance(error, CalamineError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise report.refusal(
            f"cannot be read as a workbook ({quoted(error)}). Take off any password, and save it again as xlsx or CSV"
        ) from None


def _hidden(report: Report) -> Iterator[bytes]:
    yield from ()
    raise report.nothing_to_read("is hidden. Show it to have it read")


def _as_text(rows: Iterable[Iterable[object]], height: int, progress: Progress) -> Iterator[bytes]:
    rows, done = iter(rows), 0
    while some := list(itertools.islice(rows, _CHUNK_ROWS)):
        yield "".join("\t".join(map(_cell, row)) + "\n" for row in some).encode()
        done += len(some)
        progress(min(1, done / height))


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # As 1.2340 it cannot be taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
