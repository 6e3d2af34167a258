"""The chance of a spill: how far the inflow must exceed the likeliest for the well to overflow, against its doubt.

More inflow never spills less, so that point is found by halving, in standard deviations.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from twin._forward.pumps import Pumps
from twin._forward.run import History, Outage, Plan, run
from twin._forward.well import Well
from twin.outlook._inflow import Inflow

# Beyond so many standard deviations, the chance is given as 0 or 1.
_SURE_SD = 3.0
_HALVINGS = 6
# The rain's part does not come evenly through an hour. Each third of an hour has this share of the mean.
_WITHIN_HOUR = np.array([0.925, 1.15, 0.925])


class Trials:
    """Runs of one well, with the inflow so many standard deviations above the likeliest."""

    def __init__(
        self,
        well: Well,
        pumps: Pumps,
        inflow: Inflow,
        *,
        level_m: float | None,
        out: Sequence[int],
        from_s: float,
        pump_sd: float,
    ) -> None:
        self._well, self._pumps, self._level_m, self._from_s = well, pumps, level_m, from_s
        self._outages = [Outage(tuple(out))]
        ready = tuple(pump for pump in range(len(pumps.units)) if pump not in out)
        self.capacity_m3_s = sum(pumps.flows_m3_s(ready, well.rises_m[-1]))
        # Weaker pumps do much the same as more inflow.
        self._edge_s, self._rate, self._sd = inflow.edge_s, inflow.m3_s, np.hypot(inflow.hour_sd, pump_sd)
        weakest_m3_s = min((pumps.units[pump].flow_m3_s for pump in ready), default=0.0)
        peaks = (inflow.dry_m3_s + _WITHIN_HOUR.max() * inflow.rain_m3_s) * np.exp(_SURE_SD * self._sd)
        self._is_safe = peaks.max() < self.capacity_m3_s
        # Hours that one pump can always keep up with need no finer steps.
        if (uneven := (peaks > weakest_m3_s) & (inflow.rain_m3_s > 0)).any():
            parts = np.where(uneven, _WITHIN_HOUR.size, 1)
            hour = np.arange(parts.size).repeat(parts)
            part = np.arange(hour.size) - (parts.cumsum() - parts)[hour]
            starts_s = inflow.edge_s[hour] + np.diff(inflow.edge_s)[hour] * part / parts[hour]
            shares = np.where(uneven[hour], _WITHIN_HOUR[part], 1.0)
            self._edge_s, self._sd = np.append(starts_s, inflow.edge_s[-1]), self._sd[hour]
            self._rate = inflow.dry_m3_s[hour] + shares * inflow.rain_m3_s[hour]

    def at(self, deviations: float) -> History:
        plan = Plan(
            time_s=self._edge_s,
            rate_m3_s=self._rate * np.exp(deviations * self._sd),
            level_m=self._level_m,
            counted_from_s=self._from_s,
            outages=self._outages,
            cycles=False,
        )
        return run(self._well, self._pumps, plan)

    def spill(self) -> tuple[float, float | None]:
        """Its chance, and when it begins in the middle one of the cases that spill."""
        if self._is_safe or math.isinf(self._well.overflow_m3) or not self.at(_SURE_SD).spill_m3:
            return 0.0, None
        low, high = -_SURE_SD, _SURE_SD
        if self.at(low).spill_m3:
            return 1.0, self.at(0.0).spill_at_s
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if self.at(middle).spill_m3 else (middle, high)
        chance = NormalDist().cdf(-(low + high) / 2)
        return chance, self.at(max(-NormalDist().inv_cdf(chance / 2), high)).spill_at_s
