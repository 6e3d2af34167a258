"""`run_time_jump`: the daily run time has jumped, at a station whose readings give no flow to say why.

Each day's run time is held against the median of the week before. A pump's share of it that has jumped too points to
that pump, and is a warning. More running by all pumps alike is what rain does, so that must last for several days.
A pump that moves nothing doubles every pump's hours, and unlike rain does so unevenly and alike from day to day.
"""

from dataclasses import dataclass, field
from statistics import median

from twin._base.calendar import WHOLE_DAY
from twin._findings.context import ClosedDay
from twin._results.kinds import Kind
from twin._runs.counts import Basis

_DAYS_KEPT = 7
_LEAST_DAYS = 4
# A quarter of the flow lost makes runs about this many times as long. Weekends and a meter's rounding stay well under.
_JUMP = 1.3
_CLEARS_AT = 1.15
# A meter that steps by 0.1 h can be out by this much between two readings.
_LEAST_JUMP_H = 0.3
# A storm and its tail last for up to this many days.
_WET_DAYS = 4
# The lag pump takes a dead pump's turns too, which nearly doubles its hours. Either may gain more than the other.
_DOUBLED, _OUTRUNS = 1.7, 1.05
# After this long the new run time is taken as usual.
_ACCEPTED_DAYS = 30


@dataclass(kw_only=True, slots=True)
class RunHoursMemory:
    """Each pump's hours on the latest usual days, and the days in a row since on which they were high.

    `yesterday` has each pump's hours on the day before, as a multiple of its usual.
    """

    hours: list[dict[str, float]] = field(default_factory=list)
    high_days: int = 0
    yesterday: dict[str, float] = field(default_factory=dict)


def check_run_time_jump(closed: ClosedDay, memory: RunHoursMemory) -> None:
    seen, log = closed.today.seen, closed.today.log
    hours = {pump: row.run_hours for pump, row in closed.day.pumps.items() if row.run_hours is not None}
    unmeasured = seen.volumes is None and any(seen.switching.basis(index) is Basis.HOURS for index in range(len(hours)))
    if not unmeasured or closed.day.coverage < WHOLE_DAY:
        return
    total_h, days = sum(hours.values()), memory.hours
    usual_h = median(sum(day.values()) for day in days) if len(days) >= _LEAST_DAYS else None
    # Only pumps that share every day's work can be compared with each other.
    own_h = {pump: median(day.get(pump, 0.0) for day in days) for pump in hours if usual_h}
    own_h = {pump: each for pump, each in own_h.items() if all(day.get(pump, 0.0) > each / _JUMP > 0 for day in days)}
    ratios = {pump: hours[pump] / each for pump, each in own_h.items()}
    pump = max(ratios, key=ratios.__getitem__, default="")
    raised = [each.pump for each in log.open if each.kind == Kind.RUN_TIME_JUMP]
    limit = _CLEARS_AT if raised else _JUMP
    one = len(ratios) > 1 and ratios[pump] > limit * max(min(ratios.values()), 1 / limit**0.5)
    one = one and hours[pump] - own_h[pump] > _LEAST_JUMP_H
    high = one or (usual_h is not None and total_h > max(limit * usual_h, usual_h + _LEAST_JUMP_H))
    memory.high_days = memory.high_days + 1 if high else 0
    dead, memory.yesterday = _seems_dead(pump, ratios, memory.yesterday), ratios
    if not high or memory.high_days > _ACCEPTED_DAYS:
        memory.hours = [*days[1 - _DAYS_KEPT :], hours] if not high else [hours]
        for each in raised:
            log.clear(Kind.RUN_TIME_JUMP, each, closed.at_s)
    elif usual_h and not any(raised) and (dead or (raised and len(ratios) > 1 and min(ratios.values()) > _DOUBLED)):
        message = (
            f"The pumps ran {total_h:.1f} h on {closed.day.date}, against a usual {usual_h:.1f} h: each one's hours "
            "have about doubled and stayed there. Unless it is wet, likely one pump moves nothing and another does "
            "its work. The hours do not show which: test each pump."
        )
        log.report(Kind.RUN_TIME_JUMP, None, "warning", closed.at_s, message, (total_h, usual_h, "h"))
    elif one:
        message = (
            f"{pump} ran {hours[pump]:.1f} h on {closed.day.date}, against a usual {own_h[pump]:.1f} h, and the other "
            "pumps did not rise with it. Likely it is ragged, or is doing the work of a pump that has failed: "
            "test each pump."
        )
        # One cause is one finding, though another pump may stand out on a later day.
        if raised not in ([], [pump]):
            return
        log.report(Kind.RUN_TIME_JUMP, pump, "warning", closed.at_s, message, (hours[pump], own_h[pump], "h"))
    elif memory.high_days > _WET_DAYS and usual_h and not any(raised):
        message = (
            f"The pumps ran {total_h:.1f} h on {closed.day.date}, against a usual {usual_h:.1f} h, and have been high "
            f"for {memory.high_days} days. Unless it is wet: a restricted main, a leaking check valve or a ragged pump."
        )
        log.report(Kind.RUN_TIME_JUMP, None, "warning", closed.at_s, message, (total_h, usual_h, "h"))


def _seems_dead(pump: str, today: dict[str, float], yesterday: dict[str, float]) -> bool:
    if len(today) < 2 or today.keys() != yesterday.keys():
        return False
    steady = 1 / _CLEARS_AT < today[pump] / max(yesterday[pump], 1e-9) < _CLEARS_AT
    return steady and all(_DOUBLED < min(day.values()) < day[pump] / _OUTRUNS for day in (today, yesterday))
