"""A simulated station's telemetry unit, which gives out each reading once its time has come."""

import datetime as dt
import json
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from twin import Readings, Station
from twin.simulator import Scenario, simulate

_DAY_S = 86_400.0
_AHEAD_S = _DAY_S / 2
_SCANS_PER_MESSAGE = 500
_GAUGE_EVERY_S = 900.0


class Outstation:
    def __init__(self, station: Station, scenario: Scenario) -> None:
        self.station, self._scenario = station, scenario
        self._ahead = Readings({})
        self._given_until_s = self._simulated_until_s = -math.inf

    def readings_until(self, now_s: float) -> Readings:
        """Those not yet given. When they run out, a longer scenario extends the same history."""
        if now_s <= self._given_until_s:
            return Readings({})
        if now_s >= self._simulated_until_s:
            self._simulated_until_s = now_s + _AHEAD_S
            days = (self._simulated_until_s - self._scenario.start.timestamp()) / _DAY_S
            self._ahead = _with_gauge(simulate(self.station, replace(self._scenario, days=days)).readings)
        due = self._ahead.window(math.nextafter(self._given_until_s, math.inf), now_s)
        if due:
            # Copied, or these few hours would keep the whole history in memory.
            later = self._ahead.window(math.nextafter(now_s, math.inf), math.inf)
            self._ahead = Readings({signal: (times.copy(), values.copy()) for signal, (times, values) in later.items()})
        self._given_until_s = now_s
        return Readings(due)

    def messages_until(self, now_s: float) -> list[tuple[str, str]]:
        """The same as MQTT topics and payloads. There are many scans only after the computer has slept."""
        scans: dict[float, dict[str, float]] = defaultdict(dict)
        for signal, (times_s, values) in self.readings_until(now_s).items():
            for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True):
                scans[time_s][signal] = value
        rows = [{"time": dt.datetime.fromtimestamp(at_s, dt.UTC).isoformat(), **scans[at_s]} for at_s in sorted(scans)]
        return [
            (f"wetwell/{self.station.id}/telemetry", json.dumps(rows[first : first + _SCANS_PER_MESSAGE]))
            for first in range(0, len(rows), _SCANS_PER_MESSAGE)
        ]


def _with_gauge(readings: Readings) -> Readings:
    """A rain gauge reports every quarter of an hour, however often the other signals are scanned."""
    if "rain" not in readings:
        return readings
    time_s, mm = readings["rain"]
    last_of_each = np.flatnonzero(np.diff(time_s // _GAUGE_EVERY_S))
    gauged = time_s[last_of_each], np.diff(mm.cumsum()[last_of_each], prepend=0.0).round(1)
    return Readings({**readings, "rain": gauged})
