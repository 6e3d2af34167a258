"""The rules of the wet well: cycles, starts, detention and emergency storage."""

import operator

import numpy as np

from twin._base.calendar import DAY_S, HOUR_S
from twin._base.cycle_formulas import steady_cycle
from twin._base.daily_pattern import DAILY_PEAK
from twin._figures.pump_day import starts_limit
from twin._model.station import Station, WetWell
from twin._sizing.wet_well import drawdown_error, shortest_cycle_s
from twin.check._sheet import Sheet
from twin.check._unknown import Unknown, Value, apply, lacking, most, stated

_NO_LIFT = Unknown(cause="the pump cannot lift the static head")
_LEVEL_ERROR_M, _POLL_S = 0.01, 60.0


def check_cycles(sheet: Sheet, station: Station, inflow: Value, alone_m3_s: list[Value]) -> Value:
    """Returns the working volume."""
    well, limits = station.wet_well, station.limits
    stop, start = stated(well.stop_level_m, "wet_well.stop_level"), stated(well.start_level_m, "wet_well.start_level")
    volume = sheet.step("working_volume", "Working volume", "V, from stop to start", _held_m3(well, stop, start), "m3")
    flow = sheet.step("pump_flow", "Strongest pump alone", "q", most(alone_m3_s), "L/s")
    shortest = apply(_shortest_s, volume, flow)
    sheet.step("min_cycle", "Shortest cycle", "T = 4 V / q, at an inflow of q/2", shortest, "min")
    starts = sheet.step("starts", "Most starts", "1 / T", apply(lambda cycle_s: 1 / cycle_s, shortest), "/h")
    if (count := len(station.pumps)) > 1:
        formula = f"1 / ({count} T)"
        sheet.step("starts_in_turn", "Of each pump, taking turns", formula, apply(lambda n: n / count, starts), "/h")
    fill = sheet.step("detention", "Detention, or fill time", "V / Qi", apply(operator.truediv, volume, inflow), "min")
    run = sheet.step("run", "Run at the mean inflow", "V / (q - Qi)", apply(_run_s, volume, inflow, flow), "min")
    sheet.step("cycle", "Cycle at the mean inflow", "fill + run", apply(operator.add, fill, run), "min")
    quickest = sheet.step("min_run", "Shortest run", "V / q", apply(lambda cycle_s: cycle_s / 4, shortest), "min")
    formula = "1 sd, with levels good to 10 mm and read each minute"
    sheet.step("drawdown_error", "Error of one drawdown test", formula, apply(_error, stop, start, quickest), "%")

    sheet.hold("cycle", "Shortest cycle", shortest, "min", "at_least", limits.cycle_s)
    for pump, own in zip(station.pumps, alone_m3_s, strict=True):
        # Taking turns halves the starts only while no pump is out, so each is held to a well of its own.
        sheet.hold(
            "starts_per_hour",
            "Most starts",
            apply(lambda cycle_s: 1 / cycle_s, apply(_shortest_s, volume, own)),
            "/h",
            "at_most",
            starts_limit(station, pump) / HOUR_S,
            setting="max_starts_per_hour" if pump.max_starts_per_hour else None,
            pump=pump.id,
        )
    if not station.household:
        sheet.hold("run_time", "Run time", run, "min", "at_least", limits.run_s)
    sheet.hold("detention", "Detention", fill, "min", "at_most", limits.detention_s)
    if any(pump.variable_speed for pump in station.pumps):
        sheet.work.notes.append("Cycles are those at full speed. A drive that follows the inflow starts less often.")
    if well.inlet_level_m is not None and well.start_level_m is not None and well.inlet_level_m < well.start_level_m:
        sheet.work.notes.append(
            "The inlet lies below the start level: the sewer stores water too, and cycles are longer."
        )
    return volume


def check_storage(sheet: Sheet, station: Station, inflow: Value, peak: Value) -> None:
    well, limits = station.wet_well, station.limits
    levels = (
        stated(well.start_level_m, "wet_well.start_level"),
        stated(well.overflow_level_m, "wet_well.overflow_level"),
    )
    formula = "S, from start to overflow, in the well alone"
    storage = sheet.step("emergency_storage", "Emergency storage", formula, _held_m3(well, *levels), "m3")
    lasts = sheet.step("storage", "It lasts", "S / Qi", apply(operator.truediv, storage, inflow), "min")
    at_peak = apply(lambda lasts_s: lasts_s / DAILY_PEAK, lasts)
    sheet.step("storage_at_daily_peak", "At the daily peak", f"S / ({DAILY_PEAK:g} Qi)", at_peak, "min")
    in_storm = apply(operator.truediv, storage, peak)
    sheet.step("storage_at_peak", "In a storm, at the peak inflow", "S / Qp", in_storm, "min")
    if station.household:
        share, least = apply(lambda lasts_s: lasts_s / DAY_S, lasts), limits.household_storage_pct / 100
        sheet.hold("household_storage", "Emergency storage, of a day's flow", share, "%", "at_least", least)
    else:
        sheet.hold("emergency_storage", "Emergency storage", at_peak, "min", "at_least", limits.emergency_storage_s)
        if not isinstance(at_peak, Unknown):
            sheet.work.notes.append(
                f"Emergency storage is judged at a typical daily peak, {DAILY_PEAK:g} times the mean inflow, in the "
                f"well alone. A storm is taken as limits.peak_factor, {limits.peak_factor:g} times, and a leaky sewer "
                "brings more. `wetwell analyze` gives the holding time from the station's readings."
            )


def _held_m3(well: WetWell, low: Value, high: Value) -> Value:
    shape = None if well.has_shape else Unknown(("wet_well.diameter",))
    return lacking(shape, low, high) or float(np.diff(well.volume_m3(np.array([low, high])))[0])


def _shortest_s(volume_m3: float, pump_m3_s: float) -> Value:
    return shortest_cycle_s(volume_m3, pump_m3_s) if pump_m3_s else _NO_LIFT


def _run_s(volume_m3: float, inflow_m3_s: float, pump_m3_s: float) -> Value:
    cycle = steady_cycle(volume_m3, inflow_m3_s, pump_m3_s)
    return cycle.run_s if cycle else Unknown(cause="one pump lifts no more than the mean inflow, so it never stops")


def _error(stop_m: float, start_m: float, run_s: float) -> Value:
    if run_s < _POLL_S:
        return Unknown(cause="a run may last under a minute, so the level must be read more often")
    return drawdown_error(start_m - stop_m, run_s, level_error_m=_LEVEL_ERROR_M, poll_s=_POLL_S)
