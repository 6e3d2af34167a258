"""Pressure-sewer files: a tree of pipes in TOML, to a validated `twin.pressure_sewer.PressureSewer` in SI."""

from ingest.sewers._exports import find_exports
from ingest.sewers._load import add_sewers, load_sewer, parse_kept_file, stations_named

__all__ = ["add_sewers", "find_exports", "load_sewer", "parse_kept_file", "stations_named"]
