"""The main's highest point: the vacuum that it may draw, and whether the pumps can lift over it."""

import math
from dataclasses import replace
from itertools import accumulate

import numpy as np

from twin._model.station import ForceMain, Station, Table
from twin.check._sheet import Sheet
from twin.check._unknown import Unknown, apply, stated
from twin.hydraulics import curve_head_m, duty_point, pump_curve


def check_crest(sheet: Sheet, station: Station) -> None:
    main = station.force_main
    if not main.sections or any(section.slope_pct is None for section in main.sections):
        sheet.waits("the lift over a crest", Unknown(("force_main.sections.slope",)))
        return
    rises_m = (each.length_m * math.sin(math.atan((each.slope_pct or 0.0) / 100)) for each in main.sections)
    heights_m = list(accumulate(rises_m, initial=0.0))
    # From the outlet, whose height the static head gives. That of the main's first point is not known.
    above_m = [height_m - heights_m[-1] for height_m in heights_m]
    crest_m = max(above_m)
    sheet.hold("crest", "Crest above the outlet", crest_m, "m", "at_most", station.limits.crest_m)
    if not crest_m:
        return

    lift = apply(lambda static_m: static_m + crest_m, stated(main.static_head_m, "force_main.static_head"))
    sheet.step("crest_lift", "Lift to the crest", "static head + crest above the outlet", lift, "m")
    curves = {pump.id: pump_curve(pump) for pump in station.pumps if not pump.progressive_cavity}
    for id, curve in curves.items():
        shut_off = float(curve_head_m(curve, np.zeros(1))[0]) if curve else Unknown(("pumps.curve",))
        label, setting = "Shut-off head for the crest", "force_main.sections"
        sheet.hold("crest_lift", label, shut_off, "m", "at_least", lift, setting=setting, pump=id)

    note = "The duty points, and all that follows from them, assume a full main that siphons over its crest."
    if main.static_head_m is not None:
        flows_m3_s = {id: _unsiphoned_m3_s(curve, main, above_m) for id, curve in curves.items() if curve}
        if each := ", ".join(f"{id} {1000 * flow:.3g} L/s" for id, flow in flows_m3_s.items()):
            note += f" With air at the crest, as at first filling or with an air valve, each pump alone gives: {each}."
        if stalled := ", ".join(id for id, flow in flows_m3_s.items() if not flow):
            note += f" So {stalled} cannot start the siphon, and will deliver nothing once it breaks."
    sheet.work.notes.append(note)


def _unsiphoned_m3_s(curve: Table, main: ForceMain, above_m: list[float]) -> float:
    """The least that it gives to a free outlet at any point of the main, the outlet and those above it."""
    flows_m3_s = []
    for count, height_m in enumerate(above_m):
        if count and height_m >= 0:
            part = replace(main, sections=main.sections[:count])
            flows_m3_s.append(duty_point([curve], part, static_head_m=(main.static_head_m or 0.0) + height_m).flow_m3_s)
    at_start = duty_point([curve], np.zeros_like, static_head_m=(main.static_head_m or 0.0) + above_m[0])
    return min(*flows_m3_s, at_start.flow_m3_s)
