"""How often and how long each pump ran between two readings, where the readings are too far apart to see it switch.

A poll misses whole runs once they are shorter than its interval, but the hour meter and the start counter miss none.
`count_runs` decides for each pump whether its state can be believed, and otherwise takes the counters' advances.
Without a start counter, a fine hour meter still shows each run, as long as no pump starts twice between two polls.
"""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, held_at, median, quantile, steps, stretches
from twin._base.calendar import HOUR_S
from twin._model.readings import Series
from twin._model.station import Pump, Station
from twin._runs.counters import hour_meter_advances_s, hour_meter_step_s, start_counter_advances
from twin._runs.states import on_states, state_signal
from twin._runs.stuck_counters import stuck_counters
from twin._signals.reporting import FAST_POLL_S, Reporting
from twin._signals.window import LONGEST_ROUND_S, ROUND_S, CounterFault, Window, gaps, read_on_rounds

# A run that spans this many polls is timed well enough by them, and counters add little.
POLLS_IN_A_RUN = 3
# With no counters, a run must span this many polls, or the shorter ones at night fall between two.
_POLLS_TO_SEE_A_RUN = 1.5
# A poll that finds fewer than this share of the counter's starts is missing runs. Two may be lost at the ends.
_SEEN_SHARE = 0.75
_STARTS_AT_THE_ENDS = 2
# Fewer runs than this say too little of their length to overrule the days before.
_LEAST_RUNS = 5
# An hour meter that steps this finely moves in every run.
_FINE_STEP_S = 60.0
# A meter shows each run while it stands still in enough of the intervals, also in the busier hours. Without the pump's
# state it must stand still in more of them, since two advances in a row are then taken for one run.
_MOST_BUSY_WITH_STATE = 0.85
_MOST_BUSY_WITHOUT_STATE = 0.5
_BUSY_INTERVALS = 12
_BUSY_QUANTILE = 0.75
# Signals stamped within this time of each other were read together, by a logger or by a person on a round.
_SAME_POLL_S, _SAME_ROUND_S = 20.0, HOUR_S


class Basis(Enum):
    """What a pump's runs rest on."""

    SEEN = auto()  # its switching, or the level's
    COUNTED = auto()  # its starts and hours between readings
    HOURS = auto()  # its hours alone, so the starts are not known
    TOO_SLOW = auto()  # a state that is polled too seldom, and no hour meter
    NOTHING = auto()


@dataclass(frozen=True, kw_only=True, slots=True)
class PumpCounts:
    """`run_s` and `starts` are the advances over each interval, and `on` is the state at each reading."""

    index: int
    run_s: Floats
    starts: Ints | None
    on: Bools
    step_s: float
    state_known: bool
    starts_from_hours: bool = False


@dataclass(frozen=True, kw_only=True, slots=True)
class Counts:
    """The pumps that must be counted, at the times of their readings. `sound` is False across a gap or a reset.

    `too_slow` has the pumps that can be neither seen nor counted. `run_s` is the usual run, where it is known.
    `stuck` has the counters that stood still while the pump's other one went on. Those intervals are not sound either.
    """

    time_s: Floats
    sound: Bools
    pumps: list[PumpCounts]
    too_slow: list[int]
    run_s: float | None
    stuck: list[CounterFault] = field(default_factory=list)

    @property
    def poll_s(self) -> float:
        return median(steps(self.time_s)) if self.time_s.size > 1 else 0.0


def count_runs(station: Station, window: Window, reporting: Reporting, usual_run_s: float | None) -> Counts:
    """`usual_run_s` is from the days before."""
    meters: dict[int, Series] = {}
    too_slow, lengths_s = [], []
    # A household's few runs follow no cycle that would place them.
    for index, pump in enumerate(() if station.household else station.pumps):
        meter = window.with_held(f"{pump.id}.run_hours") if f"{pump.id}.run_hours" in window.signals else None
        verdict, run_s = _needs_counting(station, pump, window, reporting, meter, usual_run_s)
        lengths_s += [run_s] if run_s else []
        if verdict is Basis.COUNTED and meter is not None:
            meters[index] = meter
        elif verdict is Basis.TOO_SLOW:
            too_slow.append(index)
    run_s = median(np.array(lengths_s)) if lengths_s else usual_run_s
    if not meters:
        return Counts(time_s=np.empty(0), sound=np.empty(0, np.bool_), pumps=[], too_slow=too_slow, run_s=run_s)

    time_s = _common_times([meter.time_s for meter in meters.values()])
    if read_on_rounds(window):
        sound = steps(time_s) <= LONGEST_ROUND_S
    else:
        usual_s = max(reporting.interval_s.get(f"{station.pumps[index].id}.run_hours", 0.0) for index in meters)
        longest_s = np.inf if reporting.by_exception else max(reporting.gap_s, POLLS_IN_A_RUN * usual_s)
        sound = ~np.isin(time_s[:-1], gaps(time_s, longest_s)[0])
    pumps, stuck = [], []
    for index, meter in meters.items():
        counts, readable = _pump_counts(station, index, window, reporting, _read_at(meter, time_s), time_s)
        pumps.append(counts)
        sound &= readable
        step_s = counts.step_s
        if not counts.run_s.any():
            # A meter that stands on a whole number shows nothing of its step.
            shown_h = reporting.meter_step_h.get(f"{station.pumps[index].id}.run_hours", np.inf)
            step_s = min(shown_h * HOUR_S, *(hour_meter_step_s(each.value) for each in meters.values()))
        stuck += _stuck(station.pumps[index], window, _read_at(meter, time_s), step_s, usual_run_s)
    # Between polls, a fine meter stands in for a start counter that never moved.
    stood_in = [f"{station.pumps[each.index].id}.starts" for each in pumps if each.starts_from_hours]
    for fault in stuck:
        if fault.signal not in stood_in:
            sound &= (time_s[1:] <= fault.from_s) | (time_s[:-1] >= fault.to_s)
    for fault in window.misread:
        if fault.nature == "taken back":
            sound &= time_s[:-1] != fault.read_s
    if stuck or window.misread:
        run_s = usual_run_s
    return Counts(time_s=time_s, sound=sound, pumps=pumps, too_slow=too_slow, run_s=run_s, stuck=stuck)


def _stuck(pump: Pump, window: Window, meter: Series, step_s: float, usual_run_s: float | None) -> list[CounterFault]:
    if (counter := window.with_held(f"{pump.id}.starts")) is None:
        return []
    time_s = meter.time_s
    starts = start_counter_advances(_read_at(counter, time_s))
    for name in (f"{pump.id}.run_hours", f"{pump.id}.starts"):
        # A counter that was left out of a round, or is no longer sent, has not stuck.
        if name not in window.signals:
            return []
        if name in window.rounds:
            read_s = window.rounds[name].time_s
            starts[np.abs(_read_at(Series(read_s, read_s), time_s).value - time_s)[1:] > _SAME_ROUND_S] = np.nan
    return list(stuck_counters(pump.id, time_s, hour_meter_advances_s(meter, step_s), starts, step_s, usual_run_s))


def _needs_counting(
    station: Station, pump: Pump, window: Window, reporting: Reporting, meter: Series | None, usual_run_s: float | None
) -> tuple[Basis, float | None]:
    """Whether the pump's runs are SEEN, must be COUNTED or are TOO_SLOW; and their length today, if that shows."""
    name, counter = state_signal(station, pump, window, reporting), window.with_held(f"{pump.id}.starts")
    counted = 0.0 if counter is None else float(np.nansum(start_counter_advances(counter)))
    run_s = None
    if meter is not None and counted >= _LEAST_RUNS:
        run_s = float(np.nansum(hour_meter_advances_s(meter, hour_meter_step_s(meter.value)))) / counted
    if name is None:
        poll_s = reporting.interval_s.get(f"{pump.id}.run_hours", np.inf)
        fine = meter is not None and poll_s <= FAST_POLL_S and hour_meter_step_s(meter.value) <= _FINE_STEP_S
        shown = fine or (reporting.level_is_fast and "level" in window.signals) or "current" in window.signals
        return Basis.SEEN if meter is None or shown else Basis.COUNTED, run_s

    poll_s = 0.0 if reporting.by_exception else reporting.interval_s.get(name, 0.0)
    if poll_s <= FAST_POLL_S and counter is None:
        return Basis.SEEN, None
    first, after = stretches(on_states(name, pump, window, reporting).value)
    if meter is not None and first.size + _STARTS_AT_THE_ENDS < _SEEN_SHARE * counted:
        return Basis.COUNTED, run_s
    if poll_s <= FAST_POLL_S:
        return Basis.SEEN, run_s
    if run_s is None and first.size >= _LEAST_RUNS:
        # Runs shorter than a poll show as one reading each, so this is at most their length.
        run_s = poll_s * median((after - first).astype(np.float64))
    polls = min(filter(None, (run_s, usual_run_s)), default=_design_run_s(station, pump) or np.inf) / poll_s
    if meter is not None and polls < POLLS_IN_A_RUN:
        return Basis.COUNTED, run_s
    return Basis.SEEN if polls >= _POLLS_TO_SEE_A_RUN else Basis.TOO_SLOW, run_s


def _design_run_s(station: Station, pump: Pump) -> float | None:
    """The shortest run that the drawings allow. A drive holds the level, and so runs for longer."""
    volume_m3 = station.wet_well.working_volume_m3
    return (
        volume_m3 / pump.design_flow_m3_s if volume_m3 and pump.design_flow_m3_s and not pump.variable_speed else None
    )


def _common_times(times: list[Floats]) -> Floats:
    """The times at which any meter was read. Of those read together, the last stands for all."""
    time_s = np.unique(np.concatenate(times))
    last: Bools = np.append(steps(time_s) > _together_s(max(times, key=len)), True)
    return time_s[last]


def _together_s(time_s: Floats) -> float:
    return _SAME_ROUND_S if time_s.size > 1 and median(steps(time_s)) > ROUND_S else _SAME_POLL_S


def _read_at(series: Series, time_s: Floats) -> Series:
    return Series(time_s, held_at(*series, time_s + _together_s(time_s)))


def _pump_counts(
    station: Station, index: int, window: Window, reporting: Reporting, meter: Series, time_s: Floats
) -> tuple[PumpCounts, Bools]:
    """The pump's counts, and the intervals in which its counters were not reset."""
    pump, step_s = station.pumps[index], hour_meter_step_s(meter.value)
    run_s = hour_meter_advances_s(meter, step_s)
    readable, run_s = np.isfinite(run_s), np.nan_to_num(run_s)
    if not window.rounds:
        # A polled meter that steps back to where it was had leapt in the interval before.
        readable[:-1] &= (meter.value[2:] >= meter.value[1:-1]) | (meter.value[2:] < meter.value[:-2])
    name = state_signal(station, pump, window, reporting)
    on = np.zeros(time_s.size, dtype=np.bool_)
    if name is not None:
        states = on_states(name, pump, window, reporting)
        on = _read_at(Series(states.time_s, states.value.astype(np.float64)), time_s).value > 0
    starts = None
    if f"{pump.id}.starts" in window.signals and (counter := window.with_held(f"{pump.id}.starts")) is not None:
        advance = start_counter_advances(_read_at(counter, time_s))
        # A counter that stands still while the hours go up has stuck.
        if np.nansum(advance) or np.count_nonzero(run_s) < _LEAST_RUNS or on.mean() > _MOST_BUSY_WITH_STATE:
            readable &= np.isfinite(advance)
            starts = np.nan_to_num(advance).astype(np.int64)
    uncounted = starts is None
    if uncounted and step_s <= _FINE_STEP_S and time_s.size > 1 and median(steps(time_s)) < ROUND_S:
        starts, on = _starts_from_hours(run_s, steps(time_s) - 2 * step_s, on if name else None) or (None, on)
    if starts is not None and step_s <= _FINE_STEP_S:
        # Hours with no new start belong to a run that was going at the reading before.
        on[:-1] |= (run_s > 0) & (starts == 0)
    counts = PumpCounts(
        index=index,
        run_s=run_s,
        starts=starts,
        on=on,
        step_s=step_s,
        state_known=name is not None,
        starts_from_hours=uncounted and starts is not None,
    )
    return counts, readable


def _starts_from_hours(run_s: Floats, throughout_s: Floats, on: Bools | None) -> tuple[Ints, Bools] | None:
    """A start in each interval whose advance no earlier run explains. None if a pump may start twice in one."""
    moved = run_s > 0
    brief = moved & (run_s < throughout_s)
    span = min(_BUSY_INTERVALS, brief.size)
    busy = np.convolve(brief, np.ones(span) / span, mode="valid")
    if quantile(busy, _BUSY_QUANTILE) > (_MOST_BUSY_WITHOUT_STATE if on is None else _MOST_BUSY_WITH_STATE):
        return None
    if on is None:
        on = np.concatenate(([False], moved[:-1] & moved[1:], [False]))
    started = np.where(on[:-1], on[1:] & brief, on[1:] | moved)
    return started.astype(np.int64), on
