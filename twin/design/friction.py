"""Darcy-Weisbach friction in a full pipe. Hazen-Williams is in `twin.hydraulics`."""

import math
from typing import TypeVar

import numpy as np

from twin._base.arrays import Floats
from twin.calculation import require, require_positive
from twin.hydraulics import velocity_head_m

__all__ = ["TURBULENT_REYNOLDS", "colebrook_factor", "darcy_loss_m", "reynolds_number"]

TURBULENT_REYNOLDS = 4000.0
_Value = TypeVar("_Value", float, Floats)


def reynolds_number(velocity_m_s: _Value, diameter_m: float, temperature_c: float) -> _Value:
    """Re = v D / nu, with Poiseuille's nu = 1.78e-6 / (1 + 0.0337 T + 0.000221 T²) m²/s for water of 0 to 60 °C."""
    require(0 <= temperature_c <= 60, "the viscosity is known for sewage of 0 to 60 degC only")
    return velocity_m_s * diameter_m * (1 + 0.0337 * temperature_c + 0.000221 * temperature_c**2) / 1.78e-6


def colebrook_factor(reynolds: Floats, relative_roughness: float) -> Floats:
    """1/√f = -2 log10(k/(3.7 D) + 2.51/(Re √f)), for Re of 4000 or more and k/D up to 0.05.

    With c = 2/ln 10 and s = 2.51 c/Re, its exact root is 1/√f = -c ln(s w), where w + ln w = k/(3.7 D s) - ln s.
    That w is Wright's omega function.
    """
    from scipy.special import wrightomega

    require(bool(np.all(reynolds >= TURBULENT_REYNOLDS)), "Colebrook holds for turbulent flow only, from Re 4000")
    require(0 <= relative_roughness <= 0.05, "Colebrook holds for a roughness from 0 to 5% of the bore")
    c = 2 / math.log(10)
    s = 2.51 * c / reynolds
    inverse_root: Floats = -c * np.log(s * wrightomega(relative_roughness / 3.7 / s - np.log(s)))
    return inverse_root**-2


def darcy_loss_m(velocity_m_s: _Value, diameter_m: float, length_m: float, factor: float | _Value) -> _Value:
    """hf = f (L/D) v²/2g, with Darcy's f, which is four times Fanning's and lies from 0.005 to 0.1."""
    require_positive(bore=diameter_m, length=length_m)
    require(bool(np.all((factor >= 0.005) & (factor <= 0.1))), "Darcy's friction factor lies from 0.005 to 0.1")
    return factor * length_m / diameter_m * velocity_head_m(velocity_m_s)
