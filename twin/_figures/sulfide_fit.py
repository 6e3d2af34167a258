"""The site's own sulfide rate, as a factor on the models' central one, from what was measured at the outlet.

Each sampled day gives one ratio of measured to modelled, however many readings it has: they share that day's errors.
"""

import datetime as dt
import math
from dataclasses import dataclass, field, replace
from statistics import fmean, median

import numpy as np

from twin import sulfide
from twin._base.arrays import MAD_TO_SD, Z_90, Floats
from twin._base.calendar import HOUR_S, stamp
from twin._model.readings import Series
from twin._results.rows import SulfideFit, SulfideSample

_KEPT_DAYS = 365
_MOST_DAYS = 60
_DETECTION_MG_L = 0.05
_DETECTION_PPM = 0.1
_LOGGED_S = 12 * HOUR_S
# Standard deviations of logarithms: of the models among themselves, of one day's ratio before the site shows its own,
# and of what no number of samples removes.
_MODELS_SD = 1.0
_USUAL_DAY_SD, _USUAL_DAY_WEIGHT = 0.35, 3
_METHOD_SD = 0.06
_AIR_SHARE = math.sqrt(math.prod(sulfide.AIR_SHARE_OF_CEILING))
_AIR_SHARE_SD = math.log(sulfide.AIR_SHARE_OF_CEILING[1] / _AIR_SHARE) / Z_90

_Ratios = list[tuple[dt.date, float]]


@dataclass(kw_only=True, slots=True)
class FitMemory:
    """The logarithm of measured over modelled on each sampled day, and the fit that these give."""

    in_water: _Ratios = field(default_factory=list)
    in_air: _Ratios = field(default_factory=list)
    fit: SulfideFit | None = None


def match_samples(samples: Series, left_s: Floats, modelled_mg_l: Floats) -> list[SulfideSample]:
    """Each sample beside the sewage that left nearest in time, within an hour. An hour's samples become their mean."""
    nearest = ((left_s[1:] + left_s[:-1]) / 2).searchsorted(samples.time_s)
    usable = (np.abs(left_s[nearest] - samples.time_s) <= HOUR_S) & (samples.value > -_DETECTION_MG_L)
    rows = np.array([samples.time_s, np.maximum(samples.value, 0.0), modelled_mg_l[nearest]])[:, usable]
    _, first, count = np.unique(rows[0] // HOUR_S, return_index=True, return_counts=True)
    return [
        SulfideSample(time=stamp(time_s), signal="sulfide", measured=round(measured, 3), modelled=round(modelled, 3))
        for time_s, measured, modelled in (np.add.reduceat(rows, first, axis=1) / count).T.tolist()
    ]


def match_logger(logged: Series, ceiling_ppm: float) -> list[SulfideSample]:
    """The day's mean in air, beside what is typical over the modelled sewage. A few hours do not stand for a day."""
    if logged.time_s[-1] - logged.time_s[0] < _LOGGED_S:
        return []
    measured, modelled = round(float(logged.value.mean()), 3), round(_AIR_SHARE * ceiling_ppm, 3)
    return [SulfideSample(time=stamp(float(logged.time_s.mean())), signal="h2s", measured=measured, modelled=modelled)]


def refit(memory: FitMemory, date: dt.date, samples: list[SulfideSample], cap_mg_l: float) -> SulfideFit | None:
    """Takes in today's samples. Those of the water, while there are any, stand before the logger's."""
    factor = memory.fit.factor if memory.fit else 1.0
    # Where both sample and model have used up the sulfate, any higher rate fits as well.
    in_water = [s for s in samples if s.signal == "sulfide" and min(s.measured, factor * s.modelled) < 0.9 * cap_mg_l]
    in_air = [sample for sample in samples if sample.signal == "h2s"]
    if _note(memory.in_water, date, in_water, _DETECTION_MG_L) | _note(memory.in_air, date, in_air, _DETECTION_PPM):
        memory.fit = _fit(memory) if memory.in_water or memory.in_air else None
    if memory.fit is None:
        return None
    shown = [sample for sample in samples if sample.signal == memory.fit.signal]
    for sample in shown:
        fitted = sample.modelled * memory.fit.factor
        sample.fitted = round(min(fitted, cap_mg_l) if sample.signal == "sulfide" else fitted, 3)
    return replace(memory.fit, samples=shown)


def _note(ratios: _Ratios, date: dt.date, samples: list[SulfideSample], detection: float) -> bool:
    """Adds today's ratio and forgets old ones. True if that changed anything."""
    before = ratios[:]
    if samples and (modelled := fmean(sample.modelled for sample in samples)) >= detection:
        ratios.append((date, math.log(max(fmean(sample.measured for sample in samples), detection) / modelled)))
    while ratios and (len(ratios) > _MOST_DAYS or (date - ratios[0][0]).days > _KEPT_DAYS):
        del ratios[0]
    return ratios != before


def _fit(memory: FitMemory) -> SulfideFit:
    """A mean with outliers pulled in, weighed against the models' own spread."""
    ratios = memory.in_water or memory.in_air
    logs = [ratio for _, ratio in ratios]
    middle = median(logs)
    reach = 2.5 * max(MAD_TO_SD * median(abs(each - middle) for each in logs), _USUAL_DAY_SD / 2)
    logs = [min(max(each, middle - reach), middle + reach) for each in logs]
    mean = fmean(logs)
    squares = sum((each - mean) ** 2 for each in logs)
    day_variance = (squares + _USUAL_DAY_WEIGHT * _USUAL_DAY_SD**2) / (len(logs) - 1 + _USUAL_DAY_WEIGHT)
    variance = day_variance / len(logs) + (_METHOD_SD if memory.in_water else _AIR_SHARE_SD) ** 2
    trust = _MODELS_SD**2 / (_MODELS_SD**2 + variance)
    factor, margin = math.exp(trust * mean), math.exp(Z_90 * math.sqrt(trust * variance))
    return SulfideFit(
        signal="sulfide" if memory.in_water else "h2s",
        factor=round(factor, 4),
        factor_low=round(factor / margin, 4),
        factor_high=round(factor * margin, 4),
        sampled_days=len(logs),
        last_sampled=ratios[-1][0],
        scatter_pct=round(100 * math.expm1(math.sqrt(day_variance)), 1),
    )
