"""A message's time, in whole microseconds since the epoch. Finer digits are dropped."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal

from ingest.payloads._problems import Unreadable, quote

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MINUTE_US = 60_000_000
# A clock that lost its power restarts in 1970, 1980 or 2000.
EARLIEST_US = (datetime(2001, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND
MAX_AHEAD_US = 10 * _MINUTE_US
# Beyond these, a number is no clock's time at all.
_FIRST_KEPT_US, _LAST_KEPT_US = ((datetime(year, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND for year in (1600, 9000))
_LIVE_US = 30 * _MINUTE_US
_EPOCH_TEXT = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?")
_DATE_LENGTH = len("2026-03-04")


def read_time_us(raw: object, zone: tzinfo, received_us: int) -> int:
    """The time as the sender gave it, which may be one that cannot be true."""
    if isinstance(raw, str):
        text = raw.strip()
        time_us = _from_epoch(Decimal(text)) if _EPOCH_TEXT.fullmatch(text) else _from_text(text, zone, received_us)
    elif type(raw) is int:
        time_us = _from_epoch(raw)
    elif type(raw) is float and (written := Decimal(repr(raw))).is_finite():
        # The digits as sent: multiplying the float could land a microsecond short.
        time_us = _from_epoch(written)
    else:
        raise _not_a_time(raw)
    if not _FIRST_KEPT_US <= time_us <= _LAST_KEPT_US:
        raise Unreadable(why_impossible(quote(raw), time_us))
    return time_us


def why_impossible(written: str, time_us: int) -> str:
    if time_us < EARLIEST_US:
        return f"time {written} is before 2001, as from a clock never set: set the station's clock"
    return (
        f"time {written} is over {MAX_AHEAD_US // _MINUTE_US} minutes in the future: "
        "check the station's clock and timezone, and this server's clock"
    )


def _from_epoch(count: int | Decimal) -> int:
    """The size tells the unit: 1e11 is the year 5138 in seconds, and 1973 in milliseconds."""
    if count < 10**11:
        return int(count * 1_000_000)
    if count < 10**14:
        return int(count * 1000)
    if count < 10**17:
        return int(count)
    return int(count) // 1000


def _from_text(text: str, zone: tzinfo, received_us: int) -> int:
    if len(text) <= _DATE_LENGTH or not text.isprintable():
        raise _not_a_time(text)
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise _not_a_time(text) from None
    if moment.tzinfo is not None:
        return (moment - _EPOCH) // _MICROSECOND
    first_us = (moment.replace(tzinfo=zone) - _EPOCH) // _MICROSECOND
    second_us = (moment.replace(tzinfo=zone, fold=1) - _EPOCH) // _MICROSECOND
    if first_us == second_us:
        return first_us
    if first_us > second_us:
        raise Unreadable(f"time {quote(text)} was skipped by the clock change in {zone}: send UTC or an offset")
    # The clocks went back, so this hour came twice. Only a prompt arrival tells which is meant.
    if second_us > received_us + MAX_AHEAD_US:
        return first_us
    if received_us - second_us < _LIVE_US:
        return second_us
    raise Unreadable(f"time {quote(text)} came twice at the clock change in {zone}: send UTC or an offset")


def _not_a_time(raw: object) -> Unreadable:
    return Unreadable(
        f"time {quote(raw)} cannot be read: send RFC 3339, as in 2026-03-04T16:19:50Z, or an epoch in s, ms, µs or ns"
    )
