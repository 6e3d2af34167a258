"""The store counts time in whole microseconds since the epoch."""

import datetime as dt
import math

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MICROSECOND = dt.timedelta(microseconds=1)

BEGINNING_US = -(2**58)  # before the year 1
END_US = 2**58  # after the year 9999


def to_us(time: dt.datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_us(time_us: int) -> dt.datetime:
    return _EPOCH + time_us * _MICROSECOND


def span_us(start: dt.datetime | None, end: dt.datetime | None) -> tuple[int, int]:
    """A range whose ends may be open."""
    return BEGINNING_US if start is None else to_us(start), END_US if end is None else to_us(end)


def first_us_from(time_s: float) -> int:
    """The first microsecond that the twin, dividing by 1e6, sees as at or after `time_s`."""
    if not BEGINNING_US < time_s * 1e6 < END_US:
        return BEGINNING_US if time_s < 0 else END_US
    time_us = math.ceil(time_s * 1e6)
    while (time_us - 1) / 1e6 >= time_s:
        time_us -= 1
    while time_us / 1e6 < time_s:
        time_us += 1
    return time_us


def last_us_until(time_s: float) -> int:
    return -first_us_from(-time_s)
