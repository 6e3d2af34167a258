"""Electricity used: from a power signal, or from the current with the motor's voltage and power factor."""

import math

import numpy as np

from twin._base.arrays import Floats
from twin._flow.estimate import Flows
from twin._flow.observation import Observation
from twin._model.station import Pump
from twin._results.rows import Day
from twin._results.unknown import put

_LEAST_READ = 0.8


def add_energy(day: Day, seen: Observation, flows: Flows) -> None:
    slices = flows.pumping.slices
    for index, pump in enumerate(seen.station.pumps):
        row, seconds = day.pumps[pump.id], slices.seconds * slices.running[index]
        power_kw = _power_kw(seen, pump, flows.loads[index])
        energy_kwh = 0.0 if row.run_hours == 0 and power_kw is not None else math.nan
        if row.run_hours and power_kw is not None:
            power_kw = power_kw[slices.segment]
            read = np.isfinite(power_kw) & (seconds > 0)
            if (read_s := float(seconds @ read)) > _LEAST_READ * seconds.sum():
                energy_kwh = float(power_kw[read] @ seconds[read]) / read_s * row.run_hours
        why_not = f"needs {pump.id}.power, or its current with the pump's voltage and power_factor"
        put(row, why_not, energy_kwh=energy_kwh)
        specific = energy_kwh / row.pumped_m3 if row.pumped_m3 else None
        put(
            row,
            row.unknown.get("energy_kwh") or row.unknown.get("pumped_m3", "nothing was pumped"),
            4,
            kwh_per_m3=specific,
        )
    why_not = next((row.unknown["energy_kwh"] for row in day.pumps.values() if row.energy_kwh is None), "")
    total_kwh = math.nan if why_not else sum(row.energy_kwh or 0.0 for row in day.pumps.values())
    put(day, why_not, energy_kwh=total_kwh)
    specific = total_kwh / day.pumped_m3 if day.pumped_m3 else None
    put(day, why_not or day.unknown.get("pumped_m3", "nothing was pumped"), 4, kwh_per_m3=specific)


def _power_kw(seen: Observation, pump: Pump, loads: Floats) -> Floats | None:
    """In each segment. `loads` is the current where there is one."""
    if f"{pump.id}.power" in seen.window.signals:
        return seen.segment_means(f"{pump.id}.power")
    if f"{pump.id}.current" not in seen.window.signals or not pump.voltage_v or not pump.power_factor:
        return None
    return loads * ((math.sqrt(3) if pump.phases == 3 else 1.0) * pump.voltage_v * pump.power_factor / 1000)
