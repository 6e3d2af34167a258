"""Sewage passing a point, in steps of time: mixed by volume at junctions, and pushed through pipes as plugs.

A stream never has more rows than the record has steps, so a pipe costs no more for having many pumps above it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats, Ints, running_total, steps

STEP_S = 5.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Stream:
    """A column for each step with flow, in order. The rows of `flow` add at a junction, and those of `carried` mix."""

    step: Ints
    flow: Floats
    carried: Floats


# Rows of `flow`: all that moves (m³); the part of it assumed for unseen stations; the part measured; pumps running.
VOLUME, ASSUMED, MEASURED, PUMPS = range(4)
# Rows of `carried`: age (s); the share whose age rests on an assumption; sulfide (mg/L), central, low and high.
AGE, DOUBT, SULFIDE = 0, 1, slice(2, 5)
FLOW_ROWS, CARRIED_ROWS = 4, 5


def mixed(streams: Sequence[Stream]) -> Stream:
    if not streams:
        return Stream(step=np.empty(0, np.int64), flow=np.empty((FLOW_ROWS, 0)), carried=np.empty((CARRIED_ROWS, 0)))
    step, column = np.unique(np.concatenate([each.step for each in streams]), return_inverse=True)
    amounts = np.hstack([np.vstack([each.flow, each.carried * each.flow[VOLUME]]) for each in streams])
    sums = np.array([np.bincount(column, row, step.size) for row in amounts], dtype=np.float64)
    return Stream(step=step, flow=sums[:FLOW_ROWS], carried=sums[FLOW_ROWS:] / sums[VOLUME])


def pushed_through(stream: Stream, pipe_m3: float) -> tuple[Stream, Floats]:
    """What leaves a full pipe as this stream enters it, and the seconds that it spent there."""
    volume_m3, time_s = stream.flow[VOLUME], (stream.step + 0.5) * STEP_S
    entered_m3 = running_total(volume_m3)
    # What leaves in a step entered one pipe's volume earlier. Below zero, it was there before the record began.
    leaving_m3 = entered_m3 - pipe_m3

    def on_leaving(on_entry: Floats) -> Floats:
        mean: Floats = steps(np.interp(leaving_m3, entered_m3, running_total(on_entry * volume_m3))) / volume_m3
        return mean

    carried = np.array([on_leaving(row) for row in stream.carried])
    stay_s = np.maximum(time_s - on_leaving(time_s), 0.0)
    carried[AGE] += stay_s
    assumed_m3 = running_total(stream.flow[ASSUMED])
    pushed_by_assumed = (assumed_m3 - np.interp(leaving_m3, entered_m3, assumed_m3))[1:] / pipe_m3
    from_before = np.clip(-leaving_m3[:-1] / volume_m3, 0.0, 1.0)
    carried[DOUBT] = np.clip(np.maximum(carried[DOUBT] + from_before, pushed_by_assumed), 0.0, 1.0)
    return replace(stream, carried=carried), stay_s
