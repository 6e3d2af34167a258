"""What a station's readings show as they stand, before its runs and flows have been worked out."""

import math
from dataclasses import dataclass

from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.states import on_states, state_signal
from twin._signals.reporting import SAME_MOMENT_S, Reporting
from twin._signals.window import Window


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """`level` is without its spikes and impossible values, and None if that leaves nothing."""

    station: Station
    window: Window
    reporting: Reporting
    level: Series | None

    def running_at(self, at_s: float) -> list[bool] | None:
        """Whether each pump ran, by its last reading until then. None unless that is known of them all."""
        running = []
        for pump in self.station.pumps:
            if (name := state_signal(self.station, pump, self.window, self.reporting)) is None:
                return None
            time_s, on = on_states(name, pump, self.window, self.reporting)
            last = int(time_s.searchsorted(at_s + SAME_MOMENT_S, side="right")) - 1
            if last < 0 or (at_s - time_s[last] > self.reporting.gap_s and not self.reporting.by_exception):
                return None
            running.append(bool(on[last]))
        return running

    def last_switch_s(self, at_s: float) -> float:
        """The first reading that showed the latest start or stop until then, or -inf."""
        latest_s = -math.inf
        for pump in self.station.pumps:
            if name := state_signal(self.station, pump, self.window, self.reporting):
                time_s, on = on_states(name, pump, self.window, self.reporting)
                switched_s = time_s[1:][(on[1:] != on[:-1]) & (time_s[1:] <= at_s)]
                latest_s = max(latest_s, float(switched_s.max(initial=-math.inf)))
        return latest_s
