"""`overcurrent`: a motor draws more than its rating, run after run.

It is raised when the mean current exceeds rated · (1 + the station's `overcurrent`) in five runs in a row, or through
the first half hour of one. It clears after as many runs below halfway between the rating and that limit. A run whose
flow has changed too is left to the rules on flow. It needs a current signal and the pump's rated current.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from twin._base.wording import figure
from twin._baseline.history import FLOW_TOLERANCE, FlowHistory
from twin._findings.context import SUDDEN, Today
from twin._findings.finding_log import within
from twin._findings.flow.household import limit_for
from twin._results.kinds import Kind

# A rag may pass within a run or two, and the overload relay guards the motor meanwhile.
_RUNS = 5
# A run this long counts as all of those, since a pump that never stops must be judged too.
_LONG_S = 1800.0
# In a shorter run, the only reading may be of the inrush.
_LEAST_S = 15.0
# A flow this far from the usual has plainly changed. It is wider than the tolerance, since one run is judged alone.
_FLOW_CHANGED = 1.5 * FLOW_TOLERANCE


@dataclass(kw_only=True, slots=True)
class CurrentMemory:
    """Per pump: the runs in a row that were over the limit (positive) or within the rating (negative)."""

    runs: dict[str, int] = field(default_factory=dict)


def check_currents(today: Today, memory: CurrentMemory, histories: dict[str, FlowHistory]) -> None:
    seen, timeline = today.seen, today.seen.timeline
    for index, pump in enumerate(today.station.pumps):
        name, rated_a = f"{pump.id}.current", pump.rated_current_a
        if not rated_a or name not in seen.window.signals:
            continue
        limit_a = rated_a * (1 + limit_for(today.station, pump.id, "overcurrent_pct"))
        if not today.log.find(Kind.OVERCURRENT, pump.id) and not (today.flows.loads[index] > limit_a).any():
            memory.runs[pump.id] = 0
            continue
        least_s = _LEAST_S + (
            0.0
            if seen.reporting.by_exception or seen.switching.placed
            else 2 * seen.reporting.interval_s.get(name, 0.0)
        )
        explained_s = today.log.spans_s(SUDDEN, pump.id)
        changed = _runs_of_changed_flow(today, index, histories[pump.id])
        for segment in timeline.running[index].nonzero()[0].tolist():
            from_s, to_s = timeline.switch_s[segment : segment + 2].tolist()
            long = to_s - from_s > _LONG_S
            known_s = from_s + _LONG_S if long else float(timeline.latest_s[segment + 1])
            if (
                to_s - from_s < least_s
                or not today.holds(np.array(known_s))
                or not (long or timeline.change[segment + 1])
            ):
                continue
            amps = float(seen.means(name, np.array([from_s]), np.array([known_s]), np.array([segment]))[0])
            before = memory.runs.get(pump.id, 0)
            if amps > limit_a and segment not in changed and not within(explained_s, known_s):
                memory.runs[pump.id] = max(before, 0) + (_RUNS if long else 1)
            elif not math.isnan(amps):
                memory.runs[pump.id] = min(before, 0) - (_RUNS if long else 1) if amps < (rated_a + limit_a) / 2 else 0
            if memory.runs.get(pump.id, 0) <= -_RUNS:
                today.log.clear(Kind.OVERCURRENT, pump.id, known_s)
            elif memory.runs.get(pump.id, 0) >= _RUNS and not today.log.find(Kind.OVERCURRENT, pump.id):
                today.log.report(
                    Kind.OVERCURRENT,
                    pump.id,
                    "warning",
                    known_s,
                    f"{pump.id} draws {figure(amps)} A, {amps / rated_a - 1:.0%} over its rated {figure(rated_a)}. "
                    "Likely a binding impeller or bearing, or a weak phase: check all three phases and turn the "
                    "shaft by hand before the overload trips.",
                    (amps, rated_a, "A"),
                )


def _runs_of_changed_flow(today: Today, index: int, history: FlowHistory) -> set[int]:
    runs, usual = today.flows.measurements[index], history.usual
    if runs is None or usual is None or today.station.household:
        return set()
    return set(runs.segment[np.abs(runs.rated_flow / usual.flow - 1) > _FLOW_CHANGED].tolist())
