"""Runs of pumps that report no switching: from their hour meters, and from the falls in the level."""

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, steps
from twin._base.calendar import HOUR_S
from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.level_falls import find_falls
from twin._runs.spans import Spans, between, combine, join_overlaps, select, spans_of
from twin._signals.reporting import Reporting
from twin._signals.window import Window

# A meter that moves this often within a run shows every run by itself.
_FINE_S = 75.0


def meter_advances_s(meter: Series, step_h: float, after: Ints) -> Floats:
    """Run time from each reading in `after` to the next. NaN at a reset, a rollover or a leap that no clock allows."""
    advance_s = (meter.value[after + 1] - meter.value[after]) * HOUR_S
    elapsed_s = meter.time_s[after + 1] - meter.time_s[after]
    return np.where((advance_s > 0) & (advance_s <= 1.05 * elapsed_s + 1.5 * step_h * HOUR_S + 5), advance_s, np.nan)


def meter_step_h(reporting: Reporting, name: str) -> float:
    return min(reporting.meter_step_h.get(name, 0.1), 1.0)


def runs_without_switch_signal(
    station: Station, window: Window, level: Series | None, reporting: Reporting, seen: Spans, sources: list[str | None]
) -> tuple[list[Spans], list[str | None]]:
    """The runs of the pumps whose source is None, and the sources with theirs filled in."""
    parts: list[Spans] = []
    sources = list(sources)
    coarse: dict[int, _Meter] = {}
    for index, pump in enumerate(station.pumps):
        name = f"{pump.id}.run_hours"
        if sources[index] is None and name in window.signals and (series := window.with_held(name)) is not None:
            sources[index] = name
            meter = _Meter(
                series, meter_step_h(reporting, name) * HOUR_S, reporting.interval_s.get(name, HOUR_S), reporting
            )
            if level is None or max(meter.step_s, meter.poll_s) <= _FINE_S:
                parts.append(meter.runs(index, window))
            else:
                coarse[index] = meter
    unwatched = [index for index, source in enumerate(sources) if source is None]
    if level is None or not (coarse or unwatched):
        return parts, sources

    falls = find_falls(level, station.wet_well, reporting)
    falls = select(falls, ~_overlaps(falls, combine([seen, *parts])))
    nobody = len(station.pumps)
    if len(unwatched) == 1:
        sources[unwatched[0]] = "level"
    _attribute(falls, coarse, unwatched, nobody)
    for index in np.unique(np.append(falls.pump, list(coarse))).astype(int).tolist():
        own = select(falls, falls.pump == index)
        if index in coarse and coarse[index].poll_s <= _FINE_S:
            own = join_overlaps(combine([own, coarse[index].runs_beyond(own, index, window)]))
        parts.append(own)
    return parts, sources


class _Meter:
    """The ticks of one hour meter: at each, the pump ran at some time since the reading before."""

    def __init__(self, meter: Series, step_s: float, interval_s: float, reporting: Reporting) -> None:
        moved = steps(meter.value).nonzero()[0]
        advance_s = meter_advances_s(meter, step_s / HOUR_S, moved)
        sound = np.isfinite(advance_s) & (steps(meter.time_s)[moved] < max(reporting.gap_s, 3 * interval_s))
        ticks = moved[sound]
        unmoved_soon = np.count_nonzero((steps(meter.value) == 0) & (steps(meter.time_s) < 1.5 * interval_s))
        polled = unmoved_soon > 0.1 * meter.time_s.size or interval_s < 0.8 * step_s
        self.step_s = step_s
        self.poll_s = interval_s if polled or step_s < interval_s / 3 else reporting.scan_s
        self.at_s: Floats = meter.time_s[ticks + 1]
        self.after_s: Floats = np.maximum(meter.time_s[ticks], self.at_s - 1.5 * self.poll_s)
        self.advance_s: Floats = advance_s[sound]

    def runs(self, pump: int, window: Window) -> Spans:
        """Ticks that follow as closely as steady running makes them are one run."""
        first, last = self._chains()
        lead_s = np.minimum(self.advance_s[first], self.at_s[first] - self.after_s[first])
        start_s = between(self.after_s[first] - self.step_s, self.at_s[first] - np.maximum(lead_s - self.step_s, 0))
        end_s = between(self.after_s[last], self.at_s[last] + self.step_s)
        end_s[:, 1] = np.maximum(end_s[:, 1], start_s[:, 1] + 1)
        running = bool(last.size) and window.heard_s[-1] - self.at_s[-1] <= self.step_s + self.poll_s
        if running:
            end_s[-1] = window.heard_s[-1]
        return join_overlaps(spans_of(pump, start_s, end_s, open_start=False, open_end=running))

    def runs_beyond(self, falls: Spans, pump: int, window: Window) -> Spans:
        """Running that the level does not show: in a storm, with no flow, or with a failed sensor."""
        runs = self.runs(pump, window)
        if runs.pump.size != (chains := self._chains())[0].size:
            return select(runs, ~_overlaps(runs, falls))
        outside = np.append(0, np.cumsum(~self.ticked_in(falls).any(axis=0)))
        return select(runs, outside[chains[1] + 1] > outside[chains[0]])

    def ticked_in(self, falls: Spans) -> Bools:
        """A row per fall, a column per tick."""
        return (self.at_s > falls.start_s[:, :1]) & (self.after_s < falls.end_s[:, 2:])

    def _chains(self) -> tuple[Ints, Ints]:
        apart = self.after_s[1:] - self.at_s[:-1] > self.step_s + 1
        present = self.at_s.size > 0
        return np.append(present, apart).nonzero()[0], np.append(apart, present).nonzero()[0]


def _overlaps(these: Spans, those: Spans) -> Bools:
    overlap = (these.start_s[:, 1:2] < those.end_s[:, 1]) & (these.end_s[:, 1:2] > those.start_s[:, 1])
    return np.asarray(overlap.any(axis=1))


def _attribute(falls: Spans, meters: dict[int, _Meter], unwatched: list[int], nobody: int) -> None:
    """Name the pump behind each fall: the one whose meter ticked, or else the one whose turn it was."""
    ticked = {index: np.asarray(meter.ticked_in(falls).any(axis=1)).tolist() for index, meter in meters.items()}
    unticked_s = dict.fromkeys(meters, 0.0)
    last_ran = dict.fromkeys([*meters, *unwatched], -1)
    previous, previous_sure, changes = nobody, False, 0
    for row, length_s in enumerate((falls.end_s[:, 1] - falls.start_s[:, 1]).tolist()):
        moved = [index for index in meters if ticked[index][row]]
        # A pump cannot run for longer than its meter's step without a tick.
        could = moved or [i for i in meters if unticked_s[i] + length_s < 1.15 * meters[i].step_s] + unwatched
        could = could or list(meters)
        if len(could) == 1:
            pump = could[0]
        elif len(unwatched) > 1 or any(meters[index].poll_s > _FINE_S for index in could if index in meters):
            pump = nobody
        else:
            pump = previous if changes < 0 and previous in could else min(could, key=last_ran.__getitem__)
        if previous_sure and len(could) == 1:
            changes += 1 if pump != previous else -1
        if pump in meters:
            unticked_s[pump] = 0.0 if moved else unticked_s[pump] + length_s
        falls.pump[row], last_ran[pump] = pump, row
        previous, previous_sure = pump, len(could) == 1
