"""One day as it was observed: the cleaned level, the runs, and the slopes of the volume trace between the switches."""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats, Ints, held_at, mean_between, median, zero_for_nan
from twin._flow.cycles import Cycles, bands_of_counts, follow_cycles
from twin._flow.drawdown import Drawdowns, inflow_roughness, measure_drawdowns
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._flow.switch_levels import CycleMemory
from twin._flow.switch_times import Slopes, place_switches
from twin._flow.totaliser import counted_volumes
from twin._flow.volume_trace import Trace, measures_volume
from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.counts import count_runs
from twin._runs.sighting import Sighting
from twin._runs.spans import LIKELIEST
from twin._runs.switching import Switching, find_runs
from twin._runs.timeline import UNSEEN, Timeline, build_timeline
from twin._signals.level import clean_level
from twin._signals.reporting import Reporting
from twin._signals.window import Window, read_on_rounds

# A motor's starting current has died away by then, even through a soft starter.
_INRUSH_S = 8.0
# Signals stamped within this time of each other belong to one poll.
_SAME_POLL_S = 5.0
# Lines through a run need this many readings in it, on average.
_READINGS_IN_A_RUN = 2.5
# Between slow readings the level moves more than any noise, which cannot then be measured. A usual sensor has this.
_USUAL_NOISE_M = 0.005
_NOTHING_LEARNED = CycleMemory()


@dataclass(frozen=True, kw_only=True)
class Observation(Sighting):
    """`rise_m` is each segment's mean level above the mid-level.

    `slopes` and `drawdowns` need a level that is read several times in each run. Without one, `cycles` has the volume
    at each switch, and `volumes` what a totaliser counted. `learned` is what tomorrow should know of the cycle, and
    `usual_days` what earlier days showed of it.
    """

    spikes: int
    switching: Switching
    timeline: Timeline
    rise_m: Floats
    slopes: Slopes | None
    drawdowns: Drawdowns | None
    cycles: Cycles | None
    volumes: Series | None
    friction_share: float
    usual_days: list[tuple[float, float, float]]
    learned: CycleMemory

    @property
    def on_rounds(self) -> bool:
        """Whether the station as a whole, or only its counters, are read on rounds."""
        return read_on_rounds(self.window) or self.switching.by_rounds

    @property
    def best_level(self) -> Series | None:
        """The level as it was read, and where that is seldom, with the switching levels filled in."""
        return self.cycles.level if self.cycles else self.level

    def running_at(self, at_s: float) -> list[bool] | None:
        if (running := super().running_at(at_s)) is not None:
            return running
        timeline, sources = self.timeline, self.switching.sources
        segment = int(np.clip(timeline.switch_s.searchsorted(at_s) - 1, 0, timeline.alone.size - 1))
        if None in sources or "level" in sources or timeline.alone[segment] == UNSEEN:
            return None
        return [bool(on) for on in timeline.running[: len(self.station.pumps), segment]]

    def rise_at(self, time_s: Floats) -> Floats:
        return _rise_at(self.station, self.best_level, time_s)

    def segment_means(self, name: str | None) -> Floats:
        """A signal's steady value in each segment; NaN without the signal."""
        timeline = self.timeline
        return self.means(name, timeline.flow_s[:-1], timeline.flow_s[1:], np.arange(timeline.alone.size))

    def means(self, name: str | None, from_s: Floats, to_s: Floats, segment: Ints) -> Floats:
        """A signal's mean over parts of segments, without inrush or readings that may belong to a neighbour."""
        series = None if name is None else self.window.signals.get(name)
        if name is None or series is None or not from_s.size:
            return np.full(from_s.size, np.nan)
        timeline = self.timeline
        settled_s = np.maximum(timeline.latest_s, timeline.switch_s + _INRUSH_S * (timeline.change > 0))
        from_s, to_s = np.maximum(from_s, settled_s[segment]), np.minimum(to_s, timeline.earliest_s[segment + 1])
        if self.switching.placed:
            # A counted run has a reading only if a poll fell within it.
            return mean_between(
                *series, settled_s[segment] - _SAME_POLL_S, timeline.earliest_s[segment + 1] + _SAME_POLL_S
            )
        if self.reporting.by_exception:
            return held_at(*series, np.maximum((from_s + to_s) / 2, timeline.latest_s[segment]))
        mean = mean_between(*series, from_s, to_s)
        if (none := np.isnan(mean).nonzero()[0]).size:
            from_s, to_s = from_s[none], to_s[none]
            held = held_at(*series, np.maximum((from_s + to_s) / 2, timeline.latest_s[segment[none]]))
            near = np.abs(held_at(series.time_s, series.time_s, to_s) - to_s) < self.reporting.gap_s
            mean[none] = np.where(near, held, np.nan)
        return mean

    def first_signal(self, *names: str) -> str | None:
        return next((name for name in names if name in self.window.signals), None)


def observe(
    station: Station,
    models: list[PumpModel],
    window: Window,
    reporting: Reporting,
    cycles: CycleMemory = _NOTHING_LEARNED,
    pulses: Series | None = None,
) -> Observation:
    """It changes none of its arguments, so a day may be observed again with another shape of well."""
    well, level, spikes = station.wet_well, window.signals.get("level"), 0
    counts = count_runs(station, window, reporting, cycles.run_s)
    run_s = counts.run_s or cycles.run_s
    if not _shows_drawdowns(station, reporting, run_s):
        reporting = for_a_slow_level(reporting)
    if level is not None:
        raw, level = level, clean_level(level, well, reporting)
        spikes = raw.time_s.size - level.time_s.size
        level = level if level.time_s.size else None
    bands = fullness = None
    learned = cycles
    if counts.pumps:
        bands, fullness, learned = bands_of_counts(well, counts, level, window.day, cycles)
    switching = find_runs(station, window, level, reporting, counts, fullness)
    from_s, to_s = float(window.heard_s[0]), max(float(window.heard_s[-1]), float(window.heard_s[0]) + 1e-3)
    timeline = build_timeline(switching, len(station.pumps), from_s, to_s, reporting.ramp_loss_s)
    if not reporting.level_is_fast:
        run_s = counts.run_s if switching.placed or counts.too_slow else _median_run_s(switching) or run_s
        learned = replace(learned, run_s=run_s)
    traced = (
        level is not None
        and not switching.placed
        and not counts.too_slow
        and _is_traced(station, reporting, level, switching)
    )
    rise_m, slopes, drawdowns, followed = np.zeros(timeline.alone.size), None, None, None
    # Without its usual level, a station may be running on other switches, such as its backup floats.
    lost_level = level is None and reporting.level_is_fast
    every_run_seen = not counts.too_slow and not switching.hides_runs
    if not traced and not lost_level and not station.household and every_run_seen and switching.spans.pump.size:
        followed, learned = follow_cycles(well, timeline, level, window.day, learned, bands)
        edge_rise_m = _rise_at(station, followed.level, timeline.flow_s)
        rise_m = (edge_rise_m[:-1] + edge_rise_m[1:]) / 2
    if level is not None and traced:
        trace = Trace(level, station.wet_well, reporting.noise_m, pulses)
        timeline, slopes = place_switches(timeline, trace, np.interp(timeline.flow_s, *level), reporting)
        if station.wet_well.mid_level_m is not None:
            mean_m = mean_between(*level, timeline.flow_s[:-1], timeline.flow_s[1:])
            rise_m = zero_for_nan(mean_m - station.wet_well.mid_level_m)
        model = models[0]
        gain = np.maximum(model.gain(rise_m), LEAST_GAIN)
        top, bottom = (
            np.maximum(model.gain(zero_for_nan(_rise_at(station, level, lines.time_s))), LEAST_GAIN) / gain
            for lines in (slopes.head, slopes.tail)
        )
        roughness = (
            inflow_roughness(timeline, slopes) if reporting.inflow_roughness is None else reporting.inflow_roughness
        )
        drawdowns = measure_drawdowns(timeline, slopes, top, bottom, roughness or 0.0)
    return Observation(
        station=station,
        window=window,
        reporting=reporting,
        level=level,
        spikes=spikes,
        switching=switching,
        timeline=timeline,
        rise_m=rise_m,
        slopes=slopes,
        drawdowns=drawdowns,
        cycles=followed,
        volumes=None if traced and measures_volume(well) else counted_volumes(window),
        friction_share=models[0].friction_share,
        usual_days=cycles.days,
        learned=learned,
    )


def for_a_slow_level(reporting: Reporting) -> Reporting:
    return replace(reporting, level_noise_m=min(reporting.noise_m, _USUAL_NOISE_M), level_rate_m_s=np.inf)


def _shows_drawdowns(station: Station, reporting: Reporting, run_s: float | None) -> bool:
    """Whether the level is read often enough for its usual runs. A household's is judged by its falls in any case."""
    interval_s = reporting.interval_s.get("level", 0.0)
    return station.household or reporting.level_is_fast or (run_s or 0.0) >= _READINGS_IN_A_RUN * interval_s


def _is_traced(station: Station, reporting: Reporting, level: Series, switching: Switching) -> bool:
    """As `_shows_drawdowns`, by today's own runs. A level that is reported by exception is read most within them."""
    if station.household or reporting.level_is_fast:
        return True
    if not switching.spans.pump.size:
        return _shows_drawdowns(station, reporting, None) or any(switching.sources)
    first, after = (
        level.time_s.searchsorted(each[:, LIKELIEST]) for each in (switching.spans.start_s, switching.spans.end_s)
    )
    return median((after - first).astype(np.float64)) >= _READINGS_IN_A_RUN


def _median_run_s(switching: Switching) -> float | None:
    spans = switching.spans
    whole = spans.started & spans.ended
    return median((spans.end_s - spans.start_s)[whole, LIKELIEST]) if whole.any() else None


def _rise_at(station: Station, level: Series | None, time_s: Floats) -> Floats:
    if level is None or station.wet_well.mid_level_m is None:
        return np.zeros(time_s.size)
    return np.interp(time_s, *level) - station.wet_well.mid_level_m
