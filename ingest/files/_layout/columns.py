"""Stage 2b: what each column is for."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ingest._sources import fold
from ingest._states import is_state_word
from ingest._units import is_unit
from ingest.files._common.names import bare, ends_in, respelt, split_unit, squeezed
from ingest.files._common.report import Report, counted, listed, quoted
from ingest.files._common.words import MAYBE_QUALITY, QUALITY, SITE, STATE, TAG, UNIT, VALUE
from ingest.files._layout.header import Header, column_named, is_dated, is_number, is_time
from ingest.files._layout.time_columns import time_columns
from ingest.files._layout.titles import name_above, name_in_title, unit_above
from ingest.files._match.matching import Matcher

_PLAIN_COMPANIONS = QUALITY + MAYBE_QUALITY + UNIT

Stated = tuple[str, str | None]
"""A name, and the unit that the file states for it."""


class Channel(NamedTuple):
    """A column of values, and those that go with it. `time` is one column, or those that make up a time."""

    name: str
    unit: str | None
    value: int
    time: tuple[int, ...]
    quality: int | None = None
    unit_column: int | None = None
    spare_value: int | None = None

    @property
    def cells(self) -> set[int]:
        """Its columns, but for the time."""
        return {at for at in (self.value, self.quality, self.unit_column, self.spare_value) if at is not None}


@dataclass(frozen=True)
class Layout:
    """Columns are counted from 0. A long file has a `tag`, and one channel. `unread` feed no signal."""

    header: Header
    channels: list[Channel]
    tag: int | None = None
    unread: tuple[Stated, ...] = ()
    is_named_above: bool = False
    site: int | None = None

    @property
    def columns(self) -> set[int]:
        used = {at for each in self.channels for at in (*each.cells, *each.time)}
        return used | {at for at in (self.tag, self.site) if at is not None}


def find_layout(header: Header, title: str, matcher: Matcher, report: Report) -> Layout:
    names = header.names
    if above := [header.separator.join(cells).strip(header.separator) for cells in header.above]:
        report.note(f"skipped {counted(len(above), 'line')} above the header: {listed(above, 3)}")
    if under := [header.separator.join(cells).strip(header.separator) for cells in header.under]:
        report.note(f"took {counted(len(under), 'line')} under the header as units or remarks: {listed(under, 3)}")
    tag, value = _long_columns(header, matcher)
    if tag is None or value is None:
        return _wide(header, title, matcher, report)
    channel = Channel(
        names[value],
        split_unit(names[value])[1] or _unit_under(header, value),
        value,
        time_columns(header, {tag, value}, report)[0],
        next((column for column in _quality_columns(header, matcher) if column != value), None),
        column_named(names, UNIT),
        column_named(names, ("intvalue",)),
    )
    site = _site_column(header, matcher)
    used = {tag, site, *channel.time, *channel.cells}
    _refuse_repeats(header, [tag, value], report)
    if unused := [name for column, name in enumerate(names) if column not in used and name]:
        report.note(f"skipped {counted(len(unused), 'column')} beside the tags and their values: {listed(unused)}")
    return Layout(header, [channel], tag, site=site)


def _long_columns(header: Header, matcher: Matcher) -> tuple[int | None, int | None]:
    if header.line:
        tags = [column for word in TAG if (column := column_named(header.names, (word,))) is not None]
        known = [tag for tag in tags if any(matcher.signals(cell) for cell in header.cells(tag))]
        is_wide = not known and any(map(matcher.is_exact, header.names))
        tag, value = None if is_wide else next(iter(known or tags), None), column_named(header.names, VALUE)
        return tag, _state_column(header, tag, matcher) if value is None and tag is not None else value
    cells = header.sample[0]
    tags = [column for column, cell in enumerate(cells) if cell and not is_time(cell) and not is_number(cell)]
    rest = [column for column, cell in enumerate(cells) if cell and not is_time(cell) and column not in tags[:1]]
    return (tags[0], rest[0]) if tags and len(rest) == 1 and tags[0] < rest[0] else (None, None)


def _state_column(header: Header, tag: int, matcher: Matcher) -> int | None:
    """The values of an event log. A wide file may have a name and a status too, but beside columns of readings."""
    columns = [at for word in STATE if (at := column_named(header.names, (word,))) is not None]
    state = next((at for at in columns if not header.sample or any(map(is_state_word, header.cells(at)))), None)
    if state is None:
        return None
    others = (at for at in range(len(header.names)) if at != tag and at not in columns)
    has_readings = any(
        matcher.signals(header.names[at]) and any(is_number(cell) and not is_time(cell) for cell in header.cells(at))
        for at in others
    )
    varies = all(len(set(header.cells(at))) > 1 for at in (tag, state))
    return state if varies or not has_readings else None


def _wide(header: Header, title: str, matcher: Matcher, report: Report) -> Layout:
    names = header.names
    exact = {column for column, name in enumerate(names) if matcher.is_exact(name)}
    qualities = _quality_columns(header, matcher)
    units = [column for column, name in enumerate(names) if column not in exact and ends_in(name, UNIT)]
    clocks = time_columns(header, exact, report)
    site = _site_column(header, matcher) if len(clocks) == 1 else None
    taken = {site, *qualities, *units, *(column for clock in clocks for column in clock)}
    others = [column for column in range(len(names)) if column not in taken]
    others = [column for column in others if names[column] or any(header.cells(column))]
    channels, is_named_above = [], False
    for column in others:
        time = next((clock for clock in reversed(clocks) if clock[0] < column), clocks[0])
        name, unit = names[column], _unit_under(header, column) or unit_above(header, column, len(others) == 1)
        is_lone = len(others) == 1 and not matcher.takes_all and not matcher.signals(name, unit)
        if column not in exact and (bare(split_unit(name)[0]) in VALUE or (not name and len(others) == len(clocks))):
            unit = split_unit(name)[1] or unit
            above = name_above(header, column, time[0], len(clocks) > 1, matcher)
            is_named_above = bool(above)
            name = above or (name_in_title(title, matcher) if len(clocks) == 1 else name)
        elif column not in exact and len(clocks) > 1:
            name = re.sub(r"(?i)[\s._-]+valuey?$", "", name)
        elif is_lone and is_unit(respelt(name)):
            name, unit = name_in_title(title, matcher), respelt(name)
        channels.append(Channel(name, unit, column, time))
    channels = [
        channel._replace(
            quality=_companion(channel, qualities, channels, header, is_shared=True),
            unit_column=_companion(channel, units, channels, header, is_shared=False),
        )
        for channel in channels
    ]
    read = _one_for_each_signal(channels, header, matcher, report)
    unread = [(each.name, _stated_unit(each, header)) for each in channels if each not in read and each.name]
    if not read:
        raise report.nothing_to_read(_nothing_named(header, unread, matcher))
    _refuse_repeats(header, [clocks[0][0]] if len(clocks) == 1 else [], report)
    return Layout(header, read, None, tuple(unread), is_named_above, site)


def _site_column(header: Header, matcher: Matcher) -> int | None:
    """Of several, such as a number and a name, one that shows this station."""
    columns = [at for word in SITE if (at := column_named(header.names, (word,))) is not None]
    columns = [at for at in columns if not matcher.is_exact(header.names[at]) and header.cells(at)]
    own = {squeezed(name) for name in (matcher.station.id, matcher.station.name) if name}
    return next(iter([at for at in columns if own & set(map(squeezed, header.cells(at)))] or columns), None)


def _nothing_named(header: Header, unread: list[Stated], matcher: Matcher) -> str:
    if reason := next(filter(None, (matcher.why_not_read(name) for name, _ in unread)), None):
        return f"the column {reason}"
    times = [cell for row in header.sample for cell in row if is_time(cell)]
    undated = f". Also, {quoted(times[0])} is a time of day with no date: export the dates too" if times else ""
    return (
        f"no header row names a signal of this station. Found {listed([name for name, _ in unread] or header.names)}, "
        f"and looked for {listed(matcher.names)}. Name the columns so, or map them under [signals] in the station "
        'file, as level = { source = "LT101" }. Columns are parted by commas, semicolons, tabs, bars or spaces'
        + ("" if any(map(is_dated, times)) else undated)
        + (f". {lines}" if (lines := matcher.suggestion(unread, ())) else "")
    )


def _one_for_each_signal(channels: list[Channel], header: Header, matcher: Matcher, report: Report) -> list[Channel]:
    """An exact name comes before one that differs by its unit."""
    read: dict[str, Channel] = {}
    for channel in sorted(channels, key=lambda each: not matcher.is_exact(each.name)):
        unit = _stated_unit(channel, header)
        signals = matcher.signals(channel.name, unit)
        rival = next((read[signal] for signal in signals if signal in read), None)
        if rival and (matcher.takes_all or matcher.is_exact(rival.name) > matcher.is_exact(channel.name)):
            continue
        if not signals or not (channel.unit_column is not None or matcher.feeds(channel.name, channel.unit, report)):
            continue
        if rival:
            raise report.refusal(
                f"line {header.line}: more than one column is named for {next(iter(signals))}: "
                f"{listed([rival.name, channel.name])}. Rename all but one, or name one under [signals]"
            )
        read |= dict.fromkeys(signals, channel)
    return [channel for channel in channels if channel in read.values()]


def _quality_columns(header: Header, matcher: Matcher) -> list[int]:
    """The surest first."""
    found = []
    for column, name in enumerate(header.names):
        is_worded = any(re.match(r"(?i)good|bad|uncertain|(in)?valid|192$", cell) for cell in header.cells(column))
        is_quality = bare(name) in QUALITY or ends_in(name, ("quality", "qualität"))
        if not matcher.is_exact(name) and (is_quality or (is_worded and ends_in(name, MAYBE_QUALITY))):
            found.append((QUALITY.index(bare(name)) if bare(name) in QUALITY else len(QUALITY), column))
    return [column for _, column in sorted(found)]


def _companion(
    channel: Channel, columns: list[int], channels: list[Channel], header: Header, *, is_shared: bool
) -> int | None:
    """The quality or unit column of a value: one named after it, the one just behind it, or one for the whole row."""
    plain = [column for column in columns if re.sub(r"\d+$", "", bare(header.names[column])) in _PLAIN_COMPANIONS]
    for column in columns:
        stem = re.sub(r"[\s._:/(\[-]+\w+[)\]]?$", "", header.names[column])
        if column not in plain and squeezed(stem) in (squeezed(channel.name), squeezed(split_unit(channel.name)[0])):
            return column
    is_repeated = len({bare(header.names[each]).rstrip("0123456789") for each in plain}) < len(plain)
    if len(channels) == 1 or (is_shared and not is_repeated):
        return next(iter(plain), None)
    following = min((each.value for each in channels if each.value > channel.value), default=len(header.names))
    return next((column for column in plain if channel.value < column < following), None)


def _unit_under(header: Header, column: int) -> str | None:
    cells = [respelt(row[column]) for row in header.under if column < len(row)]
    return next(filter(is_unit, cells), None) or next((cell for cell in cells[:1] if cell.strip("- ")), None)


def _stated_unit(channel: Channel, header: Header) -> str | None:
    beside = [] if channel.unit_column is None else header.cells(channel.unit_column)
    return split_unit(channel.name)[1] or channel.unit or next(map(respelt, beside), None)


def _refuse_repeats(header: Header, columns: list[int], report: Report) -> None:
    folded = [fold(name) for name in header.names]
    for column in columns:
        if folded[column] and folded.count(folded[column]) > 1:
            raise report.refusal(
                f"line {header.line}: more than one column is named {quoted(header.names[column])}. Rename all but one"
            )
