"""Find the readings of a round that were mistyped, and bridge over them.

A reading is set aside at once if its counter went back or outran the clock, or if it alone leapt while the station's
other counters went on as usual. The days then run from the round before to the round after. A smaller slip looks like
a blockage until the next round takes it back. The rules have acted on it by then, so its days are only withdrawn.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Bools, Floats, held_at, steps
from twin._base.calendar import HOUR_S
from twin._model.readings import Series
from twin._runs.counters import hour_meter_advances_s, hour_meter_step_s, start_counter_advances
from twin._signals.window import LONGEST_ROUND_S, CounterFault, Window

# A counter's usual pace is the median of this many intervals, and needs at least the second number.
_USUAL_INTERVALS, _LEAST_INTERVALS = 4, 2
# Weekends, and the hour at which the round is made, change the pace by up to this factor.
_AS_USUAL = 1.3
# A pump whose runs grow this many times as long takes time from the other pumps, or calls them in.
_LEAP = 3.0
# An advance of fewer steps than this is mostly rounding.
_LEAST_STEPS = 8
# A counter that falls under this share of its reading has been reset, unless the next round says otherwise.
_RESET_UNDER = 0.5


@dataclass(frozen=True, slots=True)
class _Rounds:
    """`value` has a row per counter, and a column per round."""

    names: list[str]
    time_s: Floats
    value: Floats
    step: Floats

    def advance(self, before: int, after: int) -> Floats:
        """In each counter's own steps. NaN where it went back or outran the clock."""
        pairs = (Series(self.time_s[[before, after]], value[[before, after]]) for value in self.value)
        advances = [
            start_counter_advances(pair) if name.endswith("starts") else hour_meter_advances_s(pair, step) / step
            for name, step, pair in zip(self.names, self.step.tolist(), pairs, strict=True)
        ]
        return np.concatenate(advances)

    def against_usual(self, believed: list[int], before: int, after: int) -> Floats:
        """Each advance as a multiple of the usual. NaN for a counter with no steady pace, as a standby's."""
        rows = believed[-_USUAL_INTERVALS - 1 :]
        if len(rows) <= _LEAST_INTERVALS:
            return np.full(len(self.names), np.nan)
        paces = np.sort(np.diff(self.value[:, rows]) / steps(self.time_s[rows]), axis=1)
        pace = np.median(paces, axis=1)
        # One interval of a full set may have been wet. A lead that changes daily leaves no steady pace.
        highest = paces[:, -2 if len(rows) > _USUAL_INTERVALS else -1]
        steady = (paces[:, 0] * _AS_USUAL > pace) & (highest < _AS_USUAL * pace)
        per_step = np.where([name.endswith("starts") for name in self.names], 1.0, self.step / HOUR_S)
        usual = pace * (self.time_s[after] - self.time_s[before]) / per_step
        return self.advance(before, after) / np.where(steady & (usual >= _LEAST_STEPS), usual, np.nan)


def without_misreadings(window: Window) -> Window:
    """The window without the rounds that are set aside, and with `misread` filled in."""
    counters = {name: each for name, each in window.rounds.items() if name.endswith((".run_hours", ".starts"))}
    if not counters:
        return window
    time_s = np.unique(np.concatenate([each.time_s for each in counters.values()]))
    time_s = time_s[np.append(steps(time_s) > HOUR_S, True)]
    rounds = _Rounds(
        list(counters),
        time_s,
        np.array([held_at(*each, time_s) for each in counters.values()]),
        np.array([hour_meter_step_s(each.value[each.time_s <= window.until_s]) for each in counters.values()]),
    )
    misread, odd = _misreadings(rounds, int(time_s.searchsorted(window.until_s, side="right")))
    # A day that ends in an odd round is not settled until the round after it has come.
    window = replace(window, misread=tuple(misread), until_s=window.rounds_until_s if odd else window.until_s)
    aside_s = np.array([each.read_s for each in misread if each.nature == "set aside"])
    return _bridged(window, aside_s) if aside_s.size else window


def _misreadings(rounds: _Rounds, count: int) -> tuple[list[CounterFault], bool]:
    """The faults in the first `count` rounds, and whether the last of these is odd enough for the next to matter."""
    odd = False
    found: list[CounterFault] = []
    believed, last, time_s = [0], rounds.time_s.size - 1, rounds.time_s.tolist()
    for row in range(1, count):
        before, after = believed[-1], min(row + 1, last)
        # Two odd rounds in a row are a real change, and nothing is bridged across a gap.
        if before < row - 1 or time_s[row] - time_s[before] > LONGEST_ROUND_S:
            believed.append(row)
            odd = False
            continue
        broken = np.isnan(rounds.advance(before, row))
        resumes = np.isfinite(rounds.advance(before, after)) & (rounds.value[:, after] >= rounds.value[:, before])
        reset = broken & (rounds.value[:, row] < _RESET_UNDER * rounds.value[:, before])
        ratio = rounds.against_usual(believed, before, row)
        odd = bool((broken | (np.isfinite(ratio) & ~_is_usual(ratio))).any())
        at_once = (broken & ~reset) | _leaps_alone(ratio)
        later = (reset & resumes) | _taken_back(rounds, believed, row, after)
        wrong = at_once if at_once.any() else later
        found += [
            CounterFault(
                signal=rounds.names[index],
                nature="set aside" if at_once.any() or reset[index] else "taken back",
                from_s=time_s[before],
                to_s=time_s[after],
                read_s=time_s[row],
                known_s=time_s[row if at_once.any() else after],
                figures=(float(rounds.value[index, row]), float(rounds.value[index, before])),
            )
            for index in wrong.nonzero()[0].tolist()
        ]
        believed += [] if wrong.any() else [row]
    return found, odd


def _is_usual(ratio: Floats) -> Bools:
    return (ratio < _AS_USUAL) & (ratio > 1 / _AS_USUAL)


def _leaps_alone(ratio: Floats) -> Bools:
    """A counter that stands still is left to `stuck_counters`. One pump alone has no other to speak for the weather."""
    leapt = (ratio > _LEAP) | ((ratio > 0) & (ratio < 1 / _LEAP))
    alone: Bools = leapt & (leapt.sum() == 1) & (ratio.size > 1) & (leapt | _is_usual(ratio)).all()
    return alone


def _taken_back(rounds: _Rounds, believed: list[int], row: int, after: int) -> Bools:
    """Which counter alone is too high on one side of the round and too low on the other, and as usual across both."""
    if after == row:
        return np.zeros(len(rounds.names), dtype=np.bool_)
    before = believed[-1]
    across = rounds.against_usual(believed, before, after)
    first, second = rounds.against_usual(believed, before, row), rounds.against_usual(believed, row, after)
    # The second advance is NaN where the reading was so high that the counter seems to go back.
    second = np.nan_to_num(second)
    swung = _is_usual(across) & (np.fmax(first, second) > _AS_USUAL) & (np.fmin(first, second) * _AS_USUAL < 1)
    # A round that is made early or late, or a change of the lead, swings the other counters too.
    rows = [before, row, after]
    paces = np.diff(rounds.value[:, rows]) / steps(rounds.time_s[rows])
    busy = rounds.advance(before, after) >= _LEAST_STEPS
    swing = busy * np.abs(paces[:, 0] - paces[:, 1]) / np.maximum(np.abs(paces.sum(axis=1)), 1e-12)
    alone: Bools = swung & (np.count_nonzero(swing * _LEAP > swing.max()) == 1) & (swing == swing.max())
    return alone


def _bridged(window: Window, aside_s: Floats) -> Window:
    """A day whose next round is set aside is closed only by the round after that."""
    signals, held, closed_s = dict(window.signals), dict(window.held), window.closed_s
    ends_s = [float(window.heard_s[0]), float(window.heard_s[-1])]
    for name, (time_s, value) in window.rounds.items():
        kept = np.abs(time_s[:, None] - aside_s).min(axis=1) > HOUR_S
        own = window.with_held(name)
        if name not in signals or own is None or kept[(time_s >= own.time_s[0]) & (time_s <= own.time_s[-1])].all():
            continue
        time_s, value = time_s[kept], value[kept]
        first = max(int(time_s.searchsorted(own.time_s[0], side="right")) - 1, 0)
        rows = slice(first, int(time_s.searchsorted(own.time_s[-1])) + 1)
        if not time_s[rows].size:
            continue
        signals[name] = Series(time_s[rows], value[rows])
        held.pop(name, None)
        ends_s += time_s[rows][[0, -1]].tolist()
    if closed_s is not None and np.abs(aside_s - closed_s).min() <= HOUR_S:
        closed_s = max(closed_s, *ends_s)
    return replace(window, signals=signals, held=held, closed_s=closed_s, heard_s=np.union1d(window.heard_s, ends_s))
