"""The kinds of finding: what each is called, whether it is an alarm or planned work, and where its evidence shows."""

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
    in_words,
    kinds_in,
    row_of,
)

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
    "in_words",
    "kinds_in",
    "row_of",
]
