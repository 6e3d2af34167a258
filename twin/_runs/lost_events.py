"""Events that a log of starts and stops has lost. Such a log shows the loss by giving one state twice in a row.

A heartbeat repeats states too, but on a timer, or for several pumps at once. The loss is known only when the state
is repeated, so the stretch that is given up reaches back no further than it must.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twin._base.arrays import Bools, Floats, steps
from twin._runs.spans import LATEST, Spans, between, combine, spans_of
from twin._runs.states import States
from twin._signals.reporting import SAME_MOMENT_S, Reporting

# A controller stops its pumps up to this far apart, to spare the main a surge.
_STAGGER_S = 30.0
# The switch before an unseen stretch was itself seen, so the stretch begins this long after it.
_JUST_AFTER_S = 1.0
# A fill that lasts this many runs shows an inflow that one pump lifts three times over, so no lag pump is needed.
_QUIET_FILL_RUNS = 2


def find_losses(spans: Spans, logs: Mapping[int, States], reporting: Reporting) -> tuple[Spans, tuple[Floats, Floats]]:
    """The runs, with a new one at each repeated start, and the stretches in which it is not known what ran."""
    unseen: list[tuple[float, float]] = []
    if reporting.by_exception and reporting.only_changes:
        spans, unseen = _split_at_repeats(spans, _repeats_after_loss(logs, reporting), reporting.event_doubt_s)
        unseen += _joined_runs(spans)
    from_s, to_s = np.array(unseen).reshape(-1, 2).T
    return spans, (from_s, to_s)


def _repeats_after_loss(logs: Mapping[int, States], reporting: Reporting) -> dict[int, States]:
    """By pump, the readings that repeat a state because the event between was lost. Most have none, and no entry."""
    rows = {index: (on[1:] == on[:-1]).nonzero()[0] + 1 for index, (_, on) in logs.items()}
    slack_s = max(SAME_MOMENT_S, reporting.stamp_s)
    found = {}
    for index, (time_s, on) in logs.items():
        at_s = time_s[rows[index]]
        wait_s = at_s - time_s[rows[index] - 1]
        sound = wait_s <= SAME_MOMENT_S  # one message, sent twice
        if reporting.heartbeat_s:
            sound |= np.abs(wait_s - reporting.heartbeat_s) <= slack_s
            sound[1:] |= np.abs(steps(at_s) - reporting.heartbeat_s) <= slack_s
        for other in logs.keys() - {index}:
            sound |= _near(at_s, logs[other].time_s[rows[other]])
        if not sound.all():
            found[index] = States(at_s[~sound], on[rows[index]][~sound])
    return found


def _split_at_repeats(
    spans: Spans, repeats: Mapping[int, States], delay_s: float
) -> tuple[Spans, list[tuple[float, float]]]:
    """A lost stop hides all since its run began. A lost start hides all since any pump last switched."""
    unseen = []
    for index, (time_s, on) in repeats.items():
        for at_s in time_s[on].tolist():
            row = ((spans.pump == index) & (spans.start_s[:, LATEST] < at_s)).nonzero()[0][-1]
            from_s = spans.start_s[row, LATEST] + _JUST_AFTER_S
            start_s = between(np.array([max(at_s - delay_s, from_s + _JUST_AFTER_S)]), np.array([at_s]))
            end_s = np.maximum(spans.end_s[[row]], start_s)
            again = spans_of(index, start_s, end_s, open_start=False, open_end=not spans.ended[row])
            cut = replace(spans, end_s=spans.end_s.copy(), ended=spans.ended.copy())
            cut.end_s[row], cut.ended[row] = from_s, True
            spans = combine([cut, again])
            # The new start must lie outside the stretch, or it would not count as seen.
            unseen.append((from_s, start_s[0, 0]))
    switches_s = np.append(spans.start_s[:, LATEST], spans.end_s[spans.ended, LATEST])
    for time_s, on in repeats.values():
        for at_s in time_s[~on].tolist():
            if (earlier_s := switches_s[switches_s < at_s - _STAGGER_S]).size:
                unseen.append((earlier_s.max() + _JUST_AFTER_S, at_s))
    return spans, unseen


def _joined_runs(spans: Spans) -> list[tuple[float, float]]:
    """Two runs that seem one, since both the stop and the start between them were lost and no state is repeated.

    Another pump's turn then lies within the run, with the time of a fill on each side. A pump that needs help stops
    with its helper, and a storm that calls the lag pump has shortened the fill before. One that stays on while
    another runs again and again is really on.
    """
    start_s, end_s = spans.start_s[:, LATEST], spans.end_s[:, LATEST]
    joined = []
    for row in ((end_s[2:] < end_s[1:-1]) & (spans.started & spans.ended)[1:-1]).nonzero()[0] + 1:
        last = int(start_s.searchsorted(end_s[row] - _STAGGER_S)) - 1
        fills_s = (start_s[row] - end_s[:row].max(), start_s[row + 1] - start_s[row], end_s[row] - end_s[last])
        one_turn_each = np.unique(spans.pump[row : last + 1]).size == last + 1 - row
        if one_turn_each and min(fills_s) > _QUIET_FILL_RUNS * max(end_s[row + 1] - start_s[row + 1], _STAGGER_S):
            joined.append((start_s[row] + _JUST_AFTER_S, end_s[row]))
    return joined


def _near(these_s: Floats, those_s: Floats) -> Bools:
    near: Bools = those_s.searchsorted(these_s + SAME_MOMENT_S, "right") > those_s.searchsorted(these_s - SAME_MOMENT_S)
    return near
