"""The fleet's catchments, ranked by the inflow and infiltration that rain brings."""

from twin.infiltration._days import DAY_COLUMNS, day_rows
from twin.infiltration._ranking import Catchment, Estimate, Repair, rank_catchments

__all__ = ["DAY_COLUMNS", "Catchment", "Estimate", "Repair", "day_rows", "rank_catchments"]
