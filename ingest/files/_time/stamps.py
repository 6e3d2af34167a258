"""Stage 4a: the text of times to clock readings, each with whether it is UTC already.

The first pass splits each into a time of day and a date. The second adds the date, once its order is settled.
"""

import datetime as dt
import re
from typing import NamedTuple

import polars as pl

from ingest.files._common.report import quoted
from ingest.files._time.dates import SERIAL_OF_1970, Calendar, Order, read_date

_DAY_US = 86_400_000_000
# A time outside these years is from a clock never set. The span is narrow enough to tell an epoch's unit by its size.
_FIRST_S, _LAST_S = (int(dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp()) for year in (1990, 2100))
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z| UTC|[-+]\d\d:\d\d)?")
_NUMBER = r"^(?P<whole>[0-9]{5}|[0-9]{9,19})(?:[.,](?P<fraction>[0-9]*))?$"
_DATE = r"[0-9]+[-/.](?:[0-9]+|\p{L}{3,9})[-/.][0-9]+"
_RESPELLINGS = {
    r"^((?:19|20)[0-9]{6})[T _-]?([0-9]{2})([0-9]{2})([0-9]{2})((?:\.[0-9]+)?(?:[Z +-].*)?)$": "$1 $2:$3:$4$5",
    r"^((?:19|20)[0-9]{6})[T _-]?([0-9]{2})([0-9]{2})(Z?)$": "$1 $2:$3$4",
    rf"^({_DATE})[T _-]+([0-9]{{1,2}})[.h-]([0-9]{{2}})[.-]([0-9]{{2}})": "$1 $2:$3:$4",
    rf"^({_DATE})[T _-]+([0-9]{{1,2}})[.h]([0-9]{{2}})": "$1 $2:$3",
    rf"^({_DATE}) ([0-9]{{2}})([0-9]{{2}})([0-9]{{2}})$": "$1 $2:$3:$4",
}
# Korean, Chinese and Japanese put the half of the day before the time.
_HALVES = {"AM": "오전|上午|午前", "PM": "오후|下午|午後"}
_AROUND_TIME = (
    r"(?i)^(?P<before>|.{0,40}?[^0-9])(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<seconds>[0-9]{2})(?:[.,:](?P<fraction>[0-9]+))?)?\s*(?:(?P<half>[AP])\.?\s?M\b\.?)?\s*(?P<after>.{0,60})$"
)
_MOST_DATES = 200_000


class IsoForm(NamedTuple):
    pattern: str
    is_utc: bool

    def clock_us(self, text: pl.Expr) -> pl.Expr:
        return text.str.to_datetime(self.pattern, time_unit="us", strict=False, cache=False).dt.epoch("us")


def iso_form(text: str) -> IsoForm | None:
    iso = _ISO.fullmatch(text)
    if not iso:
        return None
    zone = "%:z" if iso[3] and iso[3][0] in "+-" else iso[3] or ""
    return IsoForm(f"%Y-%m-%d{iso[1]}%H:%M:%S{'%.f' if iso[2] else ''}{zone}", bool(zone))


def is_plausible(clock_us: pl.Expr) -> pl.Expr:
    return clock_us.is_between(_FIRST_S * 10**6, _LAST_S * 10**6)


def joined(date: pl.Expr, time: pl.Expr) -> pl.Expr:
    """Two columns as one. Spreadsheets give a date a midnight, and a time their first day, or write it as a share."""
    share = pl.when(time.str.contains(r"^0([.,][0-9]{3,}|[.,][0-9]|[.,][27]5)?$|^[0-9.,]+[eE]-")).then(time)
    of_day = (share.str.replace(",", ".").cast(pl.Float64, strict=False) * 86_400).round().cast(pl.Int64, strict=False)
    from_share = (of_day.clip(0, 86_399) * 10**9).cast(pl.Time).dt.to_string("%H:%M:%S")
    time = time.str.replace(r"^\S*(1899|1900)\S*[ T]", "")
    return pl.concat_str(
        date.str.replace(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", ""), from_share.fill_null(time), separator=" "
    )


def split_stamps(rows: pl.DataFrame, calendar: Calendar, zone: str) -> pl.DataFrame:
    """For each `line` and `time`: `is_utc`, and `clock_us` from 1970 or, where there is a `date`, from its midnight."""
    texts = rows["time"]
    no_date = pl.lit(None, pl.String)
    if form := iso_form(texts.drop_nulls().first() or ""):  # type: ignore[arg-type]
        plain = rows.select(clock_us=form.clock_us(pl.col("time")), is_utc=form.is_utc, date=no_date)
        if plain["clock_us"].null_count() == texts.null_count():
            calendar.has_times = True
            if not form.is_utc:
                days = plain.filter(is_plausible(pl.col("clock_us")))["clock_us"] // _DAY_US
                calendar.add_days(days.unique(maintain_order=True))
            return plain
    time = pl.col("time")
    if not texts.str.contains(r"^.{0,40}?[0-9]:[0-9]{2}").all():
        for form_, respelt in _RESPELLINGS.items():
            time = time.str.replace(form_, respelt)
    if texts.str.contains("[오午]").any():
        for half, words in _HALVES.items():
            time = time.str.replace(rf"(?:{words})\s*([0-9]+:[0-9:.]+)", f" ${{1}} {half}")
    texts = rows.lazy().select(time).collect().to_series()
    is_number = texts.str.contains(_NUMBER)
    stamps = _numbers(texts, calendar).with_columns(date=no_date) if is_number.any() else None
    if stamps is None or not is_number.all():
        dated = _calendar_forms(texts, calendar)
        pairs = () if stamps is None else zip(stamps, dated, strict=True)
        stamps = (
            dated
            if stamps is None
            else pl.DataFrame([one.zip_with(is_number.fill_null(False), other) for one, other in pairs])
        )
        _gather(stamps.hstack(rows.select("line", "time")), calendar, zone)
    return stamps


def with_dates(table: pl.DataFrame, calendar: Calendar, order: Order) -> pl.DataFrame:
    """With `clock_us` from 1970, and null where the time cannot be read."""
    date, clock_us = pl.col("date"), pl.col("clock_us")
    if keys := [key for key in table["date"].drop_nulls().unique() if key in calendar.dates]:
        dates = [calendar.dates[key] for key in keys]
        days = [each.days.get(None, each.days.get(order)) for each in dates]
        start_us = [
            None if day is None else day * _DAY_US - (each.offset_min or 0) * 60_000_000
            for day, each in zip(days, dates, strict=True)
        ]
        in_utc = [key for key, each in zip(keys, dates, strict=True) if each.offset_min is not None]
        start = date.replace_strict(keys, pl.Series(start_us, dtype=pl.Int64), default=None)
        table = table.with_columns(
            clock_us=pl.when(date.is_null()).then(clock_us).otherwise(clock_us + start),
            is_utc=pl.col("is_utc") | date.is_in(pl.Series(in_utc, dtype=pl.String).implode()).fill_null(False),
        )
    if calendar.shifts:
        shift = (clock_us // _DAY_US).replace_strict(calendar.shifts, default=0, return_dtype=pl.Int64)
        table = table.with_columns(clock_us + shift * _DAY_US)
    return table.with_columns(pl.when(is_plausible(clock_us)).then(clock_us)).drop("date")


def _numbers(texts: pl.Series, calendar: Calendar) -> pl.DataFrame:
    """Epochs, and spreadsheets' serial days. Whole and fraction apart: a float cannot hold an epoch in nanoseconds."""
    parts = texts.str.extract_groups(_NUMBER).struct.unnest()
    parts = parts.select(
        pl.col("whole").cast(pl.Int64, strict=False),
        fraction=("0." + pl.col("fraction") + "0").cast(pl.Float64).fill_null(0),
    )
    whole, fraction = pl.col("whole"), pl.col("fraction")
    in_each_unit = [
        pl.when(whole.is_between(_FIRST_S * per_s, _LAST_S * per_s)).then(
            whole * (10**6 // per_s) + (fraction * (10**6 // per_s)).round().cast(pl.Int64)
        )
        for per_s in (1, 10**3, 10**6)
    ]
    # A serial is cut short after some digits, which leaves it just off its second.
    serial_us = (whole - SERIAL_OF_1970) * _DAY_US + (fraction * 86_400).round().cast(pl.Int64) * 10**6
    is_serial = whole < 100_000
    calendar.has_times |= parts.select((~is_serial | (fraction > 0)).any()).item()
    in_ns = pl.when(whole >= _FIRST_S * 10**9).then(whole // 1000)
    return parts.select(
        clock_us=pl.coalesce(*in_each_unit, in_ns, pl.when(is_serial).then(serial_us)), is_utc=~is_serial
    )


def _calendar_forms(texts: pl.Series, calendar: Calendar) -> pl.DataFrame:
    parts = texts.to_frame().lazy().with_columns(parts=pl.col("time").str.extract_groups(_AROUND_TIME)).unnest("parts")
    is_timed = pl.col("hour").is_not_null()
    bare_date = pl.when(pl.col("time").str.contains(r"^[\w\s,./-]{6,40}$")).then(pl.col("time") + "\n")
    date = pl.when(is_timed).then(pl.col("before").str.strip_chars() + "\n" + pl.col("after")).otherwise(bare_date)
    found = parts.select(is_timed, clock_us=_time_of_day_us(), is_utc=False, date=date).collect()
    calendar.has_times |= found["hour"].any()
    return found.drop("hour")


def _time_of_day_us() -> pl.Expr:
    hour, minute, seconds = (pl.col(part).cast(pl.Int64).fill_null(0) for part in ("hour", "minute", "seconds"))
    fraction_us = pl.col("fraction").str.pad_end(6, "0").str.slice(0, 6).cast(pl.Int64).fill_null(0)
    half = pl.col("half").str.to_uppercase()
    hour = (
        pl.when(half.is_null() | ((half == "P") & (hour > 12)))
        .then(hour)
        .when(hour <= 12)
        .then(hour % 12 + 12 * (half == "P"))
    )
    of_day_s = hour * 3600 + minute * 60 + seconds
    return pl.when(of_day_s <= 86400, minute < 60, seconds < 61).then(of_day_s * 10**6 + fraction_us)


def _gather(stamps: pl.DataFrame, calendar: Calendar, zone: str) -> None:
    firsts = stamps.group_by("date", maintain_order=True).agg(
        pl.col("line", "time").first(), several=pl.col("clock_us").max() > pl.col("clock_us").min()
    )
    firsts = firsts.filter(pl.col("date").str.contains("[0-9]{2}"))
    calendar.has_several_a_day |= firsts["several"].any()
    for key, line, time, _ in firsts.iter_rows():
        if key not in calendar.dates and len(calendar.dates) < _MOST_DATES:
            before, _, after = key.partition("\n")
            calendar.dates[key] = read_date(before, after, zone)
            calendar.places[key] = f"line {line}, {quoted(time)}"
