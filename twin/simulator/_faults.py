"""What goes wrong at a simulated station, or is changed without a word, for a span of days."""

import math
from dataclasses import KW_ONLY, dataclass

from twin.simulator._calendar import DAY_S
from twin.simulator._require import require

_USUAL_SIZES = {
    "blockage": 0.3,
    "bigger_pump": 0.2,
    "capacity_loss": 0.2,
    "check_valve_leak": 0.2,
    "force_main_burst": 0.3,
    "force_main_restriction": 0.2,
    "high_float_stuck": 0.0,
    "hour_meter_stuck": 0.0,
    "level_frozen": 0.0,
    "level_impossible": 0.0,
    "level_rescaled": 0.2,
    "lost_phase": 0.1,
    "moved_set_points": -0.5,
    "moved_stop_level": 0.25,
    "no_flow": 0.0,
    "on_generator": 0.0,
    "overcurrent": 0.4,
    "phase_imbalance": 0.15,
    "power_outage": 0.0,
    "pump_not_starting": 0.0,
    "seal_leak": 0.0,
    "short_cycling": 0.85,
    "switched_off": 0.0,
    "tripped": 0.0,
}
_OF_ONE_PUMP = {
    *("bigger_pump", "blockage", "capacity_loss", "check_valve_leak", "hour_meter_stuck", "lost_phase", "no_flow"),
    *("overcurrent", "phase_imbalance", "pump_not_starting", "seal_leak", "switched_off", "tripped"),
}
_EITHER_WAY = {"level_rescaled", "moved_set_points", "moved_stop_level"}
_GRADUAL = {"capacity_loss", "force_main_restriction"}
_UNBOUNDED = {"force_main_burst", "moved_set_points", "overcurrent"}


@dataclass(frozen=True)
class Fault:
    """`size` is a share, whose meaning and default docs/simulator.md gives for each kind.

    `current_change` is the share by which a blocked, worn or bigger pump's current differs from its usual one.
    """

    kind: str
    _: KW_ONLY
    start_day: float = 0.0
    end_day: float | None = None
    pump: str | None = None
    size: float | None = None
    growth_days: float | None = None
    current_change: float | None = None

    def __post_init__(self) -> None:
        require(self.kind in _USUAL_SIZES, f"no fault is called {self.kind!r}: choose from {', '.join(_USUAL_SIZES)}")
        if self.kind in _OF_ONE_PUMP:
            require(self.pump is not None, f"{self.kind} is a fault of one pump: say which")
        else:
            require(self.pump is None, f"{self.kind} is a fault of the whole station: leave out the pump")
        require(self.end_s > self.start_s, f"{self.kind} must end after it starts")
        least = -0.95 if self.kind in _EITHER_WAY else 0.0
        most = 10.0 if self.kind in _UNBOUNDED else 0.95
        require(least <= self.full_size <= most, f"the size of {self.kind} is a share from {least:g} to {most:g}")
        require(self.growth_s >= 0, "growth_days cannot be negative")

    @property
    def start_s(self) -> float:
        return self.start_day * DAY_S

    @property
    def end_s(self) -> float:
        return math.inf if self.end_day is None else self.end_day * DAY_S

    @property
    def full_size(self) -> float:
        return _USUAL_SIZES[self.kind] if self.size is None else self.size

    @property
    def growth_s(self) -> float:
        usual_days = 14.0 if self.kind in _GRADUAL else 0.0
        return (usual_days if self.growth_days is None else self.growth_days) * DAY_S
