"""One day as it was observed: the cleaned level, the runs, and the slopes of the volume trace between the switches."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints, held_at, mean_between, zero_for_nan
from twin._flow.drawdown import Drawdowns, inflow_roughness, measure_drawdowns
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._flow.switch_levels import CycleMemory
from twin._flow.switch_times import Slopes, place_switches
from twin._flow.volume_trace import Trace
from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.switching import Switching, find_runs
from twin._runs.timeline import Timeline, build_timeline
from twin._signals.level import clean_level
from twin._signals.reporting import Reporting
from twin._signals.window import Window

# A motor's starting current has died away by then, even through a soft starter.
_INRUSH_S = 8.0
_NOTHING_LEARNED = CycleMemory()


@dataclass(frozen=True, kw_only=True)
class Observation:
    """`rise_m` is each segment's mean level above the mid-level. `slopes` and `drawdowns` need a level signal."""

    station: Station
    window: Window
    reporting: Reporting
    level: Series | None
    spikes: int
    switching: Switching
    timeline: Timeline
    rise_m: Floats
    slopes: Slopes | None
    drawdowns: Drawdowns | None
    learned: CycleMemory

    def rise_at(self, time_s: Floats) -> Floats:
        return _rise_at(self.station, self.level, time_s)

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
) -> Observation:
    """It changes none of its arguments, so a day may be observed again with another shape of well."""
    level = window.signals.get("level")
    spikes = 0
    if level is not None:
        raw, level = level, clean_level(level, station.wet_well, reporting)
        spikes = raw.time_s.size - level.time_s.size
        level = level if level.time_s.size else None
    switching = find_runs(station, window, level, reporting)
    from_s, to_s = float(window.heard_s[0]), max(float(window.heard_s[-1]), float(window.heard_s[0]) + 1e-3)
    timeline = build_timeline(switching, len(station.pumps), from_s, to_s, reporting.ramp_loss_s)
    rise_m, slopes, drawdowns = np.zeros(timeline.alone.size), None, None
    if level is not None:
        trace = Trace(level, station.wet_well, reporting.noise_m)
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
        learned=cycles,
    )


def _rise_at(station: Station, level: Series | None, time_s: Floats) -> Floats:
    if level is None or station.wet_well.mid_level_m is None:
        return np.zeros(time_s.size)
    return np.interp(time_s, *level) - station.wet_well.mid_level_m
