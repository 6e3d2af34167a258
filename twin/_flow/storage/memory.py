"""What is remembered of the storage, slice by slice, and the well that follows from it."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from twin._base.arrays import Floats, Ints
from twin._flow.learned_well import OVERSHOOT_M, LearnedWell, ceiling_m, known_to_m
from twin._flow.storage.passes import (
    SLICE_M,
    slice_edges_m,
    slice_volumes_m3,
)
from twin._model.station import Station, Table, WetWell

# The sewer begins where the slices hold this multiple of those below, which a day's fills do not show by chance.
SEWER_MULTIPLE = 1.12
# Storage is known when its standard deviation is under this share.
_KNOWN_SD = 0.15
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


def with_storage(station: Station, storage: Storage) -> Station:
    """The station with what has been learned of its well; the station itself if that is nothing."""
    if not storage.slices and storage.inlet_m is None:
        return station
    return replace(station, wet_well=learned_well(station.wet_well, storage))


def learned_well(drawn: WetWell, storage: Storage) -> LearnedWell:
    known = {index: (multiple, weight) for index, multiple, weight in storage.slices if weight >= _KNOWN_SD**-2}
    slices = np.array(sorted(known), dtype=np.int64)
    slices = slices[slices - np.arange(slices.size) == slices[:1]]
    multiple = np.array([max(known[index][0], 1.0) for index in slices.tolist()])
    inlet_m = drawn.inlet_level_m if storage.inlet_m is None else storage.inlet_m
    if inlet_m is None and (wide := np.minimum.accumulate(multiple[::-1])[::-1] > SEWER_MULTIPLE).any():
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


def remember(storage: Storage, slices: Ints, multiple: Floats, weight: Floats, best_sd: float) -> None:
    rows = {index: (old, old_weight) for index, old, old_weight in storage.slices}
    for index, new, new_weight in zip(slices.tolist(), multiple.tolist(), weight.tolist(), strict=True):
        old, old_weight = rows.get(index, (0.0, 0.0))
        total = old_weight + new_weight
        rows[index] = ((old * old_weight + new * new_weight) / total, min(total, best_sd**-2))
    storage.slices = [(index, *rows[index]) for index in sorted(rows)]
