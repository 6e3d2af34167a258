"""`level_scale_changed`, and `set_points_moved` at a station with no level: a step in flow that is not real.

Flow is a volume over a time. If the level sensor is re-ranged, or a float slips, the volume is wrong by some factor,
and every pump's flow and the inflow all step by that factor together. A burst or a restriction moves the pumps alone.
Two things tell them apart:

- The motor's load follows a real change of flow.
- So does the duty, the share of the time that pumps run: the same sewage takes 1 / (1 + c) of the time at a flow that
  has changed by c. It is held against the usual duty of those hours, allowing for how the hours before compared.

Their odds are multiplied. While they are even the verdict waits, and after a few hours the step is taken as real.
A gain that was put down to the floats is judged again on each whole day of the next week, since it may be a burst.
"""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from statistics import fmean

import numpy as np

from twin._base.arrays import Floats, running_total, steps
from twin._base.calendar import DAY_S, HOUR_S
from twin._baseline.history import FlowHistory
from twin._findings.context import Today
from twin._findings.flow.step_test import FlowStep, change_since
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase
from twin._runs.spans import LATEST, LIKELIEST
from twin._runs.timeline import IDLE, UNSEEN

_DAYS_KEPT = 8
# A wrong volume changes every pump's flow alike. Within these multiples of this pump's step, another's is the same.
_ALIKE_FROM, _ALIKE_TO = 0.6, 1.6
# A real step moves the load, up or down, by about this share of itself, give or take the second.
_LOAD_FOLLOWS, _LOAD_FOLLOWS_SD = 0.3, 0.25
# The supply's drift and the few readings leave a steady load in doubt by this share.
_LOAD_SD = 0.012
# A flat power curve is rare but not unknown, so a steady load gives no better odds than this, as a natural logarithm.
_MOST_LOAD_ODDS = 3.0
# The duty of a whole day differs from the usual by this share, and that of a single hour by this much more.
_DAY_SD, _HOUR_SD = 0.04, 0.09
# Rain makes far larger differences, so they follow Student's t with these few degrees of freedom.
_FREEDOM = 4
# The hours before the step, without the last, in which it may have begun. About half of their excess lasts.
_BEFORE_S, _UNSURE_S, _LASTING = 6 * HOUR_S, HOUR_S / 2, 0.6
# Odds beyond the first figure decide at once. After the wait, a wrong volume needs only the second.
_CLEAR_ODDS, _FAIR_ODDS = 2.2, 0.5
_LONGEST_WAIT_S = 3.5 * HOUR_S
# Until half a day has evened out the hours, a gain with no load is put down to the volume only at odds of 30 to 1.
_UNCHECKED_GAIN_S, _DECISIVE_ODDS = DAY_S / 2, 3.4
# The duty alone decides nothing sooner than this, since the cycle in which the step fell distorts it.
_LEAST_WAIT_S = 2 * HOUR_S
# A scale within this share of the first one has been put right.
_PUT_RIGHT = 0.05
# A wet spell may hide the shorter pumping after a burst for this long.
_DOUBTED_S = 7 * DAY_S
# After this long the new scale is taken to be meant, and the finding clears.
_ACCEPTED_S = 30 * DAY_S


class Verdict(Enum):
    REAL = auto()
    WRONG_VOLUME = auto()
    UNDECIDED = auto()


@dataclass(kw_only=True, slots=True)
class ScaleMemory:
    """Flows now read `factor` times what they did at first. `duty` has each recent day's start and its hourly duty.

    `hidden` and `rise_m3` are those of the learned band on which yesterday's flows rested. `doubted_gain` is a step
    that was put down to the floats, and `dry_duty` the least duty before it. Steps are real until `real_until_s`.
    """

    factor: float = 1.0
    since_s: float = 0.0
    hidden: float = 1.0
    rise_m3: float = 0.0
    doubted_gain: float = 1.0
    dry_duty: float = 0.0
    real_until_s: float = 0.0
    duty: list[tuple[float, list[float]]] = field(default_factory=list)


def weigh_step(
    today: Today, memory: ScaleMemory, pump: str, histories: dict[str, FlowHistory], step: FlowStep
) -> Verdict:
    metered = today.seen.volumes is not None or any(runs and runs.metered for runs in today.flows.measurements)
    others = [change_since(history, step.since_s) for name, history in histories.items() if name != pump]
    alike = all(_ALIKE_FROM < change / step.change < _ALIKE_TO for runs, change in others if runs)
    if metered or not alike or step.since_s < memory.real_until_s:
        return Verdict.REAL
    odds = _odds_by_duty(today, memory, step) + _odds_by_load(step)
    waited = step.after.at_s - step.since_s >= _LONGEST_WAIT_S
    if step.load_change is None and step.after.at_s - step.since_s < _LEAST_WAIT_S:
        return Verdict.UNDECIDED
    # A missed burst is a spill, and a few hours' duty can mislead. So on floats a gain is real at first.
    unchecked = step.load_change is None and today.seen.level is None
    doubted = unchecked and step.change > 0 and step.after.at_s - step.since_s < _UNCHECKED_GAIN_S
    if odds > (_DECISIVE_ODDS if doubted else _FAIR_ODDS if waited else _CLEAR_ODDS):
        # Another pump that has run since must have shown its own flow first.
        spans, pumps = today.seen.switching.spans, today.station.pumps
        since = (spans.start_s[:, LIKELIEST] > step.since_s) & (spans.end_s[:, LATEST] <= step.after.at_s)
        ran = np.unique(spans.pump[since & (spans.pump < len(pumps))]).size - 1
        shown = sum(runs > 0 for runs, _ in others)
        if waited and not shown and others and step.change < 0:
            return Verdict.REAL  # rags need not move the current, and are far commoner than a new scale
        return Verdict.WRONG_VOLUME if shown >= ran and (shown or waited) else Verdict.UNDECIDED
    return Verdict.REAL if waited or odds < -_CLEAR_ODDS else Verdict.UNDECIDED


def take_new_scale(today: Today, memory: ScaleMemory, histories: dict[str, FlowHistory], step: FlowStep) -> None:
    """Bring the runs since the step back to the first scale, on which the baselines stand, and report the change."""
    changes = [change_since(history, step.since_s) for history in histories.values()]
    factor = 1 + sum(runs * change for runs, change in changes) / sum(runs for runs, _ in changes)
    for history in histories.values():
        history.recent = [run.scaled(1 / factor) if run.from_s >= step.since_s else run for run in history.recent]
        history.unsettled = [run for run in history.unsettled if run.to_s < step.since_s - _UNSURE_S]
        history.odd_since_s = None
    memory.factor, memory.since_s = memory.factor * factor, step.since_s
    seen, at_s, memory.doubted_gain = today.seen, step.after.at_s, 1.0
    # Without a level, the stated band has been corrected for any earlier change.
    total = memory.factor if seen.level is not None else memory.factor / seen.learned.band_scale
    kind = Kind.SET_POINTS_MOVED if seen.level is None else Kind.LEVEL_SCALE_CHANGED
    if abs(total - 1) < _PUT_RIGHT:
        memory.factor /= total
        today.log.clear(kind, None, at_s)
        return
    words = phrase(
        "Since {since}, every pump and the inflow seem {change:.0%} {way}, which no pump or main explains.",
        since=today.clock(step.since_s),
        change=abs(total - 1),
        way="larger" if total > 1 else "smaller",
    )
    well = today.station.wet_well
    if seen.level is not None:
        cause = phrase(
            "Likely the level sensor was replaced or re-ranged: check its reading against a tape at two levels. Until "
            "then, flows and alarm levels may be out by as much."
        )
    elif well.start_level_m is not None and well.stop_level_m is not None:
        band_m = well.start_level_m - well.stop_level_m
        cause = phrase(
            "Likely a float has been moved, or has slipped: they now lie about {band} apart, where the station file "
            "has {stated}. Measure their heights.",
            band=Quantity(band_m / total, "m", "hundredths"),
            stated=Quantity(band_m, "m", "hundredths"),
        )
    else:
        cause = phrase("Likely a float has been moved, or has slipped: measure their heights.")
    # Rain can hide the shorter pumping that follows a burst, and only the motor's load would then tell.
    may_be_burst = factor > 1 and step.load_change is None
    if may_be_burst:
        memory.doubted_gain = factor if seen.level is None else 1.0
        memory.dry_duty = min((fmean(hourly) for _, hourly in memory.duty), default=0.0)
        cause = phrase("{cause} If nothing has changed there, suspect a burst main, and walk the line.", cause=cause)
    today.log.report(
        kind,
        None,
        "warning" if may_be_burst else "info",
        at_s,
        phrase("{words} {cause}", words=words, cause=cause),
        (100 * total, 100.0, "%"),
        scale=total,
    )


def follow_learned_band(today: Today, memory: ScaleMemory, histories: dict[str, FlowHistory]) -> None:
    """Keep the histories on the scale of the flows, as slow level readings teach more of the well."""
    if (cycles := today.seen.cycles) is None:
        return
    band = cycles.bands.after
    if band.hidden != memory.hidden:
        for history in histories.values():
            history.rescale(band.hidden / memory.hidden)
    if memory.factor != 1 and band.measured and memory.rise_m3:
        # It may have been the set points that moved, which the readings show only after a while.
        memory.factor *= band.rise_m3 / memory.rise_m3
        if abs(memory.factor - 1) < _PUT_RIGHT:
            memory.factor = 1.0
            today.log.clear(Kind.LEVEL_SCALE_CHANGED, None, today.seen.window.day.start_s)
    memory.hidden, memory.rise_m3 = band.hidden, band.rise_m3


def note_duty(today: Today, memory: ScaleMemory, at_s: float) -> None:
    """Remember the day's duty, if the whole day was seen."""
    day, slices = today.seen.window.day, today.flows.pumping.slices
    if at_s - memory.since_s > _ACCEPTED_S:
        today.log.clear(Kind.LEVEL_SCALE_CHANGED, None, at_s)
    time_s, run_s = _run_time(today, math.inf)
    if slices.seen.all() and time_s.size > 1 and slices.seconds.sum() >= day.end_s - day.start_s - 1:
        edges_s = day.start_s + HOUR_S * np.arange(25)
        hourly = steps(_extended(edges_s, time_s, run_s)) / HOUR_S
        memory.duty = [*memory.duty[1 - _DAYS_KEPT :], (day.start_s, hourly.round(4).tolist())]
        if memory.doubted_gain > 1 and memory.since_s < day.start_s < memory.since_s + _DOUBTED_S:
            _review_gain(today, memory, float(hourly.mean()), at_s)


def _review_gain(today: Today, memory: ScaleMemory, duty: float, at_s: float) -> None:
    """If the day's pumping fell by half the gain or more, the gain is real. The floats get their old distance back."""
    if duty < memory.dry_duty / memory.doubted_gain**0.5:
        memory.factor /= memory.doubted_gain
        memory.doubted_gain, memory.real_until_s = 1.0, at_s + DAY_S / 2
        today.log.clear(Kind.SET_POINTS_MOVED, None, at_s)


def _run_time(today: Today, until_s: float) -> tuple[Floats, Floats]:
    """The pumping time so far at each start from rest, which evens out the runs and fills between."""
    timeline = today.seen.timeline
    run_s = running_total(steps(timeline.switch_s) * (timeline.alone != IDLE) * (timeline.alone != UNSEEN))
    lead = (timeline.change > 0) & np.append(False, timeline.alone == IDLE) & (timeline.latest_s <= until_s)
    gaps = (timeline.alone == UNSEEN) & (timeline.switch_s[:-1] < min(until_s, today.seen.window.day.end_s))
    lead[: gaps.nonzero()[0].max(initial=0)] = False
    return timeline.switch_s[lead], run_s[lead]


def _extended(at_s: Floats, time_s: Floats, run_s: Floats) -> Floats:
    """The pumping time at any time, going on at the nearest cycle's duty beyond the starts."""
    duty = steps(run_s) / np.maximum(steps(time_s), 1.0)
    beyond_s = at_s - np.clip(at_s, time_s[0], time_s[-1])
    extended_s: Floats = np.interp(at_s, time_s, run_s) + beyond_s * np.where(beyond_s < 0, duty[0], duty[-1])
    return extended_s


def _odds_by_load(step: FlowStep) -> float:
    if step.load_change is None:
        return 0.0
    size = min(abs(step.change), 1.0)
    real_sd = _LOAD_FOLLOWS_SD * size + _LOAD_SD
    real = -(((abs(step.load_change) - _LOAD_FOLLOWS * size) / real_sd) ** 2) / 2 - math.log(2 * real_sd)
    return min(-((step.load_change / _LOAD_SD) ** 2) / 2 - math.log(_LOAD_SD) - real, _MOST_LOAD_ODDS)


def _odds_by_duty(today: Today, memory: ScaleMemory, step: FlowStep) -> float:
    """The logarithm of how much likelier the duty since the step is if the volume is wrong than if the step is real."""
    time_s, run_s = _run_time(today, step.after.at_s)
    earlier = [hourly for start_s, hourly in memory.duty if start_s + DAY_S <= step.since_s + HOUR_S]
    if not earlier or time_s.size < 2 or step.change <= -1:
        return 0.0
    usual, midnight_s = np.median(np.array(earlier), axis=0), today.seen.window.day.start_s
    spans = [
        (start_s + HOUR_S * np.arange(25), running_total(HOUR_S * np.array(each))) for start_s, each in memory.duty
    ]
    spans = [
        (np.minimum(edges_s, time_s[0]), np.interp(np.minimum(edges_s, time_s[0]), edges_s, each))
        for edges_s, each in spans
    ]

    def excess(from_s: float, to_s: float) -> float | None:
        """The logarithm of the pumping time over the usual, in as much of that span as is known."""
        found_s = expected_s = 0.0
        for edges_s, total_s in (*spans, (time_s, run_s)):
            ends_s = np.clip([from_s, to_s], edges_s[0], edges_s[-1])
            days, since_s = np.divmod(ends_s - midnight_s, DAY_S)
            usual_s = HOUR_S * (days * usual.sum() + np.interp(since_s / HOUR_S, np.arange(25), running_total(usual)))
            found_s += float(steps(np.interp(ends_s, edges_s, total_s))[0])
            expected_s += float(steps(usual_s)[0])
        return math.log(found_s / expected_s) if min(found_s, expected_s) > 0 else None

    if (after := excess(step.since_s, float(time_s[-1]))) is None:
        return 0.0
    hours = max(float(time_s[-1]) - step.since_s, _UNSURE_S) / HOUR_S
    if not today.seen.switching.by_rounds:
        after -= _LASTING * (excess(step.since_s - _BEFORE_S, step.since_s - _UNSURE_S) or 0.0)
    variance = _DAY_SD**2 + _HOUR_SD**2 / hours
    real, wrong = (math.log1p(miss**2 / variance / _FREEDOM) for miss in (after + math.log1p(step.change), after))
    return (_FREEDOM + 1) / 2 * (real - wrong)
