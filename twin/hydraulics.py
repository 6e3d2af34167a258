"""Pipe friction, pump curves and the point where they meet. SI throughout."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from twin._base.arrays import Floats
from twin._base.errors import OutOfRangeError, require, require_positive
from twin._model.station import ForceMain, Pump, Table

__all__ = ["GRAVITY_M_S2", "DutyPoint", "curve_flow_m3_s", "curve_head_m", "duty_point", "hazen_williams_loss_m"]
__all__ += ["FRICTION_EXPONENT", "USUAL_C", "Loss", "effective_c", "main_loss_m", "pump_curve"]
__all__ += ["bore_m", "hydraulic_power_kw", "velocity_head_m", "velocity_m_s"]

GRAVITY_M_S2 = 9.81
USUAL_C = 120.0
FRICTION_EXPONENT = 1.852
# The head that a pipe system loses at each flow.
Loss = Callable[[Floats], Floats]
_Flow = TypeVar("_Flow", float, Floats)


@dataclass(frozen=True, kw_only=True)
class DutyPoint:
    head_m: float
    flows_m3_s: tuple[float, ...]

    @property
    def flow_m3_s(self) -> float:
        return sum(self.flows_m3_s)


def velocity_m_s(flow_m3_s: _Flow, diameter_m: float) -> _Flow:
    """v = 4Q / (pi D²), in a full pipe."""
    require_positive(bore=diameter_m)
    return flow_m3_s / (math.pi * diameter_m**2 / 4)


def bore_m(flow_m3_s: float, velocity_m_s: float) -> float:
    """D = √(4Q / (pi v)): the bore in which this flow has that velocity. 0.278 m³/s at 1 m/s needs 0.595 m."""
    require_positive(flow=flow_m3_s, velocity=velocity_m_s)
    return math.sqrt(4 * flow_m3_s / (math.pi * velocity_m_s))


def velocity_head_m(velocity_m_s: _Flow) -> _Flow:
    """v² / 2g. A fitting loses k times this."""
    return velocity_m_s**2 / (2 * GRAVITY_M_S2)


def hydraulic_power_kw(flow_m3_s: float, head_m: float) -> float:
    """P = rho g Q H, for sewage as dense as water."""
    return GRAVITY_M_S2 * flow_m3_s * head_m


def hazen_williams_loss_m(flow_m3_s: _Flow, diameter_m: float, length_m: float, c: float) -> _Flow:
    """hf = 10.7 L (Q/C)^1.852 / D^4.87, for water in turbulent flow.

    0.19 m³/s through 2350 m of 0.4 m bore at C 120 loses 14.19 m.
    """
    if min(diameter_m, length_m, c) <= 0 or (flow_m3_s < 0 if isinstance(flow_m3_s, float) else np.any(flow_m3_s < 0)):
        raise OutOfRangeError("Hazen-Williams needs a positive bore, length and C, and a flow that is not negative")
    loss_m: _Flow = 10.7 * length_m * (flow_m3_s / c) ** FRICTION_EXPONENT / diameter_m**4.87
    return loss_m


def main_loss_m(main: ForceMain, flow_m3_s: _Flow) -> _Flow:
    """Friction and fittings (k v²/2g) of a main whose length and bore are known. C is 120 where it is not given.

    The fittings are shared among the sections by length.
    """
    if main.length_m is None or main.diameter_m is None:
        raise ValueError("the loss in a force main needs its length and diameter")
    c, k_per_m = main.hazen_williams_c or USUAL_C, (main.minor_loss_k or 0.0) / main.length_m
    loss_m = 0.0 * flow_m3_s
    for bore in main.bores:
        loss_m += hazen_williams_loss_m(flow_m3_s, bore.diameter_m, bore.length_m, c)
        loss_m += k_per_m * bore.length_m * velocity_head_m(flow_m3_s / bore.bore_area_m2)
    return loss_m


def effective_c(main: ForceMain, flow_m3_s: float, loss_m: float) -> float | None:
    """The Hazen-Williams C at which this flow loses that much head. None if the fittings alone would lose more."""
    friction_at_1_m = sum(hazen_williams_loss_m(flow_m3_s, bore.diameter_m, bore.length_m, 1.0) for bore in main.bores)
    fittings_m = (
        main_loss_m(main, flow_m3_s) - friction_at_1_m / (main.hazen_williams_c or USUAL_C) ** FRICTION_EXPONENT
    )
    return math.pow(friction_at_1_m / (loss_m - fittings_m), 1 / FRICTION_EXPONENT) if loss_m > fittings_m else None


def pump_curve(pump: Pump) -> Table:
    """The pump's curve; else the usual parabola through its design point (shut-off at 4/3 of its head); else ()."""
    if len(pump.curve) > 1:
        return pump.curve
    flow_m3_s, head_m = pump.curve[0] if pump.curve else (pump.design_flow_m3_s, pump.design_head_m)
    if not flow_m3_s or not head_m:
        return ()
    return ((0.0, head_m * 4 / 3), (flow_m3_s, head_m))


def curve_head_m(curve: Table, flow_m3_s: Floats, speed: float = 1.0) -> Floats:
    """Head at each flow. `speed` is a share of rated: by the affinity laws, flow goes with it, head with its square."""
    squares, heads = _whole_curve(tuple(map(tuple, curve)))
    return np.interp(flow_m3_s**2, squares * speed**2, heads * speed**2)


def curve_flow_m3_s(curve: Table, head_m: Floats, speed: float = 1.0) -> Floats:
    """Flow at each head: none above the shut-off head."""
    squares, heads = _whole_curve(tuple(map(tuple, curve)))
    return np.sqrt(np.interp(head_m, heads[::-1] * speed**2, squares[::-1] * speed**2))


def duty_point(
    curves: Sequence[Table], main: ForceMain | Loss, *, static_head_m: float, speeds: Sequence[float] | None = None
) -> DutyPoint:
    """Where pumps in parallel, adding their flows at equal head, meet the system curve: static head plus losses.

    `main` may be any loss that rises with flow. A pump whose shut-off head is too low gives nothing.
    """
    require(len(curves) > 0 and all(curves), "a duty point needs a curve for each pump that runs")
    running = list(zip(curves, speeds or [1.0] * len(curves), strict=True))
    shut_off_m = max(float(curve_head_m(curve, np.zeros(1), speed)[0]) for curve, speed in running)
    if shut_off_m <= static_head_m:
        return DutyPoint(head_m=shut_off_m, flows_m3_s=(0.0,) * len(running))
    # One pass over a table of heads comes within a few millionths of the root, and sooner than SciPy's brentq does.
    # It also spares each analysis of a station the half second that importing scipy.optimize takes.
    heads_m = np.linspace(static_head_m, shut_off_m, 1000)
    flows = np.array([curve_flow_m3_s(curve, heads_m, speed) for curve, speed in running])
    total = flows.sum(axis=0)
    surplus_m = heads_m - static_head_m - (main_loss_m(main, total) if isinstance(main, ForceMain) else main(total))
    return DutyPoint(
        head_m=float(np.interp(0, surplus_m, heads_m)),
        flows_m3_s=tuple(float(np.interp(0, surplus_m, flow)) for flow in flows),
    )


@lru_cache(maxsize=1024)
def _whole_curve(curve: tuple[tuple[float, ...], ...]) -> tuple[Floats, Floats]:
    """Flow² and head from shut-off to run-out. Lines in flow² are exact for the parabola that most pumps follow."""
    flows, heads = np.array(curve).T
    squares = flows**2
    slopes = np.diff(heads) / np.diff(squares)
    if squares[0] > 0:
        squares, heads = np.append(0.0, squares), np.append(heads[0] - slopes[0] * squares[0], heads)
    if heads[-1] > 0 and slopes[-1] < 0:
        squares, heads = np.append(squares, squares[-1] - heads[-1] / slopes[-1]), np.append(heads, 0.0)
    return squares, heads
