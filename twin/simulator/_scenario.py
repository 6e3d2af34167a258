"""What happens to a simulated station. Fields named `*_day` count days of 24 h from the scenario's start."""

import datetime as dt
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from twin._model.readings import Series
from twin.simulator._catchment import Catchment
from twin.simulator._faults import Fault
from twin.simulator._require import require
from twin.simulator._telemetry import Sensors

Rotation = Literal["cycle", "daily", "weekly", "fixed"]


@dataclass(frozen=True, kw_only=True)
class Storm:
    """Adds `peak` times the mean dry inflow a quarter of the way through its `hours`, and then recedes."""

    start_day: float
    hours: float = 8.0
    peak: float = 3.0

    def __post_init__(self) -> None:
        require(self.hours > 0 and self.peak >= 0, "a storm needs positive hours and a peak that is not negative")


@dataclass(frozen=True, kw_only=True)
class Upstream:
    """`share` of the inflow arrives through another station, in pulses of `flow_m3_s` and about `volume_m3`."""

    share: float = 0.5
    flow_m3_s: float = 0.015
    volume_m3: float = 2.0

    def __post_init__(self) -> None:
        require(0 < self.share <= 1, "the upstream share must be above 0 and at most 1")
        require(min(self.flow_m3_s, self.volume_m3) > 0, "upstream pulses need a positive flow and volume")


@dataclass(frozen=True, kw_only=True)
class Inflow:
    """`mean_m3_s` is the station's design inflow unless given. `daily_swing` 0 is flat and 1 is domestic.

    `series_m3_s` (epoch seconds; each value holds until the next) replaces the daily pattern and its variation.
    """

    mean_m3_s: float | None = None
    daily_swing: float = 1.0
    variation: float = 0.12
    storms: tuple[Storm, ...] = ()
    upstream: Upstream | None = None
    infiltration_m3_s_per_day: float = 0.0
    infiltration_start_day: float = 0.0
    series_m3_s: Series | None = None
    catchment: Catchment = field(default_factory=Catchment)

    def __post_init__(self) -> None:
        require((self.mean_m3_s or 0) >= 0 and self.infiltration_m3_s_per_day >= 0, "inflow cannot be negative")
        require(0 <= self.daily_swing <= 1.3, "daily_swing must be from 0 to 1.3")
        if self.series_m3_s is not None:
            time_s, value = map(np.asarray, self.series_m3_s)
            require(0 < time_s.size == value.size, "an inflow series needs one value for each time, and at least one")
            require(bool((np.diff(time_s) > 0).all()), "the times of an inflow series must rise")
            require(bool((np.isfinite(value) & (value >= 0)).all()), "an inflow series must be finite, not negative")


@dataclass(frozen=True, kw_only=True)
class SharedMain:
    """Another station pumps into the last `length_share` of the main, about `minutes` at a time."""

    flow_m3_s: float = 0.015
    length_share: float = 0.5
    minutes: float = 4.0
    time_share: float = 0.25

    def __post_init__(self) -> None:
        require(self.flow_m3_s > 0 and self.minutes >= 0.5, "the other station needs a flow, for half a minute or more")
        require(0 < self.length_share <= 1, "the shared length must be above 0 and at most 1")
        require(0 < self.time_share < 1, "the other station's share of the time must be between 0 and 1")


@dataclass(frozen=True, kw_only=True)
class Rags:
    """`run_share` of the runs lose from `least` to `most` of their flow. The rag falls out when the pump stops."""

    run_share: float = 0.05
    least: float = 0.15
    most: float = 0.45

    def __post_init__(self) -> None:
        require(0 <= self.run_share <= 1, "the share of ragged runs must be from 0 to 1")
        require(0 <= self.least <= self.most <= 0.95, "a rag takes from `least` to `most` of the flow, at most 0.95")


@dataclass(frozen=True, kw_only=True)
class Visit:
    """A crew pumps the well down by hand, and then isolates the pumps.

    They hose for the first half of that time. In its last quarter a tanker takes `tanker_share` of what has gathered.
    """

    day: float
    isolated_minutes: float = 20.0
    hose_m3_s: float = 0.001
    tanker_share: float = 0.6

    def __post_init__(self) -> None:
        require(self.day > 0 and self.isolated_minutes > 0, "a visit needs a positive day and isolated_minutes")
        require(self.hose_m3_s >= 0, "the hose's flow cannot be negative")
        require(0 <= self.tanker_share <= 1, "the tanker's share must be from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class Plant:
    """How the station differs from its drawings.

    A pump delivers `flow_factors[id]` times its drawn duty flow, or else a seeded factor within 1 ± `flow_spread`.
    Above the inlet, the sewer adds `sewer_storage` times the well's own area. `inlet_level_m` is where the
    inlet really is, if the drawings lack it or have it wrong.
    """

    flow_spread: float = 0.04
    flow_factors: Mapping[str, float] = field(default_factory=dict)
    ramp_s: float = 6.0
    sewer_storage: float = 1.5
    inlet_level_m: float | None = None
    shared_main: SharedMain | None = None
    rags: Rags | None = None

    def __post_init__(self) -> None:
        factors = [1 - abs(self.flow_spread), *self.flow_factors.values()]
        require(min(factors) > 0, "flow_factors must be positive, and flow_spread under 1")
        require(min(self.ramp_s, self.sewer_storage) >= 0, "ramp_s and sewer_storage cannot be negative")


@dataclass(frozen=True, kw_only=True)
class Control:
    """The controller's habits. Hours are local. Each start is up to `random_start_m` below the start level."""

    rotation: Rotation = "cycle"
    random_start_m: float = 0.0
    pump_down_hour: float | None = None
    exercise_days: float | None = None
    exercise_s: float = 20.0
    most_running: int | None = None
    least_flow_share: float = 0.4
    visits: tuple[Visit, ...] = ()

    def __post_init__(self) -> None:
        require(self.rotation in get_args(Rotation), f"rotation must be one of {', '.join(get_args(Rotation))}")
        require(0 <= (self.pump_down_hour or 0) < 24, "pump_down_hour must be from 0 to under 24")
        require(self.most_running is None or self.most_running > 0, "most_running must be at least 1")
        require(self.random_start_m >= 0 and self.exercise_s > 0, "random_start_m and exercise_s cannot be negative")
        require(0 < self.least_flow_share <= 1, "least_flow_share must be above 0 and at most 1")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The same scenario always gives the same history, and more `days` only extend it."""

    days: float = 7.0
    seed: int = 0
    start: dt.datetime = dt.datetime(2025, 6, 2, tzinfo=dt.UTC)
    inflow: Inflow = field(default_factory=Inflow)
    plant: Plant = field(default_factory=Plant)
    control: Control = field(default_factory=Control)
    sensors: Sensors = field(default_factory=Sensors)
    faults: tuple[Fault, ...] = ()

    def __post_init__(self) -> None:
        require(0 < self.days < math.inf, "days must be positive")
        require(self.seed >= 0, "the seed cannot be negative")
        require(self.start.utcoffset() is not None, "the start needs a time zone")


def chance(scenario: Scenario, purpose: str) -> np.random.Generator:
    """A stream for each purpose, so that drawing more of one thing never changes another."""
    return np.random.default_rng([scenario.seed, zlib.crc32(purpose.encode())])
