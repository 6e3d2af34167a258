"""The sentences that say why a figure is not known, and what the user could add to get it."""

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

# These only choose the wording. Two readings say little of how the level behaved, and a line at each end needs four.
_FEWEST_TO_DESCRIBE = 3
_FEWEST_TO_MEASURE = 4


def why_no_volume(seen: Observation) -> str | None:
    """What stops the level from giving any volume at this station, if anything does."""
    well = seen.station.wet_well
    if seen.level is None:
        return "needs level readings and the well's shape, or a flow meter"
    if not well.has_shape:
        return NO_SHAPE
    if not measures_volume(well):
        return "the inlet lies at or below the stop level, so the sewer stores water at every level"
    return None


def why_nothing_is_measured(seen: Observation) -> str | None:
    """As `why_no_volume`, but None at a station with a flow meter, which needs no level."""
    metered = any(name.endswith("flow") for name in seen.window.signals)
    return None if metered else why_no_volume(seen)


def why_no_flow(seen: Observation, pump: Pump, from_s: float, to_s: float, *, in_gap: bool, in_company: bool) -> str:
    """The first reason that applies to a run without a flow. `in_company`: another pump ran for most of it."""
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
    described = within_m.size >= _FEWEST_TO_DESCRIBE
    if described and within_m.min() == within_m.max():
        return "the level did not move"
    if inlet_m is not None and described and (within_m > inlet_m).mean() > 0.5:
        return "the level stood above the inlet, where the sewer stores water too"
    if within_m.size < _FEWEST_TO_MEASURE:
        return "too few level readings within the run"
    return "no steady fill before or after the run gives the inflow"


def why_no_retention(station: Station) -> str:
    if station.force_main.volume_m3 is None:
        return NO_MAIN + ", and a known flow"
    return "no sewage of known age left the main: it must be pumped through once after a start or a gap"
