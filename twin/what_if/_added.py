"""The inflow that new homes or a storm would add."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S
from twin._base.daily_pattern import pattern_at
from twin._inflow.forecast import forecast
from twin._inflow.model import InflowModel
from twin._model.readings import Series
from twin._model.station import Station
from twin.outlook import Storm

# About 2.5 people at 200 L a day, or 130 US gallons.
HOME_FLOW_M3_S = 0.5 / 86_400
# A home's flow in each hour of the clock, as a share of its mean.
HOME_PATTERN = pattern_at(HOUR_S * (np.arange(24) + 0.5), 0.0)

Response = Literal["learned", "typical"]


def storm_inflow(station: Station, model: InflowModel, storm: Storm, hours_after: int) -> tuple[Floats, Response]:
    """In m³/s, for each hour from the storm's start. It falls on dry ground. Give a model that has a pattern."""
    at_rest = replace(model, until_s=None, catchment=[], missed=(0.0, 0.0))
    fallen = Series(np.array([0.0, storm.hours * HOUR_S]), np.array([0.0, storm.depth_mm]))
    coming = forecast(replace(station, timezone="UTC"), at_rest, 0.0, math.ceil(storm.hours) + hours_after, fallen)
    assert coming is not None
    return coming.rain_m3_s, "typical" if any("typical response" in each for each in coming.assumed) else "learned"
