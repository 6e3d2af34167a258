"""What a designer knows, and has chosen."""

from dataclasses import dataclass, field
from typing import Literal

from twin._model.limits import Limits
from twin._model.station import Table

# Percent of a day's flow in each hour from midnight, of the town in Vaganova et al. (2020).
TOWN_PATTERN = (
    *(4.2, 3.7, 2.7, 2.5, 2.65, 2.2, 2.25, 3.2, 3.9, 4.5, 5.1, 5.35),
    *(5.85, 5.35, 5.25, 4.6, 4.4, 4.6, 4.6, 4.9, 4.6, 4.7, 4.5, 4.4),
)
USUAL_BORES_M = tuple(
    mm / 1000
    for mm in (32, 40, 50, 65, 80, 100, 125, *range(150, 500, 50), *range(500, 1000, 100), *range(1000, 3001, 200))
)


@dataclass(frozen=True, kw_only=True)
class Brief:
    """SI, with shares as fractions. What is None is worked out. Prices are in any one currency.

    `lift_m` is from the well's mid level. `fittings_loss_m` is at the design flow. `pattern` has 24 hourly values on
    any scale. `pipe_price` is of a metre of 300 mm bore, laid; `pump_price` of an installed kW at the shaft.
    """

    lift_m: float
    length_m: float
    id: str = "new-station"
    limits: Limits = field(default_factory=Limits)

    population: float | None = None
    per_person_m3_s: float = 0.2 / 86400
    return_share: float = 0.8
    infiltration_m3_s: float = 0.0
    mean_m3_s: float | None = None
    peak_m3_s: float | None = None
    peak_factor: float | None = None
    pattern: tuple[float, ...] = ()

    diameter_m: float | None = None
    velocity_m_s: float | None = None
    bores_m: tuple[float, ...] = ()
    hazen_williams_c: float | None = None
    friction_factor: float | None = None
    roughness_m: float | None = None
    temperature_c: float = 10.0
    minor_loss_k: float | None = None
    fittings_loss_m: float | None = None
    branch_velocity_m_s: float = 2.25
    manifold_velocity_m_s: float = 1.5

    pump_set: Literal["equal", "matched", "small", "large"] = "equal"
    duty_pumps: int | None = None
    standby_pumps: int | None = None
    pump_curve: Table = ()
    adjust: Literal["trim", "speed", "none"] = "trim"
    impeller_m: float | None = None
    speed_rpm: float = 1450.0
    pump_efficiency: float = 0.65
    motor_efficiency: float = 0.9

    min_cycle_s: float | None = None
    storage_s: float | None = None
    well_area_m2: float | None = None
    well_diameter_m: float | None = None
    working_depth_m: float | None = None
    compartments: int = 1
    stop_level_m: float = 0.5
    overflow_level_m: float | None = None

    pipe_price: float | None = None
    pipe_price_exponent: float = 1.44
    pump_price: float = 0.0
    energy_price: float | None = None
    life_years: int = 30
    discount_rate: float = 0.05

    @property
    def efficiency(self) -> float:
        """From wire to water."""
        return self.pump_efficiency * self.motor_efficiency
