"""Exported telemetry files, in stages: bytes -> layout -> table -> times -> values -> signals."""

from importlib import import_module
from typing import TYPE_CHECKING

from ingest.files._read import Telemetry, read_telemetry
from ingest.files._source.chunks import Progress

if TYPE_CHECKING:
    from ingest.files._rain import read_rain_forecast
    from ingest.files._source.archives import read_workbook
    from ingest.files._stream import TelemetryStream, stream_telemetry
    from ingest.files._survey import Column, Survey, survey_telemetry
else:
    # Loaded on first use: `wetwell analyze` needs none of these.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ingest.files' has no attribute {name!r}")
        homes = {"read_workbook": "_source.archives", "read_rain_forecast": "_rain"}
        home = homes.get(name, "_stream" if "stream" in name.lower() else "_survey")
        return getattr(import_module(f"ingest.files.{home}"), name)


__all__ = [
    "Column",
    "Progress",
    "Survey",
    "Telemetry",
    "TelemetryStream",
    "read_rain_forecast",
    "read_telemetry",
    "read_workbook",
    "stream_telemetry",
    "survey_telemetry",
]
