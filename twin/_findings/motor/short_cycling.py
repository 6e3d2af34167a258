"""`short_cycling`: a pump starts more often in an hour than its motor allows.

At each start, the pump's starts in the hour before are counted against its limit. The finding is the station's, since
the cause lies in the level controls. It clears after half a day under the limit. Starts that fall between two
readings count only where there is a start counter.
"""

from dataclasses import dataclass

from twin._base.calendar import HOUR_S
from twin._figures.pump_day import starts_in_last_hour, starts_limit
from twin._findings.context import Today
from twin._results.kinds import Kind
from twin._runs.counts import Basis

# Long enough to bridge a night, when even a tiny band fills too slowly to exceed the limit.
_CALM_S = 12 * HOUR_S
# Between rounds, the busiest hour is only an estimate from the usual pattern, so it must be over by this factor.
_ROUND_MARGIN = 1.2


@dataclass(kw_only=True, slots=True)
class CyclingMemory:
    last_over_s: float = 0.0


def check_short_cycling(today: Today, memory: CyclingMemory) -> None:
    log, station = today.log, today.station
    over = []
    for index, pump in enumerate(station.pumps):
        known_s, count = starts_in_last_hour(today.seen, index)
        limit = starts_limit(station, pump)
        if today.seen.switching.basis(index) is Basis.HOURS:
            continue
        # A counted start near the end of the hour may have been placed on its wrong side.
        rows = count > limit * (_ROUND_MARGIN if today.seen.switching.by_rounds else 1) + today.seen.switching.placed
        over += [
            (at_s, n, limit, pump.id) for at_s, n in zip(known_s[rows].tolist(), count[rows].tolist(), strict=True)
        ]
    # Starts that no signal puts down to a pump are over some pump's limit once they are over all the limits together.
    known_s, count = starts_in_last_hour(today.seen, len(station.pumps))
    limit = sum(starts_limit(station, pump) for pump in station.pumps)
    over += [
        (at_s, n, limit, "The station") for at_s, n in zip(known_s.tolist(), count.tolist(), strict=True) if n > limit
    ]
    over.sort()
    rounds = today.seen.switching.by_rounds
    when = (
        "about {:.0f} times an hour at the busiest, by the counter read at {}"
        if rounds
        else "{:.0f} times in the hour to {}"
    )
    for at_s, starts, limit, pump_id in over:
        if not rounds:
            _clear_if_calm(today, memory, at_s)
        memory.last_over_s = at_s
        earlier = log.find(Kind.SHORT_CYCLING)
        # The worst hour of the latest day, so that the message shows whether it still goes on.
        if earlier is None or starts > (earlier.observed or 0) or at_s == over[0][0]:
            log.report(
                Kind.SHORT_CYCLING,
                None,
                "warning",
                at_s,
                f"{pump_id} started {when.format(starts, today.clock(at_s))}; its limit is {limit:g}. "
                "Each start heats the motor. Likely start and stop levels too close together, a fouled float or "
                "backflow: check the level controls.",
                (starts, limit, "starts/h"),
            )
    window = today.seen.window
    if not rounds or not over:
        _clear_if_calm(today, memory, min(float(window.heard_s[-1]), window.day.end_s))


def _clear_if_calm(today: Today, memory: CyclingMemory, at_s: float) -> None:
    if at_s >= memory.last_over_s + _CALM_S:
        today.log.clear(Kind.SHORT_CYCLING, None, memory.last_over_s + _CALM_S)
