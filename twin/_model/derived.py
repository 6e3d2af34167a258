"""Signals that the twin works out from those that a station reports."""

from collections.abc import Mapping

import numpy as np

from twin._base.arrays import Floats
from twin._model.readings import Series
from twin._model.signals import PHASES

# A controller reads its three phases in one scan, but may stamp or send them a moment apart.
_ONE_SCAN_S = 2.0


def with_derived_signals(signals: Mapping[str, Series]) -> Mapping[str, Series]:
    """The signals, and for each pump that has only phase currents, their mean as `<pump>.current`."""
    by_pump: dict[str, list[Series]] = {}
    for name in sorted(signals):
        pump, _, own = name.rpartition(".")
        if own in PHASES and f"{pump}.current" not in signals:
            by_pump.setdefault(pump, []).append(signals[name])
    if not by_pump:
        return signals
    derived = {}
    for pump, phases in by_pump.items():
        time_s, amps = side_by_side(phases)
        derived[f"{pump}.current"] = Series(time_s, np.nanmean(amps, axis=0))
    return {**signals, **derived}


def side_by_side(phases: list[Series]) -> tuple[Floats, Floats]:
    """The time of each scan, and a row for each phase of its latest value then. That is NaN before its first."""
    if all(np.array_equal(phase.time_s, phases[0].time_s) for phase in phases[1:]):
        return phases[0].time_s, np.array([phase.value for phase in phases])
    time_s = np.unique(np.concatenate([phase.time_s for phase in phases]))
    # Of readings a moment apart the last stands for the scan, but a steady stream of them is no single scan.
    ends_a_scan = np.append(np.diff(time_s) > _ONE_SCAN_S, True)
    near_an_end = np.zeros_like(ends_a_scan)
    for later in range(1, len(phases)):
        near_an_end[:-later] |= ends_a_scan[later:]
    time_s = time_s[ends_a_scan | ~near_an_end]
    return time_s, np.array([np.append(np.nan, value)[at_s.searchsorted(time_s, "right")] for at_s, value in phases])
