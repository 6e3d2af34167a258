"""The wet well's working volume, plan and levels."""

import math

from twin._base.calendar import HOUR_S
from twin._base.cycle_formulas import FURTHER_LAG_M
from twin._base.daily_pattern import DAILY_PEAK
from twin._model.station import WetWell
from twin.calculation import Calculation, require, require_positive
from twin.design.station._brief import Brief
from twin.design.station._inflow import Inflow
from twin.design.station._pumps import PumpSet
from twin.design.wet_well import cycle_volume_m3, run_volume_m3
from twin.hydraulics import bore_m

_RING_DIAMETERS_M = (1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0, 3.6)
_USUAL_DEPTH_M = 1.2
# Our own: the working depths that a level sensor tells apart and that are usually built, and one that is a mistake.
_LEAST_DEPTH_M, _MOST_DEPTH_M, _ABSURD_DEPTH_M = 0.2, 3.0, 20.0
# How far the overflow is put above the alarm at least, and above the start level at most, for emergency storage.
_LEAST_FREEBOARD_M, _MOST_STORAGE_M = 0.3, 5.0


def size_well(
    work: Calculation, brief: Brief, inflow: Inflow, chosen: PumpSet, *, pump_m3_s: float, main_m3: float
) -> tuple[WetWell, float | None]:
    """The well, and its diameter if it is round. `pump_m3_s` is the most that one pump gives."""
    least_m3, wanted_m3, most_m3 = _volumes_m3(work, brief, inflow, pump_m3_s, main_m3)
    volume_m3 = max(least_m3, min(wanted_m3, most_m3))
    area_m2, diameter_m = _plan(work, brief, volume_m3)
    depth_m = brief.working_depth_m or max(
        _up_m(least_m3 / area_m2), min(_up_m(wanted_m3 / area_m2), -_up_m(-most_m3 / area_m2)), 0.01
    )
    work.step("working_depth", "Working depth", "h, to hold that volume", depth_m, "m")
    _hold_depth(work, depth_m, area_m2)
    further_m = FURTHER_LAG_M * (chosen.duty - 1)
    work.step("total_depth", "With all duty pumps", f"h + {FURTHER_LAG_M} m (n - 1)", depth_m + further_m, "m")
    work.step("total_volume", "Their volume", "A times that", area_m2 * (depth_m + further_m), "m3")
    if brief.compartments != 1:
        require(1 < brief.compartments <= 10, "a well has from 1 to 10 compartments")
        work.given("compartments", "Compartments", "c", brief.compartments)
        work.step("compartment_area", "Plan of each compartment", "A / c", area_m2 / brief.compartments, "m2")
        detention_s = area_m2 * depth_m / brief.compartments / inflow.mean_m3_s
        work.step("compartment_detention", "Detention in one alone", "A h / (c Qi)", detention_s, "min")

    def level(name: str, label: str, why: str, level_m: float) -> float:
        return work.step(f"{name}_level", label, why, round(level_m, 6), "m")

    stop_m = level("stop", "Stop level", "above the floor, to cover the pumps", brief.stop_level_m)
    start_m = level("start", "Start level", "stop + h", stop_m + depth_m)
    lag_m, pumps = None, len(chosen.shares)
    if pumps > 1:
        why = f"each further pump {FURTHER_LAG_M} m higher"
        lag_m = level("lag_start", "Lag start level", why, start_m + FURTHER_LAG_M)
    last = f"the start of p{pumps}, the last {'standby' if pumps > chosen.duty else 'duty'} pump"
    inlet_m = level("inlet", "Inlet invert", last, start_m + FURTHER_LAG_M * (pumps - 1))
    high_m = level("high", "High alarm", f"{FURTHER_LAG_M} m above that", inlet_m + FURTHER_LAG_M)
    if brief.overflow_level_m is None:
        stored_m = _up_m(brief.limits.emergency_storage_s * DAILY_PEAK * inflow.mean_m3_s / area_m2)
        overflow_m = max(start_m + min(stored_m, _MOST_STORAGE_M), high_m + _LEAST_FREEBOARD_M)
        why = f"for emergency storage, up to {_MOST_STORAGE_M:g} m above start"
    else:
        overflow_m, why = brief.overflow_level_m, "as given"
        require(overflow_m >= high_m, f"the overflow lies under the high alarm, {high_m:.2f} m. Widen the well")
    well = WetWell(
        area_m2=area_m2,
        stop_level_m=stop_m,
        start_level_m=start_m,
        lag_start_level_m=lag_m,
        inlet_level_m=inlet_m,
        high_level_m=high_m,
        overflow_level_m=level("overflow", "Overflow level", why, overflow_m),
    )
    return well, diameter_m


def _hold_depth(work: Calculation, depth_m: float, area_m2: float) -> None:
    volume_m3 = depth_m * area_m2
    cure = (
        f"A well {bore_m(volume_m3, _USUAL_DEPTH_M):.2g} m across holds that {volume_m3:.3g} m3 in {_USUAL_DEPTH_M} m"
    )
    require(
        depth_m <= _ABSURD_DEPTH_M,
        f"the working depth would be {depth_m:,.1f} m, and wetwell designs for up to {_ABSURD_DEPTH_M:g} m. {cure}",
    )
    if not work.limit(
        "working_depth", "Working depth", depth_m, "m", at_least=_LEAST_DEPTH_M, at_most=_MOST_DEPTH_M, source="wetwell"
    ):
        work.notes.append(f"The well is too {'narrow' if depth_m > _MOST_DEPTH_M else 'wide'} for its volume. {cure}.")


def _volumes_m3(
    work: Calculation, brief: Brief, inflow: Inflow, pump_m3_s: float, main_m3: float
) -> tuple[float, float, float]:
    """The least for the starts, the wanted for the run time, and the most for the detention."""
    limits = brief.limits
    if brief.storage_s is not None:
        require_positive(storage_time=brief.storage_s)
        work.given("storage", "Storage of the peak", "ts", brief.storage_s, "min")
        stored_m3 = work.step("stored_volume", "Volume for the peak", "ts Qp", brief.storage_s * inflow.peak_m3_s, "m3")
        volume_m3 = work.step("needed_volume", "With the main's contents", "ts Qp + Vm", stored_m3 + main_m3, "m3")
        return volume_m3, volume_m3, volume_m3
    cycle_s = max(limits.cycle_s, HOUR_S / limits.starts_per_hour) if brief.min_cycle_s is None else brief.min_cycle_s
    work.given("min_cycle", "Shortest cycle allowed", "Tmin", cycle_s, "min")
    least_m3 = work.step(
        "cycle_volume", "Volume for the starts", "Tmin q / 4", cycle_volume_m3(cycle_s, pump_m3_s), "m3"
    )
    wanted_m3 = most_m3 = least_m3
    if brief.min_cycle_s is None and pump_m3_s > inflow.mean_m3_s:
        wanted_m3 = run_volume_m3(limits.run_s, pump_m3_s, inflow.mean_m3_s)
        work.step("run_volume", "Volume for the run time", f"{limits.run_s / 60:.3g} min (q - Qi)", wanted_m3, "m3")
        most_m3 = limits.detention_s * inflow.mean_m3_s
        work.step("detention_volume", "Most for the detention", f"{limits.detention_s / 60:.3g} min Qi", most_m3, "m3")
    needed_m3 = max(least_m3, min(wanted_m3, most_m3))
    work.step("needed_volume", "Volume needed", "starts come first, then detention, then run time", needed_m3, "m3")
    return least_m3, wanted_m3, most_m3


def _plan(work: Calculation, brief: Brief, volume_m3: float) -> tuple[float, float | None]:
    if brief.well_area_m2 is not None:
        require_positive(area_of_the_well=brief.well_area_m2)
        return work.step("well_area", "Plan of the well", "A, as given", brief.well_area_m2, "m2"), None
    if brief.working_depth_m is not None:
        require_positive(working_depth=brief.working_depth_m)
        return work.step("well_area", "Plan of the well", "A = V / h", volume_m3 / brief.working_depth_m, "m2"), None
    diameter_m, why = brief.well_diameter_m, "as given"
    if diameter_m is None:
        exact_m, why = bore_m(volume_m3, _USUAL_DEPTH_M), f"the next size that works within {_USUAL_DEPTH_M} m"
        diameter_m = next((ring for ring in _RING_DIAMETERS_M if ring >= exact_m), math.ceil(2 * exact_m) / 2)
    require_positive(diameter_of_the_well=diameter_m)
    work.step("well_diameter", "Diameter of the well", why, diameter_m, "m")
    return work.step("well_area", "Plan of the well", "A", math.pi * diameter_m**2 / 4, "m2"), diameter_m


def _up_m(depth_m: float) -> float:
    """To the next centimetre, but not for a hair that is only the solver's error."""
    return math.ceil(round(100 * depth_m, 2)) / 100
