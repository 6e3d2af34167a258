"""What left the force main in a day: how much, how old, with how much sulfide, and what that can do to the air.

Each piece of the outflow has

    sulfide = min(growth rate * age, all the sulfur in the sulfate),

with the growth rate from the models in `twin.sulfide`, scaled by `sulfide_fit` where the site has measurements. The
day's and each hour's figures are means by volume. The ceiling for H₂S in air is the equilibrium over the worst hour's
sewage. Sewage is taken to enter the main with no sulfide and no oxygen, and dosing is not allowed for.
"""

import math

import numpy as np

from twin import sulfide
from twin._base.arrays import Floats, Ints
from twin._base.calendar import HOUR_S, LocalDay
from twin._figures import reasons
from twin._figures.sewage_age import Outflow
from twin._figures.station_day import Inflow
from twin._figures.sulfide_fit import FitMemory, match_logger, match_samples, refit
from twin._flow.observation import Observation
from twin._flow.volumes import Pumping, Slices
from twin._model.readings import Series
from twin._results.rows import Day, Hourly, SulfideSample
from twin._results.unknown import put
from twin._signals.window import Window

# A logger drifts a little under zero. A reading far under it, or above pure gas, is a fault code.
_LOWEST_DRIFT_PPM = -5
_PURE_GAS_PPM = 1e6
# The figures that are unknown when the age is.
_NEED_AGE = (
    *("retention_mean_h", "retention_max_h", "retention_over_limit_pct", "hourly_retention_h"),
    *("sulfide_mg_l", "sulfide_low_mg_l", "sulfide_high_mg_l", "sulfide_load_kg", "hourly_sulfide_mg_l"),
    *("sulfide_fit", "h2s_share_pct", "h2s_ceiling_ppm", "corrosion_band", "odour_band", "health_band"),
)


def add_outlet(
    day: Day,
    seen: Observation,
    pumping: Pumping,
    inflow: Inflow,
    outflow: Outflow | None,
    velocity_m_s: float,
    memory: FitMemory,
) -> None:
    """Sets the hourly flows and the figures for age, sulfide and H₂S. Today's samples go into `memory`.

    Needs the day's volumes, temperature and velocity. `velocity_m_s` is the mean while pumping.
    """
    _add_hourly_flows(day, seen.window.day, pumping, inflow)
    if day.velocity_max_m_s is None:
        put(day, day.unknown["velocity_max_m_s"], scoured=None)
    else:
        day.scoured = day.velocity_max_m_s >= sulfide.SCOUR_M_S
    if logged := logged_h2s(seen.window):
        put(day, "", h2s_mean_ppm=logged.value.mean(), h2s_max_ppm=logged.value.max())
    else:
        put(day, "no h2s readings", h2s_mean_ppm=None, h2s_max_ppm=None)
    if outflow is None or not outflow.volume_m3.size:
        why_not = day.unknown.get("pumped_m3") if outflow else None
        put(day, why_not or reasons.why_no_retention(seen.station), **dict.fromkeys(_NEED_AGE))
        return

    station, sewage, local = seen.station, seen.station.sewage, seen.window.day
    share, age_h = outflow.volume_m3 / outflow.volume_m3.sum(), outflow.age_s / HOUR_S
    hour = pumping.slices.hour[outflow.slice]
    mean_h, over_pct = float(share @ age_h), 100 * (share @ (outflow.age_s > station.limits.retention_s))
    put(day, "", retention_mean_h=mean_h, retention_max_h=outflow.oldest_s.max() / HOUR_S)
    put(day, "", 1, retention_over_limit_pct=over_pct)
    day.hourly_retention_h = _hourly_means(age_h, share, hour, local)

    day.sulfide_assumed = sulfide.typical_inputs(sewage, day.temperature_c)
    temperature_c = sulfide.TYPICAL_TEMPERATURE_C if day.temperature_c is None else day.temperature_c
    ph = sulfide.TYPICAL_PH if sewage.ph is None else sewage.ph
    cap_mg_l = float(sulfide.ceiling_mg_l(sewage)[0, 0])
    ppm_per_mg_l = sulfide.equilibrium_ppm(1.0, ph, temperature_c)
    growth = sulfide.main_growth_mg_l_h(sewage, station.force_main, temperature_c, velocity_m_s)
    samples = _water_samples(seen.window, pumping.slices, outflow, growth.central)
    if logged:
        samples += match_logger(logged, ppm_per_mg_l * min(growth.central * mean_h, cap_mg_l))
    if fit := refit(memory, day.date, samples, cap_mg_l):
        day.sulfide_fit, rate = fit, growth.central
        growth = sulfide.Estimate(rate * fit.factor, rate * fit.factor_low, rate * fit.factor_high)
    else:
        put(day, "needs sulfide samples or an h2s logger at the outlet, in warm sewage", sulfide_fit=None)

    # A row each for the central, low and high estimate, and a column per piece of the outflow.
    caps_mg_l = sulfide.ceiling_mg_l(sewage, sampled=fit is not None and fit.signal == "sulfide")
    formed_mg_l = np.minimum(np.array(growth)[:, None] * age_h, caps_mg_l)
    central, low, high = (formed_mg_l @ share).tolist()
    put(day, "", sulfide_mg_l=central, sulfide_low_mg_l=low, sulfide_high_mg_l=high)
    put(day, day.unknown.get("pumped_m3", ""), sulfide_load_kg=day.pumped_m3 and day.pumped_m3 * central / 1000)
    day.hourly_sulfide_mg_l = _hourly_means(formed_mg_l[0], share, hour, local)

    ceiling_ppm = ppm_per_mg_l * max(filter(None, day.hourly_sulfide_mg_l), default=0.0)
    put(day, "", 1, h2s_share_pct=100 * sulfide.h2s_share(ph, temperature_c), h2s_ceiling_ppm=ceiling_ppm)
    day.corrosion_band = sulfide.corrosion_band(central)
    day.odour_band = sulfide.odour_band(ceiling_ppm * sulfide.AIR_SHARE_OF_CEILING[1])
    day.health_band = sulfide.health_band(max(ceiling_ppm, day.h2s_max_ppm or 0.0))


def logged_h2s(window: Window) -> Series | None:
    """Today's H₂S readings without fault codes, and with drift under zero set to zero. None if there are none."""
    if "h2s" not in window.signals:
        return None
    time_s, ppm = window.today(window.signals["h2s"])
    sound = (ppm > _LOWEST_DRIFT_PPM) & (ppm <= _PURE_GAS_PPM)
    return Series(time_s[sound], np.maximum(ppm[sound], 0.0)) if sound.any() else None


def _add_hourly_flows(day: Day, local: LocalDay, pumping: Pumping, inflow: Inflow) -> None:
    if inflow.mean_m3_s is None:
        put(day, day.unknown["inflow_m3"], hourly_inflow_lps=None, hourly_outflow_m3=None)
        return
    pumped_m3 = np.bincount(pumping.slices.hour, pumping.pumped_m3)
    day.hourly_inflow_lps = _listed(1000 * inflow.hourly_m3_s, local)
    day.hourly_outflow_m3 = _listed(np.where(np.isnan(inflow.hourly_m3_s), np.nan, pumped_m3), local)


def _water_samples(window: Window, slices: Slices, outflow: Outflow, growth_mg_l_h: float) -> list[SulfideSample]:
    """Today's sulfide samples, each beside what the models give for the sewage that was leaving then."""
    if "sulfide" not in window.signals or not (samples := window.today(window.signals["sulfide"])).time_s.size:
        return []
    volume_m3 = np.bincount(outflow.slice, outflow.volume_m3)
    left = volume_m3.nonzero()[0]
    age_h = np.bincount(outflow.slice, outflow.volume_m3 * outflow.age_s)[left] / volume_m3[left] / HOUR_S
    return match_samples(samples, slices.edge_s[left] + slices.seconds[left] / 2, growth_mg_l_h * age_h)


def _hourly_means(values: Floats, weights: Floats, hour: Ints, local: LocalDay) -> Hourly:
    weight_by_hour = np.bincount(hour, weights)
    weight_by_hour[weight_by_hour == 0] = np.nan
    return _listed(np.bincount(hour, weights * values) / weight_by_hour, local)


def _listed(values: Floats, local: LocalDay) -> Hourly:
    """An entry for every hour of the local day, with None for NaN and for hours not yet reached."""
    missing = math.ceil((local.end_s - local.start_s) / HOUR_S) - values.size
    return [value if value == value else None for value in values.round(3).tolist()] + [None] * missing
