"""Each pump's head, and the main's Hazen-Williams C, from the day's flows.

A fixed-speed pump's flow Q and the main's loss at that flow give one value of C. The loss is read from the pressure
gauge if there is one, and is otherwise the head on the pump's curve at Q, less the static head. A worn pump lies
under its curve and so makes the main look rougher. The highest C is therefore taken, and fixes the system curve

    H = static head + k Q^1.852,

on which every pump's head is read. A pump with a fault of its own never fixes it.
Without a gauge, wear that all the pumps share looks like a rough main.
"""

from collections.abc import Collection

import numpy as np

from twin._base.arrays import median
from twin._flow.observation import Observation
from twin._results.rows import Day
from twin._results.unknown import put
from twin._runs.timeline import IDLE
from twin.hydraulics import FRICTION_EXPONENT, GRAVITY_M_S2, curve_head_m, effective_c, pump_curve

_NO_C = "needs the main's length, diameter and static_head with a fixed-speed pump's curve, or pressure readings"
_NONE_SOUND = "no sound pump ran alone to fix the system curve, and there are no pressure readings"
_STEPPED = "its flow changed in a step, so the day has no single operating point"


def add_operating_points(day: Day, seen: Observation, ailing: Collection[str], stepped: Collection[str]) -> None:
    """Sets each pump's head on its own curve and on the system curve, and the main's C. Needs the pumps' flows.

    `ailing` are the pumps with a fault of their own today, and `stepped` those whose flow changed within the day.
    """
    station, main = seen.station, seen.station.force_main
    resistance_by_c: dict[float, float] = {}
    for index, pump in enumerate(station.pumps):
        row, curve = day.pumps[pump.id], pump_curve(pump)
        flow_m3_s = 0.0 if pump.variable_speed or pump.id in stepped else (row.flow_lps or 0.0) / 1000
        on_curve_m = float(curve_head_m(curve, np.array([flow_m3_s]))[0]) if curve and flow_m3_s else None
        why_not = (
            _STEPPED if pump.id in stepped else "the speed varies" if curve else "needs the pump's curve or design_head"
        )
        put(row, row.unknown.get("flow_lps") or why_not, 2, curve_head_m=on_curve_m)
        loss_m = _measured_loss_m(seen, index) if flow_m3_s else None
        if loss_m is None and on_curve_m is not None and pump.id not in ailing and main.static_head_m is not None:
            loss_m = on_curve_m - main.static_head_m
        if loss_m is not None and main.volume_m3 is not None and (c := effective_c(main, flow_m3_s, loss_m)):
            resistance_by_c[c] = loss_m / flow_m3_s**FRICTION_EXPONENT
    c = max(resistance_by_c, default=None)
    none_sound = all(pump.id in ailing or pump.id in stepped for pump in station.pumps if day.pumps[pump.id].flow_lps)
    no_c = _NONE_SOUND if none_sound and (ailing or stepped) else _NO_C
    if no_c == _NO_C and not any(row.flow_lps for row in day.pumps.values()):
        no_c = "needs the measured flow of a pump"
    put(day, no_c, 1, hazen_williams_c=c)
    for pump in station.pumps:
        row, head_m = day.pumps[pump.id], None
        if c is not None and main.static_head_m is not None and row.flow_lps is not None and pump.id not in stepped:
            head_m = main.static_head_m + resistance_by_c[c] * (row.flow_lps / 1000) ** FRICTION_EXPONENT
        put(row, row.unknown.get("flow_lps", _STEPPED if pump.id in stepped else no_c), 2, head_m=head_m)


def _measured_loss_m(seen: Observation, index: int) -> float | None:
    """The gauge reads static head at rest, so its rise while the pump runs is the loss, whatever its datum.

    For water, metres of head are kPa over g.
    """
    if "pressure" not in seen.window.signals:
        return None
    pressure_kpa = seen.segment_means("pressure")
    running, idle = (pressure_kpa[(seen.timeline.alone == who) & np.isfinite(pressure_kpa)] for who in (index, IDLE))
    return (median(running) - median(idle)) / GRAVITY_M_S2 if running.size and idle.size else None
