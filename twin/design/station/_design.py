"""The steps of a design in order, ending in the check that any station gets."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from twin._base.cycle_formulas import steady_cycle
from twin._model.station import ForceMain, Pump, Station
from twin.calculation import Calculation, Cell, Column, OutOfRangeError, require
from twin.check import check_station
from twin.design.station._bores import choose_main, size_pipework
from twin.design.station._brief import Brief
from twin.design.station._economy import yearly_energy_kwh
from twin.design.station._inflow import Inflow, size_inflow
from twin.design.station._pumps import choose_set, running, size_pumps
from twin.design.station._system import System
from twin.design.station._well import size_well
from twin.hydraulics import duty_point

# Of each group, one follows from another or rules it out.
_EITHER_OR = (
    {"population": "a population", "mean_m3_s": "a mean flow"},
    {"peak_m3_s": "a peak flow", "peak_factor": "a peak factor"},
    {"diameter_m": "the main's diameter", "velocity_m_s": "its velocity"},
    {"hazen_williams_c": "a Hazen-Williams C", "friction_factor": "a friction factor", "roughness_m": "a roughness"},
    {"min_cycle_s": "a shortest cycle", "storage_s": "a storage time"},
    {"well_area_m2": "the well's area", "well_diameter_m": "its diameter", "working_depth_m": "its working depth"},
)
_HOURS = (
    Column("hour", "Hour"),
    Column("share", "Of the day", "%"),
    Column("inflow", "Inflow", "L/s"),
    Column("pumps", "Pumps needed"),
    Column("starts", "Starts", "/h"),
)


@dataclass(frozen=True)
class Design:
    """`well_diameter_m` is None unless the well is round."""

    work: Calculation
    station: Station
    well_diameter_m: float | None


def design_station(brief: Brief) -> Design:
    """Raises `OutOfRangeError`, with the reason, for a brief that no formula holds for or that contradicts itself."""
    _refuse_contradictions(brief)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return _design(brief)
    except ArithmeticError:
        raise OutOfRangeError("the numbers are too large or too small to work with. Check their units") from None


def _design(brief: Brief) -> Design:
    work = Calculation(f"Design of {brief.id}")
    inflow = size_inflow(work, brief)
    work.given("lift", "Lift, from mid level", "Hs", brief.lift_m, "m")
    work.given("length", "Length of the main", "L", brief.length_m, "m")
    chosen = choose_set(work, brief, inflow)
    system = choose_main(work, brief, inflow, chosen)
    pumps, main = size_pumps(work, brief, system, chosen), system.as_main()
    alone_m3_s = [pump.design_flow_m3_s or 0.0 for pump in pumps]
    energy_j = 3.6e6 * yearly_energy_kwh(brief, inflow, system, alone_m3_s[0])
    work.step("yearly_energy", "Energy in a year", "each hour's inflow, at the head that lifts it", energy_j, "kWh")
    work.step("most_alone", "Most from one pump", "q, where its curve meets the system's", max(alone_m3_s), "L/s")
    size_pipework(work, brief, max(alone_m3_s), inflow.pumped_m3_s)
    well, diameter_m = size_well(
        work, brief, inflow, chosen, pump_m3_s=_most_m3_s(work, pumps, main), main_m3=main.volume_m3 or 0.0
    )
    station = Station(
        id=brief.id,
        pumps=pumps,
        design_inflow_m3_s=inflow.mean_m3_s,
        energy_price_per_kwh=brief.energy_price,
        wet_well=well,
        force_main=main,
        limits=replace(brief.limits, peak_factor=inflow.peak_m3_s / inflow.mean_m3_s),
    )
    # The design flows were just worked out from the curves, so holding one against the other would say nothing.
    unrated = tuple(replace(pump, design_flow_m3_s=None) for pump in pumps)
    check_station(replace(station, pumps=unrated), work, loss=system.loss_m)
    _show_hours(work, inflow, pumps, system, well.working_volume_m3 or 0.0)
    return Design(work, station, diameter_m)


def _most_m3_s(work: Calculation, pumps: tuple[Pump, ...], main: ForceMain) -> float:
    """The C that stands for Darcy's loss may let a lone pump give more, and the well must hold for the file too."""
    designed_m3_s = max(pump.design_flow_m3_s or 0.0 for pump in pumps)
    filed_m3_s = max(
        duty_point([pump.curve], main, static_head_m=main.static_head_m or 0.0).flow_m3_s for pump in pumps
    )
    if filed_m3_s <= 1.00001 * designed_m3_s:
        return designed_m3_s
    return work.step(
        "most_alone_by_c", "The same, with the file's C", "q for the well, as it is more", filed_m3_s, "L/s"
    )


def _show_hours(work: Calculation, inflow: Inflow, pumps: tuple[Pump, ...], system: System, volume_m3: float) -> None:
    """The pumps join in order, and run on until the stop level. Starts are given while the lead pump copes alone."""
    staged_m3_s = [running([pump.curve for pump in pumps[: last + 1]], system).flow_m3_s for last in range(len(pumps))]
    rows: list[tuple[Cell, ...]] = []
    for hour, flow_m3_s in enumerate(inflow.hourly_m3_s.tolist()):
        needed = next((count for count, lifted in enumerate(staged_m3_s, 1) if lifted * 1.0005 >= flow_m3_s), None)
        cycle = steady_cycle(volume_m3, flow_m3_s, staged_m3_s[0])
        starts = 1 / cycle.period_s if cycle else None if flow_m3_s else 0.0
        rows.append((f"{hour:02}-{hour + 1:02}", flow_m3_s / inflow.mean_m3_s / 24, flow_m3_s, needed, starts))
    work.table("hours", "A dry day, hour by hour", _HOURS, rows)


def _refuse_contradictions(brief: Brief) -> None:
    for field in fields(brief):
        value = getattr(brief, field.name)
        require(not isinstance(value, float) or math.isfinite(value), f"{value} is no number to design with")
    for group in _EITHER_OR:
        given = [words for name, words in group.items() if getattr(brief, name) is not None]
        require(len(given) < 2, f"give {' or '.join(given)}, but only one of them")
    require(brief.pump_set == "equal" or brief.duty_pumps is None, f"the {brief.pump_set} set has its own duty pumps")
    fixed = brief.pump_set in ("small", "large")
    require(not fixed or brief.standby_pumps is None, f"the {brief.pump_set} set has its own standby pump")
    require(bool(brief.pump_curve) or brief.impeller_m is None, "trimming an impeller needs the pump's curve")
    for what, share in (
        ("the pump's efficiency", brief.pump_efficiency),
        ("the motor's efficiency", brief.motor_efficiency),
        ("the share that returns as sewage", brief.return_share),
    ):
        cure = f". For a fraction of {100 * share:g}, write {1e4 * share:g}%" if 0 < share <= 0.01 else ""
        require(0.05 <= share <= 1, f"{what} must be from 5 to 100%, and is {100 * share:g}%{cure}")
