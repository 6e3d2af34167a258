"""The pump set: how many, their curves, the trim or speed of a chosen one, and their power."""

import math
from dataclasses import dataclass

import numpy as np

from twin._model.station import Pump, Table
from twin.calculation import Calculation, Column, require, require_positive
from twin.design import pump as formulas
from twin.design.station._brief import Brief
from twin.design.station._inflow import Inflow
from twin.design.station._system import System
from twin.hydraulics import DutyPoint, curve_head_m, duty_point, hydraulic_power_kw, pump_curve

# NPTEL's sets, in dry-weather flows at a peak factor of 3. The last stands by.
_UNEQUAL_SETS = {"small": (1.0, 2.0, 3.0), "large": (0.5, 0.5, 1.0, 1.0, 3.0)}
_MOST_DUTY, _MOST_STANDBY = 8, 4
# The design flows up to which one duty pump is chosen, and two. Above them, three.
_FEWER_UP_TO_M3_S = (0.1, 0.3)
# A maker's points are rounded. Within this share of a parabola, that is the better guide beyond them.
_FITS_WITHIN = 0.02
_COLUMNS = (
    Column("pump", "Pump"),
    Column("role", "Role"),
    Column("flow", "Flow", "L/s"),
    Column("head", "Head", "m"),
    Column("alone", "Alone", "L/s"),
    Column("specific_speed", "ns"),
    Column("impeller", "Impeller"),
    Column("shaft", "Most at shaft", "kW"),
    Column("motor", "Motor", "kW"),
    Column("nema_starts", "NEMA starts", "/h"),
)


@dataclass(frozen=True)
class PumpSet:
    """Each pump's share of the design flow. The first `duty` of them lift it, and the rest stand by."""

    shares: tuple[float, ...]
    duty: int


def choose_set(work: Calculation, brief: Brief, inflow: Inflow) -> PumpSet:
    if multiples := _UNEQUAL_SETS.get(brief.pump_set):
        require(not brief.pump_curve, f"one curve cannot serve the unequal pumps of the {brief.pump_set} set")
        formula = f"NPTEL's {brief.pump_set} set: {', '.join(f'{each:g}' for each in multiples)} times Q/3"
        duty = work.step("duty_pumps", "Duty pumps", formula, len(multiples) - 1)
        work.step("standby_pumps", "Standby pumps", "the largest", 1)
        return PumpSet(tuple(each / 3 for each in multiples), duty)
    if brief.duty_pumps is not None:
        duty, formula = brief.duty_pumps, "n, as given"
    elif brief.pump_set == "matched":
        least_m3_s = float(inflow.hourly_m3_s.min())
        require(least_m3_s > 0, "pumps cannot be matched to a pattern with an hour of no flow")
        ratio = work.step("peak_to_least", "Peak over least inflow", "Qp / Qmin", inflow.peak_m3_s / least_m3_s)
        duty, formula = math.ceil(round(ratio, 9)), "n, that ratio rounded up"
    else:
        duty = 1 + sum(inflow.pumped_m3_s > top for top in _FEWER_UP_TO_M3_S)
        formula = "n: one up to 100 L/s, two up to 300, else three"
    standby = 1 if brief.standby_pumps is None else brief.standby_pumps
    require(1 <= duty <= _MOST_DUTY, f"a set has from 1 to {_MOST_DUTY} duty pumps, and this one would have {duty}")
    require(0 <= standby <= _MOST_STANDBY, f"a set has from 0 to {_MOST_STANDBY} standby pumps")
    work.step("duty_pumps", "Duty pumps", formula, duty)
    work.step("standby_pumps", "Standby pumps", "of the same size", standby)
    return PumpSet((1 / duty,) * (duty + standby), duty)


def usual_curve(system: System, share: float) -> Table:
    """The usual parabola through the duty of a pump that lifts this share of the design flow."""
    return pump_curve(Pump(id="", design_flow_m3_s=share * system.flow_m3_s, design_head_m=system.design_head_m))


def running(curves: list[Table], system: System) -> DutyPoint:
    return duty_point(curves, system.loss_m, static_head_m=system.lift_m)


def size_pumps(work: Calculation, brief: Brief, system: System, chosen: PumpSet) -> tuple[Pump, ...]:
    """Each pump's design flow and head are those at which it runs alone, as the twin expects."""
    flow_m3_s, head_m, speed_rpm = system.flow_m3_s, system.design_head_m, brief.speed_rpm
    work.given("pump_efficiency", "Pump efficiency", "ep", brief.pump_efficiency, "%")
    work.given("motor_efficiency", "Motor efficiency", "em", brief.motor_efficiency, "%")
    work.given("speed", "Rated speed", "N0", speed_rpm / 60, "rpm")
    each_m3_s = max(chosen.shares[: chosen.duty]) * flow_m3_s
    work.step("pump_duty", "Duty asked of a pump", "qd, the largest duty pump's share of Q", each_m3_s, "L/s")
    if brief.pump_curve:
        curve, speed_rpm = _adjusted(work, brief, each_m3_s, head_m)
        curves = [curve] * len(chosen.shares)
        if brief.adjust == "none":
            flow_m3_s, head_m = _unadjusted_duty(work, curves[: chosen.duty], system)
            each_m3_s = flow_m3_s / chosen.duty
    else:
        curves = [_drawn_out(usual_curve(system, share), system) for share in chosen.shares]
        work.notes.append(
            "No pump is chosen yet, so each is given the usual parabola through its duty, with 4/3 of that head at "
            "shut-off. Its flow alone, and so the well's size, will differ with the maker's curve."
        )
    shaft_kw = formulas.power_kw(flow_m3_s, head_m, brief.pump_efficiency)
    work.step(
        "hydraulic_power", "Power to the water", "P = rho g Q H", 1e3 * hydraulic_power_kw(flow_m3_s, head_m), "kW"
    )
    work.step("shaft_power", "At the shafts", "P / ep", 1e3 * shaft_kw, "kW")
    work.step("input_power", "At the wire", "P / (ep em)", 1e3 * shaft_kw / brief.motor_efficiency, "kW")
    energy = 3.6e6 * formulas.specific_energy_kwh_m3(head_m, brief.efficiency)
    work.step("specific_energy", "Specific energy", "rho g H / (ep em)", energy, "kWh/m3")
    ns = formulas.specific_speed(speed_rpm, each_m3_s, head_m)
    work.step("specific_speed", "Specific speed", "ns = 3.65 N sqrt(qd) / H^0.75, in rpm, m3/s and m", ns)

    pumps, rows = [], []
    # Induction motors run a little under 3000 or 3600 rpm with two poles, and half of that with four.
    poles = 2 if brief.speed_rpm > 1800 else 4 if brief.speed_rpm > 1200 else 6
    for count, (share, curve) in enumerate(zip(chosen.shares, curves, strict=True), 1):
        alone, duty_m3_s = running([curve], system), share * flow_m3_s
        _require_flow(alone)
        pumps.append(
            Pump(
                id=f"p{count}",
                design_flow_m3_s=alone.flow_m3_s,
                design_head_m=alone.head_m if alone.head_m > 0 else None,
                curve=curve,
            )
        )
        most_kw = max(share * shaft_kw, hydraulic_power_kw(alone.flow_m3_s, alone.head_m) / brief.pump_efficiency)
        motor_kw, ns = formulas.motor_size_kw(most_kw), formulas.specific_speed(speed_rpm, duty_m3_s, head_m)
        starts = motor_kw and formulas.motor_starts_per_hour(motor_kw, poles)
        role, kind = "duty" if count <= chosen.duty else "standby", formulas.impeller_type(ns) or "none: slow it down"
        power = 1e3 * most_kw, motor_kw and 1e3 * motor_kw, starts and starts / 3600
        rows.append((pumps[-1].id, role, duty_m3_s, head_m, alone.flow_m3_s, ns, kind, *power))
    work.table("pumps", "Pump set", _COLUMNS, rows)
    return tuple(pumps)


def _require_flow(point: DutyPoint) -> None:
    require(point.flow_m3_s > 0, f"the pump's shut-off head, {point.head_m:.3g} m, is under the lift")


def _unadjusted_duty(work: Calculation, curves: list[Table], system: System) -> tuple[float, float]:
    """The flow and head of the duty pumps together, which are not the design's."""
    point = running(curves, system)
    _require_flow(point)
    require(point.head_m > 0, "the pump would run off the end of its curve, at no head. Choose a larger pump")
    work.step("delivered_flow", "The duty pumps give", "Q for the power, on their own curve", point.flow_m3_s, "L/s")
    work.step("delivered_head", "At a head of", "H for the power", point.head_m, "m")
    work.notes.append(
        f"The pump is neither trimmed nor run at another speed. The duty pumps give {1000 * point.flow_m3_s:.4g} L/s, "
        f"which is {point.flow_m3_s / system.flow_m3_s:.0%} of the design flow. "
        "The power and the pump set are at that duty."
    )
    return point.flow_m3_s, point.head_m


def _drawn_out(curve: Table, system: System) -> Table:
    """With one more point, past where the pump runs alone."""
    duty_m3_s = curve[-1][0]
    far_m3_s = min(max(1.05 * running([curve], system).flow_m3_s, 1.4 * duty_m3_s), 1.99 * duty_m3_s)
    return (*curve, (far_m3_s, float(curve_head_m(curve, np.array(far_m3_s)))))


def _adjusted(work: Calculation, brief: Brief, flow_m3_s: float, head_m: float) -> tuple[Table, float]:
    """The maker's curve brought to the duty, and the speed in rpm at which it then runs."""
    curve = brief.pump_curve
    shut_off_m, droop = formulas.fit_parabola(curve)
    flows, heads = np.array(curve).T
    require(
        bool(np.all(np.diff(flows) > 0) and np.all(np.diff(heads) < 0)), "a pump's head must fall as its flow rises"
    )
    fitted = shut_off_m - droop * flows**2
    if np.all(np.abs(fitted - heads) <= _FITS_WITHIN * heads):
        work.step("shut_off_head", "Fitted curve, shut-off", "H0 of H = H0 - k q^2, by least squares", shut_off_m, "m")
        work.step("curve_coefficient", "Fitted curve, droop", "k, in m and m3/s", droop)
        curve = tuple(zip(flows.tolist(), fitted.tolist(), strict=True))
    if brief.adjust == "none":
        return curve, brief.speed_rpm
    ratio = formulas.affinity_ratio(curve, flow_m3_s, head_m)
    work.step("affinity_ratio", "Trim or speed for the duty", "r, with flow times r and head times r^2", ratio)
    curve = formulas.scaled_curve(curve, ratio, trimmed=brief.adjust == "trim")
    if brief.adjust == "speed":
        return curve, 60 * work.step("speed", "Speed", "N = r N0", ratio * brief.speed_rpm / 60, "rpm")
    if brief.impeller_m is not None:
        require_positive(impeller=brief.impeller_m)
        work.given("impeller", "Full impeller", "D0", brief.impeller_m, "mm")
        work.step("impeller", "Trimmed impeller", "r D0", ratio * brief.impeller_m, "mm")
    return curve, brief.speed_rpm
