"""How a station's drives are set, learned from what its pumps and its level did.

The starts and the run time show a drive's least speed, since a pump that cannot slow to the inflow empties the well
and stops. They show its law as well: drives that slow in company keep a second pump running for hours. A surge of some
minutes is enough to call that pump, and hourly inflow hides it, so the days on which the level reached the lag level
say how unevenly the inflow comes within an hour.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S
from twin._forward.drive import Drive
from twin._forward.run import History, Plan
from twin._results.rows import Day
from twin.what_if._results import Outcome

LEARNED_FROM_DAYS = 14
# How closely the right settings should match, as ratios, and how far a least flow usually lies from the typical one.
_STARTS_SD, _RUN_TIME_SD, _SHARE_SD = 0.05, 0.05, 0.5
# The second law must fit better by this much, in squared standard deviations, since often nothing tells the two apart.
_CLEARLY_BETTER = 2.0
_SURGES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
# A level that is read now and then may show this much less than it reached.
_MISSED_M = 0.02


@dataclass(frozen=True)
class Driven:
    """The drives' settings, and the share by which half of each hour's inflow lies above its mean."""

    drive: Drive
    surge: float = 0.0
    learned: bool = False

    def uneven(self, plan: Plan) -> Plan:
        """The plan with the surge in it. Each step keeps its volume."""
        if not self.surge:
            return plan
        time_s = np.column_stack((plan.time_s[:-1], (plan.time_s[:-1] + plan.time_s[1:]) / 2)).ravel()
        rate_m3_s = np.outer(plan.rate_m3_s[: time_s.size // 2], (1 + self.surge, 1 - self.surge)).ravel()
        return replace(plan, time_s=np.append(time_s, plan.time_s[-1]), rate_m3_s=rate_m3_s)

    def note(self) -> str:
        law = "speed up with the level, alone or together" if self.drive.proportional else "hold mid level"
        surge = f" The inflow swings by {self.surge:.0%} within each hour." * bool(self.surge)
        why = "This fits what was observed best." if self.learned else "This is typical, as no starts were seen."
        return (
            f"The drives are taken to {law}. At least speed and mid level a pump gives "
            f"{self.drive.least_share:.0%} of its full flow.{surge} {why}"
        )


def learn(
    typical: Drive, days: list[Day], seen: Outcome, lag_m: float, midnights_s: Floats, play: Callable[[Driven], History]
) -> Driven:
    """The settings with which `play` comes nearest to these days, which lie between `midnights_s` in its replay."""
    from scipy.optimize import minimize_scalar

    if seen.starts_per_day is None or not seen.run_hours_per_day:
        return Driven(typical)
    starts_seen, run_s = seen.starts_per_day, seen.run_hours_per_day * len(days) * HOUR_S
    lag_days = sum((day.level_max_m or -math.inf) >= lag_m - _MISSED_M for day in days)

    def with_surge(drive: Drive) -> Driven:
        """The least surge that calls a second pump on about as many days as were seen."""
        off: dict[float, int] = {}
        for surge in _SURGES if lag_days else _SURGES[:1]:
            history = play(Driven(drive, surge))
            day = midnights_s.searchsorted(history.time_s[history.level_m >= lag_m - _MISSED_M])
            off[surge] = np.unique(day[day > 0]).size - lag_days
            if off[surge] >= 0:
                break
        return Driven(drive, min(off, key=lambda surge: abs(off[surge])), learned=True)

    def misfit(least_share: float, driven: Driven) -> float:
        history = play(replace(driven, drive=replace(driven.drive, least_share=least_share)))
        starts = sum(map(len, history.starts_s)) / len(days)
        return (
            (math.log((starts + 1) / (starts_seen + 1)) / _STARTS_SD) ** 2
            + (math.log((history.run_s + 1) / run_s) / _RUN_TIME_SD) ** 2
            + ((least_share - typical.least_share) / _SHARE_SD) ** 2
        )

    def fitted(*, proportional: bool) -> tuple[float, Driven]:
        driven = with_surge(replace(typical, proportional=proportional))
        best = minimize_scalar(misfit, bounds=(0.02, 1.0), args=(driven,), method="bounded", options={"xatol": 0.01})
        return float(best.fun), replace(driven, drive=replace(driven.drive, least_share=float(best.x)))

    (holding_misfit, holding), (misfit_following, following) = fitted(proportional=False), fitted(proportional=True)
    return following if misfit_following + _CLEARLY_BETTER < holding_misfit else holding
