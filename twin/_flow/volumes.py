"""What each pump moved through the day, and from that what flowed in.

The day is cut into slices. In each, a running pump moves its flow at mid-level, corrected for the level, its speed and
the other pumps running; a meter's reading takes the place of that. Inflow is then Vin = Vpumped + ΔVwell.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, joined, running_total, steps
from twin._base.calendar import HOUR_S
from twin._base.daily_pattern import pattern_total_s
from twin._flow.observation import Observation
from twin._flow.per_run import METER_DROPPED_OUT, meter_of, speed_of
from twin._flow.pump_model import PumpModel, parallel_share
from twin._flow.relative_flows import relative_flows
from twin._flow.speed_and_parallel import SpeedFit
from twin._flow.totaliser import share_out
from twin._flow.volume_trace import stored_m3
from twin._model.readings import Series
from twin._runs.counts import Basis
from twin._runs.timeline import SEVERAL, UNSEEN

# Slices are short enough for hourly figures, and for a level and a speed that hardly change within one.
_SLOT_S = 900.0
_SLOT_AT_VARIABLE_SPEED_S = 60.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Slices:
    """The day cut at every switch and at least every quarter of an hour. `running` has a row per pump."""

    edge_s: Floats
    seconds: Floats
    segment: Ints
    hour: Ints
    seen: Bools
    running: Bools


@dataclass(frozen=True, kw_only=True, slots=True)
class Pumping:
    """Volumes per slice; `by_pump_m3` has a row per pump. NaN where a pump of unknown flow runs."""

    slices: Slices
    by_pump_m3: Floats
    pumped_m3: Floats
    inflow_m3: Floats


def slice_day(seen: Observation) -> Slices:
    timeline, day = seen.timeline, seen.window.day
    varies = any(speed_of(seen, pump) and not meter_of(seen, pump) for pump in seen.station.pumps)
    grid_s = joined(np.arange(day.start_s, day.end_s, _SLOT_AT_VARIABLE_SPEED_S if varies else _SLOT_S), day.end_s)
    edge_s = np.sort(np.concatenate([timeline.flow_s, grid_s]))
    inside = (edge_s >= max(day.start_s, timeline.flow_s[0])) & (edge_s <= min(day.end_s, timeline.flow_s[-1]))
    edge_s = edge_s[inside & np.concatenate(([True], steps(edge_s) > 0))]
    segment = np.minimum(timeline.flow_s.searchsorted(edge_s[:-1], side="right") - 1, timeline.alone.size - 1)
    return Slices(
        edge_s=edge_s,
        seconds=steps(edge_s),
        segment=segment,
        hour=((edge_s[:-1] - day.start_s) // HOUR_S).astype(np.int64),
        seen=timeline.alone[segment] != UNSEEN,
        running=timeline.running[:, segment],
    )


def follow_pumping(
    seen: Observation,
    models: list[PumpModel],
    rated_m3_s: Floats,
    speed_fits: list[SpeedFit | None],
    friction_share: float,
    unmeasured: Bools,
) -> Pumping:
    """`rated_m3_s` has a row per pump and a column per segment. `unmeasured` marks lone runs with no flow."""
    slices = slice_day(seen)
    from_s, to_s, segment = slices.edge_s[:-1], slices.edge_s[1:], slices.segment
    rise_m = seen.rise_at((from_s + to_s) / 2)
    rate = rated_m3_s[:, segment]
    for index, (model, fit) in enumerate(zip(models, speed_fits, strict=True)):
        if fit is None:
            rate[index] *= model.gain(rise_m)
        else:
            speed = seen.means(speed_of(seen, seen.station.pumps[index]), from_s, to_s, segment) / 100
            rate[index] = fit.rated_flow_m3_s * model.gain(rise_m, speed, fit.static_share)
    rate = np.where(slices.running, rate, 0.0)
    if (several := seen.timeline.alone[segment] == SEVERAL).any():
        each = rate[:, several]
        share = parallel_share(friction_share, each.sum(axis=0) / np.maximum(each.max(axis=0), 1e-12))
        rate[:, several] = np.where(slices.running[:, several], each * share, 0.0)
    if seen.drawdowns is not None and unmeasured.any():
        lifted_m3_s = seen.drawdowns.lifted_m3 / np.maximum(steps(seen.timeline.flow_s), 1e-3)
        known = (unmeasured & (lifted_m3_s > 0))[segment] & slices.running
        rate = np.where(known, lifted_m3_s[segment], rate)
    total = _apply_meters(seen, slices, rate)

    pumped_m3 = total * slices.seconds
    if seen.volumes is not None and not any(meter_of(seen, pump) for pump in seen.station.pumps):
        pumped_m3 = _counted_m3(seen, seen.volumes, slices)
        weight = np.where(np.isnan(rate), slices.running, rate)
        rate = np.where(weight > 0, weight / np.maximum(weight.sum(axis=0), 1e-12) * pumped_m3 / slices.seconds, 0.0)
    gained_m3: Floats | float = 0.0
    if (level := seen.best_level) is not None and seen.station.wet_well.has_shape and slices.edge_s.size:
        gained_m3 = steps(stored_m3(seen.station.wet_well, np.interp(slices.edge_s, *level)))
    inflow_m3 = np.where(slices.seen, pumped_m3 + gained_m3, 0.0)
    return Pumping(slices=slices, by_pump_m3=rate * slices.seconds, pumped_m3=pumped_m3, inflow_m3=inflow_m3)


def _counted_m3(seen: Observation, volumes: Series, slices: Slices) -> Floats:
    """A totaliser's volume in each slice: within the runs if all are known, and else by the usual daily pattern."""
    edge_s = np.union1d(np.union1d(seen.timeline.flow_s, slices.edge_s), volumes.time_s)
    if all(
        seen.switching.basis(index) not in (Basis.NOTHING, Basis.TOO_SLOW) for index in range(len(seen.station.pumps))
    ):
        segment = np.clip(
            seen.timeline.flow_s.searchsorted(edge_s[:-1], side="right") - 1, 0, seen.timeline.alone.size - 1
        )
        weight = steps(edge_s) * relative_flows(seen)[segment]
    else:
        weight = steps(pattern_total_s(edge_s, seen.window.day.start_s))
    first, after = edge_s.searchsorted(slices.edge_s[:-1]), edge_s.searchsorted(slices.edge_s[1:])
    volume_m3 = share_out(volumes, edge_s, weight)
    total_m3, unknown = running_total(np.nan_to_num(volume_m3)), running_total(np.isnan(volume_m3) * 1.0)
    return np.where(
        slices.seen, np.where(unknown[after] > unknown[first], np.nan, total_m3[after] - total_m3[first]), 0.0
    )


def _apply_meters(seen: Observation, slices: Slices, rate: Floats) -> Floats:
    """Put metered flows in place of modelled ones in `rate`, and return the station's total."""
    spans = slices.edge_s[:-1], slices.edge_s[1:], slices.segment
    shared = np.zeros_like(slices.running)
    for index, pump in enumerate(seen.station.pumps):
        if meter_of(seen, pump) == f"{pump.id}.flow":
            metered = np.maximum(seen.means(f"{pump.id}.flow", *spans) / 1000, 0.0)
            rate[index] = np.where(slices.running[index] & np.isfinite(metered), metered, rate[index])
        else:
            shared[index] = slices.running[index]
    shared[-1] = slices.running[-1]
    total: Floats = rate.sum(axis=0)
    if "flow" not in seen.window.signals or not seen.window.signals["flow"].value.any():
        return total
    metered = np.maximum(seen.means("flow", *spans) / 1000, 0.0)
    # Where every pump is watched, a meter's drift at rest is not counted as flow.
    flowing = slices.running.any(axis=0) | (None in seen.switching.sources)
    usable = np.isfinite(metered) & flowing & slices.seen & ~(metered < METER_DROPPED_OUT * total)
    weight = np.where(shared, np.where(np.isnan(total), 1.0, rate + 1e-12), 0.0)
    rest = np.maximum(metered - np.where(shared, 0.0, rate).sum(axis=0), 0.0)
    np.copyto(rate, rest * weight / np.maximum(weight.sum(axis=0), 1e-15), where=shared & usable)
    return np.where(usable, metered, total)
