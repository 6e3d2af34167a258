"""Runs from one current for the whole station. Each pump that runs adds about one pump's current to it.

That shows when pumps start and stop, but not which. The hour meters say so where there are any.
"""

import numpy as np

from twin._model.station import Station
from twin._runs.spans import Spans, from_states
from twin._runs.states import threshold
from twin._signals.reporting import Reporting
from twin._signals.window import Window

# Two pumps draw a little under twice the current of one, and a ragged pump well under one and a half times.
_FURTHER_PUMP_AT = 0.5


def runs_in_total_current(station: Station, window: Window, reporting: Reporting) -> list[Spans]:
    """The runs of the first pump to start, then those of the second, and so on. The pump is left for the caller."""
    series = window.with_held("current")
    assert series is not None
    time_s, amps = series
    rated_a = min((pump.rated_current_a for pump in station.pumps if pump.rated_current_a), default=None)
    load, poll_s = reporting.loads.get("current"), reporting.interval_s.get("current", 0.0)
    ranks = [amps > threshold("current", rated_a, reporting)]
    for others in range(1, len(station.pumps)) if load else ():
        assert load is not None
        on = amps > load.idle + (others + _FURTHER_PUMP_AT) * (load.running - load.idle)
        # A reading of the inrush stands alone.
        ranks.append(on & (np.append(on[1:], False) | np.append(False, on[:-1])))
    return [from_states(0, time_s, on, window.heard_s[-1], reporting, poll_s) for on in ranks]
