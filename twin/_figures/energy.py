"""Electricity used: each pump's mean power while it ran, times its run hours.

Power is read from a power signal, or else worked out from the current: P = √3 V I cos φ for a three-phase motor, and
V I cos φ for a single-phase one. The voltage and power factor are the nameplate's, so the figure from current is too
high for a lightly loaded motor, and only rough behind a variable-speed drive.
"""

import math

import numpy as np

from twin._base.arrays import Floats
from twin._flow.estimate import Flows
from twin._flow.observation import Observation
from twin._model.station import Pump
from twin._results.rows import Day, PumpDay
from twin._results.unknown import put

# The power must be known for this share of the run time for its mean to stand for the rest.
_LEAST_READ = 0.8


def add_energy(day: Day, seen: Observation, flows: Flows) -> None:
    """Sets the energy and the energy per m³ of each pump and of the station. Needs their run hours and volumes."""
    for index, pump in enumerate(seen.station.pumps):
        row = day.pumps[pump.id]
        why_not = f"needs {pump.id}.power, or its current with the pump's voltage and power_factor"
        if _power_kw(seen, pump, flows.loads[index]) is not None:
            why_not = row.unknown.get("run_hours", "its power or current was not read for much of its run time")
        _put_energy(row, _energy_kwh(seen, flows, index, row.run_hours), why_not)
    why_not = next((row.unknown["energy_kwh"] for row in day.pumps.values() if row.energy_kwh is None), "")
    _put_energy(day, math.nan if why_not else sum(row.energy_kwh or 0.0 for row in day.pumps.values()), why_not)


def _put_energy(row: Day | PumpDay, energy_kwh: float, why_not: str) -> None:
    put(row, why_not, energy_kwh=energy_kwh)
    why_no_ratio = row.unknown.get("energy_kwh") or row.unknown.get("pumped_m3", "nothing was pumped")
    put(row, why_no_ratio, 4, kwh_per_m3=energy_kwh / row.pumped_m3 if row.pumped_m3 else None)


def _energy_kwh(seen: Observation, flows: Flows, index: int, run_hours: float | None) -> float:
    """NaN if it is not known."""
    power_kw = _power_kw(seen, seen.station.pumps[index], flows.loads[index])
    if power_kw is None or run_hours is None:
        return math.nan
    if run_hours == 0:
        return 0.0
    slices = flows.pumping.slices
    power_kw, seconds = power_kw[slices.segment], slices.seconds * slices.running[index]
    read = np.isfinite(power_kw) & (seconds > 0)
    read_s = float(seconds @ read)
    # Slow polls sample the runs at random, so a few readings stand for them all.
    if read_s <= (0.0 if seen.switching.placed else _LEAST_READ * seconds.sum()):
        return math.nan
    mean_kw = float(power_kw[read] @ seconds[read]) / read_s
    return mean_kw * run_hours


def _power_kw(seen: Observation, pump: Pump, loads: Floats) -> Floats | None:
    """The power in each segment, or None if nothing gives it. `loads` is the current where there is one."""
    if f"{pump.id}.power" in seen.window.signals:
        return seen.segment_means(f"{pump.id}.power")
    if f"{pump.id}.current" not in seen.window.signals or not pump.voltage_v or not pump.power_factor:
        return None
    phase_factor = math.sqrt(3) if pump.phases == 3 else 1.0
    return loads * (phase_factor * pump.voltage_v * pump.power_factor / 1000)
