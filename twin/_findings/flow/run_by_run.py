"""Walk through the day's runs, fills and service events in order, so that one cause gives one finding."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import zero_for_nan
from twin._base.calendar import DAY_S
from twin._baseline.track import Level, Sample, Track
from twin._findings.context import MISLEADING, SUDDEN, Today
from twin._findings.flow.blockage import clear_blockage, judge_loss
from twin._findings.flow.burst import clear_burst, judge_gain
from twin._findings.flow.leak import Backflow, Fill, check_leak, fills_to_judge
from twin._findings.flow.no_flow import check_no_flow
from twin._findings.flow.shift import is_habit, shift_of
from twin._findings.flow.wear import check_wear
from twin._findings.ledger import within
from twin._model.service_events import ServiceEvent

_AFTER_SERVICE_S = 2 * DAY_S
# A leak makes the other pumps look weak, but not by this much.
_BEYOND_ANY_LEAK = 0.45
_Event = tuple[float, Fill | ServiceEvent | tuple[Sample, str]]


@dataclass(kw_only=True, slots=True)
class FlowWatch:
    tracks: dict[str, Track] = field(default_factory=dict)
    backflow: Backflow = field(default_factory=Backflow)
    serviced_s: dict[str, float] = field(default_factory=dict)
    unfelt_steps_s: list[float] = field(default_factory=list)


def watch_flows(today: Today, watch: FlowWatch, services: Sequence[ServiceEvent]) -> None:
    tracks = watch.tracks = {pump.id: watch.tracks.get(pump.id) or Track() for pump in today.station.pumps}
    events: list[_Event] = [(event.at.timestamp(), event) for event in services]
    if flow := _typical_flow(today, tracks):
        events += [(fill.known_s, fill) for fill in fills_to_judge(today, watch.backflow, flow)]
    samples = todays_samples(today, tracks)
    quiet = not events and not today.ledger.spans_s((*SUDDEN, *MISLEADING))
    if quiet and all(tracks[pump].are_usual(runs) for pump, runs in samples.items()):
        for pump, runs in samples.items():
            tracks[pump].add_usual(runs)
        return
    events += [(run.known_s, (run, pump)) for pump, runs in samples.items() for run in runs]
    blind_s = today.ledger.spans_s(["level_sensor_fault"])
    for at_s, event in sorted(events, key=lambda each: each[0]):
        if isinstance(event, ServiceEvent):
            _apply_service(today, watch, event)
        elif blind_s and within(blind_s, at_s):
            continue
        elif isinstance(event, Fill):
            check_leak(today, tracks, watch.backflow, event, flow)
        else:
            _judge_run(today, watch, *event)


def close_flows(today: Today, watch: FlowWatch, at_s: float) -> None:
    levels = {pump: track.settle(at_s) for pump, track in watch.tracks.items()}
    for pump, level in levels.items():
        if level:
            check_wear(today, pump, watch.tracks, level)


def _judge_run(today: Today, watch: FlowWatch, sample: Sample, pump: str) -> None:
    ledger, tracks = today.ledger, watch.tracks
    track = tracks[pump]
    usual = track.usual
    if not track.add(sample, usual):
        return
    kinds = [each.kind for each in ledger.open if each.pump in (pump, None) or each.kind == "check_valve_leak"]
    leaking = "check_valve_leak" in kinds
    if not leaking and not any(kind in SUDDEN for kind in kinds):
        track.unsettled.append(sample)
        if usual and track.odd_since_s is None:
            return
    expected = usual.flow if usual else _design_flow(today, pump, track)
    if today.station.household:
        # Steps in its flow are its neighbours' doing, and only a meter is sure of a single run.
        metered = any(runs and runs.metered for runs in today.flows.measurements)
        if expected and metered and today.seen.level is None:
            check_no_flow(today, pump, track, expected)
        _discard_if_faulty(today, pump, track)
        return
    if (expected and check_no_flow(today, pump, track, expected)) or usual is None:
        _discard_if_faulty(today, pump, track)
        return
    if "blockage" in kinds:
        clear_blockage(today, pump, track, usual)
    if "force_main_burst" in kinds:
        clear_burst(today, pump, tracks)
    if not (shift := shift_of(track, usual)):
        return
    backflow = watch.backflow.between(shift.since_s, sample.known_s)
    backflow -= min(watch.backflow.between(0.0, sample.known_s), 0.0)
    if (
        leaking or backflow > (0.2 if shift.change > 0 else -0.4) * shift.change * usual.flow
    ) and shift.change > -_BEYOND_ANY_LEAK:
        return
    if not any(kind in SUDDEN for kind in kinds) and is_habit(shift, watch.unfelt_steps_s):
        return
    if shift.change < 0:
        judge_loss(today, pump, tracks, shift)
    else:
        serviced_s = max(watch.serviced_s.get(pump, 0.0), watch.serviced_s.get("", 0.0))
        judge_gain(today, pump, tracks, shift, serviced=sample.known_s - serviced_s < _AFTER_SERVICE_S)
    for name, each in tracks.items():
        _discard_if_faulty(today, name, each)


def _discard_if_faulty(today: Today, pump: str, track: Track) -> None:
    """The runs that led to a sudden finding say nothing of what is usual."""
    if any(each.kind in SUDDEN and each.pump in (pump, None) for each in today.ledger.open):
        track.unsettled = [run for run in track.unsettled if run.from_s < (track.odd_since_s or 0.0)]


def _apply_service(today: Today, watch: FlowWatch, event: ServiceEvent) -> None:
    """Clearing should bring a pump back to its baseline, so only an overhaul or a replacement sets a new one."""
    at_s = event.at.timestamp()
    watch.serviced_s[event.pump or ""] = at_s
    if event.kind == "cleared":
        return
    for pump, track in watch.tracks.items():
        if event.pump in (pump, None):
            track.restart(None, new_baseline=True)
            track.recent = []
    own = (
        ("blockage", "capacity_loss", "below_design_flow")
        if event.pump
        else ("force_main_restriction", "force_main_burst")
    )
    for kind in own:
        today.ledger.clear(kind, event.pump, at_s)


def _design_flow(today: Today, pump: str, track: Track) -> float | None:
    index = [each.id for each in today.station.pumps].index(pump)
    return today.models[index].design_flow_m3_s if track.in_volume else None


def _typical_flow(today: Today, tracks: dict[str, Track]) -> float:
    levels: list[Level] = [usual for track in tracks.values() if (usual := track.usual)]
    metered = any(runs and runs.metered for runs in today.flows.measurements)
    if not levels or (metered and not today.station.wet_well.has_shape):
        return 0.0
    return sum(level.flow for level in levels) / len(levels)


def todays_samples(today: Today, tracks: dict[str, Track]) -> dict[str, list[Sample]]:
    """Each pump's runs that became known today."""
    samples = {}
    for pump, runs in zip(today.station.pumps, today.flows.measurements, strict=False):
        if runs is None:
            continue
        track = tracks[pump.id]
        if track.in_volume != runs.in_volume:
            track.restart(None, new_baseline=True)
            track.in_volume, track.recent = runs.in_volume, []
        track.pulsed, track.likely = runs.pulsed, runs.likely
        track.load_name = "current" if f"{pump.id}.current" in today.seen.window.signals else "power"
        usable = today.holds(runs.known_s) & np.isfinite(runs.rated_flow + runs.rated_sd)
        table = np.array(
            [
                runs.known_s,
                runs.from_s,
                np.minimum(runs.to_s, runs.known_s),
                runs.rated_flow,
                runs.rated_sd,
                zero_for_nan(runs.load) * (not pump.variable_speed),
            ]
        )
        samples[pump.id] = list(map(Sample._make, table[:, usable].T.tolist()))
    return samples
