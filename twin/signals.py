"""The signals that a station may report: what each is called, its unit, whose it is, and what values it can take."""

from twin._model.signals import (
    PHASES,
    PUMP_SIGNALS,
    RAIN_SIGNALS,
    RUN_SIGNALS,
    SIGNALS,
    STATION_SIGNALS,
    Heading,
    Signal,
    signal_row,
)

__all__ = [
    "PHASES",
    "PUMP_SIGNALS",
    "RAIN_SIGNALS",
    "RUN_SIGNALS",
    "SIGNALS",
    "STATION_SIGNALS",
    "Heading",
    "Signal",
    "signal_row",
]
