"""How a station reports: how often, by poll or by exception, with how much noise, and what its motors draw.

`observe_reporting` measures these on one day, mostly by medians and quantiles, so that a few bad readings do not
move them. Each day is then read with what the days before showed, so that live results equal those of a replay.
Only what has never been seen before is taken from the day itself. After a change of sensor or of poll rate, the
first day is therefore read with the old values.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import MAD_TO_SD, Floats, median, quantile, steps
from twin._model.readings import Series
from twin._model.signals import RUN_SIGNALS
from twin._model.station import Station

# A run contact reads 0 or 1.
CONTACT_THRESHOLD = 0.5
# A common poll rate, taken until the level has been read twice.
ASSUMED_LEVEL_INTERVAL_S = 60.0
# A poll each minute, with room for jitter. A run of a few minutes then holds several readings.
FAST_POLL_S = 90.0
# Messages that are sent together, or a timer's beats, are stamped within this time of when they are due.
SAME_MOMENT_S = 5.0

# A median of this many readings is steady enough, so a faster signal is thinned to save time.
_SAMPLE_SIZE = 600
# Loads and meter steps show only while a pump runs, so they are sought in this many times more readings.
_RUNNING_SAMPLE_FACTOR = 3
# Enough days to outvote a few odd ones, and few enough to follow a lasting change.
_INTERVAL_DAYS = 14
_ROUGHNESS_DAYS = 7

# A day's long wait is this quantile of its waits: the heartbeat, but not the odd outage.
_LONG_WAIT_QUANTILE = 0.99
# Of the days' long waits, a high one is taken as usual, since quiet days wait longer than busy ones.
_USUAL_DAY_QUANTILE = 0.75
# A gap is this many usual waits, so that one or two lost messages make none.
_GAP_WAITS = 3
# A shorter silence hides little. By exception, a quiet station may rightly say nothing for a quarter of an hour.
_SHORTEST_GAP_S = 300.0
_SHORTEST_GAP_BY_EXCEPTION_S = 1200.0
# The shortest waits show how often the controller scans its inputs. It is taken to scan at least every 10 s.
_SCAN_QUANTILE = 0.05
_LONGEST_SCAN_S = 10.0

# In A, kW and L/s. Under the first figure a motor is never taken to run; a steady load over the second always is.
_LOAD_FLOORS = {"current": (0.8, 3.0), "power": (0.3, 1.0), "flow": (0.3, 1.0)}
# A pump is on above this share of the way from idle to running. An air-locked pump draws under half of its current.
_ON_SHARE = 0.2
# Readings up to this many times the lowest are idle. The lowest 1 in 50 are passed over, as they may be dropouts.
_IDLE_SPREAD = 3
_DROPOUTS_ONE_IN = 50
# Running must read this many times the top of idle, or the two are one noisy level. The top leaves out the ramps.
_RUNNING_TO_IDLE = 2.5
_TOP_OF_IDLE_QUANTILE = 0.9

# Fewer readings of a pump have too few waits to compare.
_FEWEST_SWITCH_READINGS = 4
# A signal that stays under this is neither a closed contact nor a motor's load.
_LEAST_ON_VALUE = 0.9
# A poll's long and short waits differ by its jitter, less than this ratio. The quantiles leave out lost polls.
_UNEVEN_RATIO = 1.6
_SHORT_QUANTILE, _LONG_QUANTILE = 0.15, 0.85
# A switch is out of turn if the wait before it differs from the usual one by this share, which is more than jitter.
_OUT_OF_TURN = 0.25
# Switches at random times are out of turn three times in four, and polled ones hardly ever. This lies between.
_OUT_OF_TURN_SHARE = 0.45
# Three runs keep one late poll from deciding. A household pump may run only once a day.
_FEWEST_SWITCHES, _FEWEST_HOUSEHOLD_SWITCHES = 6, 2
# Two signals share a poll if their counts are alike and nearly all of a sample of their times agree to a second.
# The slack allows for lost readings, and for a logger that stamps each value as it reads it.
_LIKE_COUNTS = (0.8, 1.25)
_SAME_POLL_S, _SAME_POLL_SHARE, _SAME_POLL_SAMPLE = 1, 0.9, 50

# A log in which a larger share of the states are repeats has a heartbeat. No usable link loses as many events.
_MOST_LOST_SHARE = 0.2
# Logs are stamped to the minute, or to a part of it.
_COARSEST_STAMP_S = 60

# With fewer readings, the median that gives the noise is mostly chance.
_FEWEST_LEVEL_READINGS = 8
# No level is trusted to better than a millimetre, so that tolerances set in units of noise never vanish.
_LEAST_NOISE_M = 0.001
# A larger smallest change is the level's own movement between slow polls, not the sensor's rounding.
_COARSEST_ROUNDING_M = 0.01
# A level that changes in a smaller share of its readings is frozen, and shows nothing of its noise.
_LEAST_MOVING_SHARE = 0.05
# The fastest usual rate is this quantile of the rates, which leaves out spikes.
_FAST_RATE_QUANTILE = 0.95
# On a day of very short cycles, the bends at starts and stops pass for noise. So it may grow only this much a day.
_MOST_NOISE_GROWTH = 1.3
# Smaller changes are the rounding of floating point.
_NO_CHANGE_M, _NO_CHANGE_H = 1e-6, 1e-7


@dataclass(kw_only=True, slots=True)
class Load:
    """What a current, power or flow signal reads with the pump off and on."""

    idle: float
    running: float

    @property
    def threshold(self) -> float:
        """The reading above which the pump is on."""
        return self.idle + _ON_SHARE * (self.running - self.idle)


@dataclass(kw_only=True, slots=True)
class Reporting:
    """What is known of a station's telemetry. It is kept in the checkpoint.

    - `long_intervals_s`: each recent day's long wait between readings.
    - `scan_s`: how late a change that is reported by exception may be stamped.
    - `interval_s`: each signal's median wait.
    - `by_exception`: whether a pump's switching is reported as it happens. None until one has switched.
    - `stamp_s`: the step to which the times of the pumps' states are rounded.
    - `only_changes`: whether those states are sent as they change, and seldom else. None until some have been.
    - `heartbeat_s`: the period of a timer that repeats them, or 0 if none has shown.
    - `level_noise_m`, `level_rate_m_s`: the level's standard deviation, and its fastest usual rate of change.
    - `meter_step_h`: each hour meter's smallest advance.
    - `ramp_loss_s`: the pumping time lost while a pump comes up to speed. The flow stage corrects the first guess.
    - `has_spikes`: whether a level reading has ever been dropped.
    - `roughness_by_day`: how unsteady the inflow was on each recent day, as the flow stage measures it.
    """

    long_intervals_s: list[float] = field(default_factory=list)
    scan_s: float = 5.0
    interval_s: dict[str, float] = field(default_factory=dict)
    by_exception: bool | None = None
    stamp_s: float = 0.0
    only_changes: bool | None = None
    heartbeat_s: float = 0.0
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
        usual_s = quantile(np.array(self.long_intervals_s), _USUAL_DAY_QUANTILE) if self.long_intervals_s else 0.0
        return max(_GAP_WAITS * usual_s, _SHORTEST_GAP_BY_EXCEPTION_S if self.by_exception else _SHORTEST_GAP_S)

    @property
    def event_doubt_s(self) -> float:
        """The width of the time within which a switch that is reported by exception may have happened."""
        return max(self.scan_s, self.stamp_s)

    @property
    def inflow_roughness(self) -> float | None:
        """The median of the recent days."""
        return sorted(self.roughness_by_day)[len(self.roughness_by_day) // 2] if self.roughness_by_day else None

    @property
    def level_is_fast(self) -> bool:
        return self.interval_s.get("level", np.inf) <= FAST_POLL_S

    @property
    def noise_m(self) -> float:
        return self.level_noise_m or _LEAST_NOISE_M

    def filled_from(self, today: "Reporting") -> "Reporting":
        """A copy, with today's values for whatever has not been seen before."""
        filled = copy.copy(self)
        if not self.long_intervals_s:
            filled.long_intervals_s, filled.scan_s = today.long_intervals_s, today.scan_s
        if self.by_exception is None:
            filled.by_exception = today.by_exception
        if self.only_changes is None:
            filled.only_changes, filled.stamp_s = today.only_changes, today.stamp_s
            filled.heartbeat_s = today.heartbeat_s
        if self.level_noise_m is None:
            filled.level_noise_m, filled.level_rate_m_s = today.level_noise_m, today.level_rate_m_s
        filled.interval_s = today.interval_s | self.interval_s
        filled.loads = today.loads | self.loads
        filled.meter_step_h = today.meter_step_h | self.meter_step_h
        return filled

    def learn(self, today: "Reporting") -> None:
        """Take in what today showed, and keep the rest."""
        if today.long_intervals_s:
            self.long_intervals_s = (self.long_intervals_s + today.long_intervals_s)[-_INTERVAL_DAYS:]
            self.scan_s = today.scan_s
        if today.by_exception is not None:
            self.by_exception = today.by_exception
        if today.only_changes is not None:
            self.only_changes, self.stamp_s = today.only_changes, today.stamp_s
            self.heartbeat_s = today.heartbeat_s or self.heartbeat_s
        if today.level_noise_m is not None:
            most_m = _MOST_NOISE_GROWTH * (self.level_noise_m or today.level_noise_m)
            self.level_noise_m = min(today.level_noise_m, most_m)
            self.level_rate_m_s = today.level_rate_m_s
        self.has_spikes |= today.has_spikes
        self.roughness_by_day = (self.roughness_by_day + today.roughness_by_day)[-_ROUGHNESS_DAYS:]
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
        reporting.long_intervals_s = [quantile(waits_s, _LONG_WAIT_QUANTILE)]
        reporting.scan_s = min(quantile(waits_s, _SCAN_QUANTILE), _LONGEST_SCAN_S)
    # Signals that come in one poll share its times, so their interval is worked out once.
    polled_s = max((series.time_s for series in signals.values()), key=len)
    polls, usual_s = polled_s.size, median(_intervals(polled_s)) if polled_s.size > 1 else 0.0
    for name, (time_s, value) in signals.items():
        kind = name.rpartition(".")[2]
        if time_s.size < 2:
            continue
        reporting.interval_s[name] = usual_s if time_s.size == polls else median(_intervals(time_s))
        if kind in _LOAD_FLOORS and (load := _load(value, *_LOAD_FLOORS[kind])):
            reporting.loads[name] = load
        elif kind == "run_hours" and (step_h := _meter_step_h(value)):
            reporting.meter_step_h[name] = step_h
    reporting.by_exception = _by_exception(station, signals, reporting)
    if reporting.by_exception:
        _observe_log(station, signals, reporting)
    if "level" in signals and signals["level"].time_s.size >= _FEWEST_LEVEL_READINGS:
        reporting.level_noise_m, reporting.level_rate_m_s = _level_noise_and_rate(signals["level"])
    return reporting


def _observe_log(station: Station, signals: Mapping[str, Series], reporting: Reporting) -> None:
    """Set how finely the pumps' run contacts are stamped, and whether and when their states are repeated."""
    logs = [signals[name] for pump in station.pumps if (name := f"{pump.id}.running") in signals]
    if sum(log.time_s.size for log in logs) < _FEWEST_SWITCH_READINGS:
        return
    time_s = np.concatenate([log.time_s for log in logs])
    reporting.stamp_s = float(np.gcd.reduce(time_s.round().astype(np.int64), initial=_COARSEST_STAMP_S))
    repeats = [steps(log.value) == 0 for log in logs]
    reporting.only_changes = bool(sum(each.sum() for each in repeats) < _MOST_LOST_SHARE * time_s.size)
    for log, repeated in zip(logs, repeats, strict=True):
        waits_s = steps(log.time_s)
        # A timer that each reading restarts sets the longest wait. One that runs by the clock spaces the repeats.
        for beats_s, among_s in ((waits_s[repeated], waits_s), (apart_s := steps(log.time_s[1:][repeated]), apart_s)):
            on_time = np.count_nonzero(beats_s >= among_s.max(initial=0.0) - SAME_MOMENT_S)
            if on_time >= max(2, beats_s.size / 2):
                reporting.heartbeat_s = float(among_s.max())
                return


def _meter_step_h(hours: Floats) -> float | None:
    """The meter's smallest advance: in the latest readings if it advanced twice there, else in all of them."""
    for some in (hours[-_RUNNING_SAMPLE_FACTOR * _SAMPLE_SIZE :], hours):
        change_h = steps(some)
        rises_h = change_h[change_h > _NO_CHANGE_H]
        if rises_h.size > 1:
            return float(rises_h.min())
    return None


def _spread_out(count: int) -> slice:
    """An even sample of so many readings."""
    return slice(None, None, max(count // _SAMPLE_SIZE, 1))


def _intervals(time_s: Floats) -> Floats:
    """An even sample of the waits between readings."""
    some = _spread_out(time_s.size)
    return time_s[1:][some] - time_s[:-1][some]


def _load(value: Floats, never_on: float, always_on: float) -> Load | None:
    """Split the readings into a low and a high group, and take the median of each.

    If they make only one group, the pump either ran all day or, which gives None, not at all.
    """
    value = np.sort(value[_spread_out(value.size // _RUNNING_SAMPLE_FACTOR)])
    lowest = value[value.size // _DROPOUTS_ONE_IN]
    split = int(value.searchsorted(max(never_on, _IDLE_SPREAD * lowest), side="right"))
    idle, running = value[:split], value[split:]
    top_of_idle = idle[int(_TOP_OF_IDLE_QUANTILE * idle.size)]
    if running.size >= 2 and _middle(running) > _RUNNING_TO_IDLE * top_of_idle:
        return Load(idle=_middle(idle), running=_middle(running))
    return Load(idle=0.0, running=_middle(value)) if _middle(value) > always_on else None


def _middle(ordered: Floats) -> float:
    return ordered.item(ordered.size // 2)


def _by_exception(station: Station, signals: Mapping[str, Series], reporting: Reporting) -> bool | None:
    """Whether a pump's switching is reported as it happens, not found by the next poll. None until one switches.

    A signal that is read together with the level is polled. The first signal that switches often decides.
    """
    fewest_switches = _FEWEST_HOUSEHOLD_SWITCHES if station.household else _FEWEST_SWITCHES
    names = [f"{pump.id}.{kind}" for pump in station.pumps for kind in RUN_SIGNALS] + ["current"]
    switching = {}
    for name in (name for name in names if name in signals and signals[name].time_s.size >= _FEWEST_SWITCH_READINGS):
        value = signals[name].value
        on = value > (reporting.loads[name].threshold if name in reporting.loads else CONTACT_THRESHOLD)
        switching[name] = (on[1:] != on[:-1]).nonzero()[0] if value.max() >= _LEAST_ON_VALUE else np.empty(0, np.int64)
    if not switching:
        return None
    # A standby that has hardly switched shows only its heartbeat, which looks like a poll.
    busiest = max(each.size for each in switching.values())
    for name, switches in switching.items():
        time_s = signals[name].time_s
        if 2 * switches.size < busiest:
            continue
        if "level" in signals and not station.household and _read_together(time_s, signals["level"].time_s):
            return False if busiest or median(_intervals(time_s)) <= FAST_POLL_S else None
        if not switches.size:
            continue
        waits_s = _intervals(time_s)
        if quantile(waits_s, _LONG_QUANTILE) > _UNEVEN_RATIO * quantile(waits_s, _SHORT_QUANTILE):
            return True
        # With a frequent heartbeat the waits are mostly even, but a switch still comes out of turn.
        before_switch_s = time_s[switches + 1] - time_s[switches]
        out_of_turn = np.abs(before_switch_s / median(waits_s) - 1) > _OUT_OF_TURN
        return switches.size >= fewest_switches and bool(out_of_turn.mean() > _OUT_OF_TURN_SHARE)
    return None


def _read_together(these_s: Floats, those_s: Floats) -> bool:
    if not _LIKE_COUNTS[0] < these_s.size / those_s.size < _LIKE_COUNTS[1]:
        return False
    some_s = these_s[:: max(these_s.size // _SAME_POLL_SAMPLE, 1)]
    nearest_s = those_s[np.minimum(those_s.searchsorted(some_s - _SAME_POLL_S), those_s.size - 1)]
    return bool(np.count_nonzero(np.abs(nearest_s - some_s) <= _SAME_POLL_S) > _SAME_POLL_SHARE * some_s.size)


def _level_noise_and_rate(level: Series) -> tuple[float | None, float]:
    """The level's standard deviation, and its fastest usual rate of change. (None, 0) for a frozen level.

    With noise of standard deviation s, a reading lies off the line between its two neighbours by s √(1 + ¼ + ¼).
    The median of that distance gives s, as long as most readings are not next to a start or a stop.
    Rounding to steps of q makes s at least q / √12.
    """
    some = _spread_out(level.time_s.size)
    before_s, at_s, after_s = level.time_s[:-2][some], level.time_s[1:-1][some], level.time_s[2:][some]
    before_m, at_m, after_m = level.value[:-2][some], level.value[1:-1][some], level.value[2:][some]
    share = (at_s - before_s) / (after_s - before_s)
    off_line_m = np.abs(at_m - before_m - share * (after_m - before_m))
    change_m = np.abs(at_m - before_m)
    moved_m = change_m[change_m > _NO_CHANGE_M]
    if moved_m.size < _LEAST_MOVING_SHARE * change_m.size:
        return None, 0.0
    scatter_m = median(off_line_m) * MAD_TO_SD / 1.5**0.5
    rounding_m = min(float(moved_m.min()), _COARSEST_ROUNDING_M) / 12**0.5
    return max(scatter_m, rounding_m, _LEAST_NOISE_M), quantile(change_m / (at_s - before_s), _FAST_RATE_QUANTILE)
