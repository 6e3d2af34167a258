"""A 12-hour clock that has lost its AM and PM lays each afternoon over its morning."""

import polars as pl

from ingest.files._common.report import Report, first_of

_HOUR_US = 3_600_000_000
_CLOCK_US = pl.col("clock_us")
_HOUR, _DAY = _CLOCK_US // _HOUR_US % 24, _CLOCK_US // (24 * _HOUR_US)
_ROWS_TRIED_FIRST = 101


class TwelveHours:
    """Takes a file's rows block by block."""

    def __init__(self) -> None:
        self._is_ruled_out = False
        self._hours: set[int] = set()
        self._local_days: set[int] = set()
        self._first_turn = ""

    def look_at(self, table: pl.DataFrame) -> None:
        # A few rows clear nearly every file, however long.
        for step in (table.height // _ROWS_TRIED_FIRST | 1, 1):
            if self._is_ruled_out:
                return
            self._hours.update(table.select("clock_us").gather_every(step).select(_HOUR.unique()).to_series())
            self._is_ruled_out = not self._hours <= set(range(1, 13))
        self._local_days.update(table.filter(~pl.col("is_utc")).select(_DAY.unique()).to_series())
        turns = (_CLOCK_US.diff().abs() >= 11 * _HOUR_US) & (_DAY.diff() == 0)
        turned = table.filter(turns.over("tag") if "tag" in table.columns else turns)
        if turned.height and not self._first_turn:
            self._first_turn = first_of(turned.select("line", _CLOCK_US.cast(pl.Datetime("us"))))

    def refuse_if_seen(self, report: Report) -> None:
        turns = self._first_turn and len(self._hours) > 2
        fills_days = len(self._hours) == 12 and len(self._local_days) > 1  # as when the rows have been sorted
        if not self._is_ruled_out and (turns or fills_days):
            raise report.refusal(
                (f"{self._first_turn}: " if turns else "")
                + "the times are on a 12-hour clock with no AM or PM: every hour is from 1 to 12, so mornings cannot "
                "be told from afternoons. Export them on a 24-hour clock, or with AM and PM"
            )
