"""What a main costs over its life: the pipe, the pumps that it needs, and the energy that they use."""

from dataclasses import dataclass

import numpy as np

from twin._base.calendar import DAY_S
from twin.calculation import Calculation, require, require_positive
from twin.design.pump import power_kw, specific_energy_kwh_m3
from twin.design.station._brief import Brief
from twin.design.station._inflow import Inflow
from twin.design.station._pumps import PumpSet
from twin.design.station._system import System

_PRICED_BORE_M = 0.3
_PUMP_LIFE_YEARS = 15
_YEAR_S = 365 * DAY_S


@dataclass(frozen=True)
class Cost:
    """Present worths."""

    pipe: float
    pumps: float
    energy: float

    @property
    def total(self) -> float:
        return self.pipe + self.pumps + self.energy


def annuity(rate: float, years: int) -> float:
    """(1 - (1 + i)^-n) / i: what 1 at the end of each year is worth now. For 1 to 200 years at 0 to 50%."""
    require(1 <= years <= 200 and 0 <= rate <= 0.5, "a life is of 1 to 200 years, at a discount rate of 0 to 50%")
    return sum((1 + rate) ** -year for year in range(1, years + 1))


def yearly_energy_kwh(brief: Brief, inflow: Inflow, system: System, lead_m3_s: float) -> float:
    """Each hour's sewage is lifted at the lead pump's flow, or at that hour's own where it is more."""
    heads_m = system.lift_m + system.loss_m(np.maximum(inflow.hourly_m3_s, lead_m3_s))
    head_m = float(np.average(heads_m.clip(0), weights=inflow.hourly_m3_s))
    return inflow.mean_m3_s * _YEAR_S * specific_energy_kwh_m3(head_m, brief.efficiency) if head_m else 0.0


def life_cost(brief: Brief, system: System, chosen: PumpSet, energy_kwh: float) -> Cost | None:
    """None without the prices of pipe and energy. The pumps are renewed every 15 years."""
    if brief.pipe_price is None or brief.energy_price is None:
        return None
    yearly = annuity(brief.discount_rate, brief.life_years)
    renewals = sum((1 + brief.discount_rate) ** -year for year in range(0, brief.life_years, _PUMP_LIFE_YEARS))
    installed_kw = sum(chosen.shares) * power_kw(system.flow_m3_s, system.design_head_m, brief.pump_efficiency)
    return Cost(
        pipe=brief.pipe_price * brief.length_m * (system.diameter_m / _PRICED_BORE_M) ** brief.pipe_price_exponent,
        pumps=brief.pump_price * installed_kw * renewals,
        energy=brief.energy_price * energy_kwh * yearly,
    )


def show_prices(work: Calculation, brief: Brief) -> None:
    require((brief.energy_price or 0.0) >= 0 and brief.pump_price >= 0, "a price must not be negative")
    if brief.pipe_price is None or brief.energy_price is None:
        return
    require_positive(price_of_pipe=brief.pipe_price, exponent_of_the_price=brief.pipe_price_exponent)
    work.given(
        "pipe_price", "A metre of pipe costs", f"times (D / 300 mm)^{brief.pipe_price_exponent:g}", brief.pipe_price
    )
    work.given("pump_price", "A kW of pump costs", f"every {_PUMP_LIFE_YEARS} years", brief.pump_price)
    work.given("energy_price", "A kWh costs", "", brief.energy_price)
    work.given("life", "Life", "y", brief.life_years, "years")
    work.given("discount_rate", "Discount rate", "i", brief.discount_rate, "%")
    work.step("annuity", "Worth of 1 a year", "(1 - (1 + i)^-y) / i", annuity(brief.discount_rate, brief.life_years))
