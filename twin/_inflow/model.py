"""One station's inflow, hour by hour:

    inflow = base + pattern[kind of day, hour] + Σ gain * reservoir + what has lately been missed.

`base` is the mean in dry weather. It wanders, as groundwater does with the seasons. It and the gains are fitted by
weighted least squares with no gain below zero, from sums that are carried from day to day (an information filter), so
no history is kept. The pattern is a running mean of what they leave. The last term follows the latest hours' errors,
and fades over the forecast. The ranges come from how far each day was from what the model had expected of it.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints
from twin._base.calendar import HOUR_S, LocalDay
from twin._base.daily_pattern import pattern_at
from twin._inflow import catchment

# These were set on simulated catchments and one real one. Half or twice any of them changes a forecast's error little.
# As shares of the base: an hour's scatter, the scatter that a day's hours share, and the base's wander in a day.
_HOUR_SD, _DAY_SD, _WANDER_SD = 0.15, 0.06, 0.008
# A gain is seldom more than this many times the base. That keeps the first storms from giving wild ones.
_GAIN_SD = 3.0
# The slowest reservoirs look much like the base's own wander, and would take it for theirs, so they need more proof.
_SLOW_GAIN_SD = 0.5
# Older storms count for less, so that a repair shows.
_REMEMBERS_DAYS = 240.0
# The pattern is the mean of about so many days of its kind. The typical one that it starts from counts as part of one.
_PATTERN_DAYS, _TYPICAL_DAYS = 8.0, 0.5
# Once an hour's pattern rests on a few days, an hour counts as no further off than the base itself.
_SETTLED_DAYS = 3
# The quick and the slow mean of the latest errors: over how many hours, how soon each fades, and what share lasts.
_MISSED_OVER_H, _MISSED_FADES_H, _MISSED_LASTS = (1.5, 14.0), (4.0, 72.0), (0.7, 0.8)
# A day's error is put down to the rain if that was expected to add this share. Only nearly whole days are judged.
_WET_SHARE, _JUDGED_FROM = 0.15, 0.75
# The mean errors are of about so many days, and one day counts as no more than this many times the mean.
_ERROR_DAYS, _WORST_ERROR = 20.0, 4.0
_LEAST_SIZE = 1e-12
_SLOTS = 48
_TYPICAL = np.tile(pattern_at(HOUR_S * (np.arange(24) + 0.5), 0.0) - 1, 2)
# With fewer known hours, a first day does not show the mean.
_FEWEST_FIRST_HOURS = 6


@dataclass(frozen=True, kw_only=True, slots=True)
class Hours:
    """The first hours of a local day. `inflow_m3_s` is NaN where it is not known, and only a floor where `spilled`.

    `rain_mm` is None at a station that has no gauge.
    """

    day: LocalDay
    inflow_m3_s: Floats
    spilled: Bools
    rain_mm: Floats | None


@dataclass(frozen=True, kw_only=True, slots=True)
class InflowModel:
    """It holds until `until_s`. Flows are in m³/s, and gains in m³/s for each mm an hour.

    `pattern` has a workday's 24 hours and then a weekend's, and `pattern_days` how many days stand behind each.
    `information` and `evidence` are the sums for the base and then the gains. `missed` is the quick and the slow mean
    of the latest errors. `dry_error` and `rain_error` are a day's mean relative error, and of how many days.
    """

    until_s: float | None = None
    days: float = 0.0
    base: float = 0.0
    pattern: list[float] = field(default_factory=list)
    pattern_days: list[float] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)
    information: list[float] = field(default_factory=list)
    evidence: list[float] = field(default_factory=list)
    catchment: list[float] = field(default_factory=list)
    rain_seen_mm: float = 0.0
    missed: tuple[float, float] = (0.0, 0.0)
    dry_error: tuple[float, float] = (0.12, 1.0)
    rain_error: tuple[float, float] = (0.4, 1.0)

    def dry_m3_s(self, slots: Ints) -> Floats:
        dry: Floats = np.maximum(self.base + np.array(self.pattern)[slots], 0.0)
        return dry


def slots_of(day: LocalDay, hours: int) -> Ints:
    """The place in the pattern of each of a day's first hours. The clocks change in the small hours."""
    hour, extra = np.arange(hours), round((day.end_s - day.start_s) / HOUR_S) - 24
    slots: Ints = np.where(hour >= 2, hour - extra, hour).clip(0, 23) + 24 * (day.date.weekday() >= 5)
    return slots


def starting_at(mean_m3_s: float) -> InflowModel:
    """A model that knows only this mean, and takes the pattern to be the typical one."""
    return InflowModel(base=mean_m3_s, pattern=(mean_m3_s * _TYPICAL).tolist(), pattern_days=[_TYPICAL_DAYS] * _SLOTS)


def follow(model: InflowModel, hours: Hours, *, learn: bool) -> tuple[InflowModel, Floats | None]:
    """The model after these hours, and the inflow that rain gave in each. It learns only from a day that is over."""
    count, inflow = hours.inflow_m3_s.size, hours.inflow_m3_s
    slots, known = slots_of(hours.day, count), np.isfinite(inflow)
    gap_h = 0.0 if model.until_s is None else (hours.day.start_s - model.until_s) / HOUR_S
    outflows, state = None, model.catchment
    if hours.rain_mm is not None or state:
        rain_mm = np.zeros(count) if hours.rain_mm is None else hours.rain_mm
        outflows, state = catchment.drain(catchment.after_dry_hours(state or catchment.at_rest(), gap_h), rain_mm)
    if not model.pattern and np.count_nonzero(known) >= _FEWEST_FIRST_HOURS and inflow[known].any():
        model = starting_at(float(inflow[known].sum() / (1 + _TYPICAL[slots][known]).sum()))
    model = replace(
        model, until_s=hours.day.start_s + count * HOUR_S, catchment=state, missed=_faded(model.missed, gap_h)
    )
    if not model.pattern:
        return model, None
    rain = _rain_m3_s(model, outflows, count)
    expected = model.dry_m3_s(slots) + rain
    # An hour at the overflow shows only that the inflow was at least so much.
    usable = known & ~(hours.spilled & (expected > inflow))
    if learn and usable.any():
        model = _judged(model, inflow[usable], expected[usable], rain[usable], np.count_nonzero(usable) / 24)
        model = _fitted(
            model,
            inflow[usable],
            slots[usable],
            expected[usable],
            None if outflows is None else outflows[usable],
            gap_h,
        )
        rain = _rain_m3_s(model, outflows, count)
        model = _repatterned(model, (inflow - rain)[usable], slots[usable], rain[usable])
        if hours.rain_mm is not None:
            model = replace(model, rain_seen_mm=model.rain_seen_mm + float(hours.rain_mm[usable].sum()))
        expected = model.dry_m3_s(slots) + rain
    quick, slow = model.missed
    for error in np.where(usable, inflow - expected, np.nan).tolist():
        if math.isnan(error):
            quick, slow = _faded((quick, slow), 1.0)
        else:
            slow += (error - slow) / _MISSED_OVER_H[1]
            quick += (error - slow - quick) / _MISSED_OVER_H[0]
    return replace(model, missed=(quick, slow)), None if outflows is None else rain


def _faded(missed: tuple[float, float], hours: float) -> tuple[float, float]:
    return missed[0] * math.exp(-hours / _MISSED_FADES_H[0]), missed[1] * math.exp(-hours / _MISSED_FADES_H[1])


def still_missed_m3_s(model: InflowModel, hours: Floats) -> Floats:
    """What the latest errors add, so many hours after the model's time."""
    quick, slow = model.missed
    missed: Floats = _MISSED_LASTS[0] * quick * np.exp(-hours / _MISSED_FADES_H[0]) + _MISSED_LASTS[1] * slow * np.exp(
        -hours / _MISSED_FADES_H[1]
    )
    return missed


def _rain_m3_s(model: InflowModel, outflows: Floats | None, count: int) -> Floats:
    return outflows @ np.array(model.gains) if outflows is not None and model.gains else np.zeros(count)


def _judged(model: InflowModel, inflow: Floats, expected: Floats, rain: Floats, share: float) -> InflowModel:
    """Take in how far the day was from what was expected of it, as the dry part's error or as the rain's."""
    if not model.days or share < _JUDGED_FROM:
        return model
    wet, whole = float(rain.mean()), float(expected.mean())
    error = abs(float(inflow.mean()) - whole - float(still_missed_m3_s(model, np.array([12.0]))[0]))
    dry = max(whole - wet, 1e-9)
    if wet > _WET_SHARE * dry:
        left = math.sqrt(max(error**2 - (model.dry_error[0] * dry) ** 2, 0.0))
        return replace(model, rain_error=_with_error(model.rain_error, left / wet))
    return replace(model, dry_error=_with_error(model.dry_error, error / (dry + wet)))


def _with_error(so_far: tuple[float, float], error: float) -> tuple[float, float]:
    mean, count = so_far[0], min(so_far[1] + 1, _ERROR_DAYS)
    return mean + (min(error, _WORST_ERROR * mean + 0.01) - mean) / count, count


def _fitted(
    model: InflowModel, inflow: Floats, slots: Ints, expected: Floats, outflows: Floats | None, gap_h: float
) -> InflowModel:
    scale = max(model.base, 0.1 * float(inflow.mean()), 1e-9)
    size = 1 if outflows is None else 1 + catchment.RESERVOIRS
    information, evidence = np.zeros((size, size)), np.zeros(size)
    if held := len(model.evidence):
        information[:held, :held], evidence[:held] = np.reshape(model.information, (held, held)), model.evidence
    days = 1 + gap_h / 24
    information, evidence = (each * math.exp(-days / _REMEMBERS_DAYS) for each in (information, evidence))
    # The base has wandered since, so what was known of it counts for less.
    wander = days * (_WANDER_SD * scale) ** 2
    loss = information[0] * wander / (1 + wander * information[0, 0])
    information, evidence = information - np.outer(loss, information[0]), evidence - loss * evidence[0]

    terms = np.ones((inflow.size, 1)) if outflows is None else np.column_stack((np.ones(inflow.size), outflows))
    level = np.maximum((inflow + expected) / 2, scale) / scale
    weight = 1 / ((_HOUR_SD * scale) ** 2 * level)
    left = inflow - np.array(model.pattern)[slots]
    if outflows is None and model.days >= _SETTLED_DAYS:  # with no gauge, a storm must not lift the base for days
        left = model.base + (left - model.base).clip(-scale, scale)
    # The hours of one day share an error, so they count for less than so many apart would.
    shared = (_DAY_SD * scale) ** 2
    weighted = terms.T * weight
    weighted -= np.outer(weighted.sum(axis=1), weight) * shared / (1 + shared * weight.sum())
    information, evidence = information + weighted @ terms, evidence + weighted @ left
    found = _solved(information, evidence, scale)
    return replace(
        model,
        days=model.days + inflow.size / 24,
        base=float(found[0]),
        gains=found[1:].tolist(),
        information=information.ravel().tolist(),
        evidence=evidence.tolist(),
    )


def _solved(information: Floats, evidence: Floats, scale: float) -> Floats:
    if evidence.size == 1:
        return np.array([max(evidence[0] / information[0, 0], 0.0)])
    from scipy.optimize import nnls

    doubt = np.append(0.0, (np.where(catchment.IS_GROUNDWATER, _SLOW_GAIN_SD, _GAIN_SD) * scale) ** -2)
    # Least squares wants a square root of the sums. Rounding may have left them a trace short of having one.
    sizes, axes = np.linalg.eigh(information + np.diag(doubt))
    roots = np.sqrt(np.maximum(sizes, _LEAST_SIZE * sizes[-1]))
    found: Floats = nnls(roots[:, None] * axes.T, evidence @ axes / roots, maxiter=100 * evidence.size)[0]
    return found


def _repatterned(model: InflowModel, dry: Floats, slots: Ints, rain: Floats) -> InflowModel:
    pattern, days, scale = np.array(model.pattern), np.array(model.pattern_days), max(model.base, 1e-9)
    error = dry - model.base - pattern[slots]
    # A storm that no gauge saw must not become part of the pattern.
    error = np.where(days[slots] > _SETTLED_DAYS, error.clip(-scale, scale), error)
    weight = 1 / (1 + rain / scale) ** 2
    days[slots] = np.minimum(days[slots] + weight, _PATTERN_DAYS)
    pattern[slots] += error * weight / days[slots]
    # Until a weekend has been seen it is taken to be like a workday, and likewise the other way.
    other = (slots + 24) % _SLOTS
    pattern[other] = np.where(days[other] <= _TYPICAL_DAYS, pattern[slots], pattern[other])
    return replace(model, pattern=pattern.tolist(), pattern_days=days.tolist())
