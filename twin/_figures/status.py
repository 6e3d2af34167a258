"""The station at its last reading."""

import numpy as np

from twin._base.calendar import stamp
from twin._figures import reasons
from twin._flow.observation import Observation
from twin._flow.volume_trace import stored_m3
from twin._flow.volumes import Pumping
from twin._results.rows import Status
from twin._results.unknown import put

_RECENT_INFLOW_S = 1800.0
_RECENT_RISE_S = 300.0


def status_now(seen: Observation, pumping: Pumping, running: list[str], silent_s: float) -> Status:
    heard_s = float(seen.window.heard_s[-1])
    last_s = max(float(series.time_s[-1]) for series in seen.window.signals.values())
    status = Status(last_reading_at=stamp(last_s), silent_at=stamp(silent_s), running=running)
    sources = zip(seen.station.pumps, seen.switching.sources, strict=True)
    if unreported := [pump.id for pump, source in sources if source in (None, "level")]:
        status.unknown["running"] = f"no signal says whether {' or '.join(unreported)} runs"
    fresh = seen.level is not None and heard_s - seen.level.time_s[-1] <= seen.reporting.gap_s
    put(status, "no recent level reading", level_m=seen.level.value[-1] if seen.level and fresh else None)

    slices = pumping.slices
    recent = slices.seen & (slices.edge_s[1:] > heard_s - _RECENT_INFLOW_S)
    seconds = float(slices.seconds @ recent)
    metered = any(name.endswith("flow") for name in seen.window.signals)
    why_not = None if metered else reasons.why_no_volume(seen)
    inflow_m3_s = np.maximum(pumping.inflow_m3[recent].sum() / seconds, 0) if seconds >= 60 and not why_not else np.nan
    put(status, why_not or "too few recent readings, or a pump of unknown flow", 2, inflow_lps=1000 * inflow_m3_s)

    seconds_left, why_not = time_to_overflow_s(seen, heard_s) if fresh else (None, "no recent level reading")
    put(status, why_not, 1, time_to_overflow_min=seconds_left and seconds_left / 60)
    return status


def time_to_overflow_s(seen: Observation, at_s: float) -> tuple[float | None, str]:
    """At the rate at which the level has lately risen, using nothing after `at_s`. Else None, and why."""
    well = seen.station.wet_well
    if well.overflow_level_m is None or seen.level is None:
        return None, "needs wet_well.overflow_level"
    after = int(seen.level.time_s.searchsorted(at_s, side="right"))
    first = max(min(int(seen.level.time_s.searchsorted(at_s - _RECENT_RISE_S)), after - 3), 0)
    time_s, level_m = seen.level.time_s[first:after], seen.level.value[first:after]
    if time_s.size < 2:
        return None, "too few recent level readings"
    if level_m[-1] >= well.overflow_level_m:
        return 0.0, ""
    last_call_m = well.lag_start_level_m or well.start_level_m or well.high_level_m or -np.inf
    if level_m[-1] <= min(last_call_m + 3 * seen.reporting.noise_m, well.high_level_m or np.inf):
        return None, "the level is within the pumps' control"
    volume_m3 = stored_m3(well, np.append(level_m, well.overflow_level_m))
    rise_m3_s = float(np.polyfit(time_s - at_s, volume_m3[:-1], 1)[0])
    if rise_m3_s <= 0 or level_m[-1] - level_m[0] < 2 * seen.reporting.noise_m:
        return None, "the level is not rising"
    return float(volume_m3[-1] - volume_m3[-2]) / rise_m3_s, ""
