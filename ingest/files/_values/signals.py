"""Stage 6: columns or tags to signals, in their standard units, and the account of what was read."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ingest.files._common.names import respelt, split_unit
from ingest.files._common.report import DOUBTFUL_SHARE, Report, counted, first_of, listed, quoted
from ingest.files._layout.columns import Channel, Layout, Stated
from ingest.files._layout.table import cell_column
from ingest.files._match.matching import Feeds, Matcher
from ingest.files._values.cells import Spelling, read_values, row_of
from ingest.files._values.daily import by_the_day
from ingest.files._values.impossible import Bounds, bounds_of
from ingest.files._values.level_fit import level_misfit
from ingest.files._values.quality import is_good
from twin import Series

_MOST_UNREAD = 10_000
_LEVELS_A_BLOCK = 1000


class Cells(NamedTuple):
    """The rows of one column or tag, in one unit, with its values as `cell`."""

    name: str
    feeds: Feeds
    rows: pl.DataFrame


class Signals:
    """Takes a file's rows block by block."""

    def __init__(self, layout: Layout, matcher: Matcher, report: Report) -> None:
        self._layout, self._matcher, self._report = layout, matcher, report
        self.unread: dict[str, str | None] = dict(layout.unread)
        self.read: dict[str, str] = {}
        self._feeds: dict[Stated, Feeds] = {}
        self._first_bad = ""
        self._has_good = False
        self._rows = 0
        self._span_s = np.inf, -np.inf
        self._spanned_s: NDArray[np.float64] | None = None
        self._levels_m: list[NDArray[np.float64]] = []
        self._level_scale = 1.0
        self._kept, self._impossible = Counter[str](), Counter[str]()
        self.misfit = ""

    @property
    def fed(self) -> set[str]:
        """The signals that the rows so far have named."""
        return {signal for feeds in self._feeds.values() for signal in feeds}

    def cells(self, table: pl.DataFrame, channels: Iterable[Channel]) -> Iterator[Cells]:
        for channel in channels:
            cell = pl.col(cell_column(channel.value))
            if channel.spare_value is not None:
                cell = cell.fill_null(pl.col(cell_column(channel.spare_value)))
            rows = table.with_columns(cell=cell)
            if self._layout.tag is None and channel.unit_column is None:
                yield Cells(channel.name, self._feeds_of(channel.name, channel.unit), rows)
                continue
            unit = pl.lit(None, pl.String) if channel.unit_column is None else pl.col(cell_column(channel.unit_column))
            name = pl.lit(channel.name) if self._layout.tag is None else pl.col("tag")
            rows = rows.with_columns(name=name, unit=unit).drop_nulls("name")
            wanted = [
                name
                for name, unit in rows.select("name", "unit").unique(maintain_order=True).rows()
                if self._wants(name, unit)
            ]
            if self.unread:
                rows = rows.filter(pl.col("name").is_in(pl.Series(wanted, dtype=pl.String).implode()))
            for (its_name, its_unit), its in rows.partition_by("name", "unit", as_dict=True).items():
                yield Cells(its_name, self._feeds_of(its_name, respelt(its_unit or "") or channel.unit), its)

    def series(self, table: pl.DataFrame, channels: list[Channel], spelling: Spelling) -> Iterator[tuple[str, Series]]:
        """In the file's order, so neither sorted nor free of repeats yet."""
        self._rows += table.height
        if self._layout.tag is not None:
            self._report.skipped(table.filter(pl.col("tag").is_null()).select("line", "tag"), "row", "no signal name")
        all_times_s = _seconds(table)
        for quality in dict.fromkeys(channel.quality for channel in channels):
            alike = [channel for channel in channels if channel.quality == quality]
            for name, feeds, rows in self.cells(self._good(table, quality, alike), alike):
                for signal, source in feeds.items():
                    if spelling.by_date and signal not in spelling.by_date:
                        self._report.note(f"{quoted(name)} is not read: the rows have no time of day")
                        continue
                    bounds = Bounds() if self._matcher.takes_all else bounds_of(signal, source, self._matcher.station)
                    row = row_of(signal, self._matcher.station)
                    read, impossible = read_values(
                        rows.select("line", "time_us", "cell"), name, row, source, bounds, spelling, self._report
                    )
                    self._kept[name] += read.height
                    self._impossible[name] += impossible
                    if read.is_empty():
                        continue
                    # The full columns of a wide file share one array of times.
                    time_s = all_times_s if read.height == table.height else _seconds(read)
                    value = read["value"].to_numpy()
                    value = value if (source.scale, source.offset) == (1, 0) else value * source.scale + source.offset
                    if spelling.by_date:
                        zone = self._matcher.station.timezone
                        time_s, value = by_the_day(Series(time_s, value), name, row, zone, self._report)
                    self._account_for(signal, name, time_s)
                    if signal == "level" and not self._matcher.takes_all:
                        self._levels_m.append(value[:: value.size // _LEVELS_A_BLOCK | 1].copy())
                        self._level_scale = source.scale
                    yield signal, Series(time_s, value)

    def finish(self) -> None:
        """Say what was read, or why nothing was."""
        self._spanned_s = None
        report, matcher = self._report, self._matcher
        noun = "column" if self._layout.tag is None else "tag"
        reasons = [f"the {noun} {reason}" for reason in map(matcher.why_not_read, self.unread) if reason]
        self.misfit = self._misfit()
        if not self.read:
            raise self._why_nothing(reasons)
        if self.unread:
            report.note(
                f"skipped {counted(len(self.unread), noun)} with no signal under [signals]: {listed(self.unread)}"
            )
        for reason in reasons:
            report.note(reason)
        for (name, _), feeds in self._feeds.items():
            if not feeds.keys() <= self.read.keys():
                report.note(f"{quoted(name)} has no readings")
        found = (signal if name == signal else f"{signal} from {quoted(name)}" for signal, name in self.read.items())
        report.note(f"read {', '.join(found)}")
        report.note(f"{counted(self._rows, 'row')}, from {utc(self._span_s[0])} to {utc(self._span_s[1])}")
        if self.misfit:
            report.doubt(self.misfit)
        for lost in self.lost_as_impossible():
            report.doubt(lost)

    def lost_as_impossible(self) -> Iterator[str]:
        for name, count in self._impossible.items():
            total = count + self._kept[name]
            if count > DOUBTFUL_SHARE * total and not (self.misfit and name == self.read["level"]):
                yield (
                    f"{count:,} of {counted(total, 'value')} in {quoted(name)} cannot be readings, and were left out. "
                    "Check the sensor, and its unit and scale under [signals]"
                )

    def _why_nothing(self, reasons: list[str]) -> Exception:
        report, matcher = self._report, self._matcher
        if self._first_bad and not self._has_good:
            return report.nothing_to_read(
                f"no row has the quality Good, OK or 192 ({self._first_bad}). If they are good, drop that column"
            )
        if cause := next(self.lost_as_impossible(), ""):
            return report.nothing_to_read(cause)
        if self._feeds:
            said = "".join(f". {text}" for text, _ in report.said if " is not read: " in text)
            names = listed(dict.fromkeys(name for name, _ in self._feeds))
            return report.nothing_to_read(f"no readings in {names}{said or '. Export the values as plain numbers'}")
        lines = matcher.suggestion(self.unread.items(), ())
        return report.nothing_to_read(
            reasons[0]
            if reasons
            else f"no row names a signal of this station. Found {listed(self.unread) or 'no names'}, and looked for "
            f'{listed(matcher.names)}. Map them under [signals] in the station file, as level = {{ source = "LT101" }}'
            + (f". {lines}" if lines else "")
        )

    def _misfit(self) -> str:
        levels_m = np.concatenate(self._levels_m or [np.empty(0)])
        if misfit := level_misfit(levels_m, self._level_scale, self._matcher.station):
            from ingest.files._match.guess import mapping_line

            (told, unit), name = misfit, self.read["level"]
            cure = "Check its unit and datum"
            if unit:
                line = mapping_line("level", name, unit)
                cure = f"It would fit in {unit}: if that is its unit, write under [signals] in the station file {line}"
            return f"the level does not fit the well. {quoted(name)} {told}. {cure}"
        return ""

    def _wants(self, name: str, unit: str | None) -> bool:
        unit = respelt(unit or "") or None
        if self._matcher.signals(name, unit):
            return True
        if len(self.unread) < _MOST_UNREAD:
            self.unread.setdefault(name, split_unit(name)[1] or unit)
        return False

    def _feeds_of(self, name: str, unit: str | None) -> Feeds:
        if (name, unit) not in self._feeds:
            self._feeds[name, unit] = self._matcher.feeds(name, unit, self._report)
        return self._feeds[name, unit]

    def _good(self, table: pl.DataFrame, quality: int | None, channels: list[Channel]) -> pl.DataFrame:
        if quality is None:
            return table
        good = is_good(pl.col(cell_column(quality)), self._layout.header, quality)
        bad = table.filter(~good).select("line", cell_column(quality))
        self._first_bad = self._first_bad or (first_of(bad) if bad.height else "")
        self._has_good |= bad.height < table.height
        is_whole_row = len(channels) == len(self._layout.channels)
        self._report.skipped(
            bad, "row", "quality is not good" + ("" if is_whole_row else f" for {quoted(channels[0].name)}")
        )
        return table.filter(good)

    def _account_for(self, signal: str, name: str, time_s: NDArray[np.float64]) -> None:
        first = self.read.setdefault(signal, name)
        if first.casefold() != name.casefold():
            self._report.note(f"{quoted(name)} is read as {signal} too, beside {quoted(first)}")
        if time_s is not self._spanned_s:
            self._span_s = min(self._span_s[0], time_s.min()), max(self._span_s[1], time_s.max())
            self._spanned_s = time_s


def _seconds(rows: pl.DataFrame) -> NDArray[np.float64]:
    time_s: NDArray[np.float64] = rows["time_us"].to_numpy() / 1e6
    return time_s


def utc(time_s: float) -> str:
    return f"{dt.datetime.fromtimestamp(time_s, dt.UTC):%Y-%m-%dT%H:%M:%SZ}"
