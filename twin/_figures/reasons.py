"""The sentences that say why a figure is not known, and what the user could add to get it."""

from twin._base.calendar import clock_text, span_text
from twin._flow.estimate import nominal_flow
from twin._flow.observation import Observation
from twin._flow.per_run import is_metered
from twin._flow.volume_trace import measures_volume
from twin._model.station import Pump, Station
from twin._runs.counts import Basis
from twin._signals.window import CounterFault

NO_LEVEL = "no level readings"
NO_SHAPE = "needs the well's shape: wet_well.diameter, area, areas or volumes"
NO_MAIN = "needs force_main.length and diameter"
NO_BORE = "needs force_main.diameter"
NO_SET_POINTS = "needs the well's shape, stop_level and start_level"
NO_DESIGN_FLOW = "needs the pump's design_flow"
NO_DESIGN_INFLOW = "needs design_inflow"
NO_CYCLE = "no whole pump-down cycle was seen"
BY_ROUNDS = "the counters are read too seldom to show the course of the day: needs readings at least hourly"
DID_NOT_RUN = "the pump did not run"
NOT_SEEN_TO_RUN = "the pump was not seen to run"

# These only choose the wording. Two readings say little of how the level behaved, and a line at each end needs four.
_FEWEST_TO_DESCRIBE = 3
_FEWEST_TO_MEASURE = 4


def counter_faults(seen: Observation) -> list[CounterFault]:
    """The faults that leave a time unknown: not a reading that was bridged, nor starts that the hours still show."""
    counts, pumps = seen.switching.counts, seen.station.pumps
    if counts is None:
        return []
    stood_in = [f"{pumps[each.index].id}.starts" for each in counts.pumps if each.starts_from_hours]
    misread = [each for each in seen.window.misread if each.nature == "taken back" or each.to_s == each.read_s]
    return misread + [each for each in counts.stuck if each.signal not in stood_in]


def why_not_believed(seen: Observation, fault: CounterFault) -> str:
    if fault.nature != "stuck":
        return f"the reading of {fault.signal} at {clock_text(fault.read_s, seen.station.timezone)} looks mistyped"
    other = "hour meter advances" if fault.signal.endswith("starts") else "start counter advances"
    return f"{fault.signal} stands still while the pump's {other}: needs that counter checked"


def why_stuck(seen: Observation) -> str | None:
    """Why the counters cannot be believed at their latest reading, if one of them is stuck."""
    counts = seen.switching.counts
    stuck = (each for each in counter_faults(seen) if each.nature == "stuck")
    return next((why_not_believed(seen, each) for each in stuck if counts and each.to_s == counts.time_s[-1]), None)


def why_no_runs(seen: Observation, index: int) -> str | None:
    """Why not even the pump's run time is known, if it is not."""
    pump, basis = seen.station.pumps[index].id, seen.switching.basis(index)
    if basis is Basis.TOO_SLOW:
        poll_s = seen.reporting.interval_s.get(seen.switching.sources[index] or "", 0.0)
        return (
            f"{pump} is polled every {span_text(poll_s)}, which misses whole runs: needs {pump}.run_hours and "
            f"{pump}.starts, or each start and stop as it happens"
        )
    if basis is Basis.NOTHING:
        shared = "; the station's one current does not say which pump runs" if "current" in seen.window.signals else ""
        return f"needs {pump}.current, running, speed, power or run_hours{shared}"
    return None


def why_no_starts(seen: Observation, index: int) -> str | None:
    if seen.switching.basis(index) is Basis.HOURS:
        pumps = seen.station.pumps
        lacking = [f"{pump.id}.starts" for at, pump in enumerate(pumps) if seen.switching.basis(at) is Basis.HOURS]
        if stuck := [each for each in counter_faults(seen) if each.signal == f"{pumps[index].id}.starts"]:
            return why_not_believed(seen, stuck[-1])
        return f"the hours are too coarse, or read too seldom, to show each run: needs {' and '.join(lacking)}"
    return why_no_runs(seen, index)


def why_no_volume(seen: Observation) -> str | None:
    """What stops the well from giving any volume at this station, if anything does."""
    well, indexes = seen.station.wet_well, range(len(seen.station.pumps))
    if seen.drawdowns is None:
        named = not (seen.switching.spans.pump == len(indexes)).any()
        reasons = (why_no_starts(seen, index) for index in indexes if named or seen.switching.sources[index])
        if reason := next(filter(None, reasons), None):
            return reason
        if seen.level is None and (seen.reporting.level_is_fast or seen.station.household):
            return "needs level readings and the well's shape, or a flow meter"
    if not well.has_shape:
        return NO_SHAPE
    if not measures_volume(well):
        return "the inlet lies at or below the stop level, so the sewer stores water at every level"
    if seen.cycles is not None and not seen.cycles.in_volume:
        if well.working_volume_m3 is None:
            return "needs wet_well.stop_level and start_level, or level readings"
        return "the sewer stores part of each fill, since the inlet lies below the start level: needs level readings"
    return None


def why_nothing_is_measured(seen: Observation) -> str | None:
    """As `why_no_volume`, but None where a meter, a totaliser or run hours with a stated flow give the volumes."""
    pumps = seen.station.pumps
    if is_metered(seen):
        return None
    reason = why_no_volume(seen)
    if reason and not any(why_no_runs(seen, index) for index in range(len(pumps))):
        if all(nominal_flow(seen, pump) for pump in pumps):
            return None
        if not seen.switching.starts_known:
            return f"{reason}, or each pump's tested_flow or design_flow"
    return reason


def why_no_flow(seen: Observation, pump: Pump, from_s: float, to_s: float, *, in_gap: bool, in_company: bool) -> str:
    """The first reason that applies to a run without a flow. `in_company`: another pump ran for most of it."""
    if in_gap:
        return "a gap in the readings falls within the run"
    if in_company:
        return "another pump ran at the same time"
    if seen.volumes is not None:
        return "no reading of the pumped volume has followed the run"
    if reason := why_no_volume(seen):
        return reason
    if pump.variable_speed:
        has_speed = f"{pump.id}.speed" in seen.window.signals
        return "needs the pump's curve, or drawdowns to calibrate on" if has_speed else f"needs {pump.id}.speed"
    if seen.drawdowns is None or seen.level is None:
        if seen.switching.placed:
            return "the counters time single runs too roughly, or the inflow was over half of the pump's flow"
        return "needs a whole pump-down and a fill beside it, with an inflow well under the pump's flow"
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
