"""A catchment's days as columns, without what the stations upstream sent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from twin._base.arrays import Bools, Floats
from twin._base.calendar import WHOLE_DAY
from twin._results.rows import Day

# What the ranking reads of a day, after its date's ordinal.
DAY_COLUMNS = ("coverage", "inflow_m3", "pumped_m3", "inflow_min_lps", "inflow_peak_lps", "rain_mm", "rain_inflow_m3")
# A day is wet if so much fell on it and the day before, and dry if less than so much did on it and the two before.
WET_MM, _DRY_MM = 5.0, 1.0

Rows = Sequence[Sequence[float | None]]


def day_rows(days: Iterable[Day]) -> Rows:
    """The twin's days as `rank_catchments` takes them."""
    return [(day.date.toordinal(), *(getattr(day, name) for name in DAY_COLUMNS)) for day in days]


@dataclass(frozen=True, kw_only=True, slots=True)
class Days:
    """Whole days of known inflow, in order. Any other figure is NaN where it is not known."""

    ordinal: Floats
    inflow_m3: Floats
    pumped_m3: Floats
    min_lps: Floats
    peak_lps: Floats
    rain_mm: Floats
    rain_inflow_m3: Floats
    is_wet: Bools
    is_dry: Bools

    def where(self, chosen: Bools) -> "Days":
        return Days(**{each.name: getattr(self, each.name)[chosen] for each in fields(self)})

    def less(self, feeder: "Days") -> "Days":
        """On the days that both have. Where the feeder's rain inflow is not known, neither is what is left."""
        mine = self.where(np.isin(self.ordinal, feeder.ordinal))
        sent = feeder.where(np.isin(feeder.ordinal, self.ordinal))
        return replace(
            mine,
            inflow_m3=mine.inflow_m3 - sent.pumped_m3,
            rain_inflow_m3=mine.rain_inflow_m3 - sent.rain_inflow_m3,
        )


def days_of(rows: Rows) -> Days:
    table = np.array([tuple(row) for row in rows], dtype=np.float64).reshape(-1, 1 + len(DAY_COLUMNS))
    ordinal, coverage, inflow_m3, pumped_m3, min_lps, peak_lps, rain_mm, rain_inflow_m3 = table.T

    def rain_before_mm(days: int) -> Floats:
        at = ordinal.searchsorted(ordinal - days)
        return np.where(ordinal[at] == ordinal - days, rain_mm[at], np.nan)

    days = Days(
        ordinal=ordinal,
        inflow_m3=inflow_m3 / np.maximum(coverage, WHOLE_DAY),
        pumped_m3=pumped_m3 / np.maximum(coverage, WHOLE_DAY),
        min_lps=min_lps,
        peak_lps=peak_lps,
        rain_mm=rain_mm,
        rain_inflow_m3=rain_inflow_m3 / np.maximum(coverage, WHOLE_DAY),
        is_wet=rain_mm + np.nan_to_num(rain_before_mm(1)) >= WET_MM,
        is_dry=rain_mm + rain_before_mm(1) + rain_before_mm(2) < _DRY_MM,
    )
    # No sewer is dry for a whole day: a zero is a figure that nobody filled in.
    return days.where((coverage >= WHOLE_DAY) & (inflow_m3 > 0))
