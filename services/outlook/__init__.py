"""The fleet's next 24 hours: which rain to allow for, each station's outlook, and how right the past ones were."""

from services.outlook._fleet import FleetAhead, Made
from services.outlook._kept import stored_hours, stored_outlooks, to_store
from services.outlook._open_meteo import SQUARES_A_REQUEST, ForecastError, OpenMeteo
from services.outlook._rain import FLEET, MOST_MM_AN_HOUR, forecast_in_file, square_of, storm_as_forecast
from services.outlook._rows import HourlyOutlook, StationOutlook, hours_of, with_hours, worst_first
from services.outlook._scores import SCORED_AFTER, score

__all__ = [
    "FLEET",
    "MOST_MM_AN_HOUR",
    "SCORED_AFTER",
    "SQUARES_A_REQUEST",
    "FleetAhead",
    "ForecastError",
    "HourlyOutlook",
    "Made",
    "OpenMeteo",
    "StationOutlook",
    "forecast_in_file",
    "hours_of",
    "score",
    "square_of",
    "stored_hours",
    "stored_outlooks",
    "storm_as_forecast",
    "to_store",
    "with_hours",
    "worst_first",
]
