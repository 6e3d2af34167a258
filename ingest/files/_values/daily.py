"""Rows that have a date and no time of day, as from a daily round. Each is stamped with its date's midnight."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ingest.files._common.report import Report, quoted
from twin import Readings, Series
from twin.signals import Signal

# A row may be written again to correct it. With more repeats than this, an export has lost its times.
_MOST_REPEATED = 1 / 3
# A counter falls only when it is reset or misread. A figure for each day falls about half of the time.
_MOST_FALLS = 0.15
_LEAST_CHANGES = 6


def counts_up(value: NDArray[np.float64]) -> bool | None:
    """Whether values in order of time are a counter's. None if too few of them change to tell."""
    steps = np.diff(value)
    if (changes := np.count_nonzero(steps)) < _LEAST_CHANGES:
        return None
    return bool(np.count_nonzero(steps < 0) <= max(_MOST_FALLS * changes, 1))


def doubt_rain(readings: Readings) -> list[str]:
    """A running total that is read as amounts would be a storm without end."""
    if "rain" not in readings or "rain_total" in readings or not counts_up(readings["rain"].value):
        return []
    return [
        "rain seldom falls back, so it seems to be a running total, but is read as the amount since the last reading. "
        "Name it rain_total, in the file or under [signals]"
    ]


def needs_no_time_of_day(row: Signal) -> bool:
    """A level or a current that is given by the date may be a mean, or of any moment."""
    return row.nature == "counter" or row.since_last_reading


def by_the_day(series: Series, name: str, row: Signal, zone: str, report: Report) -> Series:
    """A reading tells of the time before it, so the volume or the rain of a date is stamped when that date ends."""
    time_s, value = series
    if np.unique(time_s).size < (1 - _MOST_REPEATED) * time_s.size:
        raise report.refusal(
            f"{quoted(name)} has several values for one date, and no time of day to tell them apart. "
            "Export it again with the times, or with one row for each date"
        )
    if row.nature == "counter" and counts_up(value[time_s.argsort(kind="stable")]) is False:
        report.doubt(
            f"{quoted(name)} often falls, so it seems to hold each day's own figure. It is read as a counter, which "
            "only rises: give the meter's readings, or a running total"
        )
    if not row.since_last_reading:
        return series
    report.note(f"{quoted(name)} is taken as the total of its date, and stamped when that date ends")
    local = ZoneInfo(zone)
    ends = (dt.datetime.fromtimestamp(each, local) + dt.timedelta(days=1) for each in time_s.tolist())
    return Series(np.array([end.timestamp() for end in ends]), value)
