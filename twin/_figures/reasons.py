"""Why a figure is not known, and what would unlock it."""

from twin._flow.observation import Observation
from twin._flow.volume_trace import measures_volume
from twin._model.station import Pump, Station

NO_LEVEL = "no level readings"
NO_SHAPE = "needs the well's shape: wet_well.diameter, area, areas or volumes"
NO_MAIN = "needs force_main.length and diameter"
NO_BORE = "needs force_main.diameter"
NO_SET_POINTS = "needs the well's shape, stop_level and start_level"
NO_DESIGN_FLOW = "needs the pump's design_flow"
NO_DESIGN_INFLOW = "needs design_inflow"
NO_CYCLE = "no whole pump-down cycle was seen"
DID_NOT_RUN = "the pump did not run"


def why_no_volume(seen: Observation) -> str | None:
    """What stops every flow at this station from being measured, if anything does."""
    well = seen.station.wet_well
    if seen.level is None:
        return "needs level readings and the well's shape, or a flow meter"
    if not well.has_shape:
        return NO_SHAPE
    if not measures_volume(well):
        return "the inlet lies at or below the stop level, so the sewer stores water at every level"
    return None


def why_no_flow(seen: Observation, pump: Pump, from_s: float, to_s: float, *, in_gap: bool, in_company: bool) -> str:
    if in_gap:
        return "a gap in the readings falls within the run"
    if in_company:
        return "another pump ran at the same time"
    if (reason := why_no_volume(seen)) or seen.level is None:
        return reason or NO_LEVEL
    if pump.variable_speed:
        has_speed = f"{pump.id}.speed" in seen.window.signals
        return "needs the pump's curve, or drawdowns to calibrate on" if has_speed else f"needs {pump.id}.speed"
    time_s, level_m = seen.level
    within_m = level_m[time_s.searchsorted(from_s) : time_s.searchsorted(to_s, side="right")]
    inlet_m = seen.station.wet_well.inlet_level_m
    if within_m.size > 2 and within_m.min() == within_m.max():
        return "the level did not move"
    if inlet_m is not None and within_m.size > 2 and (within_m > inlet_m).mean() > 0.5:
        return "the level stood above the inlet, where the sewer stores water too"
    if within_m.size < 4:
        return "too few level readings within the run"
    return "no steady fill before or after the run gives the inflow"


def why_no_retention(station: Station) -> str:
    if station.force_main.volume_m3 is None:
        return NO_MAIN + ", and a known flow"
    return "no sewage of known age left the main: it must be pumped through once after a start or a gap"
