"""The well's volume at each switch, where no fast level shows it: the stop level at a stop, and so on."""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Floats, steps, stretches
from twin._base.calendar import LocalDay
from twin._base.cycle_formulas import FURTHER_LAG_M
from twin._flow.level_by_phase import fit_by_phase
from twin._flow.level_by_spread import emptying_time_s, fit_by_spread
from twin._flow.switch_levels import Band, Bands, CycleMemory, inlet_share, level_of, stated_band
from twin._flow.volume_trace import measures_volume, stored_m3
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._runs.counts import Counts
from twin._runs.timeline import IDLE, UNSEEN, Timeline, whole_fills
from twin._signals.window import ROUND_S

# With no set points at all, a fill counts as one unit, which still shows when a flow changes.
_UNIT_BAND = Band(stop_m3=0.0, start_m3=1.0, error=0.0)
# The rise from the start level to the lag level is known only to this share: nothing here measures it.
_LAG_SD = 0.25
# So many equal readings in a row come from a frozen sensor, and teach nothing.
_FROZEN_READINGS = 4
# A week's days outvote a wet spell.
_DAYS_KEPT = 7


@dataclass(frozen=True, kw_only=True, slots=True)
class Cycles:
    """For each edge of the timeline: the volume above the stop level and its variance, or NaN.

    `band_error` is the relative error that all of them share. `level` is the level that they imply through the window.
    Unless `in_volume`, the volumes are only in proportion to the true ones.
    """

    bands: Bands
    above_stop_m3: Floats
    variance: Floats
    band_error: Floats
    in_volume: bool
    level: Series | None


def bands_of_counts(
    well: WetWell, counts: Counts, level: Series | None, day: LocalDay, memory: CycleMemory
) -> tuple[Bands | None, Floats, CycleMemory]:
    """The bands where runs are counted, how full the well was at each poll, and what there is to remember."""
    stated, fullness = stated_band(well, memory.band_scale), np.full(counts.time_s.size, np.nan)
    learned = replace(memory, lift_s=emptying_time_s(counts) or memory.lift_s)
    if level is None or counts.poll_s > ROUND_S:
        return Bands(stated, stated) if stated else None, fullness, learned
    bands, readings_m3 = fit_by_spread(well, counts, _teaching(well, level, day, memory), memory, stated)
    if bands is None:
        return None, fullness, learned
    nearest = np.minimum(level.time_s.searchsorted(counts.time_s - counts.poll_s / 4), level.time_s.size - 1)
    read = np.abs(level.time_s[nearest] - counts.time_s) <= counts.poll_s / 4
    above_stop_m3 = stored_m3(well, level.value[nearest]) - bands.at(counts.time_s, "stop_m3")
    highest_m3 = bands.at(counts.time_s, "rise_m3") + 3**0.5 * bands.at(counts.time_s, "start_sd_m3")
    band = bands.after if bands.after.measured else None
    return (
        bands,
        np.where(read, above_stop_m3 / highest_m3, np.nan),
        replace(learned, band=band, readings_m3=readings_m3),
    )


def follow_cycles(
    well: WetWell, timeline: Timeline, level: Series | None, day: LocalDay, memory: CycleMemory, bands: Bands | None
) -> tuple[Cycles, CycleMemory]:
    """`bands` are given where the runs were counted. Where they were timed, the bands are found here."""
    offset_m3 = offset_variance = None
    stated = stated_band(well, memory.band_scale)
    if bands is None and level is not None:
        fit = fit_by_phase(well, timeline, _teaching(well, level, day, memory), memory, stated)
        if fit:
            bands, offset_m3, offset_variance = fit.bands, fit.offset_m3, fit.offset_variance
            memory = replace(memory, band=bands.after if bands.after.measured else None, sums=fit.sums)
    bands = bands or Bands(stated or _UNIT_BAND, stated or _UNIT_BAND)

    time_s, idle = timeline.flow_s, timeline.alone == IDLE
    after_idle, before_idle = np.append(False, idle), np.append(idle, False)
    start, stop = (timeline.change > 0) & after_idle, (timeline.change < 0) & before_idle
    lag = (timeline.change > 0) & np.append(False, timeline.alone >= 0)
    rise_m3, hidden = bands.at(time_s, "rise_m3"), bands.at(time_s, "hidden")
    lag_m3 = _lag_share(well) * rise_m3
    start_m3 = rise_m3 if offset_m3 is None else rise_m3 + np.append(0.0, offset_m3)
    start_variance = (
        bands.at(time_s, "start_sd_m3") ** 2 if offset_variance is None else np.append(0.0, offset_variance)
    )
    above_stop_m3 = np.select([start, stop, lag], [start_m3, 0.0, rise_m3 + lag_m3], np.nan)
    variance = np.select([start, stop, lag], [start_variance, 0.0, (_LAG_SD * lag_m3) ** 2], np.nan)
    sized = bands.after is not _UNIT_BAND
    # A sewer that backs up within the band holds an unknown part of each fill, unless readings have shown it.
    whole = bands.after.measured or inlet_share(well, bands.after.stop_m3, bands.after.start_m3) is None
    cycles = Cycles(
        bands=bands,
        above_stop_m3=above_stop_m3 * hidden,
        variance=variance * hidden**2,
        band_error=bands.at(time_s, "error"),
        in_volume=sized and whole and measures_volume(well),
        level=_implied_level(well, timeline, bands.at(time_s, "stop_m3") + above_stop_m3, level) if sized else level,
    )
    return cycles, replace(memory, days=(memory.days + _todays_cycle(timeline, day))[-_DAYS_KEPT:])


def _teaching(well: WetWell, level: Series, day: LocalDay, memory: CycleMemory) -> Series:
    """Today's readings as volumes, without those of a frozen sensor."""
    keep = (level.time_s >= day.start_s) & (level.time_s < day.end_s) & (not memory.paused)
    for first, after in zip(*stretches(steps(level.value) == 0), strict=True):
        keep[first : after + 1] &= after + 1 - first < _FROZEN_READINGS
    return Series(level.time_s[keep], stored_m3(well, level.value[keep]))


def _lag_share(well: WetWell) -> float:
    """The rise from the start level to the lag level, as a share of the band."""
    if well.stop_level_m is None or well.start_level_m is None:
        return FURTHER_LAG_M
    lag_m = well.start_level_m + FURTHER_LAG_M if well.lag_start_level_m is None else well.lag_start_level_m
    stop_m3, start_m3, lag_m3 = stored_m3(well, np.array([well.stop_level_m, well.start_level_m, lag_m]))
    return float((lag_m3 - start_m3) / (start_m3 - stop_m3))


def _implied_level(well: WetWell, timeline: Timeline, volume_m3: Floats, level: Series | None) -> Series | None:
    """The level at each switch, with the readings between. After the last stop it rises as in the fill before."""
    volume_m3, time_s = volume_m3.copy(), timeline.flow_s
    fills = whole_fills(timeline).nonzero()[0]
    if level is None and fills.size and timeline.alone[-1] == IDLE and timeline.change[-2] < 0:
        share = min(float(steps(time_s)[-1] / max(steps(time_s)[fills[-1]], 1.0)), 1.0)
        volume_m3[-1] = volume_m3[-2] + share * steps(volume_m3)[fills[-1]]
    known = np.isfinite(volume_m3)
    time_s, level_m = time_s[known], level_of(well, volume_m3[known])
    if level is not None:
        time_s, level_m = np.append(level.time_s, time_s), np.append(level.value, level_m)
    time_s, first = np.unique(time_s, return_index=True)
    return Series(time_s, level_m[first]) if time_s.size else None


def _todays_cycle(timeline: Timeline, day: LocalDay) -> list[tuple[float, float, float]]:
    """The day's duty, starts per second and mean run, if most of it was seen."""
    seconds = steps(np.clip(timeline.switch_s, day.start_s, day.end_s)) * (timeline.alone != UNSEEN)
    today = (timeline.switch_s >= day.start_s) & (timeline.switch_s < day.end_s)
    starts, run_s = int(np.maximum(timeline.change[today], 0).sum()), float(seconds @ timeline.running.sum(axis=0))
    seen_s = float(seconds.sum())
    return (
        [(run_s / seen_s, starts / seen_s, run_s / starts)] if starts and seen_s > (day.end_s - day.start_s) / 2 else []
    )
