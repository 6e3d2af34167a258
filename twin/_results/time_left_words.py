"""The time to overflow in words. Whoever knows it better than a finding did puts that in the finding's sentence."""

import re
from dataclasses import replace

from twin._base.calendar import span_text
from twin._results.kinds import Kind, row_of
from twin._results.rows import Finding

_BEGINS = row_of(Kind.HIGH_LEVEL).outlook
_PAST_DUE = "The time to overflow has run out: it may be spilling now."
_TOLD = re.compile(rf" ({_BEGINS} [^.]*\.|{re.escape(_PAST_DUE)})")


def time_left_sentence(minutes: float, low_min: float | None, high_min: float | None) -> str:
    """`high_min` is None where the well may not overflow at all."""
    if minutes <= 0:
        return _PAST_DUE
    likeliest, low, high = (span_text(60 * max(each or 0, 1)) for each in (minutes, low_min, high_min))
    if low_min is None or (high_min is not None and low == high):
        return f"{_BEGINS} {likeliest}."
    return f"{_BEGINS} {likeliest} ({f'{low} at the soonest' if high_min is None else f'likely {low} to {high}'})."


def with_time_left(finding: Finding, sentence: str) -> Finding:
    """A high level with this as its second sentence, in place of any time that it told. "" tells none."""

    def retold(words: str) -> str:
        first, stop, rest = _TOLD.sub("", words).partition(". ")
        return " ".join(filter(None, (first + stop.strip(), sentence, rest)))

    return replace(finding, message=retold(finding.message), template=finding.template and retold(finding.template))
