"""Follow the stations' runs down the tree, pipe by pipe."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twin._base.arrays import Ints
from twin._results.rows import Results
from twin._sewer_tree.design_values import Design, design_of
from twin._sewer_tree.tree import PressureSewer, upstream_first
from twin.pressure_sewer._figures import pipe_days
from twin.pressure_sewer._growth import grow_sulfide
from twin.pressure_sewer._results import PipeDay
from twin.pressure_sewer._sources import assumed_stream, period_of, source_of
from twin.pressure_sewer._stream import Stream, mixed, pushed_through


class _Branch(NamedTuple):
    stream: Stream
    design: Design
    unseen: Ints


def analyze(sewer: PressureSewer, results: Mapping[str, Results]) -> list[PipeDay]:
    """A row per day and pipe, by date and then in the sewer's order of pipes.

    `results` are the twin's, by station id; their runs, days and status are read. A station left out is unseen.
    """
    order = upstream_first(sewer.pipes)
    period = period_of([results[id] for id in sewer.stations if id in results], sewer.timezone)
    if period is None:
        return []
    arriving: dict[str | None, list[_Branch]] = {}
    rows: dict[str, list[PipeDay]] = {}
    for pipe in order:
        branches = arriving.pop(pipe.id, [])
        sources = [source_of(each, results.get(each.station.id), period) for each in pipe.connections]
        assumed_m3 = np.array([each.assumed_m3 for each in sources]).reshape(-1, len(period.dates))
        unseen = (assumed_m3 > 0).sum(axis=0) + sum(branch.unseen for branch in branches)
        entering = [branch.stream for branch in branches] + [each.seen for each in sources]
        if assumed_m3.any():
            entering.append(assumed_stream(assumed_m3.sum(axis=0), period))
        stream, stay_s = pushed_through(mixed(entering), pipe.volume_m3)
        grow_sulfide(stream, stay_s, sewer.sewage, pipe, period)
        design = design_of(pipe, [branch.design for branch in branches])
        rows[pipe.id] = pipe_days(sewer, pipe, design, period, stream, stay_s, unseen)
        arriving.setdefault(pipe.to, []).append(_Branch(stream, design, unseen))
    return [rows[pipe.id][day] for day in range(len(period.dates)) for pipe in sewer.pipes]
