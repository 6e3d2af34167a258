"""How far the record can be trusted: what it covers, and what was read and skipped."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from services.cli._text.figures import counted, is_whole, number
from twin import Day, Readings, Station, signal_units


def coverage(days: list[Day]) -> str:
    if not days:
        return "No day has readings."
    spanned, whole = (days[-1].date - days[0].date).days + 1, sum(map(is_whole, days))
    return (
        f"The record spans {counted(spanned, 'day')}: {whole:,} whole, {len(days) - whole:,} partly covered "
        f"and {spanned - len(days):,} without readings."
    )


def signal_rows(station: Station, readings: Readings) -> list[list[str]]:
    rows = []
    for signal, unit in signal_units(station).items():
        if signal in readings:
            time_s, value = readings[signal]
            gaps_s = np.diff(time_s)
            rows.append(
                [
                    f"{signal} ({unit.replace('degC', '°C')})" if unit else signal,
                    number(time_s.size),
                    *((_span(float(np.median(gaps_s))), _span(gaps_s.max())) if gaps_s.size else ("", "")),
                    number(float(value.min())),
                    number(float(value.max())),
                ]
            )
    return rows


def notes_by_file(notes: Sequence[str], files: Sequence[Path]) -> dict[str, list[str]]:
    """Under each file's name, without the folders that the reader of a mail has no use for."""
    distinct = len({path.name for path in files}) == len(set(files))
    names = {f"{path}: ": path.name if distinct else str(path) for path in files}
    grouped: dict[str, list[str]] = {}
    for note in notes:
        lead = next((lead for lead in names if note.startswith(lead)), "")
        grouped.setdefault(names.get(lead, "The record as a whole"), []).append(note.removeprefix(lead))
    return grouped


def _span(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{round(seconds / size_s, 1):,g} {unit}"
    return f"{round(seconds, 1):g} s"
