"""Sulfide formed in a full pipe by the published models, and the H2S that it can give off.

Concentrations in water are in mg S/L. docs/sulfide.md says which coefficients could not be verified.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import ForceMain, Sewage

__all__ = [
    "AIR_SHARE_OF_CEILING",
    "GAS_NOTE",
    "MODELS",
    "NEGLIGIBLE_BELOW_C",
    "SCOUR_M_S",
    "TYPICAL_PH",
    "TYPICAL_TEMPERATURE_C",
    "CorrosionBand",
    "Estimate",
    "HealthBand",
    "OdourBand",
    "cap_note",
    "ceiling_mg_l",
    "corrosion_band",
    "equilibrium_ppm",
    "growth_mg_l_h",
    "h2s_share",
    "health_band",
    "henry_ppm_per_mg_l",
    "main_growth_mg_l_h",
    "odour_band",
    "oxygen_lag_s",
    "pka",
    "typical_inputs",
]

CorrosionBand = Literal["negligible", "minor", "moderate", "severe"]
OdourBand = Literal["none", "detectable", "faint", "distinct"]
HealthBand = Literal["under_1_ppm", "over_8_h_limit", "over_short_term_limit", "irritant", "dangerous", "lethal"]

MODELS = ("Pomeroy", "Boon and Lister", "Thistlethwayte", "Hvitved-Jacobsen", "Nielsen")
GAS_NOTE = "No gas figure here is an entry-safety reading: test the air before anyone enters."
NEGLIGIBLE_BELOW_C = 7.0
# EN 1671 asks for this at least once a day.
SCOUR_M_S = 0.7
# What sewer air typically holds of the equilibrium value.
AIR_SHARE_OF_CEILING = (0.02, 0.2)
TYPICAL_TEMPERATURE_C = 18.0
TYPICAL_PH = 7.0
_TYPICAL_BOD_MG_L = 250.0
_TYPICAL_SULFATE_MG_L = 50.0
_PLAUSIBLE_SULFATE_MG_L = (20.0, 150.0)
_NEAR_CAP = 0.9
_COD_PER_BOD = 2.0
_SOLUBLE_SHARE_OF_COD = 0.4
_SULFUR_IN_SULFATE = 32.06 / 96.06
_FASTEST_AT_C = 30.0
_KELVIN = 273.15

_CORROSION_FROM_MG_L: dict[CorrosionBand, float] = {"severe": 2.0, "moderate": 0.5, "minor": 0.1}
_ODOUR_FROM_PPM: dict[OdourBand, float] = {"distinct": 3.0, "faint": 1.0, "detectable": 0.002}
_HEALTH_FROM_PPM: dict[HealthBand, float] = {
    "lethal": 500.0,
    "dangerous": 100.0,
    "irritant": 10.0,
    "over_short_term_limit": 5.0,
    "over_8_h_limit": 1.0,
}


class Estimate(NamedTuple):
    central: float
    low: float
    high: float


def growth_mg_l_h(sewage: Sewage, diameter_m: float, temperature_c: float, velocity_m_s: float) -> list[float]:
    """The rise in total sulfide per hour by each of `MODELS`: its wall flux in g/m²/h, times 4/D.

    In 4 h at 20 °C and 1 m/s, typical sewage in a 0.3 m bore gains 14.90, 6.75, 10.57, 0.98 and 1.13 mg/L.
    """
    if diameter_m <= 0 or velocity_m_s < 0:
        raise ValueError("sulfide growth needs a positive bore, and a velocity that is not negative")
    bod = sewage.bod_mg_l or (sewage.cod_mg_l / _COD_PER_BOD if sewage.cod_mg_l else _TYPICAL_BOD_MG_L)
    cod = sewage.cod_mg_l or bod * _COD_PER_BOD
    soluble = cod * _SOLUBLE_SHARE_OF_COD
    warmth = min(temperature_c, _FASTEST_AT_C) - 20
    fluxes = [
        1.0e-3 * bod * 1.07**warmth * (1 + 1.57 * diameter_m / 4),
        0.228e-3 * cod * 1.07**warmth * (1 + 0.37 * diameter_m),
        0.5e-3 * velocity_m_s * bod**0.8 * _sulfate_mg_l(sewage) ** 0.4 * 1.139**warmth,
        1.5e-3 * math.sqrt(max(soluble - 50, 1.0)) * 1.07**warmth,
        1.5e-3 * math.sqrt(soluble) * 1.03**warmth,
    ]
    return [flux * 4 / diameter_m * (temperature_c >= NEGLIGIBLE_BELOW_C) for flux in fluxes]


def main_growth_mg_l_h(sewage: Sewage, main: ForceMain, temperature_c: float, velocity_m_s: float) -> Estimate:
    """The rise per hour in a whole main: the models' geometric mean and extremes. The velocity is in the widest bore.

    Sections count by volume, as that is how the sewage's time divides among them.
    """
    main_m3, widest_m = main.volume_m3, main.diameter_m
    if main_m3 is None or widest_m is None:
        raise ValueError("sulfide growth in a force main needs its length and diameter")
    rates = [0.0] * len(MODELS)
    for bore in main.bores:
        own = growth_mg_l_h(sewage, bore.diameter_m, temperature_c, velocity_m_s * (widest_m / bore.diameter_m) ** 2)
        share = bore.volume_m3 / main_m3
        rates = [rate + share * more for rate, more in zip(rates, own, strict=True)]
    return Estimate(math.prod(rates) ** (1 / len(rates)), min(rates), max(rates))


def oxygen_lag_s(oxygen_mg_l: float, diameter_m: float) -> float:
    """How long dissolved oxygen lasts in a full pipe: DO / (14 mg/L/h in the flow + 0.7 g/m²/h at the wall, times 4/D).

    2 mg/L in a 0.3 m bore lasts 5 min. The rates are Boon and Lister's, unverified. Growth here ignores this lag.
    """
    if diameter_m <= 0 or oxygen_mg_l < 0:
        raise ValueError("the oxygen lag needs a positive bore, and oxygen that is not negative")
    return 3600 * oxygen_mg_l / (14 + 0.7 * 4 / diameter_m)


def ceiling_mg_l(sewage: Sewage, *, sampled: bool = False) -> Floats:
    """All the sulfate there is, reduced: a column of caps for the central, low and high estimate.

    Sulfate that is not given has a range of its own. Its low end is dropped where sulfide was `sampled`, as it would
    cut under what was measured.
    """
    central = _sulfate_mg_l(sewage)
    low, high = _PLAUSIBLE_SULFATE_MG_L if sewage.sulfate_mg_l is None else (central, central)
    return np.array([[_SULFUR_IN_SULFATE * sulfate] for sulfate in (central, central if sampled else low, high)])


def cap_note(sewage: Sewage, sulfide_mg_l: float | None) -> str:
    """What to say beside a central estimate that the sulfate sets, rather than the stay. Otherwise empty."""
    cap_mg_l, sulfate = ceiling_mg_l(sewage)[0, 0], f"{_sulfate_mg_l(sewage):g} mg/L of sulfate"
    if not sulfide_mg_l or sulfide_mg_l < _NEAR_CAP * cap_mg_l:
        return ""
    if sewage.sulfate_mg_l is not None:
        return f"Sulfide is at or near its cap: {cap_mg_l:.1f} mg/L is all that the {sulfate} can give."
    return f"{cap_mg_l:.1f} mg/L is only the cap from an assumed {sulfate}: have the sulfate measured."


def typical_inputs(sewage: Sewage, temperature_c: float | None) -> dict[str, float]:
    """The typical values that stand in for what is not known of this sewage."""
    inputs = (
        ("bod_mg_l", sewage.bod_mg_l or sewage.cod_mg_l, _TYPICAL_BOD_MG_L),
        ("sulfate_mg_l", sewage.sulfate_mg_l, _TYPICAL_SULFATE_MG_L),
        ("temperature_c", temperature_c, TYPICAL_TEMPERATURE_C),
        ("ph", sewage.ph, TYPICAL_PH),
    )
    return {name: typical for name, given, typical in inputs if given is None}


def pka(temperature_c: float) -> float:
    """The first dissociation constant of H2S: 3279/K + 0.02386 K - 11.17, which is 7.01 at 20 °C."""
    kelvin = temperature_c + _KELVIN
    return 3279 / kelvin + 0.02386 * kelvin - 11.17


def h2s_share(ph: float, temperature_c: float) -> float:
    """The share of dissolved sulfide that is molecular H2S, and so can leave the water: 1 / (1 + 10^(pH - pKa))."""
    return 1 / (1 + math.pow(10, ph - pka(temperature_c)))


def henry_ppm_per_mg_l(temperature_c: float) -> float:
    """Air over 1 mg S/L of molecular H2S at 1 atm: 310 exp(2300 (1/298.15 - 1/K)) ppm."""
    return 310 * math.exp(2300 * (1 / 298.15 - 1 / (temperature_c + _KELVIN)))


def equilibrium_ppm(dissolved_mg_l: float, ph: float, temperature_c: float) -> float:
    """The most that air over this sewage can hold: 137 ppm for 1 mg/L at pH 7 and 20 °C. See `GAS_NOTE`."""
    return henry_ppm_per_mg_l(temperature_c) * h2s_share(ph, temperature_c) * dissolved_mg_l


def corrosion_band(sulfide_mg_l: float) -> CorrosionBand:
    """The attack on concrete that this much total sulfide can bring."""
    return next((band for band, least in _CORROSION_FROM_MG_L.items() if sulfide_mg_l >= least), "negligible")


def odour_band(ppm: float) -> OdourBand:
    return next((band for band, least in _ODOUR_FROM_PPM.items() if ppm >= least), "none")


def health_band(ppm: float) -> HealthBand:
    """By the ACGIH limits (1 and 5 ppm), sore eyes (10), the NIOSH danger level (100) and collapse (500)."""
    return next((band for band, least in _HEALTH_FROM_PPM.items() if ppm >= least), "under_1_ppm")


def _sulfate_mg_l(sewage: Sewage) -> float:
    return _TYPICAL_SULFATE_MG_L if sewage.sulfate_mg_l is None else sewage.sulfate_mg_l
