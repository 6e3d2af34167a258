"""A pump's flow each time that it ran alone, and the signals that such a flow is read from."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints
from twin._flow.observation import Observation
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._model.station import Pump

# A run that lasts longer is judged on its start, since nobody should wait for the end of a run that moves nothing.
LONG_RUN_S = 900.0
# A meter that reads under this share of what the well's fall shows has dropped out. No meter is so far wrong.
METER_DROPPED_OUT = 0.2
# Below this share of rated speed, a small error in the static head is a large one in the flow.
_NEAR_RATED_SPEED = 0.9


@dataclass(frozen=True, kw_only=True, slots=True)
class Measurements:
    """A row for each segment in which the pump ran alone. Flows are NaN where they could not be measured.

    `gain` is the flow at that level as a share of the flow at mid-level. `rated_flow` is the flow at mid-level and
    rated speed as it was first known, at `known_s`; the findings judge that. `load` is the current, or else the power.
    Flows are in m³/s if `in_volume`, and otherwise in m/s of level. `pulsed` says that an upstream station makes the
    inflow jump, and `likely` is then the flow that was expected.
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


def gain_near_rated_speed(
    seen: Observation, pump: Pump, model: PumpModel, from_s: Floats, to_s: Floats, segment: Ints
) -> Floats:
    """The flow in each span as a share of that at rated speed and mid-level. NaN at low speed, or without a curve."""
    speed = seen.means(speed_of(seen, pump), from_s, to_s, segment) / 100
    gain = np.maximum(model.gain(seen.rise_at((from_s + to_s) / 2), speed), LEAST_GAIN)
    return np.where((speed >= _NEAR_RATED_SPEED) & model.from_curve, gain, np.nan)


def is_metered(seen: Observation) -> bool:
    """Whether a totaliser, or a flow meter of any pump, measures what is pumped."""
    return seen.volumes is not None or any(meter_of(seen, pump) for pump in seen.station.pumps)
