"""One local day's readings with a margin on each side, and the gaps between readings.

The twin works on one window at a time. All that it needs of earlier readings is each signal's last value, which is
held over from day to day, so a day gives the same result in a replay as it did live.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from twin._base.arrays import Floats, steps
from twin._base.calendar import DAY_S, HOUR_S, LocalDay, day_holding
from twin._model.derived import with_derived_signals
from twin._model.readings import Record, Series
from twin._model.signals import FROM_ELSEWHERE, RAIN_SIGNALS, SIGNALS
from twin._signals.gauge import Rainfall

# The margins hold the fills on either side of a run near midnight. Wider ones would suit slower wells, but cost
# time, and a day's figures can change until its look-ahead has passed.
LOOK_BACK_S = 2 * HOUR_S
LOOK_AHEAD_S = HOUR_S
# A signal with a reading this soon after the window opens needs no held value in front of it.
_AT_THE_EDGE_S = 60.0
# A long wait is a gap only if it is this many times one of the two waits before it.
_GAP_TO_EARLIER_WAIT = 3
# Counters are shared out over the days between two readings, up to a weekly round that comes a day late.
LONGEST_ROUND_S = 8 * DAY_S
# Readings further apart than this say nothing of the course of the day, and the usual pattern is assumed.
ROUND_S = 2 * HOUR_S
# On rounds, nearly all the time passes in long waits. A window then holds only a few readings of each counter.
_ON_ROUNDS = 0.9
_MOST_ROUND_READINGS = 20
# A counter tells of all the time since its last reading, and so does a volume that was added up since then.
_COUNTED = frozenset(row.name for row in SIGNALS if row.nature == "counter") | {"volume"}
# An alarm dialler may send these at a station that is otherwise only read on rounds.
_CONTACTS = frozenset(row.name for row in SIGNALS if row.nature == "state" and not row.run_rank)
# A contact that a station file names is not among the signals.
_OF_PUMPING = frozenset(row.name for row in SIGNALS) - _CONTACTS
# So many rounds are remembered, to show each counter's usual pace before any reading that a window holds.
_ROUNDS_KEPT = 8

# For each signal, (time, value) readings from earlier windows, the older first: up to two, or the latest rounds.
Held = dict[str, list[tuple[float, float]]]


@dataclass(frozen=True, kw_only=True, slots=True)
class CounterFault:
    """A counter that cannot be believed between `from_s` and `to_s`, as became plain at `known_s`.

    For a mistyped reading, made at `read_s`, `figures` are that reading and the one before. For a stuck counter, they
    are its advance and that of the pump's other counter, in starts or seconds.
    """

    signal: str
    nature: Literal["stuck", "set aside", "taken back"]
    from_s: float
    to_s: float
    read_s: float
    known_s: float
    figures: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Window:
    """The readings of one day and its margins.

    `heard_s` is every time at which the station reported; `held` each signal's last reading before the window.

    `closed_s` is the first reading after the day, which is when the day's figures became known. None: not yet.
    `from_station` is False if the window holds only readings from elsewhere, such as a laboratory's.
    `until_s` is where the margin after the day ends.

    On rounds, `heard_s` has only the rounds, and `any_heard_s` has an alarm dialler's contacts too. `rounds` has each
    counter from some rounds back to one beyond the window, which may still come until `rounds_until_s`. `misread` has
    the readings that look mistyped.
    """

    day: LocalDay
    signals: Mapping[str, Series]
    held: Mapping[str, tuple[float, float]]
    heard_s: Floats
    closed_s: float | None
    from_station: bool
    until_s: float
    any_heard_s: Floats
    rounds: Mapping[str, Series] = field(default_factory=dict)
    rounds_until_s: float = 0.0
    misread: tuple[CounterFault, ...] = ()
    # None at a station that has no gauge.
    rain: Rainfall | None = None

    def with_held(self, name: str) -> Series | None:
        """A signal with its last reading before the window in front, which matters if only changes are reported."""
        series = self.signals.get(name)
        if name not in self.held:
            return series
        time_s, value = self.held[name]
        if series is None:
            return Series(np.array([time_s]), np.array([value]))
        if series.time_s[0] <= self.day.start_s - LOOK_BACK_S + _AT_THE_EDGE_S:
            return series
        return Series(np.concatenate([[time_s], series.time_s]), np.concatenate([[value], series.value]))

    def today(self, series: Series) -> Series:
        """The part of a series within the day itself."""
        first, last = series.time_s.searchsorted((self.day.start_s, self.day.end_s))
        return Series(series.time_s[first:last], series.value[first:last])


def next_window(record: Record, timezone: str, after_s: float | None, earlier: Held) -> Window | None:
    """The window of the first day after `after_s` that the readings tell of. `earlier` is from `hold_over`.

    Counters that are read on a round tell of the days between two readings, so their window reaches to the next one.
    """
    from_s = -np.inf if after_s is None else after_s
    may_have_rain = not earlier or any(name in earlier for name in RAIN_SIGNALS)
    first_s = _next_not_rain_s(record, from_s) if may_have_rain else record.next_reading_s(from_s)
    if first_s is None:
        return None
    last_s = max((readings[-1][0] for name, readings in earlier.items() if _is_counted(name)), default=-np.inf)
    round_s = _next_round_s(record, first_s) if only_counters(earlier) else None
    between_rounds = round_s is not None and round_s - last_s <= LONGEST_ROUND_S
    day = day_holding(after_s if after_s is not None and between_rounds else first_s, timezone)
    until_s = day.end_s + LOOK_AHEAD_S
    signals = record.window(day.start_s - LOOK_BACK_S, until_s)
    closed_s = _first_not_rain_s(signals, day.end_s)
    if closed_s is None:
        closed_s = _next_not_rain_s(record, until_s)
    if only_counters([*earlier, *signals]):
        return _counters_window(record, day, signals, earlier, closed_s)
    return open_window(day, with_derived_signals(signals), earlier, closed_s, until_s)


def _next_not_rain_s(record: Record, from_s: float) -> float | None:
    """Rain alone neither opens a day nor closes one, so a silent station stays as it was last heard."""
    span_s = _AT_THE_EDGE_S
    while (first_s := record.next_reading_s(from_s)) is not None:
        if (found_s := _first_not_rain_s(record.window(first_s, first_s + span_s), first_s)) is not None:
            return found_s
        from_s, span_s = first_s + span_s, min(30 * span_s, LONGEST_ROUND_S)
    return None


def _first_not_rain_s(signals: Mapping[str, Series], from_s: float) -> float | None:
    times_s = (time_s for name, (time_s, _) in signals.items() if name not in RAIN_SIGNALS and time_s[-1] >= from_s)
    return min((float(time_s[time_s.searchsorted(from_s)]) for time_s in times_s), default=None)


def _counters_window(
    record: Record, day: LocalDay, signals: Mapping[str, Series], earlier: Held, closed_s: float | None
) -> Window:
    """The day is closed by the next round, and not by a contact that comes before it."""
    until_s = day.end_s + LOOK_AHEAD_S
    if (round_s := _next_round_s(record, day.end_s)) is not None:
        closed_s, until_s = round_s, round_s + LOOK_AHEAD_S
        signals = record.window(day.start_s - LOOK_BACK_S, until_s)
    window = open_window(day, with_derived_signals(signals), earlier, closed_s, until_s)
    counters = {name: each for name, each in signals.items() if _is_counted(name)}
    before = {name: readings for name, readings in earlier.items() if _is_counted(name)}
    if not counters:
        # Only contacts have come since the last round, which still says what the station sends.
        counters = {name: Series(*np.array(readings[-1:]).T) for name, readings in before.items()}
        before = {name: readings[:-1] for name, readings in before.items()}
    rounds_only = open_window(day, counters, before, round_s, until_s)
    if not only_counters([*earlier, *signals]) or not read_on_rounds(rounds_only):
        return window

    # The round after the next may show that one to be mistyped.
    following_s = None if round_s is None else _next_round_s(record, until_s)
    settled_s = until_s + LONGEST_ROUND_S if following_s is None else following_s + LOOK_AHEAD_S
    ahead = {} if following_s is None else record.window(following_s, settled_s)
    rounds = {}
    for name in sorted(counters.keys() | before.keys()):
        readings = dict(earlier.get(name, []))
        for series in filter(None, (counters.get(name), ahead.get(name))):
            readings |= zip(series.time_s.tolist(), series.value.tolist(), strict=True)
        rounds[name] = Series(*np.array(sorted(readings.items())).T)
    return replace(
        window,
        signals={**window.signals, **counters},
        held={name: each for name, each in window.held.items() if not _is_counted(name)} | dict(rounds_only.held),
        heard_s=rounds_only.heard_s,
        rounds=rounds,
        rounds_until_s=settled_s,
    )


def _next_round_s(record: Record, from_s: float) -> float | None:
    """The first reading within the longest round that is neither a contact nor from elsewhere."""
    first_s, last_s = record.next_reading_s(from_s), from_s + LONGEST_ROUND_S
    if first_s is None or first_s > last_s:
        return None
    for to_s in (min(first_s + LOOK_AHEAD_S, last_s), last_s):
        found = record.window(first_s, to_s)
        if times_s := [float(each.time_s[0]) for name, each in found.items() if _tells_of_pumping(name)]:
            return min(times_s)
    return None


def read_on_rounds(window: Window) -> bool:
    """Whether the station's counters are read now and then, and it sends nothing but contacts in between."""
    waits_s = steps(window.heard_s)
    return (
        only_counters(window.signals)
        and bool(waits_s[waits_s > ROUND_S].sum() >= _ON_ROUNDS * waits_s.sum())
        and (window.heard_s.size < _MOST_ROUND_READINGS * len(window.signals))
    )


def _is_counted(name: str) -> bool:
    return name not in FROM_ELSEWHERE and name.rpartition(".")[2] in _COUNTED


def _tells_of_pumping(name: str) -> bool:
    return name not in FROM_ELSEWHERE and name.rpartition(".")[2] in _OF_PUMPING


def only_counters(names: Iterable[str]) -> bool:
    """Whether the station itself sends counters and nothing else."""
    own = [name for name in names if _tells_of_pumping(name)]
    return bool(own) and all(map(_is_counted, own))


def open_window(
    day: LocalDay, signals: Mapping[str, Series], earlier: Held, closed_s: float | None, until_s: float | None = None
) -> Window:
    """`heard_s` also gets the nearest time outside each margin, so that a gap across a margin shows as one."""
    until_s = until_s or day.end_s + LOOK_AHEAD_S
    from_s = day.start_s - LOOK_BACK_S
    held = {name: reading for name, readings in earlier.items() for reading in readings if reading[0] < from_s}
    own = [signals[name].time_s for name in sorted(signals) if name not in FROM_ELSEWHERE]
    heard_s = _union(own or [series.time_s for series in signals.values()])
    before_s = [time_s for name, (time_s, _) in held.items() if name not in FROM_ELSEWHERE]
    after_s = [closed_s] if closed_s is not None and closed_s > until_s else []
    heard_s = np.concatenate([sorted(before_s)[-1:], heard_s, after_s])
    return Window(
        day=day,
        signals=signals,
        held=held,
        heard_s=heard_s,
        closed_s=closed_s,
        from_station=bool(own),
        until_s=until_s,
        any_heard_s=heard_s,
    )


def hold_over(window: Window) -> Held:
    """Each signal's last reading before tomorrow's window opens, and its last of the day.

    Tomorrow's window starts from the first, and one that follows days of silence from the second.
    """
    held = {name: [reading] for name, reading in window.held.items()}
    for name, (time_s, value) in window.signals.items():
        ends = time_s.searchsorted((window.day.end_s - LOOK_BACK_S, window.day.end_s)).tolist()
        latest = [(float(time_s[end - 1]), float(value[end - 1])) for end in ends if end]
        held[name] = (held.get(name, []) + latest)[-2:]
    for name, (time_s, value) in window.rounds.items():
        past = time_s < window.day.end_s
        held[name] = list(zip(time_s[past].tolist(), value[past].tolist(), strict=True))[-_ROUNDS_KEPT:]
    return {name: readings for name, readings in held.items() if readings}


def gaps(time_s: Floats, longest_s: float) -> tuple[Floats, Floats]:
    """The times on either side of each wait longer than `longest_s`.

    The third long wait in a row is no gap: the station has begun to report more slowly.
    """
    waits_s = steps(time_s)
    long = (waits_s > longest_s).nonzero()[0]
    if not long.size:
        return time_s[:0], time_s[:0]
    before_s = np.minimum(waits_s[np.maximum(long - 1, 0)], waits_s[np.maximum(long - 2, 0)])
    long = long[(long < 2) | (waits_s[long] > _GAP_TO_EARLIER_WAIT * before_s)]
    return time_s[long], time_s[long + 1]


def _union(times: list[Floats]) -> Floats:
    """All the times, in order. Polled signals share theirs, which saves the sort."""
    distinct = times[:1] + [other for other in times[1:] if not _same(other, times[0])]
    return times[0] if len(distinct) == 1 else np.unique(np.concatenate(distinct))


def _same(these: Floats, those: Floats) -> bool:
    return these is those or (these.size == those.size and bool((these == those).all()))
