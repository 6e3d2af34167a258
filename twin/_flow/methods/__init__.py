"""The ways of finding a pump's flow. For each pump and day, the first in METHODS that applies is used."""

from twin._flow.methods.counted_volume import by_counted_volume
from twin._flow.methods.cycle_times import by_cycle_times
from twin._flow.methods.interface import FlowMemory, Method, PumpAtWork, PumpFlow
from twin._flow.methods.level_drawdown import by_drawdown
from twin._flow.methods.meter import by_meter
from twin._flow.methods.variable_speed import by_speed

__all__ = ["METHODS", "FlowMemory", "PumpAtWork", "PumpFlow"]

# The most direct evidence comes first. The last one always applies, though it may find no flow.
METHODS: tuple[Method, ...] = (by_meter, by_counted_volume, by_speed, by_cycle_times, by_drawdown)
