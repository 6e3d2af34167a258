"""Set a figure on a result row, or say why it is not known."""

import math

from twin._results.rows import Day, PumpDay, Status


def put(row: Day | PumpDay | Status, why_not: str, digits: int = 3, /, **figures: float | None) -> None:
    for name, value in figures.items():
        if value is None or not math.isfinite(value):
            row.unknown[name] = why_not
        else:
            setattr(row, name, round(float(value), digits))
