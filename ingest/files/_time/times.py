"""Stage 4b: clock readings to UTC, through both clock changes."""

import datetime as dt

import polars as pl

from ingest.files._common.report import Report
from ingest.files._time.twelve_hours import TwelveHours

_CLOCK = pl.col("clock_us").cast(pl.Datetime("us"))


class Clock:
    """Takes a file's rows block by block. Those of a repeated hour wait until all have been seen."""

    def __init__(self, zone_or_offset_min: str | int, report: Report) -> None:
        self._clock, self._report = zone_or_offset_min, report
        self._repeated: list[pl.DataFrame] = []
        self._forward_steps = 0
        self._last_us = pl.Series(dtype=pl.Int64)
        self._earliest_us: list[int] = []
        self._twelve_hours = TwelveHours()

    def in_utc(self, table: pl.DataFrame) -> pl.DataFrame:
        """With `time_us` in place of `clock_us` and `is_utc`."""
        self._twelve_hours.look_at(table)
        if not table["is_utc"].all():
            clock = self._clock
            shown = clock if isinstance(clock, str) else dt.timezone(dt.timedelta(minutes=clock))
            self._report.note(f"times without an offset read as {shown}")
            if isinstance(clock, int):
                offset_us = pl.when("is_utc").then(0).otherwise(pl.lit(clock * 60_000_000, pl.Int64))
                table = table.with_columns(pl.col("clock_us") - offset_us)
            elif clock != "UTC":
                table = self._from_local(table, clock)
        return table.drop("is_utc").rename({"clock_us": "time_us"})

    def rest(self) -> pl.DataFrame | None:
        """Once all rows have been seen: those of the repeated hours, as `in_utc` gives the others."""
        self._twelve_hours.refuse_if_seen(self._report)
        if not self._repeated:
            return None
        rows = pl.concat(self._repeated)
        rows = rows.reverse() if self._forward_steps < 0 else rows
        placed = _place_repeated_hour(rows, min(self._earliest_us), self._report)
        return placed.select(pl.exclude("clock_us", "early_us", "late_us", "is_utc")).drop_nulls("time_us").sort("line")

    def _from_local(self, table: pl.DataFrame, zone: str) -> pl.DataFrame:
        self._forward_steps += int(pl.concat([self._last_us, table["clock_us"]]).diff().sign().sum())
        self._last_us = table["clock_us"].tail(1)
        self._earliest_us.append(table.select(pl.col("clock_us").min()).item())
        early, late = (
            pl.when("is_utc")
            .then("clock_us")
            .otherwise(_CLOCK.dt.replace_time_zone(zone, ambiguous=pl.lit(which), non_existent="null").dt.epoch("us"))
            for which in ("earliest", "latest")
        )
        table = table.with_columns(early_us=early, late_us=late)
        skipped_by_clock = table.filter(pl.col("early_us").is_null()).select("line", _CLOCK)
        reason = f"the clocks of {zone} skip that time; if the logger keeps UTC or standard time, export with offsets"
        self._report.skipped(skipped_by_clock, "row", reason)
        is_once = pl.col("early_us") == pl.col("late_us")
        if (twice := table.filter(~is_once)).height:
            self._repeated.append(twice)
        if twice.height or skipped_by_clock.height:
            table = table.filter(is_once)
        return table.with_columns(clock_us="early_us").drop("early_us", "late_us")


def _place_repeated_hour(rows: pl.DataFrame, file_start_us: int, report: Report) -> pl.DataFrame:
    """When the clocks go back, an hour comes twice. Its second pass begins where the file's times step back."""
    hour = [pl.col("early_us").cast(pl.Datetime("us")).dt.year(), *(["tag"] if "tag" in rows.columns else [])]
    step = pl.col("clock_us").diff()
    # Exports that overlap give the hour again. Rows seen before then say nothing new.
    is_new = pl.struct(pl.exclude("line")).is_first_distinct()
    rows = rows.filter(is_new | ((step < 0).sum().over(hour) <= 1))
    # In hourly data, the step back shows only as the same time again.
    is_hourly = (pl.col("clock_us").n_unique() == 1) & (pl.len() == 2)
    found = rows.with_columns(back=((step < 0) | (is_hourly & (step == 0))).fill_null(False).over(hour))
    found = found.with_columns(
        second_pass=pl.col("back").cum_sum().over(hour) > 0,
        steps_back=pl.col("back").sum().over(hour),
        repeats=(pl.col("clock_us").n_unique() < pl.len()).over(hour),
        opens_file=(pl.col("clock_us").min() == pl.lit(file_start_us)).over(hour),
    )
    one_pass = pl.col("steps_back") == 0
    untold = (pl.col("steps_back") > 1) | (one_pass & pl.col("repeats"))
    reason = "in the hour that the clocks repeat, and the order of the rows does not say in which pass"
    report.skipped(found.filter(untold).select("line", _CLOCK), "row", reason)
    doubt = " in the hour that the clocks repeat came in one pass, and may be an hour out"
    report.tally(found.filter(one_pass, ~untold).select("line", _CLOCK), "", "row", doubt)
    is_late = pl.col("second_pass") | (one_pass & pl.col("opens_file"))
    time_us = pl.when(~untold).then(pl.when(is_late).then("late_us").otherwise("early_us"))
    return rows.hstack(found.select(time_us=time_us))
