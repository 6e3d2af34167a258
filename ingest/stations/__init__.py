"""Station files: TOML in any usual unit, to a validated `twin.Station` in SI."""

from ingest._config.station import check_station_id
from ingest.stations._load import Fleet, StationFile, load_fleet, load_station, parse_station, read_station_file

__all__ = [
    "Fleet",
    "StationFile",
    "check_station_id",
    "load_fleet",
    "load_station",
    "parse_station",
    "read_station_file",
]
