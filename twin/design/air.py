"""The velocity that carries an air pocket down a falling pipe, after Flygt's handbook of pressure sewers."""

from twin._sizing.air import air_velocity_m_s, kent_velocity_m_s, updated_kent_velocity_m_s

__all__ = ["air_velocity_m_s", "kent_velocity_m_s", "updated_kent_velocity_m_s"]
