"""The storage within the working band.

A sewer that backs up slows the top of every fill and of every drawdown alike. A leaking valve bends only fills, a
pump's curve only drawdowns, pulses only some of each, and a re-ranged sensor neither. So an inlet is found only where
nearly all of both bend. The fills, which have more readings, then give the shape. If that shape makes the drawdowns
straight, the storage is settled, and flows are measured with it. If not, the sewer lags behind the well, and flows are
measured below the inlet alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import MAD_TO_SD, Floats, Ints, median, quantile
from twin._flow.learned_well import ceiling_m
from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._flow.storage.memory import SEWER_MULTIPLE, Storage, learned_well, remember
from twin._flow.storage.passes import (
    SLICE_M,
    Passes,
    drawdown_bends,
    fill_bends,
    find_passes,
    slice_times,
    slice_volumes_m3,
    slices_between,
)
from twin._model.station import WetWell
from twin._runs.timeline import IDLE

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
# Older passes fade once they give this precision, so that a new sensor's scale is followed.
_BEST_BAND_SD = 0.004


@dataclass(frozen=True, kw_only=True, slots=True)
class _Band:
    """What one day's fills show, from the inlet up. `count` is how many of them crossed each slice.

    `anchor` is the number of slices below, if the multiples rest on those.
    """

    slices: Ints
    multiple: Floats
    count: Floats
    anchor: int = 0


def learn_band(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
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
        remember(storage, band.slices, band.multiple, band.count / _FILL_SD**2, _BEST_BAND_SD)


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
    remember(trial, band.slices, band.multiple, band.count / _FILL_SD**2, _BEST_BAND_SD)
    bends = drawdown_bends(runs, learned_well(drawn, trial), model, trial.inlet_m)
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
        if multiple[kink:].min() > SEWER_MULTIPLE * multiple[:kink].mean():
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
