"""A table of pump runs, in which each start and stop is known only to lie between two times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, stretches
from twin._signals.reporting import Reporting

# The columns of `start_s` and `end_s`.
EARLIEST, LIKELIEST, LATEST = range(3)
# One or two polls may be lost, so a switch lies at most this many before the reading that shows it.
_MOST_DELAY_POLLS = 3


@dataclass(frozen=True, slots=True)
class Spans:
    """A row per run. `start_s` and `end_s` have three columns: the earliest, the likeliest and the latest time.

    `pump` indexes the station's pumps; one past the last stands for a pump that no signal names.
    `started` and `ended` are False where the run was already, or is still, going at the edge of the readings.
    """

    pump: Ints
    start_s: Floats
    end_s: Floats
    started: Bools
    ended: Bools


def spans_of(pump: int | Ints, start_s: Floats, end_s: Floats, *, open_start: bool, open_end: bool) -> Spans:
    """`open_start`: the first run began before the readings. `open_end`: the last is still going."""
    started, ended = np.ones(len(start_s), dtype=np.bool_), np.ones(len(start_s), dtype=np.bool_)
    started[:1], ended[-1:] = not open_start, not open_end
    return Spans(np.full(len(start_s), pump, dtype=np.int64), start_s, end_s, started, ended)


def between(earliest_s: Floats, latest_s: Floats) -> Floats:
    """The three columns for switches that are equally likely anywhere between two times."""
    return np.array([earliest_s, (earliest_s + latest_s) / 2, latest_s]).T


def select(spans: Spans, rows: Ints | Bools) -> Spans:
    return Spans(*(getattr(spans, column)[rows] for column in Spans.__slots__))


def combine(parts: Sequence[Spans]) -> Spans:
    """All in one table, in order of start."""
    if not parts:
        return spans_of(0, np.empty((0, 3)), np.empty((0, 3)), open_start=False, open_end=False)
    joined = Spans(*(np.concatenate([getattr(part, column) for part in parts]) for column in Spans.__slots__))
    return select(joined, joined.start_s[:, LIKELIEST].argsort(kind="stable"))


def join_overlaps(spans: Spans) -> Spans:
    """One pump's runs, in order of start, with those that overlap made one."""
    if spans.pump.size < 2:
        return spans
    latest_end_s = np.maximum.accumulate(spans.end_s[:, LIKELIEST])
    # A group begins at each run that starts after all earlier ones have ended, and ends with the run that ends last.
    first = np.append(True, spans.start_s[1:, LIKELIEST] > latest_end_s[:-1]).nonzero()[0]
    group_end_s = latest_end_s[np.append(first[1:], spans.pump.size) - 1]
    last = latest_end_s.searchsorted(group_end_s)
    return Spans(spans.pump[first], spans.start_s[first], spans.end_s[last], spans.started[first], spans.ended[last])


def from_states(pump: int, time_s: Floats, on: Bools, heard_s: float, reporting: Reporting, poll_s: float) -> Spans:
    """A run for each stretch of readings that are on. `heard_s` is when the station last reported anything."""
    first_on, after = stretches(on)
    last_off, last_on, first_off = np.maximum(first_on - 1, 0), after - 1, np.minimum(after, time_s.size - 1)
    delay_s = reporting.event_doubt_s if reporting.by_exception else max(_MOST_DELAY_POLLS * poll_s, reporting.scan_s)
    start_s = between(np.maximum(time_s[last_off], time_s[first_on] - delay_s), time_s[first_on])
    end_s = between(np.maximum(time_s[last_on], time_s[first_off] - delay_s), time_s[first_off])
    if on[-1]:
        end_s[-1] = heard_s if reporting.by_exception else time_s[-1]
    return spans_of(pump, start_s, end_s, open_start=bool(on[0]), open_end=bool(on[-1]))
