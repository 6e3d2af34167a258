"""Each pump's head, and the main's Hazen-Williams C, from the day's flows.

A fixed-speed pump's flow Q and the main's loss at that flow give one value of C. The loss is read from the pressure
gauge if there is one, and is otherwise the head on the pump's curve at Q, less the static head. A worn pump lies
under its curve and so makes the main look rougher. The highest C is therefore taken, and fixes the system curve

    H = static head + k Q^1.852,

on which every pump's head is read. Without a gauge, wear that all the pumps share looks like a rough main.
"""

import numpy as np

from twin._base.arrays import median
from twin._flow.observation import Observation
from twin._results.rows import Day
from twin._results.unknown import put
from twin._runs.timeline import IDLE
from twin.hydraulics import FRICTION_EXPONENT, GRAVITY_M_S2, curve_head_m, effective_c, pump_curve

_NO_C = "needs the main's length, diameter and static_head with a fixed-speed pump's curve, or pressure readings"


def add_operating_points(day: Day, seen: Observation) -> None:
    """Sets each pump's head on its own curve and on the system curve, and the main's C. Needs the pumps' flows."""
    station, main = seen.station, seen.station.force_main
    resistance_by_c: dict[float, float] = {}
    for index, pump in enumerate(station.pumps):
        row, curve = day.pumps[pump.id], pump_curve(pump)
        flow_m3_s = 0.0 if pump.variable_speed else (row.flow_lps or 0.0) / 1000
        on_curve_m = float(curve_head_m(curve, np.array([flow_m3_s]))[0]) if curve and flow_m3_s else None
        why_not = "the speed varies" if curve else "needs the pump's curve or design_head"
        put(row, row.unknown.get("flow_lps") or why_not, 2, curve_head_m=on_curve_m)
        loss_m = _measured_loss_m(seen, index) if flow_m3_s else None
        if loss_m is None and on_curve_m is not None and main.static_head_m is not None:
            loss_m = on_curve_m - main.static_head_m
        if loss_m is not None and main.volume_m3 is not None and (c := effective_c(main, flow_m3_s, loss_m)):
            resistance_by_c[c] = loss_m / flow_m3_s**FRICTION_EXPONENT
    c = max(resistance_by_c, default=None)
    put(day, _NO_C, 1, hazen_williams_c=c)
    for pump in station.pumps:
        row, head_m = day.pumps[pump.id], None
        if c is not None and main.static_head_m is not None and row.flow_lps is not None:
            head_m = main.static_head_m + resistance_by_c[c] * (row.flow_lps / 1000) ** FRICTION_EXPONENT
        put(row, row.unknown.get("flow_lps", _NO_C), 2, head_m=head_m)


def _measured_loss_m(seen: Observation, index: int) -> float | None:
    """The gauge reads static head at rest, so its rise while the pump runs is the loss, whatever its datum.

    For water, metres of head are kPa over g.
    """
    if "pressure" not in seen.window.signals:
        return None
    pressure_kpa = seen.segment_means("pressure")
    running, idle = (pressure_kpa[(seen.timeline.alone == who) & np.isfinite(pressure_kpa)] for who in (index, IDLE))
    return (median(running) - median(idle)) / GRAVITY_M_S2 if running.size and idle.size else None
