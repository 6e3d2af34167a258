"""Stage 3: blocks of text to tables of the cells in use, as text, with each row's `line` and `shape`."""

import re
from collections.abc import Iterator

import polars as pl

from ingest.files._common.report import Report, first_of
from ingest.files._layout.columns import Layout

# Under this share, short rows are damage. Above it, they are the habit of an exporter that omits empty last cells.
_RARE = 0.05
_LONGEST_QUOTE_BYTES = 1 << 20
_SHAPE = pl.col("shape")


def cell_column(column: int) -> str:
    return f"cell{column}"


def read_tables(blocks: Iterator[bytes], layout: Layout, report: Report) -> Iterator[pl.DataFrame]:
    """`shape` is -1 for a row with fewer cells than the header, 1 for one with more, and otherwise 0."""
    separator = layout.header.separator
    opens_quote = re.compile(rf'(?:^|[\n{separator}]) *"'.encode())
    line, skip, held = layout.header.last_line + 1, layout.header.last_line, b""
    for block in blocks:
        if skip:
            *above, block = block.split(b"\n", skip)
            block, skip = (block, 0) if len(above) == skip else (b"", skip - len(above))
        block, held = held + block, b""
        is_quoted = b'"' in block and bool(opens_quote.search(block))  # or they are marks for inches
        if is_quoted and block.count(b'"') % 2:
            cut = _start_of_open_quote(block)
            block, held = block[:cut], block[cut:]
        if block.strip():
            yield _table(block, line, is_quoted, layout, report)
        line += block.count(b"\n")
        if len(held) > _LONGEST_QUOTE_BYTES:
            break
    if held:
        raise report.refusal(_unclosed(held, line) or "")


def _start_of_open_quote(block: bytes) -> int:
    end = len(block)
    while (start := block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1) and not block.count(b'"', start, end) % 2:
        end = start
    return start


def _unclosed(text: bytes, first_line: int) -> str | None:
    for number, line in enumerate(text.split(b"\n"), first_line):
        if line.count(b'"') % 2:
            return f"line {number}: a quotation mark is not closed. Close it or take it out"
    return None


def _table(text: bytes, first_line: int, is_quoted: bool, layout: Layout, report: Report) -> pl.DataFrame:
    header = layout.header
    used = sorted(layout.columns)
    named = max(used[-1], *(column for column, name in enumerate(header.names) if name or not column)) + 1
    # Past the last name, a comma may be a decimal comma that has split a number. Other separators part only remarks.
    width = named if header.separator == "," else max(named, len(header.names))
    if is_quoted and (spaced := f'{header.separator} "'.encode()) in text:
        text = text.replace(spaced, f'{header.separator}"'.encode())
    rows = pl.scan_csv(
        # A first row of full width, one cell more than the header has, to catch rows that run past it.
        header.separator.encode() * width + b"\n" + text,
        schema={cell_column(at): pl.String() for at in range(width + 1)},
        separator=header.separator,
        has_header=False,
        quote_char='"' if is_quoted else None,
        truncate_ragged_lines=True,
    )
    try:
        table = rows.select(
            *map(_text, used),
            open_ended=pl.col(cell_column(named - 1)).is_null(),
            shape=_text(width).is_not_null().cast(pl.Int8),
        ).collect()
    except pl.exceptions.PolarsError as error:
        unknown = f"cannot be read as CSV ({str(error).splitlines()[0][:120]!r}). Save it again as CSV"
        raise report.refusal(_unclosed(text, first_line) or unknown) from None
    table = table.slice(1).with_row_index("line", offset=first_line)
    if is_quoted and text.count(b"\n") + (not text.endswith(b"\n")) > table.height:
        report.note("lines inside quotation marks taken as part of the cell above")
    elif table["open_ended"].any():
        counts = pl.scan_lines(text, name="text").select(
            pl.col("text").str.count_matches(header.separator, literal=True)
        )
        is_short = counts.collect().to_series().is_between(1, named - 2).extend_constant(False, 1).head(table.height)
        table = table.with_columns(shape=pl.when(is_short).then(-1).otherwise(_SHAPE).cast(pl.Int8))
    return table.drop("open_ended")


def _text(column: int) -> pl.Expr:
    cell = pl.col(cell_column(column)).str.strip_chars()
    return pl.when(cell != "").then(cell)


class Shapes:
    """A row that has lost or gained a cell would put its other values under the wrong signals."""

    def __init__(self, has_fixed_cells: bool, report: Report) -> None:
        self._has_fixed_cells, self._report = has_fixed_cells, report
        self._rows = self._short = self._long = 0
        self._first_long = ""

    def count(self, table: pl.DataFrame) -> None:
        overlong = table.filter(_SHAPE > 0).select("line", "time")
        self._rows += table.height
        self._short += int((table["shape"] < 0).sum())
        self._long += overlong.height
        self._first_long = self._first_long or (first_of(overlong) if overlong.height else "")

    def sound_rows(self, table: pl.DataFrame) -> pl.DataFrame:
        """Once all rows have been counted."""
        rare = max(1, _RARE * self._rows)
        if self._long > rare:
            raise self._report.refusal(
                f"{self._first_long}: this row and {self._long - 1:,} more have more cells than the header. "
                "Name every column, and quote numbers that hold the separator"
            )
        if self._short > rare and self._has_fixed_cells:
            self._report.note(
                f"{self._short:,} rows have fewer cells than the header: their last cells are taken as empty"
            )
            table = table.with_columns(_SHAPE.clip(0))
        for shape, word in ((-1, "fewer"), (1, "more")):
            odd = table.filter(shape == _SHAPE).select("line", "time")
            self._report.skipped(odd, "row", f"{word} cells than the header")
        return (table.filter(_SHAPE == 0) if self._short or self._long else table).drop("shape")
