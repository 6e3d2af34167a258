"""The kinds of finding: what each is called, who is told of it, and its sentence in SI or US units."""

from twin._results.kinds import (
    KINDS,
    OTHER_TASK,
    ROUTINE_SERVICE,
    Chart,
    Group,
    Kind,
    KindRow,
    OtherChart,
    Task,
    chart_of,
    contact_kind,
    in_words,
    is_raised_at_once,
    kinds_in,
    row_of,
)
from twin._results.sentences import sentence
from twin._results.time_left_words import time_left_sentence, with_time_left

__all__ = [
    "KINDS",
    "OTHER_TASK",
    "ROUTINE_SERVICE",
    "Chart",
    "Group",
    "Kind",
    "KindRow",
    "OtherChart",
    "Task",
    "chart_of",
    "contact_kind",
    "in_words",
    "is_raised_at_once",
    "kinds_in",
    "row_of",
    "sentence",
    "time_left_sentence",
    "with_time_left",
]
