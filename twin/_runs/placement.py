"""Place counted runs in time, so that the later stages can treat them like runs that were seen.

Between two polls, the counters give each pump's starts and run time. The rest of the interval was spent filling, and
is shared among the fills by how far the level had to rise in each. Between two rounds, the starts follow the usual
daily pattern instead: with a duty u, starts come at a rate in proportion to u (1 - u), and a run lasts in proportion
to 1 / (1 - u). The totals are the counters'; only the times within an interval are estimates.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, running_total, steps
from twin._base.daily_pattern import pattern_at
from twin._runs.counts import Counts, PumpCounts
from twin._runs.spans import Spans, combine, spans_of
from twin._signals.window import ROUND_S

# Where nothing gives the length of a run, its hours are cut into runs of this length.
_ASSUMED_RUN_S = 300.0
# A run lasts at least this long, so that its start and its stop stay two events.
_LEAST_S = 1.0
# A pump that runs with the level this share of the band above its start is not drawing the well down.
_ABOVE_START = 1.06
# After that, each run of that pump which is this many times the usual is taken to have needed the lag pump.
_LONG_RUN = 1.3
# A fill takes at least this share of a usual run: any faster, and one pump could not have emptied the well.
_SHORTEST_FILL = 0.5
# No fill is given less than this share of the band, since the level and the start level are both a little uncertain.
_LEAST_RISE = 0.02
# The pattern is followed in steps of this length, and the duty in it is kept under this share.
_PATTERN_STEP_S = 900.0
_MOST_DUTY = 0.85


@dataclass(slots=True)
class _Piece:
    """The part of one run that lies in one interval."""

    pump: int
    seconds: float
    began_before: bool
    goes_on: bool
    from_s: float = 0.0
    to_s: float = 0.0


@dataclass(slots=True)
class _Pump:
    """One pump while its runs are placed. `spare_s` is the run time that its meter has yet to show."""

    counts: PumpCounts
    usual_s: float
    spare_s: float
    rows: list[list[float]]
    ran_s: float | None = None
    last_start_s: float = -np.inf
    failing: bool = False


def place_runs(counts: Counts, fullness: Floats, midnight_s: float) -> Spans:
    """`fullness` is the level at each reading, from 0 at the stop level to 1 at the start level, or NaN."""
    pumps = {each.index: _Pump(each, _usual_run_s(each, counts), each.step_s / 2, []) for each in counts.pumps}
    usual_s = min(pump.usual_s for pump in pumps.values())
    times_s, full = counts.time_s.tolist(), fullness.tolist()
    for row, sound in enumerate(counts.sound.tolist()):
        from_s, to_s = times_s[row], times_s[row + 1]
        if not sound:
            for pump in pumps.values():
                pump.ran_s = None
            continue
        by_pump = [_pieces(pump, row, to_s - from_s) for pump in pumps.values()]
        if not (pieces := _in_turn(by_pump, pumps)):
            continue
        if to_s - from_s > ROUND_S:
            _follow_pattern(pieces, from_s, to_s, midnight_s)
        else:
            _share_out_fills(
                _pump_downs(pieces, pumps, full[row], to_s - from_s, usual_s), from_s, to_s, full[row : row + 2]
            )
        for piece in pieces:
            _note(pumps[piece.pump], piece, from_s, to_s, full[row + 1])
    return combine([_spans(index, pump) for index, pump in pumps.items() if pump.rows])


def _usual_run_s(pump: PumpCounts, counts: Counts) -> float:
    if pump.starts is not None and (starts := int(pump.starts[counts.sound].sum())):
        return max(float(pump.run_s[counts.sound].sum()) / starts, _LEAST_S)
    return counts.run_s or _ASSUMED_RUN_S


def _pieces(pump: _Pump, row: int, interval_s: float) -> list[_Piece]:
    """The pump's runs in one interval, with their lengths."""
    counts, metered_s = pump.counts, float(pump.counts.run_s[row])
    was_on = pump.ran_s is not None or (bool(counts.on[row]) and not (row and counts.run_s[row - 1] == 0 == metered_s))
    if counts.starts is None:
        was_on, is_on, starts = False, False, int(np.ceil(metered_s / pump.usual_s - 0.5) or metered_s > 0)
    else:
        starts = int(counts.starts[row])
        is_on = bool(counts.on[row + 1]) and (was_on or starts > 0)
    if not was_on and not starts:
        pump.spare_s = max(pump.spare_s - metered_s, 0.0)
        return []
    expected_s = [max(pump.usual_s - (pump.ran_s or pump.usual_s / 2), _LEAST_S)] * was_on + [pump.usual_s] * starts
    if is_on:
        expected_s[-1] = pump.usual_s / 2 if starts else interval_s
    # The meter is rounded down to its step. Within that step, the usual length of a run is the better guess.
    total_s = metered_s
    if interval_s <= ROUND_S and counts.starts is not None:
        spare_s = min(max(pump.spare_s + sum(expected_s) - metered_s, 0.0), counts.step_s)
        total_s, pump.spare_s = metered_s + spare_s - pump.spare_s, spare_s
    total_s = min(max(total_s, _LEAST_S * len(expected_s)), interval_s)
    if is_on and len(expected_s) > 1:
        expected_s[-1] = min(max(total_s - sum(expected_s[:-1]), _LEAST_S), pump.usual_s)
    scale = total_s / sum(expected_s)
    last = len(expected_s) - 1
    return [
        _Piece(counts.index, scale * seconds, was_on and not place, is_on and place == last)
        for place, seconds in enumerate(expected_s)
    ]


def _in_turn(by_pump: list[list[_Piece]], pumps: dict[int, _Pump]) -> list[_Piece]:
    """All pumps' runs in order: spread evenly among each other, and first the pump that has rested longest."""
    keyed = [
        ((not piece.began_before, piece.goes_on, (place + 0.5) / len(own), pumps[piece.pump].last_start_s), piece)
        for own in by_pump
        for place, piece in enumerate(own)
    ]
    return [piece for _, piece in sorted(keyed, key=lambda each: each[0])]


def _pump_downs(
    pieces: list[_Piece], pumps: dict[int, _Pump], fullness: float, interval_s: float, usual_s: float
) -> list[list[_Piece]]:
    """Group the runs that overlapped: a lead pump first, and then the lag pumps that stopped with it."""
    groups = [[pieces[0]]]
    idle_s = interval_s - sum(piece.seconds for piece in pieces)
    crowded = idle_s < _SHORTEST_FILL * usual_s * (len(pieces) - 1)
    for piece in pieces[1:]:
        lead, group = groups[-1][0], groups[-1]
        pump = pumps[lead.pump]
        lead_s = lead.seconds + (pump.ran_s or 0.0) * lead.began_before
        needed_help = (lead.began_before and fullness > _ABOVE_START) or (
            (pump.failing or crowded) and lead_s > _LONG_RUN * piece.seconds and lead.goes_on == piece.goes_on
        )
        both_on = piece.began_before or any(each.goes_on for each in group)
        if all(each.pump != piece.pump for each in group) and (both_on or needed_help):
            group.append(piece)
        else:
            groups.append([piece])
    for group in groups:
        if not group[0].goes_on and len(group) == 1 and not group[0].began_before:
            pumps[group[0].pump].failing &= group[0].seconds > _LONG_RUN * usual_s
    return groups


def _share_out_fills(groups: list[list[_Piece]], from_s: float, to_s: float, fullness: list[float]) -> None:
    first, last = (0.5 if value != value else value for value in fullness)
    rises = [1.0] * (len(groups) + 1)
    rises[0] = 0.0 if groups[0][0].began_before else max(1 - first, _LEAST_RISE)
    rises[-1] = 0.0 if any(piece.goes_on for piece in groups[-1]) else max(last, _LEAST_RISE)
    lengths_s = [max(piece.seconds for piece in group) for group in groups]
    # Counters that are read a moment apart can add up to more than the interval.
    scale = min((to_s - from_s - _LEAST_S * sum(rise > 0 for rise in rises)) / sum(lengths_s), 1.0)
    scale = max(scale, 1e-3) if sum(rises) else (to_s - from_s) / lengths_s[0]
    per_rise_s = (to_s - from_s - scale * sum(lengths_s)) / (sum(rises) or 1.0)
    at_s = from_s
    for group, rise, length_s in zip(groups, rises, lengths_s, strict=False):
        at_s += rise * per_rise_s + scale * length_s
        # All pumps stop at the one stop level.
        for piece in group:
            piece.to_s = to_s if piece.goes_on else at_s
            piece.from_s = from_s if piece.began_before else max(piece.to_s - scale * piece.seconds, from_s + 1e-3)


def _follow_pattern(pieces: list[_Piece], from_s: float, to_s: float, midnight_s: float) -> None:
    edges_s = np.linspace(from_s, to_s, int((to_s - from_s) / _PATTERN_STEP_S) + 1)
    seconds, pump = np.array([piece.seconds for piece in pieces]), np.array([piece.pump for piece in pieces])
    inflow = pattern_at((edges_s[1:] + edges_s[:-1]) / 2, midnight_s)
    duty = np.minimum(seconds.sum() / (to_s - from_s) * inflow / inflow.mean(), _MOST_DUTY)
    starts = running_total(duty * (1 - duty))
    middle_s = np.interp((np.arange(seconds.size) + 0.5) / seconds.size * starts[-1], starts, edges_s)
    stretch = 1 / (1 - np.interp(middle_s, edges_s[:-1] + steps(edges_s) / 2, duty))
    for own in (pump == index for index in np.unique(pump)):
        seconds[own] = seconds[own].sum() * stretch[own] / stretch[own].sum()
        # One pump's runs must not overlap, however busy it was.
        bounds_s = np.concatenate(([from_s], (middle_s[own][1:] + middle_s[own][:-1]) / 2, [to_s]))
        room_s = steps(bounds_s) - 2 * _LEAST_S
        if (seconds[own] > room_s).any():
            seconds[own] = room_s * min(seconds[own].sum() / room_s.sum(), 1.0)
        half_s = seconds[own] / 2 + _LEAST_S
        middle_s[own] = np.clip(middle_s[own], bounds_s[:-1] + half_s, bounds_s[1:] - half_s)
    for piece, at_s, length_s in zip(pieces, middle_s.tolist(), seconds.tolist(), strict=True):
        piece.from_s = from_s if piece.began_before else at_s - length_s / 2
        piece.to_s = to_s if piece.goes_on else at_s + length_s / 2


def _note(pump: _Pump, piece: _Piece, from_s: float, to_s: float, fullness: float) -> None:
    """A row has a run's earliest, likeliest and latest start, the same of its end, and whether each was counted."""
    end = [to_s] * 3 if piece.goes_on else [from_s, max(piece.to_s, piece.from_s + 1e-3), to_s]
    if piece.began_before and pump.ran_s is not None:
        pump.rows[-1][3:6], pump.rows[-1][7] = end, not piece.goes_on
    else:
        start = [from_s] * 3 if piece.began_before else [from_s, piece.from_s, to_s]
        pump.rows.append([*start, *end, not piece.began_before, not piece.goes_on])
        pump.last_start_s = piece.from_s
    pump.ran_s = to_s - pump.rows[-1][1] if piece.goes_on else None
    pump.failing |= piece.goes_on and fullness > _ABOVE_START


def _spans(index: int, pump: _Pump) -> Spans:
    table = np.array(pump.rows, dtype=np.float64)
    # A run that was going when a gap began is taken to end there.
    ended = table[:, 7] > 0
    ended[:-1] = True
    spans = spans_of(index, table[:, :3], table[:, 3:6], open_start=False, open_end=False)
    return Spans(spans.pump, spans.start_s, spans.end_s, table[:, 6] > 0, ended | (pump.ran_s is None))
