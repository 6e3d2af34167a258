"""The pulses that stations upstream send, from those stations' own runs.

Each pump upstream adds a steady flow while it runs. That arrives after a delay, and the sewer between spreads it over
a time. Within a fill, the rest of the inflow changes slowly, so the sudden changes of the well's slope are those
pulses. Delay, spread and flows are fitted to them by least squares. With the pulses' volume taken off the trace, the
well is measured like any other.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin._base.arrays import Floats, Ints, joined, running_total
from twin._flow.observation import Observation
from twin._flow.volume_trace import stored_m3
from twin._model.readings import Series
from twin._results.rows import Run
from twin._runs.timeline import IDLE

# A pulse that has been longer on its way has spread too far to disturb a drawdown.
_DELAYS_S = np.arange(0.0, 1201.0, 20.0)
# Around the best of those, the delay is sought more finely, with each of these spreads.
_FINE_S = np.arange(-16.0, 17.0, 4.0)
_SPREADS_S = (0.0, 40.0, 80.0, 160.0)
# A spread is an even one, which so many delays stand for.
_SPREAD_SHARES = np.linspace(-0.4, 0.4, 5)
# Slopes are taken over this time: long enough to calm the noise, and short against a pulse.
_SLOPE_S = 60.0
# With fewer changes of slope, one of the many delays would fit by chance.
_LEAST_CHANGES = 200
# The runs are used only while they explain this share of the variance of those changes.
_LEAST_EXPLAINED = 0.5
# A station's next switch is overdue after this many times the longest of its last few waits, which are three cycles.
# Inflow seldom falls by a third so quickly, and one missing run doubles a wait.
_OVERDUE, _RECENT_WAITS = 1.5, 6

# For each station, and each of its pumps, the times of its starts and stops in turn.
Switches = dict[str, dict[str, Floats]]


@dataclass(kw_only=True, slots=True)
class Feed:
    """How one station's runs arrive. `flows_m3_s` is by pump."""

    delay_s: float
    spread_s: float
    flows_m3_s: dict[str, float]


@dataclass(kw_only=True, slots=True)
class UpstreamMemory:
    """The latest fit by station, and the roughness of the inflow that was left without the pulses."""

    feeds: dict[str, Feed] = field(default_factory=dict)
    roughness: float = 0.0


def switches_of(upstream_runs: Mapping[str, Sequence[Run]]) -> Switches:
    """Runs whose times are estimates are left out. One that has not ended is taken to go on."""
    switches: Switches = {}
    for station, runs in sorted(upstream_runs.items()):
        for pump in sorted({run.pump or "" for run in runs if not run.estimated}):
            own = [run for run in runs if (run.pump or "") == pump and not run.estimated]
            spans_s = np.array(
                sorted((run.start.timestamp(), run.end.timestamp() if run.end else math.inf) for run in own)
            )
            spans_s[:-1, 1] = np.minimum(spans_s[:-1, 1], spans_s[1:, 0])
            switches.setdefault(station, {})[pump] = spans_s.ravel()
    return switches


class Changes:
    """The changes of the well's slope within the day's fills."""

    def __init__(self, seen: Observation, switches: Switches) -> None:
        assert seen.level is not None
        self._time_s, timeline = seen.level.time_s, seen.timeline
        reach = max(round(_SLOPE_S / seen.reporting.interval_s.get("level", _SLOPE_S)), 1)
        middle = np.arange(reach, self._time_s.size - reach, max(reach // 2, 1))
        rows = np.array([middle - reach, middle, middle + reach])
        segment = np.clip(timeline.flow_s.searchsorted(self._time_s[middle]) - 1, 0, timeline.alone.size - 1)
        within = (self._time_s[rows[0]] >= timeline.latest_s[segment]) & (timeline.alone[segment] == IDLE)
        self._rows: Ints = rows[:, within & (self._time_s[rows[2]] <= timeline.earliest_s[segment + 1])]
        self._seen = self._of(stored_m3(seen.station.wet_well, seen.level.value))
        self._clocks: dict[str, dict[str, Series]] = {}
        for station, pumps in switches.items():
            clocks = {pump: _run_clock(switch_s, self._time_s) for pump, switch_s in pumps.items()}
            # A pump that does not switch shows nothing, like one whose station fell silent in the middle of a run.
            if running := {pump: clock for pump, clock in clocks.items() if clock.time_s.size > 2}:
                self._clocks[station] = running

    def pulses(self, feeds: Mapping[str, Feed]) -> Series | None:
        """The volume that the feeds had brought by each level reading.

        None if that does not fit today's fills, or if some of the runs seem to be missing.
        """
        brought_m3 = np.zeros(self._time_s.size)
        for station, feed in feeds.items():
            brought_m3 += self._brought_m3(station, feed)
        left = self._seen - self._of(brought_m3)
        fits = brought_m3.any() and left @ left <= (1 - _LEAST_EXPLAINED) * (self._seen @ self._seen)
        if not fits or any(self._lacks_runs(station, feed) for station, feed in feeds.items()):
            return None
        return Series(self._time_s, brought_m3)

    def fit(self) -> dict[str, Feed]:
        """Each station in turn, against what the others leave. Empty where the day cannot show them."""
        feeds: dict[str, Feed] = {}
        if self._seen.size < _LEAST_CHANGES:
            return feeds
        for station in [*self._clocks] * min(len(self._clocks), 2):
            others = [self._of(self._brought_m3(name, feed)) for name, feed in feeds.items() if name != station]
            left = self._seen - np.sum(others, axis=0)
            rough_s = self._best(station, left, [(delay_s, 0.0) for delay_s in _DELAYS_S.tolist()]).delay_s
            delays_s = np.maximum(rough_s + _FINE_S, 0.0).tolist()
            feeds[station] = self._best(station, left, [(each, spread) for each in delays_s for spread in _SPREADS_S])
        return feeds if self.pulses(feeds) else {}

    def _lacks_runs(self, station: str, feed: Feed) -> bool:
        """Whether the station's runs begin late, break off or stop short of this well's readings.

        The level cannot tell: pulses that lock to this well's runs hardly show in its fills.
        """
        if station not in self._clocks or not feed.flows_m3_s:
            return False
        sent_s = np.unique(np.concatenate([clock.time_s[1:-1] for clock in self._clocks[station].values()]))
        waits_s = np.diff(sent_s + feed.delay_s, prepend=self._time_s[0], append=self._time_s[-1])
        if (near := min(_RECENT_WAITS, waits_s.size // 2)) < 2:
            return False
        longest_s = sliding_window_view(waits_s, near).max(axis=1)
        # The first waits have too few before them, and are set against those that follow.
        return bool((waits_s > _OVERDUE * np.append(longest_s[1 : near + 1], longest_s[:-1])).any())

    def _best(self, station: str, left: Floats, trials: list[tuple[float, float]]) -> Feed:
        pumps, best, least = self._clocks[station], Feed(delay_s=0.0, spread_s=0.0, flows_m3_s={}), math.inf
        for delay_s, spread_s in trials:
            made = np.array([self._of(self._run_s(clock, delay_s, spread_s)) for clock in pumps.values()]).T
            flows_m3_s = np.maximum(np.linalg.lstsq(made, left)[0], 0.0)
            if (misfit := float(np.square(left - made @ flows_m3_s).sum())) < least:
                by_pump = dict(zip(pumps, flows_m3_s.tolist(), strict=True))
                best, least = Feed(delay_s=delay_s, spread_s=spread_s, flows_m3_s=_filled(by_pump)), misfit
        return best

    def _brought_m3(self, station: str, feed: Feed) -> Floats:
        brought_m3 = np.zeros(self._time_s.size)
        for pump, clock in self._clocks.get(station, {}).items():
            flow_m3_s = feed.flows_m3_s.get(pump) or max(feed.flows_m3_s.values(), default=0.0)
            brought_m3 += flow_m3_s * self._run_s(clock, feed.delay_s, feed.spread_s)
        return brought_m3

    def _run_s(self, clock: Series, delay_s: float, spread_s: float) -> Floats:
        delays_s = delay_s + spread_s * _SPREAD_SHARES if spread_s else np.array([delay_s])
        run_s: Floats = np.interp(self._time_s - delays_s[:, None], *clock).mean(axis=0)
        return run_s

    def _of(self, volume_m3: Floats) -> Floats:
        before, after = np.diff(volume_m3[self._rows], axis=0) / np.diff(self._time_s[self._rows], axis=0)
        return np.asarray(after - before)


def _filled(flows_m3_s: dict[str, float]) -> dict[str, float]:
    """A pump that was not seen to run is left out, and is then taken to do as its siblings."""
    return {pump: flow for pump, flow in flows_m3_s.items() if flow > 1e-9}


def _run_clock(switch_s: Floats, time_s: Floats) -> Series:
    """The seconds that a pump has run, from a little before these times. No later switch is used."""
    from_s, to_s = time_s[0] - _DELAYS_S[-1] - 2 * _SPREADS_S[-1], time_s[-1] + _SPREADS_S[-1]
    first, after = switch_s.searchsorted((from_s, time_s[-1]))
    at_s = joined(np.append(from_s, switch_s[first:after]), to_s)
    # Starts have the even places, so a span that ends at an odd place is part of a run.
    running = np.arange(first, after + 1) % 2 == 1
    return Series(at_s, running_total(np.diff(at_s) * running))
