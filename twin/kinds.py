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
]
