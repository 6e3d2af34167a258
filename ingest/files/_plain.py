"""Stages 1 to 4a in one pass, for the usual large file: wide, all numbers, every time in one ISO form.

Polars streams it, so its text is never held whole. Anything irregular leaves the file to the stages.
"""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ingest._errors import InputError
from ingest.files._common.report import Report
from ingest.files._layout.columns import Layout, find_layout
from ingest.files._layout.header import find_header
from ingest.files._layout.table import cell_column
from ingest.files._layout.zones import stated_clock
from ingest.files._settings import Settings
from ingest.files._source.bytes import TEXT_LIMIT_BYTES, title_of, too_large
from ingest.files._source.chunks import GZIP_MARK, Progress
from ingest.files._time.stamps import IsoForm, is_plausible, iso_form
from ingest.files._time.times import Clock
from ingest.files._values.cells import Spelling
from ingest.files._values.signals import Signals
from twin import Series

_BLOCK_BYTES = 1 << 20


class _NotPlainError(Exception):
    pass


class _TooLargeError(Exception):
    pass


@dataclass
class Plain:
    report: Report
    signals: Signals
    layout: Layout
    clock: Clock
    tables: list[pl.DataFrame]

    def series(self) -> Iterator[tuple[str, Series]]:
        yield from self.signals.series(self.clock.in_utc(self.tables.pop()), self.layout.channels, Spelling())
        if (rest := self.clock.rest()) is not None:
            yield from self.signals.series(rest, self.layout.channels, Spelling())
        self.signals.finish()


def read_plain(path: Path, settings: Settings, progress: Progress) -> Plain | None:
    """None if the file is not plain."""
    report, matcher = Report(str(path)), settings.matcher
    try:
        # A pipe could not be read a second time.
        if settings.decimal_comma or not path.is_file() or path.stat().st_size > TEXT_LIMIT_BYTES:
            return None
        blocks = _blocks(path, progress)
        head = next(blocks, b"").removeprefix(codecs.BOM_UTF8)
        if "\0" in head.decode()[:4096]:
            return None
        header = find_header(head, matcher, report)
        layout = find_layout(header, title_of(path), matcher, report)
        *above, body = head.split(b"\n", header.last_line)
        if len(above) < header.last_line or re.search("[\0\ufeff]|\r(?!$)", b"\n".join(above).decode(), re.MULTILINE):
            return None
        # Beside semicolons, a point before three digits may part thousands.
        if header.separator != "," and not re.search(rb"\b0\.\d|\.(\d\d?|\d{4,})(?![\dZ+-])", body):
            return None
        form = _iso_form(layout, first_row=body.partition(b"\n")[0].decode().rstrip("\r"))
        if not _is_bare(body) or not all(map(_is_bare, blocks)):
            return None
        table = _table(path, layout, form, above)
        clock = Clock(stated_clock(header, layout.channels[0].time, matcher.station.timezone, report), report)
    except _TooLargeError:
        raise too_large(TEXT_LIMIT_BYTES, report) from None
    except (_NotPlainError, InputError, pl.exceptions.PolarsError, UnicodeDecodeError, OSError, EOFError, zlib.error):
        return None
    return Plain(report, Signals(layout, matcher, report), layout, clock, [table])


def _blocks(path: Path, progress: Progress | None = None) -> Iterator[bytes]:
    with path.open("rb") as stored:
        size = path.stat().st_size
        file = gzip.GzipFile(fileobj=stored) if stored.peek(2).startswith(GZIP_MARK) else stored
        while block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES):
            if file.tell() > TEXT_LIMIT_BYTES:
                raise _TooLargeError
            yield block
            if progress:
                progress(stored.tell() / size)


def _is_bare(block: bytes) -> bool:
    return block.isascii() and b'"' not in block


def _iso_form(layout: Layout, first_row: str) -> IsoForm:
    names, time = layout.header.names, layout.channels[0].time
    is_simple = all(len(channel.cells) == 1 and channel.time == time[:1] for channel in layout.channels)
    cells = first_row.split(layout.header.separator)
    if (
        layout.tag is None
        and is_simple
        and names[-1]
        and len(cells) == len(names)
        and (form := iso_form(cells[time[0]]))
    ):
        return form
    raise _NotPlainError


def _table(path: Path, layout: Layout, form: IsoForm, above: list[bytes]) -> pl.DataFrame:
    """With `line`, `clock_us`, `is_utc`, and the values as numbers."""
    header = layout.header
    values = [cell_column(channel.value) for channel in layout.channels]
    columns = [cell_column(at) for at in range(len(header.names))]
    schema = {name: pl.Float64 if name in values else pl.String for name in columns}
    rows = pl.scan_csv(
        path.absolute(),
        schema=schema,
        separator=header.separator,
        has_header=False,
        skip_lines=header.last_line,
        quote_char=None,
        glob=False,
    )
    table = rows.with_columns(
        clock_us=form.clock_us(pl.col(cell_column(layout.channels[0].time[0]))),
        may_be_short=pl.col(columns[-1]).is_null(),
    )
    site = [] if layout.site is None else [pl.col(cell_column(layout.site)) != header.cells(layout.site)[0]]
    wanted = table.select(*values, "clock_us", "may_be_short", *(each.alias("elsewhere") for each in site))
    found = wanted.collect(engine="streaming").rechunk()
    if site and found.drop_in_place("elsewhere").any():
        raise _NotPlainError
    # Polars refuses a row that is too long, but fills up one that is too short.
    if found["may_be_short"].any():
        separator = header.separator.encode()
        separators = sum(block.count(separator) for block in _blocks(path)) - b"".join(above).count(separator)
        if separators != found.height * (len(columns) - 1):
            raise _NotPlainError
    if any(found[name].is_nan().any() for name in values):
        raise _NotPlainError  # the stages count and report it
    if not found.select(is_plausible(pl.col("clock_us")).all(ignore_nulls=False)).item():
        raise _NotPlainError
    found = found.drop("may_be_short").with_columns(is_utc=form.is_utc)
    return found.with_row_index("line", offset=header.last_line + 1)
