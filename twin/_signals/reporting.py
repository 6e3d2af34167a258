"""How a station usually reports. Each day is read with the habits of the days before, so nothing needs hindsight."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import MAD_TO_SD, Floats, median, quantile, steps
from twin._model.readings import Series
from twin._model.station import Station

SWITCH_SIGNALS = ("running", "current", "power", "speed", "flow")
_ENOUGH = 600
_DAYS_KEPT = 14
_SHORTEST_GAP_S = 300.0
_SHORTEST_GAP_BY_EXCEPTION_S = 1200.0
_LEAST_NOISE_M = 0.001
# Under the first figure a motor is never taken to run; a steady load over the second always is.
_LOAD_FLOORS = {"current": (0.8, 3.0), "power": (0.3, 1.0), "flow": (0.3, 1.0)}


@dataclass(kw_only=True, slots=True)
class Load:
    """What a current, power or flow signal reads with the pump off and on."""

    idle: float
    running: float

    @property
    def threshold(self) -> float:
        # Low, since an air-locked pump draws under half of its usual current.
        return self.idle + 0.2 * (self.running - self.idle)


@dataclass(kw_only=True, slots=True)
class Reporting:
    long_intervals_s: list[float] = field(default_factory=list)
    scan_s: float = 5.0
    interval_s: dict[str, float] = field(default_factory=dict)
    by_exception: bool | None = None
    level_noise_m: float | None = None
    level_rate_m_s: float = 0.0
    loads: dict[str, Load] = field(default_factory=dict)
    meter_step_h: dict[str, float] = field(default_factory=dict)
    ramp_loss_s: float = 3.0
    has_spikes: bool = False
    roughness_by_day: list[float] = field(default_factory=list)

    @property
    def gap_s(self) -> float:
        """A longer wait between readings is a gap in the record."""
        usual_s = quantile(np.array(self.long_intervals_s), 0.75) if self.long_intervals_s else 0.0
        return max(3 * usual_s, _SHORTEST_GAP_BY_EXCEPTION_S if self.by_exception else _SHORTEST_GAP_S)

    @property
    def inflow_roughness(self) -> float | None:
        return sorted(self.roughness_by_day)[len(self.roughness_by_day) // 2] if self.roughness_by_day else None

    @property
    def noise_m(self) -> float:
        return self.level_noise_m or _LEAST_NOISE_M

    def filled_from(self, today: "Reporting") -> "Reporting":
        """These habits, with today's for whatever has not been seen before."""
        filled = copy.copy(self)
        if not self.long_intervals_s:
            filled.long_intervals_s, filled.scan_s = today.long_intervals_s, today.scan_s
        if self.by_exception is None:
            filled.by_exception = today.by_exception
        if self.level_noise_m is None:
            filled.level_noise_m, filled.level_rate_m_s = today.level_noise_m, today.level_rate_m_s
        filled.interval_s = today.interval_s | self.interval_s
        filled.loads = today.loads | self.loads
        filled.meter_step_h = today.meter_step_h | self.meter_step_h
        return filled

    def learn(self, today: "Reporting") -> None:
        if today.long_intervals_s:
            self.long_intervals_s = (self.long_intervals_s + today.long_intervals_s)[-_DAYS_KEPT:]
            self.scan_s = today.scan_s
        if today.by_exception is not None:
            self.by_exception = today.by_exception
        if today.level_noise_m is not None:
            # A day of very short cycles is all corners, which pass for noise.
            self.level_noise_m = min(today.level_noise_m, 1.3 * (self.level_noise_m or today.level_noise_m))
            self.level_rate_m_s = today.level_rate_m_s
        self.has_spikes |= today.has_spikes
        self.roughness_by_day = (self.roughness_by_day + today.roughness_by_day)[-_DAYS_KEPT // 2 :]
        # A frozen level that is reported by exception shows only its heartbeat.
        frozen = today.level_noise_m is None and "level" in self.interval_s
        self.interval_s |= {name: each for name, each in today.interval_s.items() if not (frozen and name == "level")}
        self.loads |= today.loads
        self.meter_step_h |= today.meter_step_h


def observe_reporting(station: Station, signals: Mapping[str, Series], heard_s: Floats) -> Reporting:
    """What one day's readings show, on their own."""
    reporting = Reporting()
    if heard_s.size > 1:
        waits_s = _intervals(heard_s)
        reporting.long_intervals_s, reporting.scan_s = [quantile(waits_s, 0.99)], min(quantile(waits_s, 0.05), 10.0)
    # Signals that come in one poll share its times.
    polled_s = max((series.time_s for series in signals.values()), key=len)
    polls, usual_s = polled_s.size, median(_intervals(polled_s)) if polled_s.size > 1 else 0.0
    for name, (time_s, value) in signals.items():
        kind = name.rpartition(".")[2]
        if time_s.size < 2:
            continue
        reporting.interval_s[name] = usual_s if time_s.size == polls else median(_intervals(time_s))
        if kind in _LOAD_FLOORS and (load := _load(value, *_LOAD_FLOORS[kind])):
            reporting.loads[name] = load
        elif kind == "run_hours" and (step_h := _meter_step_h(value[-3 * _ENOUGH :]) or _meter_step_h(value)):
            reporting.meter_step_h[name] = step_h
    reporting.by_exception = _by_exception(station, signals, reporting)
    if "level" in signals and signals["level"].time_s.size >= 8:
        reporting.level_noise_m, reporting.level_rate_m_s = _level_noise_and_rate(signals["level"])
    return reporting


def _meter_step_h(hours: Floats) -> float | None:
    change = steps(hours)
    rises = change[change > 1e-7]
    return float(rises.min()) if rises.size > 1 else None


def _spread_out(count: int) -> slice:
    return slice(None, None, max(count // _ENOUGH, 1))


def _intervals(time_s: Floats) -> Floats:
    some = _spread_out(time_s.size)
    return time_s[1:][some] - time_s[:-1][some]


def _load(value: Floats, floor: float, sure: float) -> Load | None:
    value = np.sort(value[_spread_out(value.size // 3)])
    split = int(value.searchsorted(max(floor, 3 * value[value.size // 50]), side="right"))
    idle, running = value[:split], value[split:]
    if running.size >= 2 and running[running.size // 2] > 2.5 * idle[int(0.9 * idle.size)]:
        return Load(idle=float(idle[idle.size // 2]), running=float(running[running.size // 2]))
    return Load(idle=0.0, running=float(value[value.size // 2])) if value[value.size // 2] > sure else None


def _by_exception(station: Station, signals: Mapping[str, Series], reporting: Reporting) -> bool | None:
    """Whether a pump's switching is reported as it happens, not found by the next poll. None until one switches."""
    for name in (f"{pump.id}.{kind}" for pump in station.pumps for kind in SWITCH_SIGNALS):
        if name not in signals or signals[name].time_s.size < 4:
            continue
        time_s, value = signals[name]
        if "level" in signals and not station.household and _read_together(time_s, signals["level"].time_s):
            return False
        on = value > (reporting.loads[name].threshold if name in reporting.loads else 0.5)
        switches = (on[1:] != on[:-1]).nonzero()[0]
        if not switches.size or value.max() < 0.9:
            continue
        waits_s = _intervals(time_s)
        uneven = quantile(waits_s, 0.85) > 1.6 * quantile(waits_s, 0.15)
        # With a frequent heartbeat the waits are mostly even, but a switch still comes out of turn.
        out_of_turn = np.abs((time_s[switches + 1] - time_s[switches]) / median(waits_s) - 1) > 0.25
        uneven |= switches.size >= (2 if station.household else 6) and bool(out_of_turn.mean() > 0.45)
        return uneven
    return None


def _read_together(these_s: Floats, those_s: Floats) -> bool:
    if not 0.8 < these_s.size / those_s.size < 1.25:
        return False
    some_s = these_s[:: max(these_s.size // 50, 1)]
    nearest_s = those_s[np.minimum(those_s.searchsorted(some_s - 1), those_s.size - 1)]
    return bool(np.count_nonzero(np.abs(nearest_s - some_s) <= 1) > 0.9 * some_s.size)


def _level_noise_and_rate(level: Series) -> tuple[float | None, float]:
    """Noise, from how far a reading lies off the line between its neighbours; and how fast the level can move."""
    some = _spread_out(level.time_s.size)
    before_s, at_s, after_s = level.time_s[:-2][some], level.time_s[1:-1][some], level.time_s[2:][some]
    before_m, at_m, after_m = level.value[:-2][some], level.value[1:-1][some], level.value[2:][some]
    share = (at_s - before_s) / (after_s - before_s)
    off_line_m = np.abs(at_m - before_m - share * (after_m - before_m))
    change_m = np.abs(at_m - before_m)
    moved_m = change_m[change_m > 1e-6]
    if moved_m.size < 0.05 * change_m.size:
        return None, 0.0
    rounding_m = min(float(moved_m.min()), 0.01) / 12**0.5
    noise_m = max(median(off_line_m) * MAD_TO_SD / 1.5**0.5, rounding_m, _LEAST_NOISE_M)
    return noise_m, quantile(change_m / (at_s - before_s), 0.95)
