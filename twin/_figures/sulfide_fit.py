"""The site's own sulfide rate, as a factor on the models' central one, from what was measured at the outlet.

Each sampled day gives one ratio of measured to modelled, however many readings it has: they share that day's errors.
With m the mean logarithm of the ratios, v the variance of that mean, and s² the variance among the models,

    ln(factor) = w m,   w = s² / (s² + v),   90% interval = ± 1.645 √(w v).

This is the usual update of a normal prior, centred on the models, by a normal measurement. It assumes that the models
are wrong by one factor in every season. A fit to H₂S in air stays wide, as the share that reaches the air is unknown.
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

# A year's samples span the seasons. Older ones, or more than the latest 60 days', would hide a change at the site.
_KEPT_DAYS = 365
_MOST_DAYS = 60
# About the least that a field kit and a logger can show. A lower reading counts as this, which keeps its log finite.
_DETECTION_MG_L = 0.05
_DETECTION_PPM = 0.1
# H₂S swings through the day, so a logger must span half of it for its mean to count.
_LOGGED_S = 12 * HOUR_S
# Above this share of the cap, the sulfate limits the sulfide, and a sample says nothing of the rate.
_NEAR_CAP = 0.9
# A day further than this many standard deviations from the median is pulled in to there, as it may be a bad sample.
_OUTLIER_SD = 2.5
# The rest are standard deviations of logarithms. The models differ among themselves by a factor of two or three.
_MODELS_SD = 1.0
# One day's ratio is assumed to scatter by this much. The assumption weighs as three days against the site's own.
_USUAL_DAY_SD, _USUAL_DAY_WEIGHT = 0.35, 3
# An allowance for the bias of the sampling method, which no number of samples removes.
_METHOD_SD = 0.06
# The range of the share of equilibrium that sewer air holds is read as a 90% interval about its geometric mean.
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
    """Take today's samples into `memory`, and return the fit with those samples beside it. None without any fit.

    Samples of the water, while any are kept, are used in place of the logger's.
    """
    factor = memory.fit.factor if memory.fit else 1.0
    # Where both sample and model have used up the sulfate, any higher rate fits as well.
    limited_mg_l = _NEAR_CAP * cap_mg_l
    in_water = [s for s in samples if s.signal == "sulfide" and min(s.measured, factor * s.modelled) < limited_mg_l]
    in_air = [sample for sample in samples if sample.signal == "h2s"]
    water_changed = _note(memory.in_water, date, in_water, _DETECTION_MG_L)
    air_changed = _note(memory.in_air, date, in_air, _DETECTION_PPM)
    if water_changed or air_changed:
        memory.fit = _fit(memory) if memory.in_water or memory.in_air else None
    if memory.fit is None:
        return None
    fit = memory.fit
    return replace(fit, samples=[_with_fitted(s, fit.factor, cap_mg_l) for s in samples if s.signal == fit.signal])


def _with_fitted(sample: SulfideSample, factor: float, cap_mg_l: float) -> SulfideSample:
    fitted = sample.modelled * factor
    return replace(sample, fitted=round(min(fitted, cap_mg_l) if sample.signal == "sulfide" else fitted, 3))


def _note(ratios: _Ratios, date: dt.date, samples: list[SulfideSample], detection: float) -> bool:
    """Adds today's ratio and forgets old ones. True if that changed anything."""
    before = ratios[:]
    if samples and (modelled := fmean(sample.modelled for sample in samples)) >= detection:
        ratios.append((date, math.log(max(fmean(sample.measured for sample in samples), detection) / modelled)))
    while ratios and (len(ratios) > _MOST_DAYS or (date - ratios[0][0]).days > _KEPT_DAYS):
        del ratios[0]
    return ratios != before


def _fit(memory: FitMemory) -> SulfideFit:
    """The factor and its interval, by the equations at the top of this module."""
    ratios = memory.in_water or memory.in_air
    logs = [ratio for _, ratio in ratios]
    middle = median(logs)
    # A few days may agree by chance, so their spread is taken as at least half of the usual one.
    spread = max(MAD_TO_SD * median(abs(each - middle) for each in logs), _USUAL_DAY_SD / 2)
    reach = _OUTLIER_SD * spread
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
