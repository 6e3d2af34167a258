"""A wet well's cycle at steady inflow."""

from dataclasses import dataclass

# How far above the last pump's start level the next one's lies, after Rabah.
FURTHER_LAG_M = 0.15


@dataclass(frozen=True, slots=True)
class Cycle:
    fill_s: float
    run_s: float

    @property
    def period_s(self) -> float:
        return self.fill_s + self.run_s


def steady_cycle(volume_m3: float, inflow_m3_s: float, pump_m3_s: float) -> Cycle | None:
    """Fill V/Qi, run V/(q - Qi). None with no inflow, or with more than the pump lifts: the well does not cycle."""
    if not 0 < inflow_m3_s < pump_m3_s:
        return None
    return Cycle(volume_m3 / inflow_m3_s, volume_m3 / (pump_m3_s - inflow_m3_s))
