"""One pump's flow each time that it ran alone: from a meter where there is one, else from the drawdown."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, range_between, zero_for_nan
from twin._flow.drawdown import Estimates
from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._flow.upstream_pulses import choose_corners, likeliest_flow
from twin._flow.volume_trace import measures_volume
from twin._model.station import Pump
from twin._runs.timeline import IDLE

_METER_SD = 0.01
# A run that lasts longer is judged on its start, since nobody should wait for the end of a run that moves nothing.
_LONG_S = 900.0
_NEAR_RATED_SPEED = 0.9


@dataclass(frozen=True, kw_only=True, slots=True)
class Measurements:
    """A row per segment in which the pump ran alone. Flows are NaN where they could not be measured.

    `gain` is the flow at that level as a share of the flow at mid-level. `rated_*` is the flow at mid-level and
    rated speed as first known, at `known_s`: what the findings judge. `load` is the current, or else the power.
    """

    segment: Ints
    from_s: Floats
    to_s: Floats
    flow: Floats
    variance: Floats
    gain: Floats
    metered: bool
    in_volume: bool
    pulsed: bool
    likely: float | None
    rated_flow: Floats
    rated_sd: Floats
    known_s: Floats
    load: Floats


def meter_of(seen: Observation, pump: Pump) -> str | None:
    """The flow meter that sees this pump. One that reads nothing all day is out of service."""
    signals = seen.window.signals
    return next((name for name in (f"{pump.id}.flow", "flow") if name in signals and signals[name].value.any()), None)


def speed_of(seen: Observation, pump: Pump) -> str | None:
    return seen.first_signal(f"{pump.id}.speed") if pump.variable_speed else None


def measure_pump(
    seen: Observation, index: int, pump: Pump, model: PumpModel, loads: Floats, likely: dict[str, float]
) -> Measurements:
    """`likely` has each pump's flow of the day before, where pulses of inflow call for one, and is given today's."""
    timeline = seen.timeline
    segment = (timeline.alone == index).nonzero()[0]
    from_s, to_s = timeline.flow_s[segment], timeline.flow_s[segment + 1]
    gain = np.maximum(model.gain(seen.rise_m[segment]), 0.1)
    chosen = None
    if seen.drawdowns and seen.drawdowns.pulsed and not pump.variable_speed:
        expected = model.design_flow_m3_s if measures_volume(seen.station.wet_well) else None
        today = likeliest_flow(seen.drawdowns, segment, gain, expected or likely.get(pump.id))
        if reference := likely.get(pump.id, today):
            chosen = choose_corners(seen.drawdowns, segment, reference * gain)
            likely[pump.id] = today or reference
    flow, variance, rated_flow, rated_variance, known_s = _from_drawdowns(seen, segment, pump, model, gain, chosen)
    meter = meter_of(seen, pump)
    if meter is not None:
        drawn = flow if measures_volume(seen.station.wet_well) else np.nan
        flow = seen.segment_means(meter)[segment] / 1000
        # A meter that has dropped out reads nothing while the well plainly falls.
        flow = np.where(flow < 0.2 * drawn, drawn, flow)
        variance = (_METER_SD * flow) ** 2 + 1e-12
        rated_gain = _gain_near_rated(seen, pump, model, from_s, to_s, segment) if pump.variable_speed else gain
        rated_flow, rated_variance = flow / rated_gain, variance / rated_gain**2
        known_s = np.where(timeline.change[segment + 1] != 0, timeline.latest_s[segment + 1], np.inf)
    return Measurements(
        segment=segment,
        from_s=from_s,
        to_s=to_s,
        flow=flow,
        variance=variance,
        gain=gain,
        metered=meter is not None,
        likely=likely.get(pump.id) if chosen else None,
        pulsed=meter is None and seen.drawdowns is not None and seen.drawdowns.pulsed,
        in_volume=meter is not None or measures_volume(seen.station.wet_well),
        rated_flow=rated_flow,
        rated_sd=np.sqrt(rated_variance),
        known_s=known_s,
        load=loads[segment],
    )


def _from_drawdowns(
    seen: Observation, segment: Ints, pump: Pump, model: PumpModel, gain: Floats, chosen: Estimates | None
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Flow and variance, the same at rated conditions, and when that was known."""
    drawdowns, slopes, timeline = seen.drawdowns, seen.slopes, seen.timeline
    if drawdowns is None or slopes is None or seen.level is None or not segment.size:
        nothing = np.full(segment.size, np.nan)
        return nothing, nothing, nothing, nothing, nothing
    from_s, to_s = timeline.flow_s[segment], timeline.flow_s[segment + 1]
    moving = range_between(*seen.level, from_s, to_s) > min(6 * seen.reporting.noise_m, 0.05)
    chosen = chosen or Estimates(drawdowns.overall.flow[segment], drawdowns.overall.variance[segment])
    flow, variance = np.where(moving, chosen.flow, np.nan), chosen.variance
    next_segment = np.minimum(segment + 1, timeline.alone.size - 1)
    known_s = np.maximum(
        to_s + slopes.long_s + seen.reporting.interval_s.get("level", 0.0), timeline.latest_s[segment + 1]
    )
    known_s = np.maximum(known_s, np.minimum(slopes.long_head.last_s[next_segment], to_s + _LONG_S))
    rated_flow, rated_variance = flow / gain, variance / gain**2

    at_start = drawdowns.at_start.flow[segment]
    early: Bools = (to_s - from_s > _LONG_S) | pump.variable_speed
    early &= moving & (timeline.alone[segment - 1] == IDLE) & np.isfinite(at_start)
    if early.any() or pump.variable_speed:
        head_s = drawdowns.head.time_s[segment]
        start_gain = np.maximum(model.gain(zero_for_nan(seen.rise_at(head_s))), 0.1)
        if pump.variable_speed:
            start_gain = _gain_near_rated(seen, pump, model, from_s, np.fmax(2 * head_s - from_s, from_s), segment)
            rated_flow = flow = np.full(segment.size, np.nan)
        rated_flow = np.where(early, at_start / start_gain, rated_flow)
        rated_variance = np.where(early, drawdowns.at_start.variance[segment] / start_gain**2, rated_variance)
        known_s = np.where(early, np.minimum(known_s, from_s + _LONG_S), known_s)
    surcharged = seen.rise_at(from_s) + (seen.station.wet_well.mid_level_m or 0.0) > _inlet_m(seen) - 0.05
    for row in (surcharged & np.isnan(rated_flow) & (timeline.alone[segment - 1] == IDLE)).nonzero()[0].tolist():
        until_s = min(float(to_s[row]), float(from_s[row]) + slopes.long_s)
        if not pump.variable_speed and _keeps_rising(seen, float(from_s[row]), until_s):
            rated_flow[row], rated_variance[row] = 0.0, 1e-12
    return flow, variance, rated_flow, rated_variance, known_s


def _inlet_m(seen: Observation) -> float:
    return seen.station.wet_well.inlet_level_m or np.inf


def _keeps_rising(seen: Observation, start_s: float, until_s: float) -> bool:
    """Above the inlet no flow can be measured, but a start that leaves the rise as it was has none."""
    assert seen.level is not None
    time_s, level_m = seen.level
    if until_s - start_s < 2 * seen.reporting.interval_s.get("level", np.inf) or 2 * start_s - until_s < time_s[0]:
        return False
    before_m, at_m, after_m = np.interp([2 * start_s - until_s, start_s, until_s], time_s, level_m)
    # Only what rose above the inlet is on the same scale.
    same_scale = before_m > _inlet_m(seen)
    return bool(same_scale and 6 * seen.reporting.noise_m < 0.8 * (at_m - before_m) < after_m - at_m)


def _gain_near_rated(
    seen: Observation, pump: Pump, model: PumpModel, from_s: Floats, to_s: Floats, segment: Ints
) -> Floats:
    """NaN at lower speeds, where a small error in the static head is a large one in the flow."""
    speed = seen.means(speed_of(seen, pump), from_s, to_s, segment) / 100
    gain = np.maximum(model.gain(seen.rise_at((from_s + to_s) / 2), speed), 0.1)
    return np.where((speed >= _NEAR_RATED_SPEED) & model.from_curve, gain, np.nan)
