"""One text, in two passes: the first gathers what only the whole of it can settle, and the second reads it."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from ingest._sources import fold
from ingest._units import is_unit
from ingest.files._common.names import bare, ends_in, respelt, split_unit
from ingest.files._common.report import DOUBTFUL_SHARE, counted, first_of, listed
from ingest.files._common.words import DATE, STAMP
from ingest.files._layout.columns import Channel, find_layout
from ingest.files._layout.header import find_header
from ingest.files._layout.spaced import spaced_header
from ingest.files._layout.table import Shapes, cell_column, read_tables
from ingest.files._layout.zones import UNSURE_ZONE, stated_clock
from ingest.files._match.sites import Sites
from ingest.files._settings import Settings
from ingest.files._source.bytes import Text
from ingest.files._time.dates import Calendar, order_in
from ingest.files._time.stamps import is_plausible, split_stamps, with_dates
from ingest.files._time.time_text import TimeText, with_milliseconds
from ingest.files._time.times import Clock
from ingest.files._values.cells import Spelling, is_small
from ingest.files._values.daily import needs_no_time_of_day
from ingest.files._values.numbers import DecimalMark
from ingest.files._values.signals import Signals
from twin import Series
from twin.signals import signal_row

Keep = Callable[[pl.DataFrame], Callable[[], pl.DataFrame]]
"""Puts a table by until the second pass, and gives the way to have it back."""

_USUAL_FORMS = "2026-03-04T16:19:50Z, 04/03/2026 16:19 or an epoch"
_HEAD_BYTES = 1 << 16
_MOST_FOOTER_ROWS = 10


@dataclass
class _Group:
    """The channels that share a time."""

    time: tuple[int, ...]
    text: TimeText
    channels: list[Channel]
    kept: list[Callable[[], pl.DataFrame]] = field(default_factory=list)


class Export:
    def __init__(self, text: Text, settings: Settings, keep: Keep) -> None:
        """The first pass."""
        self.report, self._settings = text.report, settings
        matcher, blocks, head = settings.matcher, text.blocks, b""
        while len(head) < _HEAD_BYTES and (block := next(blocks, None)) is not None:
            head += block
        blocks = itertools.chain([head], blocks)
        header = find_header(head, matcher, self.report)
        is_lone = len(header.names) < 2 or any(len(row) > len(header.names) + 1 for row in header.sample[:1])
        if spaced := (is_lone or not header.line) and spaced_header(head, matcher, self.report):
            header, blocks = spaced[0], map(spaced[1], blocks)
        self._layout = layout = find_layout(header, text.title, matcher, self.report)
        self.signals = Signals(layout, matcher, self.report)
        self._calendar, self._decimal_mark = Calendar(), DecimalMark(header.separator)
        self._shapes = Shapes(not spaced, self.report)
        times = dict.fromkeys(channel.time for channel in layout.channels)
        self._groups = [
            _Group(time, TimeText(header, time), [each for each in layout.channels if each.time == time])
            for time in times
        ]
        self._sites = None if layout.site is None else Sites(header.names[layout.site], matcher, self.report)
        for table in read_tables(blocks, layout, self.report):
            for group in self._groups:
                if (rows := self._examined(table, group)).height:
                    group.kept.append(keep(rows))
        self.blocks = sum(len(group.kept) for group in self._groups)
        if not self.blocks:
            raise self.report.nothing_to_read(f"has no rows under its header on line {header.line}. Export it again")

    def series(self, others: Sequence["Export"], block_done: Callable[[], None]) -> Iterator[tuple[str, Series]]:
        """The second pass. Those of the `others` that have the same header may settle the order of its dates."""
        header, report, settings = self._layout.header, self.report, self._settings
        labels = [row[at] for row in (header.names, *header.under) for at in self._groups[0].time if at < len(row)]
        alike = (other._calendar for other in others if other._layout.header.names == header.names)
        order = self._calendar.settle(settings.day_first, order_in(" ".join(labels)), alike, report)
        spelling = Spelling(
            decimal_comma=self._decimal_mark.is_comma(settings.decimal_comma, report),
            true_is_minus_one=bare(self._layout.channels[0].name) == "varvalue",  # as WinCC's panels log a bit
            any_state=settings.matcher.takes_all,
            by_date=self._signals_by_date(others),
        )
        if self._sites:
            self._sites.settle()
        rows = untimed = 0
        example = pl.DataFrame()
        for group in self._groups:
            clock = Clock(stated_clock(header, group.time, settings.matcher.station.timezone, report), report)
            while group.kept:
                table = self._shapes.sound_rows(with_dates(group.kept.pop(0)(), self._calendar, order))
                table = self._sites.own_rows(table) if self._sites else table
                if not self._calendar.has_times and not spelling.by_date:
                    table = table.with_columns(clock_us=pl.lit(None, pl.Int64))
                unreadable = table.filter(pl.col("clock_us").is_null()).select("line", "time")
                rows, untimed = rows + table.height, untimed + unreadable.height
                example = example if example.height else unreadable.head(1)
                report.skipped(unreadable, "row", "no date and time from 1990 to 2099")
                if (table := table.drop("time").drop_nulls("clock_us")).height:
                    yield from self.signals.series(clock.in_utc(table), group.channels, spelling)
                block_done()
            if (rest := clock.rest()) is not None:
                yield from self.signals.series(rest, group.channels, spelling)
        self._refuse_unknown_zones()
        if untimed > rows / 2:
            has_no_date = example["time"].str.contains(r"(?i)^\d\d?:\d\d(:[\d.,]+)?\s*([AP]M)?$").any()
            problem = "is a time of day with no date" if has_no_date else "is not a date and time from 1990 to 2099"
            unread = "" if self._calendar.has_times else settings.matcher.suggestion(self.signals.unread.items(), ())
            raise (report.without_times if untimed == rows else report.refusal)(
                f"{first_of(example)} {problem}; {untimed:,} of {counted(rows, 'row')} have no "
                f"usable time. Export the times like {_USUAL_FORMS}, in a column named 'time'"
                + ("" if self._calendar.has_times else ". Only counters, volumes and rain can go by the date alone")
                + (unread and f".\n{unread}")
            )
        if spelling.by_date:
            report.note("the rows have dates and no time of day, so each is stamped with its midnight")
        self.signals.finish()
        if untimed > max(DOUBTFUL_SHARE * rows, _MOST_FOOTER_ROWS):
            report.doubt(f"{untimed:,} of {counted(rows, 'row')} have no usable time, and were left out")

    def _signals_by_date(self, others: Sequence["Export"]) -> frozenset[str]:
        """In a file of dates with no time of day: the signals that can be read so, which are counters and totals."""
        # Whole numbers are a spreadsheet's dates only if their heading says so.
        is_dated = self._calendar.dates or ends_in(self._groups[0].text.name, DATE + STAMP)
        if self._calendar.has_times or not is_dated:
            return frozenset()
        # A workbook may well have a sheet that sums up its other sheets.
        timed = (other.signals.fed for other in others if self.report.is_part and other._calendar.has_times)
        matcher = self._settings.matcher
        return frozenset(
            signal
            for signal in self.signals.fed.difference(*timed)
            if matcher.takes_all or needs_no_time_of_day(signal_row(signal, matcher.station))
        )

    def _examined(self, table: pl.DataFrame, group: _Group) -> pl.DataFrame:
        tag = {} if self._layout.tag is None else {"tag": pl.col(cell_column(self._layout.tag))}
        cells = sorted({cell_column(column) for channel in group.channels for column in channel.cells})
        site = {} if self._layout.site is None else {"site": pl.col(cell_column(self._layout.site))}
        table = group.text.added_to(table).select("line", "shape", *cells, "time", "^past_us$", **tag, **site)
        is_wordy = ~pl.col("time").str.contains("[0-9]{2}[^0-9]*$|[0-9]:") | (pl.col("time") == group.text.name)
        if table.select(is_wordy.fill_null(True).any()).item():
            table = table.filter(pl.any_horizontal(pl.col("time", *cells, *tag).is_not_null()))
            table = self._without_headers(table, is_wordy.fill_null(True), group)
        self._shapes.count(table)
        table = table.hstack(split_stamps(table, self._calendar, self._settings.matcher.station.timezone))
        table = with_milliseconds(table)
        telling = table.select("line", *cells, *tag, *site).filter(table["shape"] <= 0, table["clock_us"].is_not_null())
        if self._sites:
            self._sites.gather(telling)
        if tag:
            telling = telling.unique([*cells, *tag], keep="first", maintain_order=True)
        for _, feeds, rows in self.signals.cells(telling, group.channels):
            if feeds:
                small = all(itertools.starmap(is_small, feeds.items()))
                self._decimal_mark.gather(rows.select("line", "cell"), small)
        # The text of a time is kept only where a message may need it.
        may_fail = (
            pl.col("date").is_not_null() | (pl.col("shape") != 0) | ~is_plausible(pl.col("clock_us")).fill_null(False)
        )
        return table.with_columns(pl.when(may_fail).then("time"))

    def _without_headers(self, table: pl.DataFrame, is_wordy: pl.Expr, group: _Group) -> pl.DataFrame:
        """Exports joined end to end repeat their header. One that differs would put values under the wrong signals."""
        header = self._layout.header
        is_header = (pl.col("time").str.to_lowercase() == group.text.name.lower()).fill_null(False)
        values = [cell_column(channel.value) for channel in group.channels]
        wordy = table.filter(is_wordy).with_columns(is_header=is_header).unique([*values, "is_header"], keep="first")
        for line, repeats, *cells in wordy.sort("line").select("line", "is_header", *values).head(1000).rows():
            for channel, cell in zip(group.channels, cells, strict=True):
                unit = channel.unit or split_unit(channel.name)[1] or ""
                other_name = repeats and fold(cell or "") != fold(header.names[channel.value])
                other_unit = cell and unit and is_unit(respelt(cell)) and fold(respelt(cell)) != fold(unit)
                if other_name or other_unit or (repeats and self._layout.is_named_above):
                    raise self.report.refusal(
                        f"line {line} begins another table, with {listed(filter(None, cells), 4)} over its columns. "
                        "Save each table as a file of its own, and give them all"
                    )
        self.report.skipped(table.filter(is_header).select("line", "time"), "row", "the header again")
        return table.filter(~is_header)

    def _refuse_unknown_zones(self) -> None:
        for key, date in self._calendar.dates.items():
            if date.unknown_zone and date.unknown_zone.isupper() and len(date.unknown_zone) > 2:
                raise self.report.refusal(f"{self._calendar.places[key]}: {date.unknown_zone} {UNSURE_ZONE}")
