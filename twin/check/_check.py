"""The whole check, and the rules of the pumps."""

import dataclasses

import numpy as np

from twin._model.station import Station
from twin.calculation import Calculation, OutOfRangeError
from twin.check._crest import check_crest
from twin.check._duties import Duties
from twin.check._main import check_air, check_main
from twin.check._results import StationCheck
from twin.check._sheet import Sheet, rounded
from twin.check._unknown import Value, apply, least, most, stated
from twin.check._well import check_cycles, check_storage
from twin.hydraulics import Loss

_FIELDS = {field.name for field in dataclasses.fields(StationCheck)}


def check_station(station: Station, work: Calculation | None = None, *, loss: Loss | None = None) -> StationCheck:
    """Works out all that the station file allows. The steps and limits are also added to `work`.

    `loss` takes the place of the main's Hazen-Williams loss. Raises `OutOfRangeError` for sizes that no formula holds.
    """
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return _check(Sheet(work or Calculation(station.id), station.limits), station, loss)
    except ArithmeticError:
        raise OutOfRangeError("the numbers are too large or too small to work with. Check their units") from None


def _check(sheet: Sheet, station: Station, loss: Loss | None) -> StationCheck:
    duties = Duties(station, loss)
    duty = duties.report(sheet)
    inflow = sheet.step("inflow", "Mean inflow", "Qi", stated(station.design_inflow_m3_s, "design_inflow"), "L/s")
    factor = station.limits.peak_factor
    peak = sheet.step("peak_inflow", "Peak inflow", f"Qp = {factor:.4g} Qi", apply(lambda q: factor * q, inflow), "L/s")
    _check_pumps(sheet, station, duties, peak)
    volume = check_cycles(sheet, station, inflow, duties.alone_m3_s)
    check_storage(sheet, station, inflow, peak)
    weakest = least(duties.alone_m3_s)
    check_main(sheet, station, inflow, weakest, most([least(duties.one_out_m3_s), *duties.alone_m3_s]))
    check_air(sheet, station, weakest, volume)
    check_crest(sheet, station)
    if station.household:
        sheet.work.notes.append("The pump is taken to have the main to itself. Its neighbours' pumping adds head.")

    steps = [step for step in sheet.work.steps if step.name in _FIELDS]
    return StationCheck(
        station=station.id,
        duty=duty,
        **{step.name: None if step.value is None else rounded(float(step.value)) for step in steps},
        checks=sheet.rules,
        steps=list(sheet.work.steps),
        unlocks=sheet.unlocks,
        notes=list(sheet.work.notes),
        unknown={step.name: step.formula for step in steps if step.value is None},
    )


def _check_pumps(sheet: Sheet, station: Station, duties: Duties, peak: Value) -> None:
    limits, firm = station.limits, least(duties.one_out_m3_s)
    sheet.step("firm_capacity", "Capacity, largest pump out", "the least that all but one lift", firm, "L/s")
    if not station.household:
        sheet.hold("pump_count", "Pumps", len(station.pumps), "", "at_least", limits.pump_count)
        sheet.hold(
            "capacity", "Capacity with the largest pump out", firm, "L/s", "at_least", peak, setting="peak_factor"
        )
    for pump, flow in zip(station.pumps, duties.alone_m3_s, strict=True):
        if pump.design_flow_m3_s and duties.is_solved(pump):
            least_m3_s = pump.design_flow_m3_s * (1 - limits.below_design_pct / 100)
            sheet.hold("below_design", "Duty against design flow", flow, "L/s", "at_least", least_m3_s, pump=pump.id)
