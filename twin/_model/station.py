"""A station as its drawings describe it, in SI. Whatever the drawings do not give is None."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twin._base.arrays import Floats
from twin._model.input import Input
from twin._model.limits import Limits

Table = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class WetWell:
    """At most one of `area_m2`, `areas` (level m, area m²) and `volumes` (level m, volume m³) gives the shape."""

    area_m2: float | None = None
    areas: Table = ()
    volumes: Table = ()
    stop_level_m: float | None = None
    start_level_m: float | None = None
    lag_start_level_m: float | None = None
    inlet_level_m: float | None = None
    high_level_m: float | None = None
    overflow_level_m: float | None = None

    @property
    def has_shape(self) -> bool:
        return self.area_m2 is not None or bool(self.areas or self.volumes)

    @property
    def mid_level_m(self) -> float | None:
        """Midway between stop and start: the level that static head is measured from."""
        if self.stop_level_m is None or self.start_level_m is None:
            return None
        return (self.stop_level_m + self.start_level_m) / 2

    @property
    def working_volume_m3(self) -> float | None:
        """The volume between the stop and start levels."""
        if not self.has_shape or self.stop_level_m is None or self.start_level_m is None:
            return None
        low, high = self.volume_m3(np.array([self.stop_level_m, self.start_level_m]))
        return float(high - low)

    def volume_m3(self, level_m: Floats) -> Floats:
        """Volume held at each level. Beyond the ends of a table, the walls are taken as vertical."""
        if self.area_m2 is not None:
            return level_m * self.area_m2
        if not self.has_shape:
            raise ValueError("the wet well has no shape: give its area, areas or volumes")
        levels, values = np.array(self.areas or self.volumes).T
        inside = np.clip(level_m, levels[0], levels[-1])
        if self.volumes:
            areas = np.diff(values) / np.diff(levels)
            held = np.interp(inside, levels, values)
        else:
            areas = values
            slices = np.diff(levels) * (areas[1:] + areas[:-1]) / 2
            below = levels[0] * areas[0] + np.concatenate([[0.0], np.cumsum(slices)])
            row = np.searchsorted(levels, inside, side="right") - 1
            held = below[row] + (inside - levels[row]) * (areas[row] + np.interp(inside, levels, areas)) / 2
        volume: Floats = held + (level_m - inside) * np.where(level_m < inside, areas[0], areas[-1])
        return volume


@dataclass(frozen=True, kw_only=True)
class MainSection:
    """A length of one bore. `slope_pct` is rise over run in the direction of flow, so negative downhill."""

    length_m: float
    diameter_m: float
    slope_pct: float | None = None

    @property
    def bore_area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4

    @property
    def volume_m3(self) -> float:
        return self.bore_area_m2 * self.length_m


@dataclass(frozen=True, kw_only=True)
class ForceMain:
    """`sections`, from the pumps on, set `length_m` to their sum and `diameter_m` to the widest, which scours last."""

    length_m: float | None = None
    diameter_m: float | None = None
    static_head_m: float | None = None
    hazen_williams_c: float | None = None
    minor_loss_k: float | None = None
    sections: tuple[MainSection, ...] = ()

    def __post_init__(self) -> None:
        if self.sections:
            object.__setattr__(self, "length_m", sum(section.length_m for section in self.sections))
            object.__setattr__(self, "diameter_m", max(section.diameter_m for section in self.sections))

    @property
    def bores(self) -> tuple[MainSection, ...]:
        """The sections, or the whole main as one. Empty where its length or bore is not known."""
        if self.sections or self.length_m is None or self.diameter_m is None:
            return self.sections
        return (MainSection(length_m=self.length_m, diameter_m=self.diameter_m),)

    @property
    def bore_area_m2(self) -> float | None:
        return None if self.diameter_m is None else math.pi * self.diameter_m**2 / 4

    @property
    def volume_m3(self) -> float | None:
        if self.sections:
            return sum(section.volume_m3 for section in self.sections)
        if self.bore_area_m2 is None or self.length_m is None:
            return None
        return self.bore_area_m2 * self.length_m


@dataclass(frozen=True, kw_only=True)
class Sewage:
    """`monthly_temperature_c` has twelve values from January, or none. It stands before `temperature_c`."""

    temperature_c: float | None = None
    monthly_temperature_c: tuple[float, ...] = ()
    bod_mg_l: float | None = None
    cod_mg_l: float | None = None
    sulfate_mg_l: float | None = None
    ph: float | None = None

    def temperature_on(self, date: dt.date) -> float | None:
        return self.monthly_temperature_c[date.month - 1] if self.monthly_temperature_c else self.temperature_c


@dataclass(frozen=True, kw_only=True)
class Pump:
    """`curve` is (flow m³/s, head m) at rated speed, with flow rising and head falling.

    `tested_flow_m3_s` was measured in a field test. The twin uses it where it can measure no flow itself.
    """

    id: str
    design_flow_m3_s: float | None = None
    design_head_m: float | None = None
    curve: Table = ()
    rated_current_a: float | None = None
    max_starts_per_hour: float | None = None
    variable_speed: bool = False
    progressive_cavity: bool = False
    rated_frequency_hz: float | None = None
    voltage_v: float | None = None
    power_factor: float | None = None
    phases: int = 3
    tested_flow_m3_s: float | None = None
    # Kept out of the repr, as the station's inputs are.
    service_run_hours: float | None = field(default=None, repr=False)
    service_starts: float | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class SignalSource:
    """Where a signal is found, and how to reach its standard unit: raw * scale + offset."""

    source: str
    scale: float = 1.0
    offset: float = 0.0
    unit_assumed: bool = False


@dataclass(frozen=True, kw_only=True)
class Contact:
    """An alarm contact of the station's own, such as a door switch. `signal` is 1 in alarm, and may be a pump's."""

    signal: str
    label: str
    severity: Literal["info", "warning", "critical"]


@dataclass(frozen=True, kw_only=True)
class Station:
    id: str
    pumps: tuple[Pump, ...]
    name: str | None = None
    timezone: str = "UTC"
    design_inflow_m3_s: float | None = None
    discharges_to: str | None = None
    household: bool = False
    energy_price_per_kwh: float | None = None
    wet_well: WetWell = field(default_factory=WetWell)
    force_main: ForceMain = field(default_factory=ForceMain)
    sewage: Sewage = field(default_factory=Sewage)
    limits: Limits = field(default_factory=Limits)
    signals: Mapping[str, SignalSource] = field(default_factory=dict)
    contacts: tuple[Contact, ...] = ()
    # Kept out of the repr, which stands for all that the results depend on.
    inputs: tuple[Input, ...] = field(default=(), repr=False)
    rain_gauge: str | None = field(default=None, repr=False)
    latitude: float | None = field(default=None, repr=False)
    longitude: float | None = field(default=None, repr=False)
