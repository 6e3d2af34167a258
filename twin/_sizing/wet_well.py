"""A wet well's working volume, its shortest cycle, and how well a drawdown measures a pump."""

import math

from twin.calculation import require, require_positive


def shortest_cycle_s(volume_m3: float, pump_m3_s: float) -> float:
    """T = 4 V / q, for one fixed-speed pump. It comes when the inflow is half of q."""
    require_positive(working_volume=volume_m3, pump_flow=pump_m3_s)
    return 4 * volume_m3 / pump_m3_s


def cycle_volume_m3(cycle_s: float, pump_m3_s: float) -> float:
    """V = T q / 4: the working volume with which no cycle is shorter than T. 6 min at 14.7 m³/min: 22.05 m³."""
    require_positive(shortest_cycle=cycle_s, pump_flow=pump_m3_s)
    return cycle_s * pump_m3_s / 4


def run_volume_m3(run_s: float, pump_m3_s: float, inflow_m3_s: float) -> float:
    """V = tr (q - Qi): the working volume that a pump takes tr to empty, against an inflow under its own flow."""
    require_positive(run_time=run_s)
    require(0 <= inflow_m3_s < pump_m3_s, "a pump empties the well only if it lifts more than flows in")
    return run_s * (pump_m3_s - inflow_m3_s)


def drawdown_error(band_m: float, run_s: float, *, level_error_m: float, poll_s: float) -> float:
    """The standard error of the flow from one timed drawdown, as a share: √(2 (e/h)² + (p/tr)²/6).

    Each end has the level's error e, and falls anywhere between two polls p apart. For a run no shorter than p.
    """
    require_positive(working_depth=band_m, run_time=run_s)
    require(level_error_m >= 0 and 0 <= poll_s <= run_s, "a run shorter than the time between polls may go unseen")
    return math.sqrt(2 * (level_error_m / band_m) ** 2 + (poll_s / run_s) ** 2 / 6)
