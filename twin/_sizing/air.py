"""The velocity that carries an air pocket down a falling pipe, after Flygt's handbook of pressure sewers."""

import math

from twin.calculation import require, require_positive
from twin.hydraulics import GRAVITY_M_S2


def kent_velocity_m_s(diameter_m: float, fall_rad: float) -> float:
    """v = 1.58 √(g D sin a), for a fall a of 0 to 90°. 60 mm at 10°: 0.51 m/s."""
    return 1.58 * _wave_m_s(diameter_m, fall_rad) * math.sqrt(math.sin(fall_rad))


def updated_kent_velocity_m_s(diameter_m: float, fall_rad: float) -> float:
    """v = √(g D) (0.55 + 0.5 √(sin a)), for a fall a of 0 to 90°. 60 mm at 10°: 0.58 m/s."""
    return _wave_m_s(diameter_m, fall_rad) * (0.55 + 0.5 * math.sqrt(math.sin(fall_rad)))


def air_velocity_m_s(diameter_m: float, fall_rad: float) -> float:
    """The larger of the two."""
    return max(kent_velocity_m_s(diameter_m, fall_rad), updated_kent_velocity_m_s(diameter_m, fall_rad))


def _wave_m_s(diameter_m: float, fall_rad: float) -> float:
    require_positive(bore=diameter_m)
    require(0 <= fall_rad <= math.pi / 2, "air is held only where a pipe falls, by 0 to 90 degrees")
    return math.sqrt(GRAVITY_M_S2 * diameter_m)
