"""The trend of a pump's daily flow, by exponentially weighted least squares.

A line y = a + b·t is fitted to the daily flows y, with t in days and zero at the latest. A day's weight is
0.5^(age / half-life). With W the sum of the weights, and every sum weighted:

    Stt = Σt² - (Σt)²/W      b = (Σty - Σt·Σy/W) / Stt      a = (Σy - b·Σt) / W
    s² = (Σy² - (Σy)²/W - b²·Stt) / (W - 2) + (wander · Σy/W)²
    se(b) = √(s²/Stt)        se(a) = √(s²·(1/W + (Σt/W)²/Stt))

A forecast extends the line, so it holds only while wear goes on at the same rate. The errors treat the weights as
counts of independent days, which is an approximation.
"""

import math
from dataclasses import dataclass, field

from twin._base.arrays import Z_90
from twin._base.calendar import DAY_S

# Two lines are fitted: the short memory sees wear that speeds up, and the long one sees wear that is slow.
_HALF_LIVES_DAYS = (10.0, 60.0)
# Over fewer days, one spell of weather would pass for a trend.
_LEAST_DAYS = 10
# After a long gap the old days have faded. The variance divides by W - 2, so W must stay well above 2.
_LEAST_WEIGHT = 4
# A fall counts from this many standard errors. That is more than the customary two, since it is tested every day.
_SIGNIFICANT = 4.0
# Flow wanders by this share with the weather and the season, however many runs are averaged.
_WANDER = 0.004
# Nobody plans an overhaul more than ten years ahead.
_FURTHEST_DAYS = 3650.0


@dataclass(frozen=True, slots=True)
class Line:
    """Flow now, its change per day, and the standard errors of both."""

    flow: float
    flow_error: float
    slope: float
    slope_error: float


@dataclass(kw_only=True, slots=True)
class Trend:
    """For each half-life, the weighted sums of 1, t, y, t², ty and y². t is zero at `at_s`, and negative before."""

    at_s: float = 0.0
    days: int = 0
    sums: list[list[float]] = field(default_factory=lambda: [[0.0] * 6 for _ in _HALF_LIVES_DAYS])

    def add(self, at_s: float, flow: float) -> None:
        """Fade the sums by the time elapsed, move the origin of t to `at_s`, and add the day's flow."""
        elapsed = (at_s - self.at_s) / DAY_S if self.days else 0.0
        for row, half_life in zip(self.sums, _HALF_LIVES_DAYS, strict=True):
            w, t, y, tt, ty, yy = (total * 0.5 ** (elapsed / half_life) for total in row)
            row[:] = (
                w + 1,
                t - elapsed * w,
                y + flow,
                tt - 2 * elapsed * t + elapsed**2 * w,
                ty - elapsed * y,
                yy + flow**2,
            )
        self.at_s, self.days = at_s, self.days + 1

    def rescale(self, factor: float) -> None:
        self.sums = [[w, t, y * factor, tt, ty * factor, yy * factor**2] for w, t, y, tt, ty, yy in self.sums]

    def lines(self) -> list[Line]:
        """The short memory's line and the long one's, or none while the days are too few."""
        lines = []
        for w, t, y, tt, ty, yy in self.sums if self.days >= _LEAST_DAYS else []:
            spread = tt - t * t / w
            if w < _LEAST_WEIGHT or spread <= 0:
                continue
            slope = (ty - t * y / w) / spread
            variance = max(yy - y * y / w - slope**2 * spread, 0.0) / (w - 2) + (_WANDER * y / w) ** 2
            flow_error = math.sqrt(variance * (1 / w + (t / w) ** 2 / spread))
            lines.append(Line((y - slope * t) / w, flow_error, slope, math.sqrt(variance / spread)))
        return lines

    def days_until(self, flow: float) -> tuple[float, float] | None:
        """The earliest and the latest day on which a falling line reaches `flow`, with a and b at their 90% limits.

        The days are negative if it has already, and there are none unless a line falls significantly.
        """
        reach = []
        for line in self.lines():
            if line.slope < -_SIGNIFICANT * line.slope_error:
                for side in (-Z_90, Z_90):
                    margin = line.flow + side * line.flow_error - flow
                    reach.append(max(margin / -(line.slope + side * line.slope_error), -float(self.days)))
        return (min(reach), min(max(reach), _FURTHEST_DAYS)) if reach and min(reach) < _FURTHEST_DAYS else None
