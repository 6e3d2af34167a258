"""Pressure sewers: many small stations on one branched main."""

from twin._sewer_tree.design_flow import (
    design_pumps_running,
    peak_flow_m3_s,
    rational_flow_m3_s,
    running_probability,
    running_share,
    scour_flow_m3_s,
    statistical_flow_m3_s,
)
from twin._sewer_tree.tree import Connection, Pipe, PressureSewer, upstream_first
from twin.pressure_sewer._analyze import analyze
from twin.pressure_sewer._results import PipeDay

__all__ = [
    "Connection",
    "Pipe",
    "PipeDay",
    "PressureSewer",
    "analyze",
    "design_pumps_running",
    "peak_flow_m3_s",
    "rational_flow_m3_s",
    "running_probability",
    "running_share",
    "scour_flow_m3_s",
    "statistical_flow_m3_s",
    "upstream_first",
]
