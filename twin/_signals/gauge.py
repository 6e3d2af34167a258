"""What a rain gauge shows of one day: the rain by each time, and for how long it showed nothing either way.

A gauge sends the amount since its last reading, or a running total. One that also reports while it is dry has a beat,
and is missed when the beat stops. One that reports only its tips can be told from dry weather only after weeks.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, median, running_total
from twin._base.calendar import DAY_S, HOUR_S, LocalDay
from twin._model.readings import Series
from twin._model.signals import signal_row

_MOST_MM = signal_row("rain").possible[1]
# A total that rises by more than this in an hour has leapt. The limit goes with the root of the time, as storms do.
_MOST_IN_AN_HOUR_MM = 120.0
# What a total shows just after a reset is rain only up to this much, plus so many times the rain just before.
_AFTER_RESET_MM, _AFTER_RESET_TIMES = 3.0, 3.0
# A total that fell from at least this, and is suddenly back within so much above it, had only dropped out.
_DROPOUT_FROM_MM, _BACK_WITHIN = 5.0, 0.25
# Where displays of mm or inches, and 16-bit counts of the usual tips, roll over.
_TOPS_MM = (1e3, 1e4, 1e5, 2540.0, 25400.0, *(2**16 * tip_mm for tip_mm in (0.1, 0.2, 0.25, 0.254, 0.5, 1.0)))
_BEAT_DAYS = 7
# A gauge is missed after three beats, but not within the first time, nor later than half a beat after the second.
_BEATS_MISSED, _SHORTEST_GAP_S, _LONG_BEAT_S = 3, HOUR_S, 4 * HOUR_S
# After so long with no rain, a gauge that only tips is taken for dead, and one that sends zeros may be blocked.
LONGEST_DRY_S = 30 * DAY_S


@dataclass(kw_only=True, slots=True)
class GaugeMemory:
    """The gauge's last reading was at `read_s` and brought `step_mm`. `wet_s` is its last rain, or its first reading.

    `total_mm` is a running total's highest since its reset, and `fell_from_mm` what it showed before that, until it
    rises again. `beats_s` has each recent day's usual wait between dry readings.
    """

    read_s: float | None = None
    wet_s: float = 0.0
    step_mm: float = 0.0
    total_mm: float | None = None
    fell_from_mm: float = 0.0
    beats_s: list[float] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, slots=True)
class Rainfall:
    """`fallen` is the day's rain by each time. `wet_s` is the last rain before the day, and `read_s` the last reading.

    `unseen_s` is the time for which the gauge was missed. `only_tips` is set if it is not known to report while dry.
    """

    fallen: Series
    wet_s: float
    read_s: float
    unseen_s: float
    only_tips: bool

    def fell_between(self, from_s: float, to_s: float) -> bool:
        """For a span that begins before the day."""
        return self.wet_s >= from_s or bool(np.interp(to_s, *self.fallen) > 0)


def read_gauge(
    day: LocalDay, signals: Mapping[str, Series], usual_s: Mapping[str, float], until_s: float, memory: GaugeMemory
) -> Rainfall | None:
    """Moves `memory` on to the day's end. None before the gauge's first reading. The day is seen up to `until_s`.

    A reading is taken to have fallen evenly since the one before, or over the gauge's usual wait if that is shorter.
    What a reading brings is counted in its own day, since the day before may already be closed. Of a gauge that sends
    both, the total is read, as it outlasts a lost message.
    """
    name = "rain_total" if "rain_total" in signals else "rain"
    time_s, mm = signals.get(name, Series(np.empty(0), np.empty(0)))
    last_s = -math.inf if memory.read_s is None else memory.read_s
    new = slice(*time_s.searchsorted((last_s, day.end_s), side="right"))
    time_s, mm = time_s[new], mm[new]
    if memory.read_s is None:
        if not time_s.size:
            return None
        memory.wet_s = float(time_s[0]) - 2 * DAY_S
    before_s = np.append(last_s, time_s)[:-1]
    if name == "rain_total":
        mm = _rises_mm(mm, time_s - before_s, memory)
    elif time_s.size:
        memory.total_mm = None
        sound = (mm >= 0) & (mm <= _MOST_MM)
        time_s, mm = time_s[sound], mm[sound]
        before_s = np.append(last_s, time_s)[:-1]

    dry = (mm == 0) & (np.append(memory.step_mm, mm)[:-1] == 0) & np.isfinite(before_s)
    beats_s = [*memory.beats_s, median((time_s - before_s)[dry])][-_BEAT_DAYS:] if dry.any() else memory.beats_s
    beat_s = sorted(beats_s)[(len(beats_s) - 1) // 2] if beats_s else None
    wait_s = usual_s.get(name, beat_s or HOUR_S)
    # A total that has not risen across a gap shows that it was dry, and one that has shows how much fell.
    told = (mm == 0) | (before_s >= day.start_s) if name == "rain_total" else np.zeros(mm.size, np.bool_)
    unseen_s = _unseen_s(day, np.append(before_s[~told], time_s[-1] if time_s.size else last_s),
                         np.append(time_s[~told], until_s), beat_s, wait_s)  # fmt: skip
    if beat_s is not None and not time_s.size and until_s >= day.end_s:
        unseen_s = day.end_s - day.start_s

    wet = (mm > 0) & (time_s > day.start_s)
    from_s = np.maximum(np.maximum(before_s[wet], time_s[wet] - wait_s), day.start_s)
    total_mm = running_total(mm[wet])
    fallen = Series(
        np.append(day.start_s, np.column_stack((from_s, time_s[wet]))),
        np.append(0.0, np.column_stack((total_mm[:-1], total_mm[1:]))),
    )
    wet_s, memory.beats_s = memory.wet_s, beats_s
    if time_s.size:
        memory.read_s, memory.step_mm = float(time_s[-1]), float(mm[-1])
        memory.wet_s = float(time_s[mm > 0].max(initial=wet_s))
    if memory.read_s is None:
        return None
    return Rainfall(fallen=fallen, wet_s=wet_s, read_s=memory.read_s, unseen_s=unseen_s, only_tips=beat_s is None)


def _unseen_s(day: LocalDay, from_s: Floats, to_s: Floats, beat_s: float | None, wait_s: float) -> float:
    """The part of the day that lies in those of these waits that are too long. The last wait has not ended."""
    limit_s = LONGEST_DRY_S
    if beat_s is not None:
        limit_s = max(min(_BEATS_MISSED * beat_s, max(_LONG_BEAT_S, 1.5 * beat_s)), _SHORTEST_GAP_S)
    long = to_s - from_s > limit_s
    if beat_s is None:
        long[:-1] = False  # a tip shows that it works
    ends_s = np.append(to_s[:-1] - wait_s, to_s[-1])
    return float((ends_s[long].clip(day.start_s, day.end_s) - from_s[long].clip(day.start_s, day.end_s)).clip(0).sum())


def _rises_mm(totals_mm: Floats, waits_s: Floats, memory: GaugeMemory) -> Floats:
    """The rain that each reading of a running total brings. A reset, a dropout or a leap is no storm."""
    rises_mm = np.zeros(totals_mm.size)
    if not totals_mm.size:
        return rises_mm
    high_mm = float(totals_mm[0]) if memory.total_mm is None else memory.total_mm
    for at in (np.diff(totals_mm, prepend=high_mm) != 0).nonzero()[0].tolist():
        total_mm, last_mm = float(totals_mm[at]), rises_mm[at - 1] if at else memory.step_mm
        likely_mm = _AFTER_RESET_MM + _AFTER_RESET_TIMES * last_mm
        if total_mm > high_mm:
            rise_mm, above_mm = total_mm - high_mm, total_mm - memory.fell_from_mm
            if memory.fell_from_mm >= _DROPOUT_FROM_MM and 0 <= above_mm <= _BACK_WITHIN * memory.fell_from_mm + 1:
                rise_mm = min(rise_mm, above_mm)
            if rise_mm <= min(_MOST_IN_AN_HOUR_MM * math.sqrt(max(waits_s[at], 60.0) / HOUR_S), _MOST_MM):
                rises_mm[at] = round(rise_mm, 6)
            high_mm, memory.fell_from_mm = total_mm, 0.0
        elif total_mm == 0 or high_mm - total_mm > min(_AFTER_RESET_MM / 3, high_mm / 10):  # less is a gauge's jitter
            to_top_mm = min((top - high_mm for top in _TOPS_MM if 0 < top - high_mm <= likely_mm), default=0.0)
            rises_mm[at] = round(to_top_mm + total_mm, 6) if total_mm <= likely_mm else 0.0
            high_mm, memory.fell_from_mm = total_mm, max(high_mm, memory.fell_from_mm)
    memory.total_mm = high_mm
    return rises_mm
