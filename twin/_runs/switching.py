"""Find each pump's runs from whichever signal the station has.

A pump is on while its signal is above a threshold. It switched between the last reading in one state and the first
in the other, and the middle is taken as likeliest. Pumps that are polled too slowly for that are counted (`counts`),
and those with no such signal are left to `hour_meters`.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats, range_between, steps, stretches
from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.counts import Basis, Counts
from twin._runs.hour_meters import runs_without_switch_signal
from twin._runs.lost_events import find_losses
from twin._runs.placement import place_runs
from twin._runs.spans import LIKELIEST, Spans, combine, from_states, join_overlaps, select
from twin._runs.states import States, on_states, state_signal
from twin._signals.reporting import Reporting
from twin._signals.window import LONGEST_ROUND_S, ROUND_S, Window, gaps, read_on_rounds

# One or two polls may be lost. A signal that is missing for more than this many is out.
_MOST_POLLS = 3
# The times at which a station was heard include up to two from outside the window, which no signal has.
_HEARD_OUTSIDE = 2


@dataclass(frozen=True, kw_only=True)
class Switching:
    """`sources` names the signal behind each pump's runs, or None. `blind_s` has a (from, to) row per gap."""

    spans: Spans
    sources: list[str | None]
    blind_s: Floats
    counts: Counts | None = None

    def basis(self, index: int) -> Basis:
        counts = self.counts
        if counts and (own := next((each for each in counts.pumps if each.index == index), None)):
            return Basis.HOURS if own.starts is None else Basis.COUNTED
        if counts and index in counts.too_slow:
            return Basis.TOO_SLOW
        return Basis.NOTHING if index < len(self.sources) and self.sources[index] is None else Basis.SEEN

    @property
    def placed(self) -> bool:
        """Whether the runs' times are estimates between two readings of the counters."""
        return bool(self.counts and self.counts.pumps)

    @property
    def by_rounds(self) -> bool:
        """Whether those readings are so far apart that the runs' times follow an assumed pattern."""
        return bool(self.counts and self.counts.pumps and not 0 < self.counts.poll_s <= ROUND_S)

    @property
    def hides_runs(self) -> bool:
        """Whether one pump has no signal and nothing else shows its runs, so that any fill may hold one."""
        return None in self.sources and any(self.sources) and not (self.spans.pump == len(self.sources)).any()

    @property
    def starts_known(self) -> bool:
        return not any(self.basis(index) in (Basis.HOURS, Basis.TOO_SLOW) for index in range(len(self.sources)))


def find_runs(
    station: Station,
    window: Window,
    level: Series | None,
    reporting: Reporting,
    counts: Counts | None = None,
    fullness: Floats | None = None,
) -> Switching:
    """Every pump's runs in the window, and the gaps in which a pump may have run unseen.

    `fullness` is the level at each of the counts' times, from 0 at the stop level to 1 at the start level.
    """
    parts: list[Spans] = []
    sources: list[str | None] = []
    outages: dict[int, tuple[Floats, Floats]] = {}
    logs: dict[int, States] = {}
    counted = [each.index for each in counts.pumps] if counts else []
    too_slow = counts.too_slow if counts else []
    unseen = [gaps(window.heard_s, LONGEST_ROUND_S if read_on_rounds(window) else reporting.gap_s)]
    for index, pump in enumerate(station.pumps):
        name = state_signal(station, pump, window, reporting)
        sources.append(f"{pump.id}.run_hours" if index in counted else name)
        if name is None or index in counted or index in too_slow:
            continue
        time_s, on = states = on_states(name, pump, window, reporting)
        if name == f"{pump.id}.running":
            logs[index] = states
        poll_s = reporting.interval_s.get(name, 0.0)
        parts.append(from_states(index, time_s, on, window.heard_s[-1], reporting, poll_s))
        if not reporting.by_exception and time_s.size < window.heard_s.size - _HEARD_OUTSIDE:
            # While a polled signal is missing, its pump may run unseen, though the other signals go on.
            until_s = np.append(time_s, max(window.heard_s[-1], time_s[-1]))
            outages[index] = gaps(until_s, max(reporting.gap_s, _MOST_POLLS * (poll_s or np.inf)))
    if logs:
        logged, lost = find_losses(combine(parts), logs, reporting)
        parts = [logged]
        unseen.append(lost)
    if counts and counted:
        fullness = np.full(counts.time_s.size, np.nan) if fullness is None else fullness
        parts.append(place_runs(counts, fullness, window.day.start_s))
        unseen.append(_uncounted(counts, window))
    if None in sources:
        inferred, sources = runs_without_switch_signal(station, window, level, reporting, combine(parts), sources)
        parts += inferred
    spans = combine(parts)
    for index, (from_s, to_s) in outages.items():
        if from_s.size and (
            filled := _fill_outages(station, window, level, reporting, spans, sources, index, from_s, to_s)
        ):
            spans = filled
        else:
            unseen.append((from_s, to_s))
    blind_s = _merged(unseen)
    return Switching(spans=_end_at_gaps(spans, blind_s), sources=sources, blind_s=blind_s, counts=counts)


def _uncounted(counts: Counts, window: Window) -> tuple[Floats, Floats]:
    """The intervals that the counters do not span: gaps, resets, and the time before and after their readings."""
    time_s = np.concatenate(([min(window.heard_s[0], counts.time_s[0])], counts.time_s, [window.heard_s[-1]]))
    # The other signals of a poll may be stamped a little before or after its counters.
    unsound = np.concatenate(([True], ~counts.sound, [True])) & (steps(time_s) > min(counts.poll_s, ROUND_S) / 2)
    first, after = stretches(unsound)
    return time_s[first], time_s[after]


def _fill_outages(
    station: Station,
    window: Window,
    level: Series | None,
    reporting: Reporting,
    spans: Spans,
    sources: list[str | None],
    index: int,
    from_s: Floats,
    to_s: Floats,
) -> Spans | None:
    """All the runs, with one pump's taken from a fast level and its hour meter while its own signal is out.

    None if the level was out too, or stood still.
    """
    if level is None or not reporting.level_is_fast:
        return None
    if not (range_between(*level, from_s, to_s) > 0).all():
        return None
    others = select(spans, spans.pump != index)
    without = [None if each == index else source or "" for each, source in enumerate(sources)]
    inferred = combine(runs_without_switch_signal(station, window, level, reporting, others, without)[0])
    start_s = inferred.start_s[:, LIKELIEST, None]
    missed = (inferred.pump == index) & ((start_s > from_s) & (start_s < to_s)).any(axis=1)
    own = _end_at_gaps(select(spans, spans.pump == index), np.column_stack([from_s, to_s]))
    own = replace(own, ended=own.ended | (own.end_s[:, LIKELIEST] <= from_s[-1]))
    return combine([others, join_overlaps(combine([own, select(inferred, missed)]))])


def _merged(unseen: list[tuple[Floats, Floats]]) -> Floats:
    """A (from, to) row per gap, with those that overlap made one."""
    merged: list[list[float]] = []
    for from_s, to_s in sorted(pair for starts, ends in unseen for pair in zip(starts, ends, strict=True)):
        if merged and from_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], to_s)
        else:
            merged.append([from_s, to_s])
    return np.array(merged).reshape(-1, 2)


def _end_at_gaps(spans: Spans, blind_s: Floats) -> Spans:
    """A pump found off after a gap is not known to have run through it, so its run ends where the gap begins."""
    end_s = spans.end_s.copy()
    for from_s, to_s in blind_s:
        ends_in_gap = (end_s[:, LIKELIEST] > from_s) & (end_s[:, LIKELIEST] <= to_s) & spans.ended
        end_s[ends_in_gap & (spans.start_s[:, LIKELIEST] < from_s)] = from_s
    return replace(spans, end_s=end_s)
