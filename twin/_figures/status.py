"""The station at its last reading: its level, its inflow, and the time left until it overflows.

Inflow is the volume pumped plus the volume gained in the last half hour, over that time. The time to overflow is

    (volume at the overflow - volume now) / (dV/dt),

with dV/dt from a least-squares line through the last five minutes. It holds if the inflow and the pumping stay as
they are. It leaves out what the sewer can store, so below the inlet it errs on the short side.
"""

import numpy as np

from twin._base.calendar import stamp
from twin._figures import reasons
from twin._figures.watched import describe_telemetry, not_watched, not_watched_without
from twin._flow.learned_well import why_storage_is_unknown
from twin._flow.observation import Observation
from twin._flow.volume_trace import stored_m3
from twin._flow.volumes import Pumping
from twin._results.rows import Status
from twin._results.unknown import put
from twin._runs.counts import Basis
from twin._runs.sighting import Sighting
from twin._runs.states import on_states, state_signal

# Long enough to even out a cycle or two, and short enough to follow a storm.
_RECENT_INFLOW_S = 1800.0
# Over less time, the level's noise outweighs its change.
_LEAST_INFLOW_S = 60
# A level that ends this near where it began has stored too little for the shape of the storage to matter.
_SAME_LEVEL_M = 0.03
# The rise is taken over a short time, as it changes when a pump starts. A slow poll goes back to get three readings.
_RECENT_RISE_S = 300.0
_RISE_READINGS = 3
# The level must be this many standard deviations of noise above the last start level, so that no usual cycle counts.
_ABOVE_START_SD = 3
# It must have risen by this many, or a flat level's noise would give a time.
_LEAST_RISE_SD = 2


def status_now(seen: Observation, pumping: Pumping, running: list[str], silent_s: float, stopped: list[str]) -> Status:
    """`running` has the ids of the pumps that are on. At `silent_s`, with no new reading, the station is silent.

    `stopped` names the signals that no longer come.
    """
    heard_s = float(seen.window.heard_s[-1])
    last_s = {name: time_s for name, (time_s, _) in seen.window.held.items()}
    last_s |= {name: float(series.time_s[-1]) for name, series in seen.window.signals.items()}
    status = Status(last_reading_at=stamp(max(last_s.values())), silent_at=stamp(silent_s), running=running)
    status.last_readings, status.stopped = {name: stamp(last_s[name]) for name in sorted(last_s)}, stopped
    status.telemetry = describe_telemetry(seen)
    status.not_watched = not_watched(seen) | not_watched_without(seen, stopped)
    if polled := _polled_states(seen):
        status.running = [pump.id for pump in seen.station.pumps if polled.get(pump.id, pump.id in running)]
    if unheard := [
        pump.id for pump, name in zip(seen.station.pumps, seen.switching.sources, strict=True) if name in stopped
    ]:
        status.running = [pump for pump in status.running if pump not in unheard]
    sources = enumerate(zip(seen.station.pumps, seen.switching.sources, strict=True))
    if unreported := [
        pump.id
        for index, (pump, source) in sources
        if pump.id in unheard
        or (pump.id not in polled and (source in (None, "level") or seen.switching.basis(index) is not Basis.SEEN))
    ]:
        status.unknown["running"] = f"no signal says whether {' or '.join(unreported)} runs"
    fresh = (
        seen.level is not None and heard_s - seen.level.time_s[-1] <= seen.reporting.gap_s and "level" not in stopped
    )
    no_level = "no recent level reading" if "level" in seen.reporting.interval_s else reasons.NO_LEVEL
    status.level_at = stamp(seen.level.time_s[-1]) if seen.level else status.last_readings.get("level")
    if status.level_at is None:
        status.unknown["level_at"] = reasons.NO_LEVEL
    put(status, no_level, level_m=seen.level.value[-1] if seen.level and fresh else None)

    slices = pumping.slices
    recent = slices.seen & (slices.edge_s[1:] > heard_s - _RECENT_INFLOW_S)
    seconds = float(slices.seconds @ recent)
    why_not, inflow_m3_s = reasons.why_nothing_is_measured(seen), np.nan
    if seen.on_rounds:
        why_not = reasons.BY_ROUNDS
    elif not seen.switching.starts_known and seen.volumes is None:
        why_not = reasons.why_no_volume(seen)
    elif seen.level is not None and (lately_m := seen.level.value[seen.level.time_s > heard_s - _RECENT_INFLOW_S]).size:
        # While the level is up in the sewer, an unknown part of the inflow goes into storage there.
        changed = abs(lately_m[-1] - lately_m[0]) > _SAME_LEVEL_M
        why_not = why_not or (
            why_storage_is_unknown(seen.station.wet_well, max(lately_m[[0, -1]])) if changed else None
        )
    if lost := [name for name in stopped if name == "level" or name in seen.switching.sources]:
        why_not = f"{lost[0]} has stopped coming"
    if seconds >= _LEAST_INFLOW_S and not why_not:
        inflow_m3_s = np.maximum(pumping.inflow_m3[recent].sum() / seconds, 0)
    put(status, why_not or "too few recent readings, or a pump of unknown flow", 2, inflow_lps=1000 * inflow_m3_s)

    seconds_left, why_not = time_to_overflow_s(seen, heard_s) if fresh else (None, no_level)
    put(status, why_not, 1, time_to_overflow_min=seconds_left and seconds_left / 60)
    return status


def _polled_states(seen: Observation) -> dict[str, bool]:
    """The last reading of each pump that is polled too seldom for its runs to be seen."""
    states = {}
    for index, pump in enumerate(seen.station.pumps):
        name = state_signal(seen.station, pump, seen.window, seen.reporting)
        if name and seen.switching.basis(index) is not Basis.SEEN:
            time_s, on = on_states(name, pump, seen.window, seen.reporting)
            if seen.window.heard_s[-1] - time_s[-1] <= seen.reporting.gap_s:
                states[pump.id] = bool(on[-1])
    return states


def time_to_overflow_s(seen: Sighting, at_s: float) -> tuple[float | None, str]:
    """The time left at `at_s`, from no later reading; or None, and why there is no such time."""
    well = seen.station.wet_well
    if well.overflow_level_m is None or seen.level is None:
        return None, "needs wet_well.overflow_level"
    after = int(seen.level.time_s.searchsorted(at_s, side="right"))
    first = max(min(int(seen.level.time_s.searchsorted(at_s - _RECENT_RISE_S)), after - _RISE_READINGS), 0)
    time_s, level_m = seen.level.time_s[first:after], seen.level.value[first:after]
    if time_s.size < 2:
        return None, "too few recent level readings"
    if level_m[-1] >= well.overflow_level_m:
        return 0.0, ""
    last_start_m = well.lag_start_level_m or well.start_level_m or well.high_level_m or -np.inf
    controlled_to_m = min(last_start_m + _ABOVE_START_SD * seen.reporting.noise_m, well.high_level_m or np.inf)
    if level_m[-1] <= controlled_to_m:
        return None, "the level is within the pumps' control"
    volume_m3 = stored_m3(well, np.append(level_m, well.overflow_level_m))
    rise_m3_s = float(np.polyfit(time_s - at_s, volume_m3[:-1], 1)[0])
    if rise_m3_s <= 0 or level_m[-1] - level_m[0] < _LEAST_RISE_SD * seen.reporting.noise_m:
        return None, "the level is not rising"
    return float(volume_m3[-1] - volume_m3[-2]) / rise_m3_s, ""
