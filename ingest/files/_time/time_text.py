"""A row's time as one text, from however many columns hold it."""

import polars as pl

from ingest.files._layout.header import Header
from ingest.files._layout.table import cell_column
from ingest.files._layout.time_columns import holds_halves, milliseconds_column, part_columns
from ingest.files._time.stamps import joined


class TimeText:
    """Takes a file's rows block by block."""

    def __init__(self, header: Header, time: tuple[int, ...]) -> None:
        self._milliseconds = milliseconds_column(header, time)
        self._columns = [column for column in time if column != self._milliseconds]
        self._halves = [column for column in time[2:] if holds_halves(header, column)]
        self._parts = part_columns(header, time)
        self.name = " ".join(header.names[column] for column in dict.fromkeys(self._columns)).strip()
        # One empty date among many is damage, and may belong to the next day.
        is_apart = len(set(self._columns[:2])) == 2 and not self._parts
        self._has_date_once = is_apart and len(header.cells(time[1])) >= 2 * len(header.cells(time[0]))
        self._last_date: str | None = None

    def added_to(self, table: pl.DataFrame) -> pl.DataFrame:
        """With `time`, and with `past_us` if a column holds the milliseconds."""
        cells = [pl.col(cell_column(column)) for column in self._columns]
        if self._has_date_once:
            date = cells[0].forward_fill().fill_null(pl.lit(self._last_date, pl.String))
            table = table.with_columns(date)
            self._last_date = table.select(cells[0].last()).item() if table.height else self._last_date
        if self._parts:
            time = self._from_parts(cells)
        else:
            time = joined(*cells[:2]) if len(set(self._columns[:2])) == 2 else cells[0]
            if cells[2:]:
                time = pl.when(time.is_not_null()).then(
                    pl.concat_str(time, *cells[2:], separator=" ", ignore_nulls=True)
                )
        for column in self._halves:
            time = pl.when(pl.col(cell_column(column)).is_not_null() | (cells[0] == self.name)).then(time)
        if self._milliseconds is not None:
            count = pl.col(cell_column(self._milliseconds)).cast(pl.Int64, strict=False)
            table = table.with_columns(past_us=pl.when(count.is_between(0, 999)).then(count * 1000).otherwise(0))
        return table.with_columns(time=time)

    def _from_parts(self, cells: list[pl.Expr]) -> pl.Expr:
        part = {name: pl.col(cell_column(column)).str.strip_suffix(".0") for name, column in self._parts.items()}
        rest = [cell for cell, at in zip(cells, self._columns, strict=True) if at not in self._parts.values()]
        if "year" in part:
            year = part["year"].str.replace(r"^([0-9]{2})$", "20${1}")
            date = pl.concat_str(year, part["month"], part["day"], separator="-")
        else:
            date = rest.pop(0)
        if "hour" in part:
            minute, second = (
                part.get(name, pl.lit("0")).str.replace(r"^([0-9])([.,]|$)", "0${1}${2}")
                for name in ("minute", "second")
            )
            of_day = pl.concat_str(part["hour"], minute, second, separator=":")
        else:
            of_day = rest.pop(0)
        time = joined(date, of_day)
        whole = pl.concat_str(time, *rest, separator=" ", ignore_nulls=True)
        as_written = pl.concat_str(cells, separator=" ")  # by which a repeated header is known
        return pl.when(time.str.contains("^.*[0-9].*[0-9]:")).then(whole).otherwise(as_written)


def with_milliseconds(table: pl.DataFrame) -> pl.DataFrame:
    """`past_us` added to those of the `clock_us` that have no fraction of their own."""
    if "past_us" not in table.columns:
        return table
    clock_us = pl.col("clock_us")
    return table.with_columns(clock_us + pl.when(clock_us % 10**6 == 0).then("past_us").otherwise(0)).drop("past_us")
