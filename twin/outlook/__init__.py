"""The next 24 hours at a station, and how long it holds with no pumps. Both go on from `Step.prospect`."""

from twin.outlook._holding import DESIGN_STORM, holding_by_hour
from twin.outlook._outlook import outlook, supersedes
from twin.outlook._results import HOURS, HoldingTable, Outlook, OutlookError
from twin.outlook._storm import Storm, parse_storm

__all__ = [
    "DESIGN_STORM",
    "HOURS",
    "HoldingTable",
    "Outlook",
    "OutlookError",
    "Storm",
    "holding_by_hour",
    "outlook",
    "parse_storm",
    "supersedes",
]
