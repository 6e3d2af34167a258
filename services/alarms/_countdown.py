"""Each alarmed station's time to overflow, by the clock: a well goes on filling after its telemetry has died."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import NamedTuple

from services.alarms._triage import LEVEL_KINDS, has_receded
from services.store import Alarm
from twin import Station, Status
from twin.kinds import Kind, time_left_sentence

# A well that is in danger with no time known is ranked as if it had its holding time, or else this long.
_UNKNOWN_MIN = 30.0
_NEAR_OVERFLOW_M = 0.3


class Countdown(NamedTuple):
    """Minutes from now, with their likely range. They are 0 if the well spills, or `is_past_due` and may be."""

    minutes: float
    low_min: float | None = None
    high_min: float | None = None
    overflow_at: dt.datetime | None = None
    is_past_due: bool = False

    @property
    def sentence(self) -> str:
        """Empty at a spill, which has its own alarm."""
        return time_left_sentence(self.minutes, self.low_min, self.high_min) if self.overflow_at else ""


def countdown_of(standing: Sequence[Alarm], status: Status | None, now: dt.datetime) -> Countdown | None:
    """From the status, unless the short path has seen a newer level, or the status has lost sight of the last one."""
    findings = {alarm.finding.kind: alarm.finding for alarm in standing}
    if Kind.OVERFLOW in findings and not has_receded(findings[Kind.OVERFLOW]):
        return Countdown(0.0, 0.0, 0.0)
    if (high := findings.get(Kind.HIGH_LEVEL)) and (read_s := high.evidence.get("level_at_s")):
        is_newer = status is None or status.level_at is None or read_s > status.level_at.timestamp() + 1
        if is_newer and has_receded(high):
            return None
        is_lost = status is not None and status.level_m is None and not status.time_to_overflow_min
        if (is_newer or is_lost) and (minutes := high.evidence.get("time_to_overflow_min")) is not None:
            low_min, high_min = (high.evidence.get(f"time_to_overflow_{end}_min") for end in ("low", "high"))
            return _run_on(dt.datetime.fromtimestamp(read_s, dt.UTC), minutes, low_min, high_min, now)
    if status is None or (minutes := status.time_to_overflow_min) is None:
        return None
    low_min, high_min = status.time_to_overflow_low_min, status.time_to_overflow_high_min
    return _run_on(status.last_reading_at, minutes, low_min, high_min, now)


def ranked_at_s(
    countdown: Countdown | None, standing: Sequence[Alarm], status: Status | None, station: Station | None
) -> float:
    """When the well is taken to spill, for the queue's order alone."""
    if countdown:
        return countdown.overflow_at.timestamp() if countdown.overflow_at else -math.inf
    high = [each for each in standing if each.finding.kind in LEVEL_KINDS and not has_receded(each.finding)]
    threats = [*high, *(each for each in standing if each.finding.kind == Kind.POWER_FAILURE)]
    unanalysed = [each for each in threats if status is None or each.seen_at > status.last_reading_at]
    if status is None:
        return min((each.seen_at.timestamp() + 60 * _UNKNOWN_MIN for each in unanalysed), default=math.inf)
    if not (unanalysed or (high and _is_in_danger(status, station))):
        return math.inf
    holds_min = _UNKNOWN_MIN if status.holding_time_min is None else status.holding_time_min
    # The status is from before the well rose, so its holding time is too long.
    is_outdated = any(each in high for each in unanalysed)
    return status.last_reading_at.timestamp() + 60 * (min(holds_min, _UNKNOWN_MIN) if is_outdated else holds_min)


def _is_in_danger(status: Status, station: Station | None) -> bool:
    """Of a high well that is not seen to rise."""
    overflow_m = station.wet_well.overflow_level_m if station else None
    if status.level_m is not None and overflow_m is not None and overflow_m - status.level_m <= _NEAR_OVERFLOW_M:
        return True
    all_stand = not status.running and "running" not in status.unknown
    return "level" in status.stopped or (all_stand and (status.level_m, status.holding_time_min) != (None, None))


def _run_on(
    from_at: dt.datetime, minutes: float, low_min: float | None, high_min: float | None, now: dt.datetime
) -> Countdown:
    gone_min = max((now - from_at).total_seconds() / 60, 0.0)

    def left(then_min: float) -> float:
        return max(round(then_min - gone_min, 1), 0.0)

    at = (from_at + dt.timedelta(minutes=minutes)).replace(microsecond=0)
    return Countdown(left(minutes), low_min and left(low_min), high_min and left(high_min), at, not left(minutes))
