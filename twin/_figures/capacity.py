"""What the twin remembers of a station's firm capacity, and of the peak inflows that it had to meet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin._flow.pump_model import parallel_share
from twin._results.rows import Day

_MONTHS_KEPT = 12


class MonthPeak(NamedTuple):
    """A month's highest hour of inflow, the ordinal of its date, and whether the well spilled in that month."""

    month: int
    day: int
    inflow_lps: float
    spilled: bool


@dataclass(kw_only=True, slots=True)
class CapacityRecord:
    """`firm_lps` is None while a pump's flow is not known. `designed` has the pumps whose design flow stands in."""

    firm_lps: float | None = None
    designed: list[str] = field(default_factory=list)
    peaks: list[MonthPeak] = field(default_factory=list)

    def add_peak(self, day: Day) -> None:
        """Keeps this month's peak and those of the twelve before, so that a whole year is always there."""
        month = 12 * day.date.year + day.date.month
        same = [peak for peak in self.peaks if peak.month == month]
        today = MonthPeak(month, day.date.toordinal(), day.inflow_peak_lps or 0.0, bool(day.spill_min))
        highest = max([*same, today], key=lambda peak: peak.inflow_lps)
        earlier = [peak for peak in self.peaks if month - _MONTHS_KEPT <= peak.month < month]
        self.peaks = [*earlier, highest._replace(spilled=any(peak.spilled for peak in (*same, today)))]


def firm_flow(flows: Sequence[float], friction_share: float) -> float:
    """What pumps of these flows lift together with the largest out, less what running in parallel costs them."""
    rest = sorted(flows)[:-1]
    return sum(rest) * float(parallel_share(friction_share, np.array(sum(rest) / rest[-1]))) if rest else 0.0
