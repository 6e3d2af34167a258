"""Runs of pumps that report no switching: from their hour meters, and from the falls in the level.

A tick is a reading at which a meter has advanced. It says that the pump ran at some time since the reading before.
A fine meter ticks all through a run, so each chain of ticks is a run, known to within one step and one poll. A coarse
one may not tick at all in a short run. Then the falls in the level give the runs, and the ticks say whose they were.
With a coarse meter and no level, short runs are missed, though the hours are right.
"""

from dataclasses import replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, median, steps
from twin._base.calendar import HOUR_S
from twin._model.readings import Series
from twin._model.station import Station, WetWell
from twin._runs.counters import hour_meter_advances_s
from twin._runs.level_falls import find_falls
from twin._runs.spans import EARLIEST, LATEST, LIKELIEST, Spans, between, combine, join_overlaps, select, spans_of
from twin._runs.total_current import runs_in_total_current
from twin._signals.reporting import FAST_POLL_S, Reporting
from twin._signals.window import Window

# The usual step of an hour meter, taken until the readings show its own.
USUAL_METER_STEP_H = 0.1
# No meter counts more coarsely. A larger smallest advance only means that it is seldom read.
_COARSEST_STEP_H = 1.0
# A meter that moves this often within a run shows every run by itself: a poll each minute, with room for jitter.
_FINE_S = 75.0
# After more than this many usual waits, a tick says too little about when the pump ran.
_MOST_WAITS = 3
# A poll may come this many intervals after the last without one having been lost.
_LATE_POLL = 1.5
# A meter that reports by exception seldom repeats a value. One that does so in this share of readings is polled.
_POLLED_REPEATS = 0.1
# By exception, a meter reports once a step. Readings much closer than that, or several steps apart, are polls.
_POLLED_UNDER_STEPS, _POLLED_OVER_STEPS = 0.8, 3
# Time stamps may be rounded to the second.
_STAMP_S = 1
# A level shows each pump-down if it usually falls by less than this share of the band from one reading to the next.
_FALL_PER_READING = 0.2
# A fall's length is rough, so a pump may seem to run this many steps without a tick.
_MOST_UNTICKED_STEPS = 1.15


def meter_step_h(reporting: Reporting, name: str) -> float:
    return min(reporting.meter_step_h.get(name, USUAL_METER_STEP_H), _COARSEST_STEP_H)


def runs_without_switch_signal(
    station: Station, window: Window, level: Series | None, reporting: Reporting, seen: Spans, sources: list[str | None]
) -> tuple[list[Spans], list[str | None]]:
    """The runs of the pumps whose source is None, and the sources with theirs filled in.

    `seen` has the runs of the other pumps. A fall in the level during one of those is already explained.
    """
    parts: list[Spans] = []
    sources = list(sources)
    coarse: dict[int, _Meter] = {}
    by_current = "current" in window.signals and not any(sources)
    by_current &= bool(reporting.by_exception) or reporting.interval_s.get("current", np.inf) <= FAST_POLL_S
    for index, pump in enumerate(station.pumps):
        name = f"{pump.id}.run_hours"
        if sources[index] is None and name in window.signals and (series := window.with_held(name)) is not None:
            sources[index] = name
            meter = _Meter(series, name, reporting)
            if not by_current and (level is None or max(meter.step_s, meter.poll_s) <= _FINE_S):
                parts.append(meter.runs(index, window))
            else:
                coarse[index] = meter
    unwatched = [index for index, source in enumerate(sources) if source is None]
    if by_current:
        return _name_pumps(runs_in_total_current(station, window, reporting), coarse, unwatched), [
            source or ("current" if len(unwatched) == 1 else None) for source in sources
        ]
    if level is None or not (coarse or unwatched) or not (coarse or _shows_falls(level, station.wet_well, reporting)):
        return parts, sources

    falls = find_falls(level, station.wet_well, reporting)
    falls = select(falls, ~_overlaps(falls, combine([seen, *parts])))
    if len(unwatched) == 1:
        sources[unwatched[0]] = "level"
    falls = replace(falls, pump=_pumps_behind(falls, coarse, unwatched, nobody=len(station.pumps)))
    for index in np.unique(np.append(falls.pump, list(coarse))).astype(int).tolist():
        own = select(falls, falls.pump == index)
        if index in coarse and coarse[index].poll_s <= _FINE_S:
            own = join_overlaps(combine([own, coarse[index].runs_beyond(own, index, window)]))
        parts.append(own)
    return parts, sources


def _shows_falls(level: Series, well: WetWell, reporting: Reporting) -> bool:
    """A level that is read seldom misses whole pump-downs, unless they take long. Then it moves little at a time."""
    if reporting.level_is_fast or level.time_s.size < 2:
        return True
    change_m = steps(level.value)
    band_m = np.ptp(level.value) if well.mid_level_m is None else 2 * (well.mid_level_m - (well.stop_level_m or 0.0))
    return not (change_m < 0).any() or -median(change_m[change_m < 0]) < _FALL_PER_READING * band_m


def _name_pumps(ranks: list[Spans], meters: "dict[int, _Meter]", unwatched: list[int]) -> list[Spans]:
    """Put the runs in a total current down to pumps. A lag run is that of a pump which is not the lead."""
    nobody = len(meters) + len(unwatched)
    lead = replace(ranks[0], pump=_pumps_behind(ranks[0], meters, unwatched, nobody))
    parts = [lead]
    for rank, lag in enumerate(ranks[1:], 1):
        behind = lead.pump[
            np.maximum(lead.start_s[:, LIKELIEST].searchsorted(lag.start_s[:, LIKELIEST], "right") - 1, 0)
        ]
        parts.append(replace(lag, pump=np.where(behind == nobody, rank - 1, (behind + rank) % nobody)))
    return parts


class _Meter:
    """The ticks of one hour meter. Each lies between `after_s` and `at_s`, and added `advance_s` of run time.

    `poll_s` is how late a tick may be reported: the interval of a polled meter, else the controller's scan.
    """

    def __init__(self, meter: Series, name: str, reporting: Reporting) -> None:
        step_s, interval_s = meter_step_h(reporting, name) * HOUR_S, reporting.interval_s.get(name, HOUR_S)
        change_h, waits_s = steps(meter.value), steps(meter.time_s)
        moved = change_h.nonzero()[0]
        advance_s = hour_meter_advances_s(meter, step_s)[moved]
        # A meter that goes back in mid-run has rolled over or been reset, and the run goes on.
        in_mid_run = np.append(False, steps(meter.time_s[moved + 1]) <= step_s + _LATE_POLL * interval_s)[: moved.size]
        advance_s = np.where(np.isnan(advance_s) & (change_h[moved] < 0) & in_mid_run, step_s, advance_s)
        sound = np.isfinite(advance_s) & (waits_s[moved] < max(reporting.gap_s, _MOST_WAITS * interval_s))
        ticks = moved[sound]
        repeats = np.count_nonzero((change_h == 0) & (waits_s < _LATE_POLL * interval_s))
        polled = (
            repeats > _POLLED_REPEATS * meter.time_s.size
            or interval_s < _POLLED_UNDER_STEPS * step_s
            or step_s < interval_s / _POLLED_OVER_STEPS
        )
        self.step_s = step_s
        self.poll_s = interval_s if polled else reporting.scan_s
        self.at_s: Floats = meter.time_s[ticks + 1]
        self.after_s: Floats = np.maximum(meter.time_s[ticks], self.at_s - _LATE_POLL * self.poll_s)
        self.advance_s: Floats = advance_s[sound]

    def runs(self, pump: int, window: Window) -> Spans:
        """A run for each chain of ticks. The pump may have run for up to a step before the first and after the last."""
        first, last = self._chains()
        # All but one step of the first advance was surely run just before its reading.
        first_advance_s = np.minimum(self.advance_s[first], self.at_s[first] - self.after_s[first])
        surely_run_s = np.maximum(first_advance_s - self.step_s, 0)
        start_s = between(self.after_s[first] - self.step_s, self.at_s[first] - surely_run_s)
        end_s = between(self.after_s[last], self.at_s[last] + self.step_s)
        end_s[:, LIKELIEST] = np.maximum(end_s[:, LIKELIEST], start_s[:, LIKELIEST] + _STAMP_S)
        running = bool(last.size) and window.heard_s[-1] - self.at_s[-1] <= self.step_s + self.poll_s
        if running:
            end_s[-1] = window.heard_s[-1]
        return join_overlaps(spans_of(pump, start_s, end_s, open_start=False, open_end=running))

    def runs_beyond(self, falls: Spans, pump: int, window: Window) -> Spans:
        """Running that the level does not show: in a storm, with no flow, or with a failed sensor."""
        runs, (first, last) = self.runs(pump, window), self._chains()
        if runs.pump.size != first.size:
            # Some chains were joined, so the ticks no longer map to the runs.
            return select(runs, ~_overlaps(runs, falls))
        ticks_outside_falls = np.append(0, np.cumsum(~self.ticked_in(falls).any(axis=0)))
        return select(runs, ticks_outside_falls[last + 1] > ticks_outside_falls[first])

    def ticked_in(self, falls: Spans) -> Bools:
        """Whether each tick may lie within each fall: a row per fall, a column per tick."""
        return (self.at_s > falls.start_s[:, EARLIEST, None]) & (self.after_s < falls.end_s[:, LATEST, None])

    def _chains(self) -> tuple[Ints, Ints]:
        """The first and last tick of each chain. In steady running, ticks are no more than one step apart."""
        apart = self.after_s[1:] - self.at_s[:-1] > self.step_s + _STAMP_S
        present = self.at_s.size > 0
        return np.append(present, apart).nonzero()[0], np.append(apart, present).nonzero()[0]


def _overlaps(these: Spans, those: Spans) -> Bools:
    """Whether each of these runs overlaps any of those."""
    starts_before_end = these.start_s[:, LIKELIEST, None] < those.end_s[:, LIKELIEST]
    ends_after_start = these.end_s[:, LIKELIEST, None] > those.start_s[:, LIKELIEST]
    return np.asarray((starts_before_end & ends_after_start).any(axis=1))


def _pumps_behind(falls: Spans, meters: dict[int, _Meter], unwatched: list[int], nobody: int) -> Ints:
    """The pump behind each fall: the one whose meter ticked, or else the one whose turn it was.

    Whose turn it was is guessed from the falls that left no doubt. If these mostly stayed with one pump, it is the
    previous pump; otherwise it is the one that has rested longest. No guess is made, and the fall is `nobody`'s,
    if several pumps have no meter or a candidate's meter is seldom read.
    """
    ticked = {index: np.asarray(meter.ticked_in(falls).any(axis=1)).tolist() for index, meter in meters.items()}
    unticked_s = dict.fromkeys(meters, 0.0)
    last_ran = dict.fromkeys([*meters, *unwatched], -1)
    pumps = np.empty_like(falls.pump)
    previous, previous_sure, changes_less_repeats = nobody, False, 0
    for row, length_s in enumerate((falls.end_s[:, LIKELIEST] - falls.start_s[:, LIKELIEST]).tolist()):
        moved = [index for index in meters if ticked[index][row]]
        # A pump cannot run for longer than its meter's step without a tick.
        not_yet_due = [i for i in meters if unticked_s[i] + length_s < _MOST_UNTICKED_STEPS * meters[i].step_s]
        candidates = moved or not_yet_due + unwatched or list(meters)
        sure = len(candidates) == 1
        if sure:
            pump = candidates[0]
        elif len(unwatched) > 1 or any(meters[index].poll_s > _FINE_S for index in candidates if index in meters):
            pump = nobody
        elif changes_less_repeats < 0 and previous in candidates:
            pump = previous
        else:
            pump = min(candidates, key=last_ran.__getitem__)
        if previous_sure and sure:
            changes_less_repeats += 1 if pump != previous else -1
        if pump in meters:
            unticked_s[pump] = 0.0 if moved else unticked_s[pump] + length_s
        pumps[row], last_ran[pump] = pump, row
        previous, previous_sure = pump, sure
    return pumps
