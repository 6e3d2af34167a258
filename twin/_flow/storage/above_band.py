"""The storage above the working band, which only a power cut or a storm shows."""

import math

import numpy as np

from twin._flow.drawdown import WANDER, WANDER_S
from twin._flow.learned_well import OVERSHOOT_M
from twin._flow.observation import Observation
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._flow.storage.memory import Storage, remember
from twin._flow.storage.passes import (
    SLICE_M,
    find_passes,
    slice_times,
    slice_volumes_m3,
    slices_between,
)
from twin._model.station import WetWell
from twin._runs.timeline import IDLE, UNSEEN

# A pass above the band gives it to about this share, before the wander of the inflow is added.
_HIGH_PASS_SD = 0.05
# Older passes fade once they give this precision, so that a new sensor's scale is followed.
_BEST_HIGH_SD = 0.03
# A pass above the band takes its net flow from this many slices just below, and needs half of them.
_REFERENCE_SLICES = 8
# The level dwells at the weir, so slices this near to it say nothing.
_UNDER_WEIR_M = 0.05


def learn_above_band(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
    """Each high pass takes its net flow from the known slices just below."""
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
        remember(storage, slices[above], net * seconds[above] / drawn_m3[above], 1 / variance, _BEST_HIGH_SD)
