"""What a gravity sewer and its pumping cost, in the forms of Rai and Shinde. Money is in any one currency.

Depths are from the ground to the invert. No cost falls with depth, which the search for the least cost relies on.
"""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from twin._base.arrays import Floats
from twin.calculation import require, require_positive
from twin.hydraulics import hydraulic_power_kw

__all__ = ["Pumping", "SewerCosts"]

_Depth = TypeVar("_Depth", float, Floats)
_HOURS_A_YEAR = 8760


@dataclass(frozen=True, kw_only=True)
class SewerCosts:
    """Digging (a m³) and shoring (a m² of wall) each have a rate at the surface, and its rise for each m down."""

    pipe: float
    pipe_exponent: float
    earthwork: float
    earthwork_rise: float
    shoring: float
    shoring_rise: float
    manhole: float
    manhole_rise: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(value >= 0 or name == "manhole", f"the cost coefficient {name} must not be negative")

    def of_pipe(self, length_m: float, diameter_m: float) -> float:
        """c L D^e, with D in m."""
        return self.pipe * length_m * math.pow(diameter_m, self.pipe_exponent)

    def of_earthwork(self, length_m: float, width_m: float, upper_m: _Depth, lower_m: _Depth) -> _Depth:
        """L w (c Σ/2 + rise Z/6), where Σ = d1 + d2 and Z = d1² + d1 d2 + d2²."""
        return length_m * width_m * _over_the_wall(self.earthwork, self.earthwork_rise, upper_m, lower_m)

    def of_shoring(self, length_m: float, upper_m: _Depth, lower_m: _Depth) -> _Depth:
        """L (c Σ + rise Z/3), for both walls."""
        return 2 * length_m * _over_the_wall(self.shoring, self.shoring_rise, upper_m, lower_m)

    def of_manhole(self, depth_m: Floats) -> Floats:
        """c + rise d. A line fitted to prices may have a negative c, so the cost is held at zero or more."""
        return np.maximum(self.manhole + self.manhole_rise * depth_m, 0.0)


@dataclass(frozen=True, kw_only=True)
class Pumping:
    """`head_m` is what the pumps lift besides the sewer's depth: the sump below it, the rise beyond, and the losses.

    The two factors are the mean flow over the design flow, across the years and across a day.
    """

    head_m: float
    efficiency: float
    cost_per_kw: float
    energy_price_per_kwh: float
    discount_rate: float
    yearly_factor: float
    daily_factor: float
    life_years: float | None = None
    standby_share: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require((value or 0) >= 0, f"the pumping's {name} must not be negative")
        require(0 < self.efficiency <= 1, "the pumps' efficiency must be above 0% and at most 100%")
        require(bool(self.discount_rate or self.life_years), "energy bought for ever needs a discount rate above zero")

    @property
    def worth_factor(self) -> float:
        """The present worth of 1 a year: 1/r for ever, or (1 - (1 + r)^-N) / r over a life of N years."""
        if not self.life_years:
            return 1 / self.discount_rate
        rate = self.discount_rate
        return -math.expm1(-self.life_years * math.log1p(rate)) / rate if rate else self.life_years

    def power_kw(self, flow_m3_s: float, depth_m: _Depth) -> _Depth:
        """P = rho g Q h / (1000 η), where h is the depth and the further head."""
        require_positive(flow=flow_m3_s)
        return hydraulic_power_kw(flow_m3_s, 1.0) * (depth_m + self.head_m) / self.efficiency

    def of_pumps(self, power_kw: _Depth) -> _Depth:
        """c P (1 + standby share)."""
        return self.cost_per_kw * power_kw * (1 + self.standby_share)

    def of_energy_a_year(self, power_kw: _Depth) -> _Depth:
        """8760 P FA FD price."""
        return _HOURS_A_YEAR * power_kw * self.yearly_factor * self.daily_factor * self.energy_price_per_kwh

    def of_all(self, flow_m3_s: float, depth_m: Floats) -> Floats:
        """The pumps, and the present worth of their energy."""
        power_kw = self.power_kw(flow_m3_s, depth_m)
        return self.of_pumps(power_kw) + self.worth_factor * self.of_energy_a_year(power_kw)


def _over_the_wall(rate: float, rise: float, upper_m: _Depth, lower_m: _Depth) -> _Depth:
    """A rate that rises with depth, summed over a metre's length of one wall of a sloping trench."""
    return rate * (upper_m + lower_m) / 2 + rise * (upper_m**2 + upper_m * lower_m + lower_m**2) / 6
