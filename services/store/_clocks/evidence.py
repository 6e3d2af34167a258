"""What a station's messages prove of its clock.

A time in the future, or before 2001, proves a wrong clock. An old time proves nothing, as backfill has them too.
But backfill gains on the present or comes between live readings, while a slow clock keeps its distance.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from ingest.payloads import EARLIEST_US, MAX_AHEAD_US
from twin import Station, alarm_levels_m
from twin.signals import signal_row

_S = 10**6
LATE_US = 600 * _S  # no younger reading is ever doubted
_LATE_IN_DANGER_US = 3000 * _S  # a little later, the twin would take a high level for history
_JUMP_US = 300 * _S
_UNDECIDED_US = 30 * _S  # so that a clock that is just at a limit does not chatter
_NO_LOG_HOLDS_US = 360 * 86_400 * _S
# Three messages must keep pace for the shorter time, or two for the longer.
_PACE_OF_THREE_US, _PACE_OF_TWO_US = 3 * _S // 2, 30 * _S
_PACE_WITHIN = 0.05
_BURST_US = _S // 2
_SIGHTINGS_KEPT = 12
WRITES_KEPT = 200  # for each sighting
# Time for a live message to overturn the verdict, as one that another worker is storing.
_SETTLES_US: dict["Fault", int] = {"ahead": 0, "behind": 2 * _S, "stopped": 2 * _S, "unset": 2 * _S}
_LONE_SETTLES_US = 5 * _S
_RETOLD_AFTER_US = 10 * _S
_FORGOTTEN_AFTER_US = 7200 * _S
_LEVEL_EASES_M = 0.05
_CRITICAL_CONTACTS = ("power_fail", "high_float", "overflow_switch")

Fault = Literal["ahead", "behind", "stopped", "unset"]
# A series, a time, a value, and the value that the record held there before, if any.
Write = tuple[int, int, float, float | None]


@dataclass
class Sighting:
    """A message: when it came, its first and newest times, and what it wrote in the record.

    It has `jumped` if it is dated before readings that came earlier, which no delay on the way could cause.
    """

    received_us: int
    first_us: int
    time_us: int
    writes: list[Write] = field(default_factory=list)
    ends_a_burst: bool = False
    jumped: bool = False

    @property
    def error_us(self) -> int:
        return self.time_us - self.received_us


@dataclass(kw_only=True)
class Verdict:
    """It `stands` once it has outlasted `settles_us`. With `aside`, the readings stay out of the record."""

    fault: Fault
    first_us: int
    error_us: int
    aside: bool
    settles_us: int
    stands: bool = False


@dataclass(kw_only=True)
class Clock:
    """A station whose latest messages were not on time. `due_us` is when its alarm is next to be looked at.

    `values` has the newest of each signal in those messages. `alarm_level_m` is given while the level is over it.
    """

    sightings: list[Sighting] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    verdict: Verdict | None = None
    alarm_level_m: float | None = None
    contacts: list[str] = field(default_factory=list)
    silence_us: int = 0
    due_us: int | None = None
    told_silent: bool = False

    @property
    def in_danger(self) -> bool:
        return self.alarm_level_m is not None or bool(self.contacts)

    @property
    def takes_aside(self) -> bool:
        verdict = self.verdict
        return bool(verdict and verdict.stands and verdict.aside and verdict.fault in ("behind", "stopped"))

    @property
    def silent_us(self) -> int:
        """When the station is overdue. With only one message to go by, it may be one that reports hourly."""
        *earlier, last = self.sightings
        wait_us = last.received_us - earlier[-1].received_us if earlier else 3600 * _S
        return last.received_us + max(self.silence_us, 2 * wait_us)

    def is_still_ahead(self, seen: Sighting) -> bool:
        """If so, the older readings of its message are ahead too, though their times could be true."""
        verdict = self.verdict
        return bool(verdict and verdict.fault == "ahead" and abs(seen.error_us - verdict.error_us) < _UNDECIDED_US)

    def held_up(self, messages: list[Sighting]) -> list[bool]:
        """Which of these messages are from a fast clock, but waited so long that their times could be true.

        They go on from its last time, and a later message is still ahead.
        """
        if not (self.verdict and self.verdict.fault == "ahead"):
            return [False] * len(messages)
        until_us = max((each.time_us for each in messages if each.error_us > MAX_AHEAD_US), default=0)
        from_us = self.sightings[-1].time_us
        return [from_us <= each.time_us < until_us and each.error_us <= MAX_AHEAD_US for each in messages]

    def see(self, seen: Sighting, values: dict[str, float], station: Station, recorded_us: int | None) -> bool:
        """Take in a message, and return whether it is late. `recorded_us` is the record's newest time."""
        seen.jumped = (recorded_us is not None and seen.time_us < recorded_us - _JUMP_US) or any(
            each.jumped and _keep_pace([each, seen]) for each in self.sightings[-1:]
        )
        limit_us = max(LATE_US, round(station.limits.silence_s * _S))
        if seen.jumped or self.takes_aside:
            limit_us = LATE_US
        elif any(_dangers(self.values | values, station, held=self.alarm_level_m is not None)):
            limit_us = min(limit_us, _LATE_IN_DANGER_US)
        margin_us = _UNDECIDED_US if self.verdict else 0
        if margin_us - limit_us <= seen.error_us <= MAX_AHEAD_US - margin_us:
            self._see_on_time(seen, values)
        if -limit_us <= seen.error_us <= MAX_AHEAD_US:
            return False
        if not self.sightings or seen.received_us >= self.sightings[-1].received_us - _BURST_US:
            self._see_off_time(seen, values, station)
        return seen.error_us < 0

    def _see_on_time(self, seen: Sighting, values: dict[str, float]) -> None:
        """A signal from another device says nothing of this one's clock."""
        if not self.sightings:
            return
        if values.keys() & self.values.keys() or seen.received_us > self.silent_us + _FORGOTTEN_AFTER_US:
            self.sightings = [each for each in self.sightings if each.received_us > seen.received_us]
            if self.verdict and not (self.sightings and self.verdict.fault == "ahead"):
                self.verdict, self.due_us = None, seen.received_us

    def _see_off_time(self, seen: Sighting, values: dict[str, float], station: Station) -> None:
        before = self.in_danger, self.contacts
        self._add(seen, changed=any(self.values.get(signal, value) != value for signal, value in values.items()))
        self.values |= values
        self.alarm_level_m, self.contacts = _dangers(self.values, station, held=self.alarm_level_m is not None)
        self.silence_us = round(station.limits.silence_s * _S)
        known, found = self.verdict, self._judge()
        if (
            known
            and found
            and (known.fault == found.fault or (known.aside and self.takes_aside and found.error_us < 0))
        ):
            known.fault, known.error_us, known.first_us = (
                found.fault,
                found.error_us,
                min(known.first_us, found.first_us),
            )
            known.settles_us = min(known.settles_us, found.settles_us)
        elif found or not (known and known.stands):
            self.verdict = found
        if verdict := self.verdict:
            is_news = not verdict.stands or self.told_silent or before != (self.in_danger, self.contacts)
            due_us = verdict.settles_us if is_news else seen.received_us + _RETOLD_AFTER_US
            self.due_us = due_us if self.due_us is None or verdict is not known else min(self.due_us, due_us)

    def _add(self, seen: Sighting, *, changed: bool) -> None:
        """Each signal of one moment, and each message of a burst, joins the sighting before it."""
        kept = self.sightings
        if kept:
            last = kept[-1]
            waited_us = seen.received_us - last.received_us
            if seen.time_us == last.time_us and not changed:
                last.writes = [*last.writes, *seen.writes][:WRITES_KEPT]
                return
            raced = abs(seen.error_us - last.error_us) > _BURST_US
            crowded = len(kept) > 1 and last.received_us - kept[-2].received_us < _BURST_US
            if waited_us < _BURST_US and (raced or crowded):
                kept.pop()
                seen = replace(seen, ends_a_burst=True)
                if not raced:
                    seen.first_us, seen.writes = last.first_us, [*last.writes, *seen.writes][:WRITES_KEPT]
        self.sightings = [*kept, seen][-_SIGHTINGS_KEPT:]

    def _judge(self) -> Verdict | None:
        last = self.sightings[-1]

        def verdict(fault: Fault, first: Sighting, settles_us: int | None = None) -> Verdict:
            return Verdict(
                fault=fault,
                first_us=first.first_us,
                error_us=last.error_us,
                aside=first.jumped or last.jumped or fault != "behind",
                settles_us=last.received_us + (settles_us or _SETTLES_US[fault]),
            )

        if last.error_us > 0:
            return verdict("ahead", last)
        if last.time_us < EARLIEST_US:
            return verdict("unset", last)
        for at, first in enumerate(self.sightings):
            run, span_us = self.sightings[at:], last.received_us - first.received_us
            if len(run) >= 3 and span_us >= _PACE_OF_THREE_US and all(each.time_us == last.time_us for each in run):
                return verdict("stopped", first)
            if span_us >= (_PACE_OF_THREE_US if len(run) >= 3 else _PACE_OF_TWO_US) and _keep_pace(run):
                return verdict("behind", first)
        first = self.sightings[0]
        is_lone = _keep_pace(self.sightings) and not first.ends_a_burst and first.first_us == first.time_us
        if is_lone and self.in_danger and -last.error_us > _NO_LOG_HOLDS_US:
            return verdict("behind", first, _LONE_SETTLES_US)
        return None


def _keep_pace(run: list[Sighting]) -> bool:
    errors_us = [each.error_us for each in run]
    rounding_us = _S if all(each.time_us % _S == 0 for each in run) else _S // 2
    return max(errors_us) - min(errors_us) <= rounding_us + _PACE_WITHIN * (run[-1].received_us - run[0].received_us)


def _dangers(values: dict[str, float], station: Station, *, held: bool) -> tuple[float | None, list[str]]:
    """The alarm level, if it has been reached, and the label of each other danger: a contact, a spill or gas."""
    limit_m = min(alarm_levels_m(station.wet_well).values(), default=None)
    level_m = values.get("level")
    is_high = limit_m is not None and level_m is not None and level_m >= limit_m - held * _LEVEL_EASES_M
    critical = (*_CRITICAL_CONTACTS, *(each.signal for each in station.contacts if each.severity == "critical"))
    labels = [signal_row(each, station).label for each in critical if values.get(each, 0) > 0.5]
    labels += ["Overflow level"] * (
        values.get("level", -math.inf) >= alarm_levels_m(station.wet_well).get("overflow", math.inf)
    )
    labels += ["H2S over its limit"] * (values.get("h2s", 0.0) > station.limits.h2s_ppm)
    return limit_m if is_high else None, labels
