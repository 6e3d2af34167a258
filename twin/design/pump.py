"""A centrifugal pump: its power, its type, its motor, and the trim or speed that brings it to a duty."""

import math

import numpy as np

from twin._model.station import Table
from twin.calculation import require, require_positive
from twin.hydraulics import duty_point, hydraulic_power_kw

__all__ = ["affinity_ratio", "fit_parabola", "impeller_type", "motor_size_kw", "motor_starts_per_hour", "power_kw"]
__all__ += ["CAVITY_HEAD_M", "scaled_curve", "specific_energy_kwh_m3", "specific_speed"]

# The highest duty of a household's progressive-cavity pump, after Flygt.
CAVITY_HEAD_M = 50.0
_MOTORS_KW = (0.75, 1.1, 1.5, 2.2, 3, 4, 5.5, 7.5, 11, 15, 18.5, 22, 30, 37, 45, 55, 75, 90, 110, 132, 160, 200, 250)
_MOTORS_KW_LARGE = (315, 355, 400, 450, 500, 560, 630, 710, 800, 900, 1000)
_NEMA_KW = (3.7, 7.5, 15, 22, 37, 75, 149)
_NEMA_STARTS = {2: (8.1, 6.2, 4.8, 4.1, 3.4, 2.6, 2.0), 4: (16.3, 12.5, 9.6, 8.2, 6.8, 5.2, 4.0)}


def power_kw(flow_m3_s: float, head_m: float, efficiency: float) -> float:
    """P = rho g Q H / eta: at the shaft with the pump's efficiency, at the wire with the motor's multiplied in."""
    require(0 < efficiency <= 1, "an efficiency lies above 0 and at most at 100%")
    require_positive(flow=flow_m3_s, head=head_m)
    return hydraulic_power_kw(flow_m3_s, head_m) / efficiency


def specific_energy_kwh_m3(head_m: float, efficiency: float) -> float:
    """E = rho g H / (3.6e6 eta), with eta from wire to water."""
    return power_kw(1.0, head_m, efficiency) / 3600


def specific_speed(speed_rpm: float, flow_m3_s: float, head_m: float) -> float:
    """ns = 3.65 n √Q / H^0.75, of one impeller at its best efficiency. 1450 rpm, 390 m³/h and 63 m: 78."""
    require_positive(speed=speed_rpm, flow=flow_m3_s, head=head_m)
    return 3.65 * speed_rpm * math.sqrt(flow_m3_s) / math.pow(head_m, 0.75)


def impeller_type(specific_speed: float) -> str | None:
    """NPTEL's bands, turned from US units into ns. None above 1131, where no single impeller works."""
    bands = ((297, "radial"), (565, "mixed flow"), (636, "mixed or axial flow"), (1131, "axial flow"))
    return next((name for top, name in bands if specific_speed < top), None)


def fit_parabola(curve: Table) -> tuple[float, float]:
    """H0 in m and k in s²/m⁵ of H = H0 - k Q², by least squares through two points or more of a falling curve."""
    require(len({flow for flow, _ in curve}) > 1, "a pump curve needs points at two flows or more")
    flows, heads = np.array(curve).T
    slope, shut_off_m = np.polyfit(flows**2, heads, 1)
    require(slope < 0, "a pump's head must fall as its flow rises")
    return float(shut_off_m), -float(slope)


def affinity_ratio(curve: Table, flow_m3_s: float, head_m: float) -> float:
    """The share r of its impeller's diameter, or of its speed, at which a pump passes through a duty.

    Flow goes with r and head with r², so the duty comes from where the parabola H (Q/q)² through it meets the curve.
    """
    require_positive(flow=flow_m3_s, head=head_m)
    similar = duty_point([curve], lambda flows: head_m * (flows / flow_m3_s) ** 2, static_head_m=0.0)
    require_positive(flow_of_the_pump=similar.flow_m3_s)
    return flow_m3_s / similar.flow_m3_s


def scaled_curve(curve: Table, ratio: float, *, trimmed: bool) -> Table:
    """Q r and H r². For a trim to 75% of the impeller at least, or a speed from 50% to 110% of the rated one."""
    least, most, what = (0.75, 1.0, "a trim") if trimmed else (0.5, 1.1, "a speed")
    require(
        least <= round(ratio, 3) <= most,
        f"the duty needs {what} of {ratio:.1%}, but the affinity laws are trusted only from {least:.0%} to {most:.0%}. "
        f"Choose a {'smaller' if ratio < least else 'larger'} pump, or leave it as it is",
    )
    return tuple((flow * ratio, head * ratio**2) for flow, head in curve)


def motor_size_kw(shaft_kw: float) -> float | None:
    """The next usual rating with a tenth to spare. None above 1000 kW."""
    return next((float(size) for size in _MOTORS_KW + _MOTORS_KW_LARGE if size >= 1.1 * shaft_kw), None)


def motor_starts_per_hour(motor_kw: float, poles: int) -> float | None:
    """What NEMA MG 10 allows a design A or B motor, read at the next size up. None past 149 kW or 4 poles."""
    row = zip(_NEMA_KW, _NEMA_STARTS.get(poles, ()), strict=False)
    return next((starts for size, starts in row if size >= motor_kw), None)
