"""The operators' console: static files that run in the browser, and what they draw that no result holds."""

from services._station_view import Curve, Description, SetPoints, curves, describe, set_points
from services.console._files import STATIC, plotly_path, router, script

__all__ = [
    "STATIC",
    "Curve",
    "Description",
    "SetPoints",
    "curves",
    "describe",
    "plotly_path",
    "router",
    "script",
    "set_points",
]
