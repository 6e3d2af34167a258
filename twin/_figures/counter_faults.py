"""Take back the figures of a day that rest on a stuck counter or a mistyped reading."""

import numpy as np

from twin._base.arrays import running_total
from twin._base.calendar import HOUR_S
from twin._figures import reasons
from twin._figures.caveats import withdraw
from twin._flow.observation import Observation
from twin._results.rows import Day, PumpDay
from twin._runs.counters import hour_meter_advances_s, hour_meter_step_s, start_counter_advances

_OF_THE_STATION = (
    *("inflow_m3", "pumped_m3", "cycle_min", "fill_min", "run_min", "detention_min", "starts_per_hour"),
    *("design_cycle_min", "design_fill_min", "design_run_min", "design_starts_per_hour"),
    *("velocity_max_m_s", "scoured", "retention_mean_h", "sulfide_mg_l"),
)
_OF_A_PUMP = ("flow_lps", "flow_low_lps", "flow_high_lps", "velocity_m_s", "pumped_m3")


def doubt_counters(day: Day, seen: Observation) -> None:
    """The pumps' other counters still give their hours and starts."""
    today = seen.window.day
    faults = [each for each in reasons.counter_faults(seen) if each.from_s < today.end_s and each.to_s > today.start_s]
    if not faults:
        return
    why_not = reasons.why_not_believed(seen, faults[-1])
    _take_back(day, why_not, _OF_THE_STATION)
    day.caveats = {name: caveat for name, caveat in day.caveats.items() if name not in _OF_THE_STATION}
    for pump, row in day.pumps.items():
        _take_back(row, why_not, _OF_A_PUMP)
        row.flow_source = None
        if row.unknown.get("current_a") in (reasons.DID_NOT_RUN, reasons.NOT_SEEN_TO_RUN):
            row.unknown["current_a"] = why_not
        for name in ("run_hours", "starts"):
            if own := [each for each in faults if each.signal == f"{pump}.{name}"]:
                names = (name, "starts_per_hour_max") if name == "starts" else (name,)
                withdraw(row, reasons.why_not_believed(seen, own[-1]), *names)
            elif getattr(row, name) is not None and (counted := _counted_today(seen, f"{pump}.{name}")) is not None:
                setattr(row, name, round(counted) if name == "starts" else round(counted / HOUR_S, 3))
        row.gap_run_hours, row.gap_starts = 0.0, 0


def _take_back(row: Day | PumpDay, why_not: str, names: tuple[str, ...]) -> None:
    """A figure that the station file cannot give keeps that reason."""
    withdraw(row, why_not, *names)
    row.unknown |= {name: why_not for name in names if not row.unknown.get(name, "").startswith("needs")}


def _counted_today(seen: Observation, name: str) -> float | None:
    """Starts or seconds, taken to come evenly between two readings."""
    if (counter := seen.window.with_held(name)) is None:
        return None
    if name.endswith("starts"):
        advance = start_counter_advances(counter)
    else:
        advance = hour_meter_advances_s(counter, hour_meter_step_s(counter.value))
    day = seen.window.day
    return float(np.ptp(np.interp([day.start_s, day.end_s], counter.time_s, running_total(np.nan_to_num(advance)))))
