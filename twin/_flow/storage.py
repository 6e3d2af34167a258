"""What the well and its sewer store at each level, learned from how the fills and the drawdowns bend.

The level alone cannot give a volume, so each slice's storage is a multiple of its drawn volume, and that multiple is 1
in the anchor: below the stated inlet, or else in the lowest, straight part of the working band.

A sewer that backs up slows the top of every fill and of every drawdown alike. A leaking valve bends only fills, a
pump's curve only drawdowns, pulses only some of each, and a re-ranged sensor neither. So an inlet is found only where
nearly all of both bend. The fills, which have more readings, then give the shape. If that shape makes the drawdowns
straight, the storage is settled, and flows are measured with it. If not, the sewer lags behind the well, and flows are
measured below the inlet alone.
"""

import math
from dataclasses import dataclass, field, fields, replace

import numpy as np

from twin._base.arrays import MAD_TO_SD, Floats, Ints, median, quantile
from twin._flow.drawdown import WANDER, WANDER_S
from twin._flow.learned_well import OVERSHOOT_M, LearnedWell, ceiling_m, known_to_m
from twin._flow.observation import Observation
from twin._flow.passes import (
    SLICE_M,
    Passes,
    drawdown_bends,
    fill_bends,
    find_passes,
    slice_edges_m,
    slice_times,
    slice_volumes_m3,
    slices_between,
)
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._flow.volume_trace import measures_volume
from twin._model.station import Station, Table, WetWell
from twin._runs.timeline import IDLE, UNSEEN

# Fewer passes in a day have no spread to be judged by.
_LEAST_PASSES = 4
# A smaller bend puts a flow out by about 1%, and an error in the pump's curve can cause it.
_LEAST_BEND = 0.05
# A shape bends all passes. This share may seem straight all the same, from noise or a change of inflow.
_STRAIGHT_SHARE = 0.2
# A bend is beyond doubt at this many standard errors. That of a median is √(π/2) times that of a mean.
_CERTAIN, _MEDIAN_ERROR = 3, 1.25
# Wells do not change, so what is remembered stands until this many days in a row speak against it.
_CONTRARY_DAYS = 3
# A slice belongs to the band if this share of the fills cross it, since some controllers vary the start level.
_CROSSED_SHARE = 0.25
# The sewer begins where the slices hold this multiple of those below, which a day's fills do not show by chance.
_SEWER_MULTIPLE = 1.12
# An anchor needs this many slices, and one more to show that it is straight if no inlet is stated.
_ANCHOR_SLICES = 2
# A sewer that holds more than this many times the anchor magnifies any lag too much for flows to rest on it.
_MOST_ANCHORS = 8
# Benching widens a well steadily, whereas at an inlet the storage grows at least this many times faster than below it.
_KINK = 4
# One fill gives a slice's storage to about this share, as the inflow wanders.
_FILL_SD = 0.12
# A shape is the same in every fill. Where most slices stray from it by more than this, pulses have drawn it.
_UNLIKE_FILLS = 0.2
# A pass above the band gives it to about this share, before the wander of the inflow is added.
_HIGH_PASS_SD = 0.05
# Storage is known when its standard deviation is under this share.
_KNOWN_SD = 0.15
# Older passes fade once they give this precision, so that a new sensor's scale is followed: in the band, and above it.
_BEST_BAND_SD, _BEST_HIGH_SD = 0.004, 0.03
# A pass above the band takes its net flow from this many slices just below, and needs half of them.
_REFERENCE_SLICES = 8
# The level dwells at the weir, so slices this near to it say nothing.
_UNDER_WEIR_M = 0.05
# Far above any level, for carrying the highest slice's storage on.
_FAR_M = 100.0


@dataclass(kw_only=True, slots=True)
class Storage:
    """`slices` has a row for each: its number, its storage over its drawn volume, and 1 / the relative variance.

    `inlet_m` is where the sewer begins to store, if that is within the working band, which then ends at `band_top_m`.
    `settled` says that the sewer has no lag there. `judged` is False until a day has shown the band.
    """

    judged: bool = False
    inlet_m: float | None = None
    band_top_m: float | None = None
    settled: bool = False
    contrary_days: int = 0
    slices: list[tuple[int, float, float]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, slots=True)
class _Band:
    """What one day's fills show, from the inlet up. `count` is how many of them crossed each slice.

    `anchor` is the number of slices below, if the multiples rest on those.
    """

    slices: Ints
    multiple: Floats
    count: Floats
    anchor: int = 0


def with_storage(station: Station, storage: Storage) -> Station:
    """The station with what has been learned of its well; the station itself if that is nothing."""
    if not storage.slices and storage.inlet_m is None:
        return station
    return replace(station, wet_well=_learned_well(station.wet_well, storage))


def learn_storage(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
    """Add today's passes to `storage`. `seen` was observed with it."""
    varies = any(pump.variable_speed for pump in seen.station.pumps)
    if seen.slopes is None or seen.level is None or varies or not measures_volume(drawn):
        return
    _learn_band(drawn, seen, model, storage)
    _learn_above_band(drawn, seen, model, storage)


def _learned_well(drawn: WetWell, storage: Storage) -> LearnedWell:
    known = {index: (multiple, weight) for index, multiple, weight in storage.slices if weight >= _KNOWN_SD**-2}
    slices = np.array(sorted(known), dtype=np.int64)
    slices = slices[slices - np.arange(slices.size) == slices[:1]]
    multiple = np.array([max(known[index][0], 1.0) for index in slices.tolist()])
    inlet_m = drawn.inlet_level_m if storage.inlet_m is None else storage.inlet_m
    if inlet_m is None and (wide := np.minimum.accumulate(multiple[::-1])[::-1] > _SEWER_MULTIPLE).any():
        inlet_m = float(slices[wide][0] * SLICE_M)
    well = replace(drawn, inlet_level_m=inlet_m)
    known_m, top_m, volume_sd = known_to_m(well), ceiling_m(well), 0.0
    sewer: Table = ()
    if slices.size and slices[0] * SLICE_M <= known_m + OVERSHOOT_M:
        known_m = max(known_m, float(slices[-1] + 1) * SLICE_M + OVERSHOOT_M)
        if inlet_m is not None:
            sewer = _sewer_table(drawn, slices, np.where((slices + 1) * SLICE_M > inlet_m, multiple, 1.0))
        if storage.settled and storage.band_top_m is not None:
            top_m, volume_sd = storage.band_top_m + OVERSHOOT_M, known[int(slices[0])][1] ** -0.5
    drawing = {each.name: getattr(well, each.name) for each in fields(WetWell)}
    return LearnedWell(**drawing, sewer=sewer, known_to_m=known_m, ceiling_m=top_m, volume_sd=volume_sd)


def _sewer_table(drawn: WetWell, slices: Ints, multiple: Floats) -> Table:
    """The level turns within the slice above the last whole one, so a steady growth is carried on into that."""
    growth = max(float(np.diff(multiple[-3:]).min()), 0.0) if multiple.size >= 3 else 0.0
    slices, multiple = np.append(slices, slices[-1] + 1), np.append(multiple, multiple[-1] + growth)
    added_m3 = (multiple - 1) * slice_volumes_m3(drawn, slices)
    levels_m = np.append(slice_edges_m(slices), (slices[-1] + 1) * SLICE_M + _FAR_M)
    held_m3 = np.concatenate(([0.0], added_m3, added_m3[-1:] * _FAR_M / SLICE_M)).cumsum()
    return tuple(zip(levels_m.tolist(), held_m3.tolist(), strict=True))


def _learn_band(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
    assert seen.level is not None
    timeline = seen.timeline
    before_fill = np.append(timeline.alone[1:] == IDLE, False)
    runs = find_passes(seen, (timeline.alone >= 0) & (timeline.change[:-1] > 0) & before_fill)
    bends = drawdown_bends(runs, drawn, model)
    if bends.size < _LEAST_PASSES:
        return
    first_day, storage.judged = not storage.judged, True
    stated = median(seen.level.value[runs.first]) > ceiling_m(drawn)
    if not (stated or storage.inlet_m is not None or _all_bend(bends)):
        storage.contrary_days = 0
        return
    fills = find_passes(seen, (timeline.alone == IDLE) & (timeline.change[:-1] < 0))
    if fills.segment.size < _LEAST_PASSES:
        return
    bent = _all_bend(bends) and _all_bend(fill_bends(fills, drawn))
    found = _shape_of_fills(drawn, fills, None if bent else ceiling_m(drawn)) if bent or stated else None
    fits = found is not None and _straightens(drawn, found, runs, model)
    if storage.inlet_m is None:
        contrary = found is not None
    elif storage.settled:
        contrary = _is_bent(drawdown_bends(runs, seen.station.wet_well, model, storage.inlet_m))
    else:
        contrary = fits or not (stated or median(bends) > _LEAST_BEND)
    storage.contrary_days = storage.contrary_days + 1 if contrary else 0
    if contrary and (first_day or storage.contrary_days >= _CONTRARY_DAYS):
        storage.inlet_m = None if found is None else min(float(found.slices[0] * SLICE_M), ceiling_m(drawn))
        storage.band_top_m = None if found is None else float((found.slices[-1] + 1) * SLICE_M)
        storage.settled, storage.contrary_days, storage.slices = fits, 0, []
    if storage.inlet_m is None or storage.contrary_days:
        return
    if not storage.settled:
        band = _shape_by_balance(drawn, fills, storage.inlet_m)
    elif (band := _shape_of_fills(drawn, fills, storage.inlet_m)) and not _straightens(drawn, band, runs, model):
        band = None  # a leak or pulses have bent today's fills
    if band:
        storage.band_top_m = max(storage.band_top_m or -math.inf, float((band.slices[-1] + 1) * SLICE_M))
        _remember(storage, band.slices, band.multiple, band.count / _FILL_SD**2, _BEST_BAND_SD)


def _median_error(bends: Floats) -> float:
    return _MEDIAN_ERROR * MAD_TO_SD * median(np.abs(bends - median(bends))) / float(np.sqrt(bends.size))


def _all_bend(bends: Floats) -> bool:
    if bends.size < _LEAST_PASSES or quantile(bends, _STRAIGHT_SHARE) <= 0:
        return False
    return median(bends) > max(_LEAST_BEND, _CERTAIN * _median_error(bends))


def _is_bent(bends: Floats) -> bool:
    return bends.size >= _LEAST_PASSES and abs(median(bends)) > _LEAST_BEND + _CERTAIN * _median_error(bends)


def _straightens(drawn: WetWell, band: _Band, runs: Passes, model: PumpModel) -> bool:
    trial = Storage(inlet_m=float(band.slices[0] * SLICE_M))
    _remember(trial, band.slices, band.multiple, band.count / _FILL_SD**2, _BEST_BAND_SD)
    bends = drawdown_bends(runs, _learned_well(drawn, trial), model, trial.inlet_m)
    if bends.size < _LEAST_PASSES or band.multiple.sum() > _MOST_ANCHORS * band.anchor:
        return False
    return (error := _median_error(bends)) < _LEAST_BEND and abs(median(bends)) < _LEAST_BEND + error


def _times_in_band(drawn: WetWell, fills: Passes) -> tuple[Ints, Floats]:
    """The slices of the working band, and the seconds that each fill took for a drawn cubic metre of each."""
    assert fills.seen.level is not None
    level_m = fills.seen.level.value
    low_m, high_m = quantile(level_m[fills.first], _CROSSED_SHARE), quantile(level_m[fills.last], 1 - _CROSSED_SHARE)
    if not (slices := slices_between(low_m, high_m)).size:
        return slices, np.empty((fills.segment.size, 0))
    return slices, slice_times(fills, slices) / slice_volumes_m3(drawn, slices)


def _shape_of_fills(drawn: WetWell, fills: Passes, inlet_m: float | None) -> _Band | None:
    """Fit time = the fill's pace * the slice's multiple. The inlet is sought if none is given. None with no anchor."""
    slices, seconds = _times_in_band(drawn, fills)
    seconds = seconds[np.count_nonzero(seconds > 0, axis=1) > _ANCHOR_SLICES]
    crossed = seconds > 0
    seconds, count = np.where(crossed, seconds, 0.0), crossed.sum(axis=0)
    if not count.size or not count.all():
        return None
    multiple = np.ones(slices.size)
    for _ in range(4):
        pace = (seconds / multiple).sum(axis=1) / crossed.sum(axis=1)
        multiple = (seconds / pace[:, None]).sum(axis=0) / count
    if median(np.abs(seconds / np.outer(pace, multiple) - 1)[crossed]) > _UNLIKE_FILLS:
        return None
    if inlet_m is None:
        inlet_m = min(_find_inlet_m(slices, multiple), ceiling_m(drawn))
    anchor = int(np.count_nonzero((slices + 1) * SLICE_M <= inlet_m + 1e-9))
    if not _ANCHOR_SLICES <= anchor < slices.size:
        return None
    multiple /= np.average(multiple[:anchor], weights=count[:anchor])
    return _Band(slices=slices[anchor:], multiple=multiple[anchor:], count=count[anchor:] * 1.0, anchor=anchor)


def _find_inlet_m(slices: Ints, multiple: Floats) -> float:
    """One slice under the kink, as a sewer begins to store gradually. Infinite if the band has no such kink."""
    for kink in range(_ANCHOR_SLICES + 1, slices.size):
        if multiple[kink:].min() > _SEWER_MULTIPLE * multiple[:kink].mean():
            below = math.log(multiple[kink - 2] / multiple[0]) / (kink - 2)
            above = math.log(multiple[kink : kink + 2].max() / multiple[kink - 2]) / 3
            if above > _KINK * below:
                return float(slices[kink - 1] * SLICE_M)
    return math.inf


def _shape_by_balance(drawn: WetWell, fills: Passes, inlet_m: float) -> _Band | None:
    """A sewer that lags is still draining as the fill begins, so the inflow is what the cycle pumped, over its time."""
    seen = fills.seen
    assert seen.drawdowns is not None
    fills = fills[(fills.segment > 0) & (seen.timeline.alone[fills.segment - 1] >= 0)]
    flows = seen.drawdowns.ends[1].flow[fills.segment - 1]
    if ceiling_m(seen.station.wet_well) > inlet_m or not (flows := flows[flows > 0]).size:
        return None
    start_s, stop_s, end_s = (seen.timeline.flow_s[fills.segment + side] for side in (-1, 0, 1))
    inflow_m3_s = median(flows) * (stop_s - start_s) / (end_s - start_s)
    slices, seconds = _times_in_band(drawn, fills)
    multiple = seconds * inflow_m3_s[:, None]
    count = np.isfinite(multiple).sum(axis=0) * 1.0
    above = ((slices + 1) * SLICE_M > inlet_m + 1e-9) & (count > 0)
    if not above.any():
        return None
    return _Band(slices=slices[above], multiple=np.nanmedian(multiple[:, above], axis=0), count=count[above])


def _learn_above_band(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
    """After a power cut or a storm: each high pass takes its net flow from the known slices just below."""
    assert seen.level is not None
    timeline, level_m = seen.timeline, seen.level.value
    base_m = storage.band_top_m or drawn.inlet_level_m or drawn.start_level_m
    top_m = min(float(level_m.max()), (drawn.overflow_level_m or math.inf) - _UNDER_WEIR_M)
    if base_m is None or top_m < base_m + OVERSHOOT_M:
        return
    idle = timeline.alone == IDLE
    # A lagging sewer keeps pace with a slow fill, but not with a drawdown.
    lags = storage.inlet_m is not None and not storage.settled
    passes = find_passes(seen, idle | ((timeline.alone != UNSEEN) & np.append(idle[1:], False) & (not lags)))
    passes = passes[np.where(idle[passes.segment], level_m[passes.last], level_m[passes.first]) > base_m + OVERSHOOT_M]
    if not passes.segment.size:
        return
    # The readings on either side of a kink blur it, so the reference keeps clear of a stated inlet.
    clear_m = base_m - OVERSHOOT_M * (base_m == drawn.inlet_level_m)
    slices = slices_between(clear_m - (_REFERENCE_SLICES + 1) * SLICE_M, top_m)
    high = (slices + 1) * SLICE_M > base_m + 1e-9
    low = (slices + 1) * SLICE_M <= clear_m + 1e-9
    held_m3, drawn_m3 = slice_volumes_m3(seen.station.wet_well, slices), slice_volumes_m3(drawn, slices)
    gain = np.maximum(model.gain((slices + 0.5) * SLICE_M - (drawn.mid_level_m or base_m)), LEAST_GAIN)
    for row, seconds in enumerate(slice_times(passes, slices)):
        below, above = low & (seconds > 0), high & (seconds > 0)
        if 2 * np.count_nonzero(below) < _REFERENCE_SLICES or not above.any():
            continue
        inflow = reference = held_m3[below].sum() / seconds[below].sum()
        net = np.full(np.count_nonzero(above), reference)
        if not idle[passes.segment[row]]:
            inflow = passes.inflow_m3_s[row]
            net = (reference + inflow) * gain[above] / gain[below].mean() - inflow
            # A level that went on rising, or fell slowly, was in a storm, whose inflow is not that of the next fill.
            peak_m = level_m[passes.first[row] : passes.last[row]].max()
            if not net.min() > inflow or peak_m > level_m[passes.first[row]] + SLICE_M:
                continue
        apart_s = seconds[below].sum() / 2 + seconds[above].cumsum()
        variance = _HIGH_PASS_SD**2 + (WANDER * inflow / net) ** 2 * apart_s / WANDER_S
        _remember(storage, slices[above], net * seconds[above] / drawn_m3[above], 1 / variance, _BEST_HIGH_SD)


def _remember(storage: Storage, slices: Ints, multiple: Floats, weight: Floats, best_sd: float) -> None:
    rows = {index: (old, old_weight) for index, old, old_weight in storage.slices}
    for index, new, new_weight in zip(slices.tolist(), multiple.tolist(), weight.tolist(), strict=True):
        old, old_weight = rows.get(index, (0.0, 0.0))
        total = old_weight + new_weight
        rows[index] = ((old * old_weight + new * new_weight) / total, min(total, best_sd**-2))
    storage.slices = [(index, *rows[index]) for index in sorted(rows)]
