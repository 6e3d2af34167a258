"""What a file says of its clock: an offset, an abbreviation or a zone's name."""

import datetime as dt
import re
import zoneinfo

from ingest.files._common.report import Report, quoted
from ingest.files._layout.header import Header

# Those with one meaning. CST, IST and AST have several, so only the station's own zone can say which.
_HOURS = {
    name: hours
    for hours, names in {
        0: "Z UT UTC GMT WET",
        1: "BST CET MEZ WEST",
        2: "CEST MESZ EET SAST",
        3: "EEST",
        8: "AWST",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
        -4: "EDT",
        -5: "EST CDT",
        -6: "MDT",
        -7: "MST PDT",
        -8: "PST AKDT",
        -9: "AKST",
        -10: "HST",
    }.items()
    for name in names.split()
}
_OFFSET = r"(?i)(?:UTC|GMT)?\s*([-+])\s*([01]?\d)(?::?([0-5]\d))?"


def offset_min(text: str, zone: str) -> int | None:
    """Of `+01:00`, `UTC-5` or `CEST`, at a station in `zone`. None if it is none of those."""
    if stated := re.fullmatch(_OFFSET, text):
        return (int(stated[2]) * 60 + int(stated[3] or 0)) * (-1 if stated[1] == "-" else 1)
    name = text.upper()
    for month in (1, 7):
        moment = dt.datetime(2025, month, 1, tzinfo=zoneinfo.ZoneInfo(zone))
        if moment.tzname() == name:
            return (moment.utcoffset() or dt.timedelta()) // dt.timedelta(minutes=1)
    is_also_australian = name in ("EST", "EDT", "CDT") and zone.startswith("Australia/")
    return round(_HOURS[name] * 60) if name in _HOURS and not is_also_australian else None


def stated_clock(header: Header, time: tuple[int, ...], zone: str, report: Report) -> str | int:
    """The zone, or the fixed offset in minutes, of times that carry none: the file's word, or else the station's."""
    labels = [row[at] for row in (header.names, *header.under) for at in time[:2] if at < len(row)]
    for line in (" ".join(cells) for cells in header.above):
        if said := re.search(r"(?i)(?:time ?zone|zeitzone|\butc offset|\btimes(?:tamps)? (?:are )?in\b)(.*)", line):
            labels.append(said[1])
    for label in labels:
        if (clock := _clock_in(label, zone)) is not None:
            return clock
    for label in labels[: len(time[:2])]:
        if unsure := re.search(r"\b(CST|IST|AST|EST|EDT|CDT)\b(?!/)", _parted(label)):
            raise report.refusal(f"{quoted(unsure[1])} in {quoted(label)} {UNSURE_ZONE}")
    return zone


UNSURE_ZONE = "is not one known time zone. Set the station's timezone to the one that uses it, or export with offsets"


def names_utc(label: str) -> bool:
    """With no offset from it."""
    return bool(re.search(r"(?i)(?<![a-z])utc(?![a-z]|\s*[-+]\s*\d)", _parted(label)))


def _parted(label: str) -> str:
    """`TimestampUTC`, `UtcTime` and `DATETIMEUTC`, with spaces around the zone."""
    label = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", label)
    return re.sub(r"(?i)(?<=time|date|tamp|zeit)(?=utc|gmt)|(?<=utc|gmt)(?=time|date|stamp|zeit)", " ", label)


def _clock_in(label: str, zone: str) -> str | int | None:
    for name in re.findall(r"\b[A-Z][a-z]+/[A-Z][\w/-]+", label):
        if name in zoneinfo.available_timezones():
            return str(name)
    # Windows names a zone with summer time by its winter offset: "(UTC+01:00) Amsterdam, Berlin".
    windows = re.search(r"\((?:UTC|GMT)([-+]\d\d:\d\d)?\) +[^\W\d]{3}", label)
    winter = min(
        dt.datetime(2025, month, 1, tzinfo=zoneinfo.ZoneInfo(zone)).utcoffset() or dt.timedelta() for month in (1, 7)
    )
    if windows and offset_min(windows[1] or "Z", zone) == winter // dt.timedelta(minutes=1):
        return zone
    if re.search(r"\b[A-Z]{3,4}/[A-Z]{3,4}\b", label):
        return None
    label = _parted(label)
    stated = re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])(?:\s*[-+]\s*[01]?\d(?::?[0-5]\d)?\b)?", label)
    words = [stated[0]] if stated else re.findall(r"(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])|[-+]\d\d:\d\d", label)
    return next((minutes for word in words if (minutes := offset_min(word, zone)) is not None), None)
