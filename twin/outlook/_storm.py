"""A storm as someone types it: "50 mm in 6 h", or "2 in in 3 hours from 18:00"."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from twin._base.calendar import HOUR_S
from twin._model.readings import Series
from twin.outlook._results import HOURS, OutlookError
from twin.units import INCH_M

# Beyond any that has been measured: in an hour, and in all.
_MOST_MM_AN_HOUR, _MOST_MM, _MOST_HOURS = 400.0, 2000.0, 96.0
_NUMBER = r"\d+(?:\.\d*)?|\.\d+|\d+,\d{1,2}"
_SPAN = r"hours?|hrs?|h|minutes?|mins?|days?|d"
_STORM = re.compile(
    rf"(?P<depth>{_NUMBER}) ?(?P<unit>mm|cm|inch(?:es)?|in|\")(?: of rain)? (?:in|over) "
    rf"(?:(?P<length>{_NUMBER}) ?|an? )(?P<span>{_SPAN})"
    r"(?:,? (?:starting now|now|(?:starting |from )?(?:at )?(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    rf"|(?:starting in|starting after|after|in) (?P<wait>{_NUMBER}) ?(?P<wait_span>{_SPAN})))?"
)
_MM = {"m": 1.0, "c": 10.0, "i": 1000 * INCH_M, '"': 1000 * INCH_M}
_SPAN_H = {"h": 1.0, "m": 1 / 60, "d": 24.0}


@dataclass(frozen=True, kw_only=True, slots=True)
class Storm:
    """Rain that falls evenly. It begins when the station's clock next shows `at`, or else after `after_h` hours."""

    depth_mm: float
    hours: float
    at: dt.time | None = None
    after_h: float = 0.0

    def __str__(self) -> str:
        start = f" from {self.at:%H:%M}" if self.at else f" after {self.after_h:g} h" * bool(self.after_h)
        return f"{self.depth_mm:g} mm in {self.hours:g} h{start}"

    def begins(self, now: dt.datetime, timezone: str) -> dt.datetime:
        if self.at is None:
            return now.astimezone(dt.UTC) + dt.timedelta(hours=self.after_h)
        zone = ZoneInfo(timezone)
        days = (now.astimezone(zone).date() + dt.timedelta(days=ahead) for ahead in (0, 1))
        times = (dt.datetime.combine(day, self.at, zone).astimezone(dt.UTC) for day in days)
        return next(time for time in times if time > now - dt.timedelta(minutes=1))

    def rain(self, now: dt.datetime, timezone: str) -> Series:
        """The mm in the hour that ends at each time: from `now`, through the storm, and for at least 24 hours."""
        now_s, begins_s = now.timestamp(), self.begins(now, timezone).timestamp()
        begins_s = max(begins_s, now_s)
        ends_s = begins_s + self.hours * HOUR_S
        edge_s = now_s + HOUR_S * np.arange(max(math.ceil((ends_s - now_s) / HOUR_S), HOURS) + 1)
        return Series(edge_s[1:], np.diff(np.interp(edge_s, (begins_s, ends_s), (0.0, self.depth_mm))))


def parse_storm(text: str) -> Storm:
    """Raises OutlookError, which says how to write one."""
    if not (found := _STORM.fullmatch(" ".join(text[:200].lower().split()))):
        raise OutlookError(
            f"{text[:64]!r} is not a storm. Write it as '50 mm in 6 h', '2 in in 3 hours from 18:00' "
            "or '20 mm in 90 min after 4 h'"
        )
    depth_mm = round(_number(found["depth"]) * _MM[found["unit"][0]], 6)
    hours = _number(found["length"] or "1") * _SPAN_H[found["span"][0]]
    after_h = _number(found["wait"]) * _SPAN_H[found["wait_span"][0]] if found["wait"] else 0.0
    if not 1 / 60 <= hours <= _MOST_HOURS:
        raise OutlookError(f"a storm must last from a minute to {_MOST_HOURS:g} h")
    if depth_mm > min(_MOST_MM, _MOST_MM_AN_HOUR * max(hours, 1.0)):
        raise OutlookError(f"{depth_mm:g} mm in {hours:g} h is more rain than has ever been measured. Check the unit")
    if after_h >= HOURS:
        raise OutlookError(f"a storm must begin within {HOURS} h")
    try:
        at = dt.time(int(found["hour"]), int(found["minute"])) if found["hour"] else None
    except ValueError:
        raise OutlookError(f"{found['hour']}:{found['minute']} is not a time of day") from None
    return Storm(depth_mm=depth_mm, hours=hours, at=at, after_h=after_h)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
