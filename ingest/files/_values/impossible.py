"""Stage 5b: numbers that are no readings, being a register's full scale or what no station can measure."""

import math
from typing import NamedTuple

import polars as pl

from ingest._possible import possible_range
from ingest.files._common.report import Report, quoted
from twin import SignalSource, Station
from twin.signals import signal_row

# A historian may have put a decimal point into a register's count.
_FULL_SCALE = [count / 10**places for count in (32_767, 65_535) for places in range(4)]
_FULL_SCALE += [9999.0, 99_999.0, 999_999.0, 2.0**31 - 1, 2.0**32 - 1]
_MOST_ERROR_CODES = 3
_VALUE = pl.col("value")


class Bounds(NamedTuple):
    """In the file's own unit. `told` gives them in the standard one."""

    least: float = -math.inf
    most: float = math.inf
    told: str = ""
    may_be_large: bool = True
    has_marks: bool = True
    is_of_level: bool = False

    def hold(self, least: float, most: float) -> bool:
        """Whether a column with these extremes is sound. A mark that stands clear of the readings is the largest."""
        return self.least <= least and most <= self.most and most not in _FULL_SCALE


def bounds_of(signal: str, source: SignalSource, station: Station) -> Bounds:
    row = signal_row(signal, station)
    if row.nature == "state":
        return Bounds()
    least, most = possible_range(signal, station)
    most = row.most_in_a_file or most
    low, high = sorted((bound - source.offset) / source.scale for bound in (least, most))
    told = f"{least:,.7g} to {most:,.7g} {row.unit}".rstrip()
    return Bounds(low, high, told, row.size == "large", not row.jumps_to_full_scale, is_of_level=signal == "level")


def without_full_scale(rows: pl.DataFrame, name: str, bounds: Bounds, report: Report) -> pl.DataFrame:
    """Such a number is a reading where others come near it, as when an hour meter passes 32767."""
    is_full = rows["value"].is_in(_FULL_SCALE)
    if not bounds.has_marks or not is_full.any():
        return rows
    others = rows.filter(~is_full, bounds.most >= _VALUE).select(_VALUE.max()).item()
    within_reach = 2 * others if others is not None else math.inf if bounds.may_be_large else 1000
    is_mark = is_full & (rows["value"] > within_reach)
    marks = rows.filter(is_mark).select("line", "cell")
    report.skipped(marks, "value", f"a full-scale mark for no value in {quoted(name)}")
    return rows.filter(~is_mark)


def within(rows: pl.DataFrame, name: str, bounds: Bounds, report: Report) -> pl.DataFrame:
    is_possible = _VALUE.is_between(bounds.least, bounds.most)
    outside = rows.filter(~is_possible)
    # A level that moves about out there is in another unit or on another datum: the check of its fit says which.
    if bounds.is_of_level and 2 * outside.height > rows.height and outside["value"].n_unique() > _MOST_ERROR_CODES:
        return rows
    reason = f"impossible in {quoted(name)}, being outside {bounds.told}"
    report.skipped(outside.select("line", "cell"), "value", reason)
    return rows.filter(is_possible)
