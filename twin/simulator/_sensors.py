"""What the instruments make of a history."""

import math

import numpy as np

from twin._base.arrays import Bools, Floats
from twin._model.readings import Readings
from twin.simulator._calendar import Calendar
from twin.simulator._engine import History
from twin.simulator._pumps import Pumps, motor_load
from twin.simulator._scenario import DAY_S, Scenario, chance
from twin.simulator._well import Well

_INRUSH_S = 1.5
_LOOP_FAILURE_M = -9.99
_DEADBAND_SHARE = 0.05


class Instruments:
    """All are read in one scan, every `period_s`."""

    def __init__(self, scenario: Scenario, calendar: Calendar, well: Well, pumps: Pumps, history: History) -> None:
        self._scenario, self._sensors = scenario, scenario.sensors
        self._epoch_s, self._well, self._pumps, self._history = calendar.epoch_s, well, pumps, history
        count = math.ceil(calendar.end_s / self._sensors.period_s)
        scans_s: Floats = np.arange(count, dtype=np.float64) * self._sensors.period_s
        scans_s = (scans_s + self._sensors.jitter_s * chance(scenario, "jitter").random(count)).round(3)
        heard = scans_s < calendar.end_s
        for start_day, end_day in self._sensors.gaps:
            heard &= (scans_s < start_day * DAY_S) | (scans_s >= end_day * DAY_S)
        self._time_s, self._heard = scans_s, heard
        self._step = history.step_at(scans_s)

    def readings(self) -> Readings:
        wanted, deadband_m = self._sensors.signals, self._sensors.deadband_m
        signals: dict[str, tuple[Floats, float]] = {}
        if "level" in wanted:
            signals["level"] = self._level_m(), deadband_m or 0.0
        if "flow" in wanted:
            flow_lps = 1000 * self._history.flows_m3_s.sum(axis=0)[self._step] * self._noise("flow")
            signals["flow"] = flow_lps.round(2), _DEADBAND_SHARE * 1000 * min(self._pumps.duty_m3_s)
        for pump, name in enumerate(self._pumps.ids):
            signals |= {f"{name}.{signal}": found for signal, found in self._of_pump(pump).items() if signal in wanted}
        heard = slice(None) if self._heard.all() else self._heard
        time_s = self._epoch_s + self._time_s[heard]
        reported = {}
        for name, (values, deadband) in signals.items():
            value = values[heard]
            sent = (
                slice(None) if deadband_m is None else _exceptions(time_s, value, deadband, self._sensors.heartbeat_s)
            )
            reported[name] = time_s[sent], value[sent]
        return Readings(reported)

    def _level_m(self) -> Floats:
        sensors, count = self._sensors, self._time_s.size
        level_m = self._well.level_m(self._history.volume_at(self._time_s))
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
        """Each signal's values, and the change that is worth reporting by exception."""
        history, pumps, sensors, name = self._history, self._pumps, self._sensors, self._pumps.ids[pump]
        switches = history.switches_s[pump].searchsorted(self._time_s, side="right")
        on = switches % 2 == 1
        time_s, started_s = self._time_s[on], history.switches_s[pump][switches[on] - 1]
        # The motor is at full load while the water in the main is still gathering speed.
        settled = history.step_at(np.maximum(time_s, started_s + self._scenario.plant.ramp_s))
        speed = history.speed[self._step[on]] if pumps.variable[pump] else np.ones(time_s.size)
        condition = np.searchsorted([state.from_s for state in history.conditions], time_s, side="right") - 1
        load = motor_load(history.flows_m3_s[pump, settled] / (speed * pumps.duty_m3_s[pump]))
        load *= np.array([state.load_scale[pump] for state in history.conditions])[condition]
        load *= speed**2 * (1 + chance(self._scenario, f"{name} load").normal(0, sensors.noise, time_s.size))
        inrush = 1.0 if pumps.variable[pump] else np.where(time_s - started_s < _INRUSH_S, sensors.inrush, 1.0)

        def when_on(values: Floats | float, otherwise: float = 0.0) -> Floats:
            series = np.full(on.size, otherwise)
            series[on] = np.round(values, 2)
            return series

        duty_a, duty_kw = pumps.duty_a[pump], pumps.duty_kw[pump]
        return {
            "current": (when_on(duty_a * load * inrush, sensors.idle_current_a), _DEADBAND_SHARE * duty_a),
            "power": (when_on(duty_kw * load * speed), _DEADBAND_SHARE * duty_kw),
            "speed": (when_on(100 * speed), 1.0),
            "running": (when_on(1.0), 0.0),
            "run_hours": (self._hour_meter_h(pump), 0.0),
        }

    def _hour_meter_h(self, pump: int) -> Floats:
        sensors = self._sensors
        gained_h = np.diff(self._history.run_time_s(pump, self._time_s), prepend=0.0) / 3600
        for fault in self._scenario.faults:
            if fault.kind == "hour_meter_stuck" and fault.pump == self._pumps.ids[pump]:
                gained_h[(self._time_s > fault.start_s) & (self._time_s <= fault.end_s)] = 0
        # Real meters do not all stand on a whole step when a record begins.
        part_step_h = sensors.hours_step_h * chance(self._scenario, f"meter {pump}").random()
        hours_h = sensors.hours_at_start_h + part_step_h + np.cumsum(gained_h)
        if sensors.hours_reset_day is not None:
            after = self._time_s >= sensors.hours_reset_day * DAY_S
            hours_h[after] -= hours_h[after][:1]
        if sensors.hours_rollover_h is not None:
            hours_h %= sensors.hours_rollover_h
        step_h = sensors.hours_step_h
        return (np.floor(hours_h / step_h) * step_h).round(6) if step_h else hours_h

    def _noise(self, purpose: str) -> Floats:
        return 1 + chance(self._scenario, purpose).normal(0, self._sensors.noise, self._time_s.size)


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
