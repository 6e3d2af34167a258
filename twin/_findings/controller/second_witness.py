"""Lets two rules raise one kind of finding for a station, so that what both see is a single finding.

Each rule goes through a whole day at once. So the second keeps a log of its own, and their findings are joined
afterwards: those that overlap become one, from the first raising to the last clearing, just as it happened live.
"""

import math

from twin._findings.finding_log import FindingLog
from twin._results.kinds import Kind
from twin._results.rows import Finding


def set_apart(log: FindingLog, kinds: tuple[Kind, ...], mark: str) -> FindingLog:
    """The second rule's log. It takes from `log` the open findings of these kinds with `mark` in their evidence."""
    own = [each for each in log.open if each.kind in kinds and mark in each.evidence]
    for each in own:
        log.open.remove(each)
    return FindingLog(own)


def join(log: FindingLog, own: FindingLog) -> None:
    """The first rule's words stand, unless only the second's finding is still open."""
    for finding in (*own.cleared, *own.open):
        others = [each for each in (*log.cleared, *log.open) if _overlap(each, finding)]
        for each in others:
            (log.cleared if each.cleared_at else log.open).remove(each)
        last = max([*others, finding], key=_end_s)
        kept = max(others, key=_end_s) if others and last.cleared_at else last
        kept.raised_at, kept.cleared_at = min(each.raised_at for each in (*others, finding)), last.cleared_at
        if others:  # the second rule may have seen it later
            kept.shown_at = None
        (log.cleared if kept.cleared_at else log.open).append(kept)


def _overlap(one: Finding, other: Finding) -> bool:
    alike = (one.kind, one.pump) == (other.kind, other.pump)
    return alike and one.raised_at.timestamp() < _end_s(other) and other.raised_at.timestamp() < _end_s(one)


def _end_s(finding: Finding) -> float:
    return finding.cleared_at.timestamp() if finding.cleared_at else math.inf
