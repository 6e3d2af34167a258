"""What the charts draw, in the shapes that the API gives the console, and cut down to a size that can be mailed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from services.console import curves, describe
from twin import Finding, Readings, Results, Series, Station
from twin.kinds import KINDS, row_of

_HOUR_S = 3600.0
_WHOLE_STEPS = 800
_CLOSE_STEP_S = 30.0
_LATEST_S = 24 * _HOUR_S
_CHARTS = [row.chart for row in (*KINDS.values(), row_of("other"))]
_CHARTS += [row.other_chart.chart for row in KINDS.values() if row.other_chart]
# The longest proofs. Up to 0.4 of one follows the raising, and all may precede it.
_LEVEL_PROOF_S = max(chart.hours or 0 for chart in _CHARTS if chart.section == "level") * _HOUR_S
_RUNS_PROOF_S = max(chart.hours or 0 for chart in _CHARTS if chart.section == "runs") * _HOUR_S


def chart_data(station: Station, readings: Readings, results: Results, proved: Sequence[Finding]) -> bytes:
    """JSON. Only the days and the thinned level span the whole record; runs and close levels span what is shown."""
    first_s = min((float(series.time_s[0]) for series in readings.values()), default=0.0)
    last_s = max((float(series.time_s[-1]) for series in readings.values()), default=0.0)
    level = readings.get("level", Series(np.empty(0), np.empty(0)))
    spans_s = [(run.start.timestamp(), (run.end or run.start).timestamp()) for run in results.runs]
    starts_s, ends_s = np.array(spans_s).reshape(-1, 2).T

    def around(at_s: float) -> dict[str, Any]:
        shown = np.flatnonzero((ends_s >= at_s - _RUNS_PROOF_S) & (starts_s <= at_s + 0.4 * _RUNS_PROOF_S))
        return {
            "level": thinned(level, at_s - _LEVEL_PROOF_S, at_s + 0.4 * _LEVEL_PROOF_S, _CLOSE_STEP_S),
            "runs": [results.runs[place] for place in shown],
        }

    return to_json(
        {
            "description": describe(station),
            "curves": curves(station),
            "days": results.days,
            "status": results.status,
            "findings": [finding for finding in results.findings if finding.cleared_at is None],
            "record": {"from": 1000 * first_s, "to": 1000 * last_s},
            "level": thinned(level, first_s, last_s, max((last_s - first_s) / _WHOLE_STEPS, 1.0)),
            "latest": around(last_s) | {"from": 1000 * max(first_s, last_s - _LATEST_S)},
            "proofs": [around(min(each.raised_at.timestamp(), last_s)) | {"evidence": each} for each in proved],
        },
        exclude={"days": {"__all__": {"hourly_inflow_lps", "hourly_outflow_m3", "hourly_rain_mm", "gas_note"}}},
        inf_nan_mode="null",
    )


def thinned(series: Series, from_s: float, to_s: float, step_s: float) -> list[dict[str, float]]:
    """The lowest and highest reading of each step that has one, with its times in epoch milliseconds."""
    rows = slice(series.time_s.searchsorted(from_s), series.time_s.searchsorted(to_s, side="right"))
    time_s, value = series.time_s[rows], series.value[rows]
    if not time_s.size:
        return []
    steps = (time_s - from_s) // step_s
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    begins_ms = (1000 * (from_s + steps[firsts] * step_s)).round()
    lows, highs = np.minimum.reduceat(value, firsts).round(4), np.maximum.reduceat(value, firsts).round(4)
    return [
        {"time": begin_ms, "end": begin_ms + round(1000 * step_s), "min": low, "max": high}
        for begin_ms, low, high in zip(begins_ms.tolist(), lows.tolist(), highs.tolist(), strict=True)
    ]
