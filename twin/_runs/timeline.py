"""A window cut into segments, in each of which the same pumps run."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints
from twin._runs.switching import Switching

_BLIND = 1 << 62
IDLE, SEVERAL, UNSEEN = -1, -2, -3


@dataclass(kw_only=True, slots=True)
class Timeline:
    """Segment k lies between edges k and k + 1.

    Of each edge: `switch_s`, when the motor switched, between `earliest_s` and `latest_s`; `flow_s`, when the flow
    in effect changed, which at a start is later, as the pump takes time to get going; and `change`, the pumps
    gained (0 at the edge of a gap). Of each segment: `running`, a row per pump, and `alone`, the one pump that
    runs, or IDLE, SEVERAL or UNSEEN. Of each span: its first and last edge.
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
    bounds_s = np.concatenate([[from_s, to_s], blind_s[:, 0], blind_s[:, 1]])
    times_s = np.concatenate([spans.start_s, spans.end_s, np.repeat(bounds_s, 3).reshape(-1, 3)])
    times_s = np.minimum(np.maximum(times_s, from_s), to_s)
    bits, gap_bits = 1 << spans.pump, np.full(len(blind_s), _BLIND)
    toggles = np.concatenate([bits, bits, [0, 0], gap_bits, gap_bits])
    changes = np.concatenate([spans.started * 1, spans.ended * -1, np.zeros(bounds_s.size, dtype=np.int64)])

    order = times_s[:, 1].argsort(kind="stable")
    times_s, toggles, changes = times_s[order], toggles[order], changes[order]
    # Pumps that stop (or start) too close together to tell apart share an edge.
    together = (changes[1:] * changes[:-1] > 0) & (times_s[1:, 0] < times_s[:-1, 2]) & (toggles[1:] != toggles[:-1])
    new = np.concatenate(([True], ~together & (times_s[1:, 1] > times_s[:-1, 1])))
    first = new.nonzero()[0]
    edge_of = np.empty(order.size, dtype=np.int64)
    edge_of[order] = new.cumsum() - 1

    masks = np.bitwise_xor.accumulate(np.bitwise_xor.reduceat(toggles, first))[:-1]
    unseen = (masks & _BLIND) > 0
    running = ((masks >> np.arange(pump_count + 1)[:, None]) & 1).astype(np.bool_) & ~unseen
    count = running.sum(axis=0)
    alone = np.where(unseen, UNSEEN, np.where(count == 1, running.argmax(axis=0), np.where(count, SEVERAL, IDLE)))
    change = np.add.reduceat(changes, first)
    switch_s = times_s[first, 1]
    return Timeline(
        switch_s=switch_s,
        flow_s=np.maximum.accumulate(np.minimum(switch_s + ramp_loss_s * (change > 0), to_s)),
        earliest_s=np.minimum.reduceat(times_s[:, 0], first),
        latest_s=np.maximum.reduceat(times_s[:, 2], first),
        change=change,
        running=running,
        alone=alone,
        start_edge=edge_of[: spans.pump.size],
        end_edge=edge_of[spans.pump.size : 2 * spans.pump.size],
    )
