"""Notices a contact that changes, so that its station's pass is as urgent as a high level's.

Only this process's readings are compared. A change that it misses gets its pass in the station's ordinary turn.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from twin.signals import signal_row

# A changed contact is marked as a peak level that is over every station's alarm level.
ABOVE_ANY_LEVEL_M = 1e9
# A contact that chatters goes first once in this time for each state, so that other stations still have their turn.
_URGENT_EVERY_S = 60.0


class ContactWatch:
    def __init__(self) -> None:
        self._last: dict[tuple[str, str], bool] = {}
        self._urgent_s: dict[tuple[str, str, bool], float] = {}

    @contextmanager
    def changes(
        self, stations: Sequence[str], signals: Sequence[str], values: Sequence[float]
    ) -> Iterator[dict[str, float]]:
        """The mark for each station at which one changed. A write that fails is not remembered, as it comes again."""
        alarm_states = {signal: state for signal in set(signals) if (state := _alarm_state(signal)) is not None}
        now_s = time.monotonic()
        latest: dict[tuple[str, str], bool] = {}
        urgent_s: dict[tuple[str, str, bool], float] = {}
        for station, signal, value in zip(stations, signals, values, strict=True) if alarm_states else ():
            if signal in alarm_states:
                key, on = (station, signal), round(value) == alarm_states[signal]
                is_due = now_s >= self._urgent_s.get((*key, on), -_URGENT_EVERY_S) + _URGENT_EVERY_S
                if on != latest.get(key, self._last.get(key, False)) and is_due:
                    urgent_s[station, signal, on] = now_s
                latest[key] = on
        yield {station: ABOVE_ANY_LEVEL_M for station, _, _ in urgent_s}
        self._last.update(latest)
        self._urgent_s.update(urgent_s)


def _alarm_state(signal: str) -> int | None:
    try:
        return signal_row(signal).alarm_state
    except KeyError:
        return 1  # only a station file's own contacts are not in the table
