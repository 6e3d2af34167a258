"""Bytes to readings: station files, exported telemetry and MQTT. Knows no database."""

from importlib import import_module
from typing import TYPE_CHECKING

from ingest._errors import InputError

if TYPE_CHECKING:
    from ingest._config.toml import load_toml
    from ingest._units import UnitError, parse_quantity
    from ingest.files import Telemetry, read_telemetry
    from ingest.stations import Fleet, load_fleet, load_station, parse_station
else:
    # Loaded on first use: `wetwell --help` needs no NumPy, and the service no polars.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ingest' has no attribute {name!r}")
        homes = {"Telemetry": "files", "read_telemetry": "files", "load_toml": "_config.toml"}
        homes |= {"UnitError": "_units", "parse_quantity": "_units"}
        return getattr(import_module(f"ingest.{homes.get(name, 'stations')}"), name)


__all__ = [
    "Fleet",
    "InputError",
    "Telemetry",
    "UnitError",
    "load_fleet",
    "load_station",
    "load_toml",
    "parse_quantity",
    "parse_station",
    "read_telemetry",
]
