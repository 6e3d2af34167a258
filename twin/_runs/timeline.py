"""A window cut into segments, in each of which the same pumps run.

Every start, stop and end of a gap is an edge. Each pump has a bit, and gaps have one more. An edge flips its bit, so
the running exclusive-or over the edges, in order of time, says which pumps run in each segment. This requires that
no two runs of one pump overlap.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints
from twin._runs.spans import EARLIEST, LATEST, LIKELIEST
from twin._runs.switching import Switching

# The bit for a gap: the highest of a signed 64-bit integer, clear of any pump's.
_BLIND = 1 << 62
# What `Timeline.alone` holds where it is not one pump: none runs, more than one runs, or the readings have a gap.
IDLE, SEVERAL, UNSEEN = -1, -2, -3


@dataclass(kw_only=True, slots=True)
class Timeline:
    """Segment k lies between edges k and k + 1.

    Of each edge:
    - `switch_s`: when the motor switched, between `earliest_s` and `latest_s`.
    - `flow_s`: when the flow in effect changed. At a start this is later, as the pump takes time to get going.
    - `change`: the number of pumps gained, which is negative at a stop and 0 at the edge of a gap.

    Of each segment:
    - `running`: a row per pump, and a last one for a pump that no signal names.
    - `alone`: the index of the one pump that runs, or IDLE, SEVERAL or UNSEEN.

    Of each run in the spans: `start_edge` and `end_edge`.
    """

    switch_s: Floats
    flow_s: Floats
    earliest_s: Floats
    latest_s: Floats
    change: Ints
    running: Bools
    alone: Ints
    start_edge: Ints
    end_edge: Ints


def build_timeline(switching: Switching, pump_count: int, from_s: float, to_s: float, ramp_loss_s: float) -> Timeline:
    """`from_s` and `to_s` are the first and last time at which the station was heard."""
    spans, blind_s = switching.spans, switching.blind_s
    # A row per event: the starts, the stops, the two ends of the window, and the ends of the gaps.
    bounds_s = np.concatenate([[from_s, to_s], blind_s[:, 0], blind_s[:, 1]])
    times_s = np.concatenate([spans.start_s, spans.end_s, np.repeat(bounds_s, 3).reshape(-1, 3)])
    times_s = np.minimum(np.maximum(times_s, from_s), to_s)
    bits, gap_bits = 1 << spans.pump, np.full(len(blind_s), _BLIND)
    toggles = np.concatenate([bits, bits, [0, 0], gap_bits, gap_bits])
    changes = np.concatenate([spans.started * 1, spans.ended * -1, np.zeros(bounds_s.size, dtype=np.int64)])

    order = times_s[:, LIKELIEST].argsort(kind="stable")
    times_s, toggles, changes = times_s[order], toggles[order], changes[order]
    # Pumps that stop (or start) too close together to tell apart share an edge.
    same_direction = changes[1:] * changes[:-1] > 0
    times_overlap = times_s[1:, EARLIEST] < times_s[:-1, LATEST]
    together = same_direction & times_overlap & (toggles[1:] != toggles[:-1]) & (not switching.placed)
    later = times_s[1:, LIKELIEST] > times_s[:-1, LIKELIEST]
    new = np.concatenate(([True], later & ~together))
    first = new.nonzero()[0]
    edge_of = np.empty(order.size, dtype=np.int64)
    edge_of[order] = new.cumsum() - 1

    masks = np.bitwise_xor.accumulate(np.bitwise_xor.reduceat(toggles, first))[:-1]
    unseen = (masks & _BLIND) > 0
    running = ((masks >> np.arange(pump_count + 1)[:, None]) & 1).astype(np.bool_) & ~unseen
    count = running.sum(axis=0)
    alone = np.where(count == 1, running.argmax(axis=0), np.where(count, SEVERAL, IDLE))
    alone[unseen] = UNSEEN
    change = np.add.reduceat(changes, first)
    switch_s = times_s[first, LIKELIEST]
    return Timeline(
        switch_s=switch_s,
        flow_s=np.maximum.accumulate(np.minimum(switch_s + ramp_loss_s * (change > 0), to_s)),
        earliest_s=np.minimum.reduceat(times_s[:, EARLIEST], first),
        latest_s=np.maximum.reduceat(times_s[:, LATEST], first),
        change=change,
        running=running,
        alone=alone,
        start_edge=edge_of[: spans.pump.size],
        end_edge=edge_of[spans.pump.size : 2 * spans.pump.size],
    )


def whole_fills(timeline: Timeline) -> Bools:
    """Which segments are fills from a stop to a start."""
    fills: Bools = (timeline.alone == IDLE) & (timeline.change[:-1] < 0) & (timeline.change[1:] > 0)
    return fills
