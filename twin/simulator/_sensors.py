"""What the instruments make of a history."""

import math

import numpy as np

from twin._base.arrays import Bools, Floats, Ints
from twin._model.readings import Readings
from twin.simulator._calendar import DAY_S, Calendar
from twin.simulator._catchment import fallen_mm
from twin.simulator._contacts import state_changes
from twin.simulator._engine import History
from twin.simulator._inflow import Hydrograph
from twin.simulator._pumps import Pumps, motor_load
from twin.simulator._scenario import Scenario, chance
from twin.simulator._well import Well

_INRUSH_S = 1.5
_LOOP_FAILURE_M = -9.99
_DEADBAND_SHARE = 0.05
_PHASES = ("current_l1", "current_l2", "current_l3")
_SOUND_IMBALANCE = 0.015
_TIP_MM = 0.2
_MOST_STARTS_BEFORE = 20_000
_MOST_PUMPED_BEFORE_M3 = 500_000.0


class Instruments:
    """All are read in one scan, every `period_s` or on each round. States may also be sent as they change."""

    def __init__(self, scenario: Scenario, calendar: Calendar, well: Well, pumps: Pumps, history: History) -> None:
        self._scenario, self._sensors = scenario, scenario.sensors
        self._calendar, self._well, self._pumps, self._history = calendar, well, pumps, history
        self._time_s, self._stamps_s = _scans_s(scenario, calendar)
        self._step = history.step_at(self._time_s)

    def readings(self) -> Readings:
        sensors, heard = self._sensors, self._heard(self._time_s)
        changes = state_changes(self._scenario, self._well, self._pumps, self._history)
        changes = {name: at_s for name, at_s in changes.items() if name.rpartition(".")[2] in sensors.signals}
        signals = self._measured() | {name: (_state(at_s, self._time_s), 0.0) for name, at_s in changes.items()}
        kept = slice(None) if heard.all() else heard
        time_s = self._calendar.epoch_s + self._stamps_s[kept]
        reported = {}
        for name, (values, deadband) in signals.items():
            value, every_scan = values[kept], sensors.deadband_m is None
            sent = slice(None) if every_scan else _exceptions(time_s, value, deadband, sensors.heartbeat_s)
            reported[name] = time_s[sent], value[sent]
        if "volume" in sensors.signals:
            reported["volume"] = time_s[1:], np.diff(self._flow_total_m3()[kept]).round(1)
        if "rain" in sensors.signals:
            total_mm = fallen_mm(self._scenario.inflow.catchment, self._scenario.seed, self._time_s[kept])
            reported["rain"] = time_s[1:], (np.diff(np.floor(total_mm / _TIP_MM + 1e-6)) * _TIP_MM).round(1)
        for name, at_s in changes.items() if sensors.on_switching else ():
            sent_s = np.ceil(at_s[at_s > 0])
            sent_s = sent_s[self._heard(sent_s)]
            scans_s, value = reported[name]
            reported[name] = np.append(scans_s, self._calendar.epoch_s + sent_s), np.append(value, _state(at_s, sent_s))
        return Readings(reported)

    def _heard(self, time_s: Floats) -> Bools:
        heard = time_s < self._calendar.end_s
        for start_day, end_day in self._sensors.gaps:
            heard &= (time_s < start_day * DAY_S) | (time_s >= end_day * DAY_S)
        return heard

    def _measured(self) -> dict[str, tuple[Floats, float]]:
        """Each signal's values, and the change that is worth reporting by exception."""
        wanted, pumps = self._sensors.signals, self._pumps
        signals: dict[str, tuple[Floats, float]] = {}
        if "level" in wanted:
            signals["level"] = self._level_m(), self._sensors.deadband_m or 0.0
        if "flow" in wanted:
            flow_lps = 1000 * self._history.flows_m3_s.sum(axis=0)[self._step] * self._noise("flow")
            signals["flow"] = flow_lps.round(2), _DEADBAND_SHARE * 1000 * min(pumps.duty_m3_s)
        if "flow_total" in wanted:
            signals["flow_total"] = self._flow_total_m3(), 0.0
        total_a = np.zeros(self._time_s.size)
        for pump, name in enumerate(pumps.ids):
            of_pump = self._of_pump(pump)
            total_a += of_pump["current"][0]
            signals |= {f"{name}.{signal}": found for signal, found in of_pump.items() if signal in wanted}
        if "total_current" in wanted:
            signals["current"] = total_a.round(2), _DEADBAND_SHARE * min(pumps.duty_a)
        return signals

    def _level_m(self) -> Floats:
        sensors, count = self._sensors, self._time_s.size
        level_m = self._well.level_m(self._history.volume_at(self._time_s))
        scales = np.array([state.level_scale for state in self._history.conditions])
        level_m *= scales[self._history.condition_at(self._time_s)]
        level_m += chance(self._scenario, "level").normal(0, sensors.level_noise_m, count)
        if sensors.lost_echo_share:
            draw = chance(self._scenario, "echoes").random(count)
            level_m[draw < sensors.lost_echo_share] = self._well.top_m
            level_m[draw < sensors.lost_echo_share / 2] = 0.0
        for fault in self._scenario.faults:
            first, last = self._time_s.searchsorted([fault.start_s, fault.end_s])
            if fault.kind == "level_frozen" and first < count:
                level_m[first:last] = level_m[first]
            elif fault.kind == "level_impossible":
                level_m[first:last] = _LOOP_FAILURE_M
        step_m = sensors.level_step_m
        return ((level_m / step_m).round() * step_m).round(6) if step_m else level_m

    def _of_pump(self, pump: int) -> dict[str, tuple[Floats, float]]:
        history, pumps, sensors, name = self._history, self._pumps, self._sensors, self._pumps.ids[pump]
        switches = history.switches_s[pump].searchsorted(self._time_s, side="right")
        on = switches % 2 == 1
        time_s, started_s = self._time_s[on], history.switches_s[pump][switches[on] - 1]
        # The motor is at full load while the water in the main is still gathering speed.
        settled = history.step_at(np.maximum(time_s, started_s + self._scenario.plant.ramp_s))
        speed = history.speed[self._step[on]] if pumps.variable[pump] else np.ones(time_s.size)
        load = motor_load(history.flows_m3_s[pump, settled] / (speed * pumps.duty_m3_s[pump]))
        load *= np.array([state.load_scale[pump] for state in history.conditions])[history.condition_at(time_s)]
        load *= speed**2 * (1 + chance(self._scenario, f"{name} load").normal(0, sensors.noise, time_s.size))
        inrush = 1.0 if pumps.variable[pump] else np.where(time_s - started_s < _INRUSH_S, sensors.inrush, 1.0)

        def when_on(values: Floats | float, otherwise: float = 0.0) -> Floats:
            series = np.full(on.size, otherwise)
            series[on] = np.round(values, 2)
            return series

        duty_a, duty_kw = pumps.duty_a[pump], pumps.duty_kw[pump]
        shares: dict[str, Floats | float] = {"current": 1.0}
        if set(_PHASES) & set(sensors.signals):
            shares |= dict(zip(_PHASES, self._phase_shares(name, time_s), strict=True))
        return {
            **{
                signal: (when_on(duty_a * load * inrush * share, sensors.idle_current_a), _DEADBAND_SHARE * duty_a)
                for signal, share in shares.items()
            },
            "power": (when_on(duty_kw * load * speed), _DEADBAND_SHARE * duty_kw),
            "speed": (when_on(100 * speed), 1.0),
            "starts": (self._start_counter(pump, switches), 0.0),
            "run_hours": (self._hour_meter_h(pump), 0.0),
        }

    def _phase_shares(self, pump: str, time_s: Floats) -> Floats:
        """A row for each phase: its current as a share of the motor's. Faults strike one phase, chosen by the seed."""
        draw = chance(self._scenario, f"{pump} phases")
        offsets, weak = draw.uniform(-_SOUND_IMBALANCE, _SOUND_IMBALANCE, 3), np.arange(3) == draw.integers(3)
        shares: Floats = 1 + offsets - offsets.mean() + draw.normal(0, self._sensors.noise / 3, (time_s.size, 3))
        for fault in (fault for fault in self._scenario.faults if fault.pump == pump):
            during = (fault.start_s <= time_s) & (time_s < fault.end_s)
            if fault.kind == "phase_imbalance":
                grown = np.clip((time_s[during, None] - fault.start_s + 1) / (fault.growth_s + 1), 0, 1)
                shares[during] *= 1 + grown * fault.full_size * np.where(weak, -1, 0.5)
            elif fault.kind == "lost_phase":
                # The same power through the two lines that are left takes √3 times the current.
                shares[during] *= np.where(weak, 0, math.sqrt(3))
        return shares.T

    def _start_counter(self, pump: int, switches: Ints) -> Floats:
        before = chance(self._scenario, f"counter {pump}").integers(_MOST_STARTS_BEFORE)
        return self._after_reset((before + (switches + 1) // 2).astype(np.float64))

    def _flow_total_m3(self) -> Floats:
        history = self._history
        pumped_m3 = Hydrograph.of(history.time_s, history.flows_m3_s.sum(axis=0)).total_at(self._time_s)
        total_m3: Floats = chance(self._scenario, "totaliser").uniform(0, _MOST_PUMPED_BEFORE_M3) + pumped_m3
        return total_m3.round(1)

    def _after_reset(self, counts: Floats) -> Floats:
        if self._sensors.hours_reset_day is not None:
            after = self._time_s >= self._sensors.hours_reset_day * DAY_S
            counts[after] -= counts[after][:1]
        return counts

    def _hour_meter_h(self, pump: int) -> Floats:
        sensors = self._sensors
        gained_h = np.diff(self._history.run_time_s(pump, self._time_s), prepend=0.0) / 3600
        for fault in self._scenario.faults:
            if fault.kind == "hour_meter_stuck" and fault.pump == self._pumps.ids[pump]:
                gained_h[(self._time_s > fault.start_s) & (self._time_s <= fault.end_s)] = 0
        # Real meters do not all stand on a whole step when a record begins.
        part_step_h = sensors.hours_step_h * chance(self._scenario, f"meter {pump}").random()
        hours_h = self._after_reset(sensors.hours_at_start_h + part_step_h + np.cumsum(gained_h))
        if sensors.hours_rollover_h is not None:
            hours_h %= sensors.hours_rollover_h
        step_h = sensors.hours_step_h
        return (np.floor(hours_h / step_h) * step_h).round(6) if step_h else hours_h

    def _noise(self, purpose: str) -> Floats:
        return 1 + chance(self._scenario, purpose).normal(0, self._sensors.noise, self._time_s.size)


def _scans_s(scenario: Scenario, calendar: Calendar) -> tuple[Floats, Floats]:
    """When the instruments are read, and the time that each reading is given."""
    sensors = scenario.sensors
    if (daily := sensors.round) is None:
        count = math.ceil(calendar.end_s / sensors.period_s)
        scans_s: Floats = np.arange(count, dtype=np.float64) * sensors.period_s
        scans_s = (scans_s + sensors.jitter_s * chance(scenario, "jitter").random(count)).round(3)
        return scans_s, scans_s
    late_s = 3600 * daily.spread_h * chance(scenario, "rounds").uniform(-1, 1, len(calendar.dates))
    scans_s = (calendar.daily_s(daily.hour) + late_s).round()
    made = (scans_s >= 0) & (scans_s < calendar.end_s)
    made &= [date.weekday() < 5 or not daily.weekdays_only for date in calendar.dates]
    return scans_s[made], (np.array(calendar.daily_s(0)) if daily.date_only else scans_s)[made]


def _state(changes_s: Floats, time_s: Floats) -> Floats:
    return (changes_s.searchsorted(time_s, side="right") % 2).astype(np.float64)


def _exceptions(time_s: Floats, values: Floats, deadband: float, heartbeat_s: float) -> Bools:
    """The scans that differ from the last one sent by more than the deadband, or follow it by a heartbeat."""
    sent = np.zeros(values.size, dtype=np.bool_)
    last, due_s = math.inf, -math.inf
    # Most signals stand still most of the time, so only the scans that begin a stretch of one value are visited.
    firsts = np.flatnonzero(np.diff(values, prepend=math.inf))
    lasts = np.append(firsts, values.size)[1:] - 1
    for scan, from_s, to_s, value in zip(
        firsts.tolist(), time_s[firsts].tolist(), time_s[lasts].tolist(), values[firsts].tolist(), strict=True
    ):
        if from_s >= due_s or abs(value - last) > deadband:
            sent[scan], last, due_s = True, value, from_s + heartbeat_s
        while due_s <= to_s:
            beat = time_s.searchsorted(due_s)
            sent[beat], last, due_s = True, value, float(time_s[beat]) + heartbeat_s
    return sent
