"""The station at its last reading. Its inflow is the volume pumped and gained in the last half hour, over that time."""

import numpy as np

from twin._base.calendar import stamp
from twin._figures import reasons
from twin._figures.watched import describe_telemetry, not_watched, not_watched_without
from twin._flow.learned_well import why_storage_is_unknown
from twin._flow.observation import Observation
from twin._flow.volumes import Pumping
from twin._model.signals import RAIN_SIGNALS
from twin._results.rows import Status
from twin._results.unknown import put
from twin._runs.counts import Basis
from twin._runs.states import on_states, state_signal

# Long enough to even out a cycle or two, and short enough to follow a storm.
_RECENT_INFLOW_S = 1800.0
# Over less time, the level's noise outweighs its change.
_LEAST_INFLOW_S = 60
# A level that ends this near where it began has stored too little for the shape of the storage to matter.
_SAME_LEVEL_M = 0.03


def status_now(seen: Observation, pumping: Pumping, running: list[str], silent_s: float, stopped: list[str]) -> Status:
    """`running` has the ids of the pumps that are on. At `silent_s`, with no new reading, the station is silent.

    `stopped` names the signals that no longer come.
    """
    heard_s = float(seen.window.heard_s[-1])
    last_s = {name: time_s for name, (time_s, _) in seen.window.held.items()}
    last_s |= {name: float(series.time_s[-1]) for name, series in seen.window.signals.items()}
    # A gauge may be far away, and says nothing of the station.
    own_s = [time_s for name, time_s in last_s.items() if name not in RAIN_SIGNALS]
    status = Status(last_reading_at=stamp(max(own_s or last_s.values())), silent_at=stamp(silent_s), running=running)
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
