"""The stop and start levels from the spread of the readings, where no switch is timed.

The well fills and empties at a nearly even rate, so readings at random moments lie evenly between the two levels. A
controller that varies its start level thins them out towards the top. The stop level, the mean start level and its
range are found by maximum likelihood on a grid, over the last week or so of readings.

The set points have moved when readings keep falling outside the band, or have stayed out of a part of it for too long
to be chance. A poll that keeps time with the cycle does that too, so the runs' length must have changed to match.
"""

from dataclasses import replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, median, quantile, running_total, steps
from twin._flow.switch_levels import Band, Bands, CycleMemory, inlet_share
from twin._model.readings import Series
from twin._model.station import WetWell
from twin._runs.counts import Counts

# This many readings place each level to about 0.3% of the band, and keep the checkpoint small.
_READINGS_KEPT = 700
# Fewer readings than this say less than the station file.
_LEAST_READINGS = 12
# The ends of the readings are taken at these quantiles, so that a visit does not stretch the grid.
_LOW, _HIGH = 0.03, 0.97
# The grid, in shares of that range: stop levels around its bottom, mean start levels around its top, and their ranges.
_STOPS = np.linspace(-0.3, 0.06, 73)
_STARTS = np.linspace(0.75, 1.3, 111)
_RANGES = np.array([0.0, 0.08, 0.16, 0.24, 0.32, 0.45])
# Half of all controllers are taken to start at a fixed level.
_RANGE_PRIOR = np.log([1.0, 0.2, 0.2, 0.2, 0.2, 0.2])
# The sensor's noise blurs each end over about this share of the range.
_BLUR = 0.025
# This share of the readings may lie anywhere, as during a visit.
_STRAYS = 0.01
# A reading is outside the band if it is this share of it beyond an end.
_OUTSIDE = 0.05
# The set points have moved when _MISSES readings among _IN_A_ROW successive ones are outside.
_MISSES, _IN_A_ROW = 4, 24
# The band has narrowed when a part of it has stayed empty against these odds.
_CHANCE = 1e-3
# Bands whose volumes differ by less than this share need no confirmation by the runs' length.
_SAME_VOLUME = 0.08
# While pumps run for more than this share of an hour, the level is held up by a storm and not spread evenly.
_MOST_DUTY = 0.55
_DUTY_SPAN_S = 3600.0
# A run is long at this multiple of the pump's usual one.
_LONG_RUN = 1.6
# A pump's usual run is taken as at most this multiple of the station's, or a dead pump's long runs would seem usual.
_UNEQUAL = 1.25
# The station's usual run is this quantile of the recent days' means.
_USUAL_RUN_QUANTILE = 0.8
# The sewer may begin to store water at these shares of the band. It is believed at these odds, as a natural logarithm.
_INLETS = np.linspace(0.25, 0.92, 68)
_CLEAR_LOG_ODDS = 7.0
# It is not taken to hold more than this many times the well's own volume.
_MOST_HIDDEN = 4.0


def fit_by_spread(
    well: WetWell, counts: Counts, stored: Series, memory: CycleMemory, stated: Band | None
) -> tuple[Bands | None, list[float]]:
    """The bands, and the readings to keep. `stored` is today's readings as volumes."""
    cycling = _in_plain_cycles(counts, stored.time_s, _usual_run_s(memory))
    time_s, volume_m3 = stored.time_s[cycling], np.append(memory.readings_m3, stored.value[cycling])
    earlier, known = memory.band, len(memory.readings_m3)
    first = _first_of_a_move(volume_m3, known, earlier) if earlier else None
    if earlier and first is not None and (moved := _fit(well, volume_m3[first:])):
        changed_s = float(time_s[first - known]) if first >= known else -np.inf
        if _runs_agree(counts, changed_s, memory.lift_s, moved.rise_m3 / earlier.rise_m3):
            return Bands(earlier, moved, changed_s), _kept(volume_m3[first:])
    band = _fit(well, volume_m3[-_READINGS_KEPT:]) or earlier or stated
    return Bands(band, band) if band else None, _kept(volume_m3)


def _usual_run_s(memory: CycleMemory) -> float | None:
    """On the long side, so that the runs after some days of short cycling are not all taken for long ones."""
    return quantile(np.array([run_s for _, _, run_s in memory.days]), _USUAL_RUN_QUANTILE) if memory.days else None


def _in_plain_cycles(counts: Counts, time_s: Floats, usual_run_s: float | None) -> Bools:
    """Whether each time is clear of storms, and of long runs, as after a power cut or when a pump moves nothing."""
    run_s = running_total(np.sum([pump.run_s * counts.sound for pump in counts.pumps], axis=0))
    ahead_s, behind_s = (np.interp(time_s + side * _DUTY_SPAN_S / 2, counts.time_s, run_s) for side in (1, -1))
    plain: Bools = ahead_s - behind_s < _MOST_DUTY * _DUTY_SPAN_S
    ran_s = counts.time_s[1:][steps(run_s) > 0]
    for pump in counts.pumps:
        if pump.starts is None or not (started := pump.starts.nonzero()[0]).size:
            continue
        length_s = np.add.reduceat(pump.run_s, started) / pump.starts[started]
        usual_s = min(median(length_s), _UNEQUAL * (usual_run_s or np.inf))
        for start_s in counts.time_s[started[length_s > _LONG_RUN * usual_s + pump.step_s]].tolist():
            filling_s = ran_s[ran_s <= start_s].max(initial=-np.inf)
            plain &= (time_s < min(filling_s, start_s - _DUTY_SPAN_S)) | (time_s > start_s + _DUTY_SPAN_S)
    return plain


def emptying_time_s(counts: Counts, from_s: float = -np.inf) -> float | None:
    """How long a run would take with no inflow, from the counts after `from_s`."""
    rows = counts.sound & (counts.time_s[:-1] >= from_s)
    starts = sum(int(pump.starts[rows].sum()) for pump in counts.pumps if pump.starts is not None)
    run_s = sum(float(pump.run_s[rows].sum()) for pump in counts.pumps)
    lift_s = run_s / starts * (1 - run_s / float(steps(counts.time_s)[rows].sum())) if starts else 0.0
    return lift_s if lift_s > 0 else None


def _kept(volume_m3: Floats) -> list[float]:
    kept: list[float] = volume_m3[-_READINGS_KEPT:].round(4).tolist()
    return kept


def _fit(well: WetWell, volume_m3: Floats) -> Band | None:
    if volume_m3.size < _LEAST_READINGS:
        return None
    low_m3 = quantile(volume_m3, _LOW)
    if (range_m3 := quantile(volume_m3, _HIGH) - low_m3) <= 0:
        return None
    place, count = np.unique(((volume_m3 - low_m3) / range_m3).round(3), return_counts=True)
    above_stop = np.clip((place - _STOPS[:, None]) / _BLUR + 0.5, _STRAYS, 1.0)
    below_start = np.clip((_STARTS[:, None, None] - place) / np.hypot(_RANGES, _BLUR)[:, None] + 0.5, _STRAYS, 1.0)
    rise = _STARTS[None, :, None] - _STOPS[:, None, None]
    likelihood = (np.log(above_stop) @ count)[:, None, None] + np.log(below_start) @ count + _RANGE_PRIOR
    likelihood -= volume_m3.size * np.log(rise)
    weight = np.exp(likelihood - likelihood.max())
    weight /= weight.sum()
    stop, mean_rise = float(weight.sum(axis=(1, 2)) @ _STOPS), float((weight * rise).sum())
    # Levels spread evenly over a range r have the standard deviation r / √12.
    start_sd = float(weight.sum(axis=(0, 1)) @ _RANGES) / 12**0.5
    band = Band(
        stop_m3=low_m3 + stop * range_m3,
        start_m3=low_m3 + (stop + mean_rise) * range_m3,
        error=float((weight * (rise - mean_rise) ** 2).sum()) ** 0.5 / mean_rise,
        start_sd_m3=start_sd * range_m3,
        measured=True,
    )
    return _with_sewer(well, band, (place - stop) / mean_rise, count)


def _with_sewer(well: WetWell, band: Band, fullness: Floats, count: Ints) -> Band:
    """Allow for a sewer that stores water too, so that the level lingers above its inlet.

    The level spends time in each part of the band in proportion to what that part stores. So if the inlet is half way
    up and only a quarter of the readings lie below it, a fill takes in twice the well's own volume.
    """
    stated = inlet_share(well, band.stop_m3, band.start_m3)
    inlets, total = _INLETS if stated is None else np.array([stated]), int(count.sum())
    below = np.clip((fullness < inlets[:, None]) @ count / total, 1 / total, 1 - 1 / total)
    log_odds = (
        total * (below * np.log(below / inlets) + (1 - below) * np.log((1 - below) / (1 - inlets))) * (below < inlets)
    )
    if stated is None and log_odds.max() < _CLEAR_LOG_ODDS:
        return band
    weight = np.exp(log_odds - log_odds.max())
    weight /= weight.sum()
    hidden = np.clip(inlets / below, 1.0, _MOST_HIDDEN)
    mean = float(weight @ hidden)
    variance = weight @ ((hidden / mean - 1) ** 2 + (1 - below) / below / total)
    return replace(band, hidden=mean, hidden_error=float(variance) ** 0.5, error=float(band.error**2 + variance) ** 0.5)


def _first_of_a_move(volume_m3: Floats, known: int, band: Band) -> int | None:
    """The index of the first reading under new set points. The first `known` readings are from the days before."""
    fullness = (volume_m3 - band.stop_m3) / band.rise_m3
    reach = 3**0.5 * band.start_sd_m3 / band.rise_m3
    margin = _OUTSIDE + 2 * band.error
    outside = (fullness < -margin) | (fullness > 1 + reach + margin)
    for first in outside.nonzero()[0].tolist():
        lasting = np.count_nonzero(outside[first:]) >= _MISSES / _IN_A_ROW / 2 * (outside.size - first)
        if first >= known - _IN_A_ROW and lasting and np.count_nonzero(outside[first : first + _IN_A_ROW]) >= _MISSES:
            return int(first)
    inside = np.clip(fullness, 0.0, 1.0)[::-1]
    covered = np.maximum.accumulate(inside) - np.minimum.accumulate(inside) + _BLUR
    count = np.arange(1.0, inside.size + 1)
    # The chance that n even readings all lie within a stretch c is about n c^(n - 1).
    chance = np.log(count) + (count - 1) * np.log(covered / max(1 - reach / 2, margin))
    return inside.size - 1 - int(chance.argmin()) if inside.size and chance.min() < np.log(_CHANCE) else None


def _runs_agree(counts: Counts, from_s: float, usual_lift_s: float | None, ratio: float) -> bool:
    """Whether the runs since then are nearer in length to a band of this ratio than to the old one."""
    if abs(ratio - 1) < _SAME_VOLUME:
        return True
    lift_s = emptying_time_s(counts, from_s)
    if not lift_s or not usual_lift_s:
        return usual_lift_s is None
    change = np.log(lift_s / usual_lift_s)
    return bool(abs(change - np.log(ratio)) < abs(change))
