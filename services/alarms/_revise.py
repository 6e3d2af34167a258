"""From a pass's findings to alarms. Findings are recomputed and have no identity; an alarm keeps one."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from services.alarms._broker import gap_explaining, hides_silence
from services.alarms._desk import covering
from services.alarms._life_cycle import act, expire
from services.alarms._triage import RANK, SILENCE, WATCH_KINDS, is_alarm
from services.store import Alarm, AlarmBook
from twin import Finding, Look, Status
from twin.kinds import is_raised_at_once

FRESH = dt.timedelta(hours=1)  # allows for a slow clock at the station, and for a twin that is behind
_JUST_ENDED = dt.timedelta(minutes=15)


def revise(station: str, now: dt.datetime, book: AlarmBook, findings: Sequence[Finding], status: Status | None) -> None:
    """Bring the station's alarms into line with `findings`, which are those of the recomputed steps."""

    def is_in_charge(kind: str, found: bool) -> bool:
        # The short path has seen newer readings than this pass, and another pass follows at once.
        return kind not in WATCH_KINDS and not (book.overtaken and is_raised_at_once(kind))

    _Revision(station, now, book, status.last_reading_at if status else None).follow_all(findings, is_in_charge)


def revise_at_once(station: str, now: dt.datetime, look: Look, book: AlarmBook) -> None:
    """The same for a look of the short path. That sees only the newest readings, so it withdraws no alarm."""
    if look.findings:
        _Revision(station, now, book, look.last_reading_at).follow_all(look.findings, lambda _, found: found)


@dataclass
class _Revision:
    station: str
    now: dt.datetime
    book: AlarmBook
    heard_at: dt.datetime | None

    def follow_all(self, findings: Sequence[Finding], is_in_charge: Callable[[str, bool], bool]) -> None:
        """`is_in_charge` is asked of each kind and pump, with the kind and whether there is any such finding."""
        episodes = defaultdict(list)
        for finding in sorted(findings, key=lambda each: each.raised_at):
            episodes[finding.kind, finding.pump].append(finding)
        latest = {(alarm.finding.kind, alarm.finding.pump): alarm for alarm in self.book.latest(self.station)}
        for subject in [*latest, *(subject for subject in episodes if subject not in latest)]:
            if is_in_charge(subject[0], subject in episodes):
                alarm = latest.get(subject)
                self.follow(alarm and expire(self.book, alarm, self.now), episodes[subject])

    def follow(self, alarm: Alarm | None, episodes: list[Finding]) -> None:
        """The latest alarm of one kind and pump, and the findings of that kind and pump."""
        standing = next((each for each in episodes if each.cleared_at is None and is_alarm(each)), None)
        if alarm is not None:
            since = alarm.finding.raised_at
            ended = next((each for each in episodes if each.cleared_at and each.cleared_at >= since), None)
            # Late readings may move a finding's start, or remove it for a while. A fault that came back is new.
            if standing and (standing.raised_at <= alarm.seen_at or (alarm.active and ended is None)):
                self._continue(alarm, standing)
                return
            if alarm.active:
                eased = next((each for each in episodes if each.cleared_at is None), None)
                alarm = self._end(alarm, ended or eased)
        for finding in episodes:
            if self._came_and_went(finding) and (alarm is None or finding.raised_at > alarm.seen_at):
                alarm = act(self.book, self._raise(alarm, finding), "clear", self.now)
        if standing:
            self._raise(alarm, standing)

    def _raise(self, last: Alarm | None, finding: Finding) -> Alarm:
        if last is None or last.state == "closed":
            last = Alarm(station=self.station, finding=finding, seen_at=finding.raised_at, asked_at=self.now)
        live = self._is_live(finding)
        if _is_worse(finding, last) or (live and not last.live):
            last = replace(last, asked_at=self.now)
        alarm = replace(last, finding=finding, seen_at=self._seen_at(finding), live=live)
        alarm = act(self.book, self._aside(alarm), "raise", self.now, note=finding.message)
        return self._worsen(alarm) if _is_worse(finding, last) and alarm.state == "shelved" else alarm

    def _continue(self, before: Alarm, finding: Finding) -> None:
        alarm = replace(before, finding=finding, seen_at=self._seen_at(finding))
        if not alarm.active:
            unseen = alarm.state == "closed" and alarm.acknowledged_at is None
            alarm = act(self.book, self._aside(alarm), "raise" if unseen else "resume", self.now)
        elif alarm != before:
            self.book.save(alarm)
        if not alarm.live and self._is_live(finding):
            alarm = act(self.book, replace(alarm, live=True), "confirm", self.now)
        if _is_worse(finding, before) or _has_risen_again(finding, before):
            self._worsen(alarm)

    def _worsen(self, alarm: Alarm) -> Alarm:
        return act(self.book, alarm, "worsen", self.now, note=alarm.finding.message)

    def _end(self, alarm: Alarm, last: Finding | None) -> Alarm:
        """An alarm that was never true, or was over long before it was raised, needs no acknowledgement."""
        if last is None:
            return act(self.book, alarm, "withdraw", self.now)
        over_before = last.cleared_at is not None and last.cleared_at < alarm.asked_at - _JUST_ENDED
        alarm = replace(alarm, finding=last, seen_at=max(alarm.seen_at, last.raised_at))
        owed = alarm.occurrences > 1 or (alarm.live and not over_before)
        return act(self.book, alarm, "clear" if owed else "withdraw", self.now)

    def _aside(self, alarm: Alarm) -> Alarm:
        """Where an alarm is to begin, if not in the queue."""
        if out := covering(self.book.out_of_service(self.station), alarm.finding, self.now):
            return replace(alarm, state="out_of_service", until=out.until, reason=out.reason)
        may_hide = alarm.finding.kind == SILENCE and alarm.state != "shelved"
        if may_hide and hides_silence(self.book, self.station, alarm.finding, self.now):
            return replace(alarm, state="suppressed")
        return alarm

    def _came_and_went(self, finding: Finding) -> bool:
        """A spill between two passes must not go unseen. A silence that is over is no news."""
        return (
            finding.cleared_at is not None
            and self.now - finding.cleared_at <= _JUST_ENDED
            and finding.kind != SILENCE
            and is_alarm(finding)
            and self._is_live(finding)
        )

    def _is_live(self, finding: Finding) -> bool:
        """Whether a fresh reading shows it, that came from no file. Silence is fresh when it begins."""
        if self.heard_at is None:
            return False
        shown_at = finding.shown_at or finding.cleared_at or self.heard_at
        # The reading that ends a finding does not show its fault.
        if finding.cleared_at and self._imported_until and finding.raised_at <= self._imported_until:
            return False
        if finding.kind != SILENCE:
            fresh = self.now - shown_at <= FRESH
        elif not (fresh := self.now - finding.raised_at <= FRESH):
            # Nobody could be told of a station that fell silent while the service was down.
            gap = gap_explaining(self.book.hearing(), finding, self.now)
            fresh = gap is not None and self.now - gap[1] <= FRESH
        return fresh and (self._imported_until is None or shown_at > self._imported_until)

    @cached_property
    def _imported_until(self) -> dt.datetime | None:
        # The twin rounds its times to the second.
        until = self.book.imported_until(self.station)
        return until and until + dt.timedelta(seconds=1)

    def _seen_at(self, finding: Finding) -> dt.datetime:
        # Silence is raised after the last reading.
        last_at = finding.cleared_at or self.heard_at or finding.raised_at
        return max(finding.raised_at, last_at)


def _has_risen_again(finding: Finding, alarm: Alarm) -> bool:
    """An alarm that nobody has answered asks anew only once, since that puts off its escalation."""
    times, before = (each.evidence.get("rose_again", 0) for each in (finding, alarm.finding))
    return times > before and (alarm.state != "unacknowledged" or not before)


def _is_worse(finding: Finding, alarm: Alarm) -> bool:
    return RANK[finding.severity] > RANK[alarm.finding.severity]
