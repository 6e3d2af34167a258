"""The physics: a station and its readings in, results out. No I/O, no clock, no SQL."""

from twin._base.calendar import WHOLE_DAY
from twin._engine.checkpoint import Checkpoint
from twin._engine.checkpoint_format import CheckpointError
from twin._engine.look_out import Look, findings_shown_by, look_out
from twin._engine.replay import TWIN_VERSION, Step, analyze, replay
from twin._findings.level.high_level import alarm_levels_m, fallen_levels_m
from twin._model.input import Input
from twin._model.limits import Limits
from twin._model.readings import Readings, Record, Series
from twin._model.service_events import ServiceEvent
from twin._model.signals import signal_units
from twin._model.station import Contact, ForceMain, MainSection, Pump, Sewage, SignalSource, Station, WetWell
from twin._results.rows import Day, Finding, PumpDay, Quantity, Results, Run, Status, SulfideFit, SulfideSample

__all__ = [
    "TWIN_VERSION",
    "WHOLE_DAY",
    "Checkpoint",
    "CheckpointError",
    "Contact",
    "Day",
    "Finding",
    "ForceMain",
    "Input",
    "Limits",
    "Look",
    "MainSection",
    "Pump",
    "PumpDay",
    "Quantity",
    "Readings",
    "Record",
    "Results",
    "Run",
    "Series",
    "ServiceEvent",
    "Sewage",
    "SignalSource",
    "Station",
    "Status",
    "Step",
    "SulfideFit",
    "SulfideSample",
    "WetWell",
    "alarm_levels_m",
    "analyze",
    "fallen_levels_m",
    "findings_shown_by",
    "look_out",
    "replay",
    "signal_units",
]
