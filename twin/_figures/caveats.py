"""Take back, or label, the figures of a day that rest on an assumption and not on readings."""

from twin._figures import reasons
from twin._flow.estimate import Flows
from twin._flow.learned_well import why_storage_is_unknown
from twin._flow.observation import Observation
from twin._results.rows import Day, PumpDay
from twin._signals.window import read_on_rounds

_OF_THE_HOUR = (
    *("inflow_min_lps", "inflow_peak_lps", "retention_max_h", "retention_over_limit_pct"),
    *("hourly_inflow_lps", "hourly_outflow_m3", "hourly_retention_h", "hourly_sulfide_mg_l"),
)
_OF_HOURLY_INFLOW = ("inflow_min_lps", "inflow_peak_lps", "hourly_inflow_lps")
_OF_VOLUME = ("inflow_m3", "pumped_m3", "retention_mean_h", "sulfide_mg_l")
# A sound pump and a measured well put the flow within this share of the design flow.
_NEAR_DESIGN = 0.07
# A counted run from the lag level can pass for one from the start level. The pump then gives up to this multiple.
_LAG_RUNS_MISTAKEN = 1.2


def add_caveats(day: Day, seen: Observation, flows: Flows) -> None:
    if seen.on_rounds:
        withdraw(day, reasons.BY_ROUNDS, *_OF_THE_HOUR)
        _label(day, "shared out between readings by the usual daily pattern of sewage", *_OF_VOLUME)
    for index, source in flows.assumed.items():
        row = day.pumps[seen.station.pumps[index].id]
        row.volume_source = source
        _label(day, f"not measured: it rests on run hours times the {source} flow", *_OF_VOLUME)
    if flows.assumed or (read_on_rounds(seen.window) and not seen.switching.placed):
        withdraw(day, "needs a measured flow of each pump", "velocity_max_m_s", "scoured")
    elif seen.switching.by_rounds:
        _label(day, "that of one pump, since the counters do not show pumps running together", "velocity_max_m_s")
    elif seen.switching.placed:
        _label(day, "rough on a day when a flow changes, since the counters time no single run", "velocity_max_m_s")
    if any(row.run_hours is None and row.flow_lps is not None for row in day.pumps.values()):
        day.caveats["flow_lps"] = "the mean of the pumps, which the station's one current does not tell apart"
    if day.level_max_m is not None and (unknown := why_storage_is_unknown(seen.station.wet_well, day.level_max_m)):
        _label(day, f"too low while the well filled and too high while it emptied: {unknown}", *_OF_HOURLY_INFLOW)
    if seen.cycles is not None and seen.level is not None:
        _label(day, "the highest reading; the level may have been higher between two", "level_max_m")


def doubt_cycle_flows(day: Day) -> None:
    """Cycle times take the inflow during runs to be that during fills, and nothing in them can check it.

    Pulses from a station upstream fall more in the one or the other, and make every pump seem weak or strong from the
    first day. So where even the pump nearest to its design flow has always been far from it, the intervals reach there.
    """
    rows = [row for row in day.pumps.values() if row.flow_source in ("cycles", "counters")]
    flows = [(row.baseline_flow_lps or row.flow_lps, row.design_flow_lps) for row in day.pumps.values()]
    shares = [flow / design for flow, design in flows if flow and design]
    nearest = min(shares, key=lambda share: abs(share - 1), default=1.0)
    if not rows or abs(nearest - 1) < _NEAR_DESIGN:
        return
    _label(day, "may be wrong if the inflow comes in pulses, as from a station upstream", "inflow_m3", "pumped_m3")
    for row in rows:
        _widen_interval(row, nearest)


def doubt_beside_dead_pumps(day: Day, dead: list[str]) -> None:
    """Each turn of a pump that moves nothing ends at the lag level, which cycle times do not measure."""
    if not dead or any(row.flow_source == "meter" for row in day.pumps.values()):
        return
    _label(day, f"rough, and likely too high, while {' and '.join(dead)} moves nothing", *_OF_VOLUME[:2])
    for pump, row in day.pumps.items():
        if row.flow_lps is not None and row.flow_low_lps is not None and row.flow_high_lps is not None:
            row.flow_low_lps = 0.0 if pump in dead else row.flow_low_lps
            if row.flow_source == "counters":
                row.flow_high_lps = max(row.flow_high_lps, round(row.flow_lps * _LAG_RUNS_MISTAKEN, 3))


def doubt_scale(day: Day, factor: float) -> None:
    """Widen each flow's interval to take in what it would be on the scale that the well had at first."""
    _label(
        day, f"may be {factor:.0%} of the true figure, since the level's scale or the floats changed", *_OF_VOLUME[:2]
    )
    for row in day.pumps.values():
        if row.flow_source != "meter":
            _widen_interval(row, factor)


def _widen_interval(row: PumpDay, factor: float) -> None:
    """Take in the true flow in case the measured one is `factor` times that."""
    if row.flow_low_lps is not None and row.flow_high_lps is not None:
        row.flow_low_lps = round(row.flow_low_lps / max(factor, 1.0), 3)
        row.flow_high_lps = round(row.flow_high_lps / min(factor, 1.0), 3)


def withdraw(row: Day | PumpDay, why_not: str, *names: str) -> None:
    for name in names:
        if getattr(row, name) is not None:
            setattr(row, name, None)
            row.unknown[name] = why_not


def _label(day: Day, caveat: str, *names: str) -> None:
    for name in names:
        if getattr(day, name) is not None and caveat not in (earlier := day.caveats.get(name, "")):
            day.caveats[name] = f"{earlier}; {caveat}" if earlier else caveat
