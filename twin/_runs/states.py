"""Whether a pump is on at each reading: its best signal, against a threshold."""

from typing import NamedTuple

from twin._base.arrays import Bools, Floats
from twin._model.signals import RUN_SIGNALS
from twin._model.station import Pump, Station
from twin._signals.reporting import CONTACT_THRESHOLD, Load, Reporting
from twin._signals.window import Window

# A speed in % must be above a stopped drive's offset, and below any speed at which a pump is run.
_FIXED_THRESHOLDS = {"running": CONTACT_THRESHOLD, "speed": 5.0}
# In A, kW or L/s, until a run has shown the load. It is high, so that an idle offset is not taken for a run.
_THRESHOLD_OF_UNKNOWN_LOAD = 3.0
# A learned load under this share of the nameplate current is not the motor's, since even a dry one draws more.
_LEAST_SHARE_OF_RATED = 0.2


class States(NamedTuple):
    time_s: Floats
    value: Bools


def state_signal(station: Station, pump: Pump, window: Window, reporting: Reporting) -> str | None:
    """The most direct signal of the pump's state. One that is reported by exception holds until it changes."""
    names = [f"{pump.id}.{kind}" for kind in RUN_SIGNALS]
    if pump.variable_speed:
        # At its lowest speed a motor draws too little current to be told from one that is off.
        names.insert(1, f"{pump.id}.speed")
    if len(station.pumps) == 1:
        names += ["current", "flow"]
    return next((n for n in names if n in window.signals or (reporting.by_exception and n in window.held)), None)


def on_states(name: str, pump: Pump, window: Window, reporting: Reporting) -> States:
    series = window.with_held(name)
    assert series is not None
    return States(series.time_s, series.value > threshold(name, pump.rated_current_a, reporting))


def threshold(name: str, rated_current_a: float | None, reporting: Reporting) -> float:
    kind = name.rpartition(".")[2]
    if kind in _FIXED_THRESHOLDS:
        return _FIXED_THRESHOLDS[kind]
    load = reporting.loads.get(name)
    if (
        kind == "current"
        and rated_current_a
        and (load is None or load.running < _LEAST_SHARE_OF_RATED * rated_current_a)
    ):
        load = Load(idle=0.0, running=rated_current_a)
    return load.threshold if load else _THRESHOLD_OF_UNKNOWN_LOAD
