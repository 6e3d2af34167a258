"""A wet well's working volume, its shortest cycle, and how well a drawdown measures a pump."""

from twin._sizing.wet_well import cycle_volume_m3, drawdown_error, run_volume_m3, shortest_cycle_s

__all__ = ["cycle_volume_m3", "drawdown_error", "run_volume_m3", "shortest_cycle_s"]
