"""Local days and clock times."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

HOUR_S = 3600.0
DAY_S = 86400.0
# A day with readings for this share of it counts as whole: its totals can be held against limits and other days.
WHOLE_DAY = 0.9


@dataclass(frozen=True, slots=True)
class LocalDay:
    """From one local midnight to the next: 23 or 25 hours when the clocks change."""

    date: dt.date
    start_s: float
    end_s: float


def local_day(date: dt.date, timezone: str) -> LocalDay:
    zone = ZoneInfo(timezone)
    start, end = (dt.datetime.combine(day, dt.time(), zone) for day in (date, date + dt.timedelta(days=1)))
    return LocalDay(date, start.timestamp(), end.timestamp())


def day_holding(time_s: float, timezone: str) -> LocalDay:
    day = local_day(dt.datetime.fromtimestamp(time_s, ZoneInfo(timezone)).date(), timezone)
    # Clocks that go back across midnight show yesterday's date for an hour of today.
    return day if time_s < day.end_s else local_day(day.date + dt.timedelta(days=1), timezone)


def stamp(time_s: float) -> dt.datetime:
    """To the nearest second: nothing here is known more finely."""
    return dt.datetime.fromtimestamp(round(time_s), dt.UTC)


def clock_text(time_s: float, timezone: str) -> str:
    """A time as an operator at the station would say it."""
    local = dt.datetime.fromtimestamp(time_s, ZoneInfo(timezone))
    return f"{local:%H:%M} on {local.day} {local:%b}"


def span_text(seconds: float) -> str:
    if seconds < 1.5 * HOUR_S:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / HOUR_S:.0f} h" if seconds < 2 * DAY_S else f"{seconds / DAY_S:.0f} days"
