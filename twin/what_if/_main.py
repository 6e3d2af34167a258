"""Retention and sulfide in the main under a replay, by plug flow."""

import numpy as np

from twin import sulfide
from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S
from twin._forward.run import History
from twin._model.station import Station
from twin._results.rows import Day
from twin.what_if._inflow import Schedule

MAIN_FIGURES = ("retention_mean_h", "retention_max_h", "sulfide_mg_l", "sulfide_low_mg_l", "sulfide_high_mg_l")
_SLIVER_M3 = 1e-6


def main_figures(station: Station, plan: Schedule, history: History) -> dict[str, float]:
    """What leaves when the total pumped is x went in when it was x less the main's volume. Empty if not known."""
    main_m3, time_s, total_m3 = station.force_main.volume_m3, history.time_s, history.pumped_m3
    midnights_m3 = np.interp(plan.midnights_s[1:], time_s, total_m3)
    if main_m3 is None or midnights_m3[-1] - midnights_m3[0] < 1000 * _SLIVER_M3:
        return {}
    # Before the run-in, the main is taken to have filled at the mean flow.
    time_s = np.append(-main_m3 * time_s[-1] / total_m3[-1], time_s)
    total_m3 = np.append(-main_m3, total_m3)

    cuts_m3 = np.unique(np.concatenate([total_m3, total_m3 + main_m3, midnights_m3]).clip(*midnights_m3[[0, -1]]))
    wide = np.diff(cuts_m3) > _SLIVER_M3
    ends_m3, volume_m3 = np.array([cuts_m3[:-1], cuts_m3[1:]])[:, wide], np.diff(cuts_m3)[wide]

    def passing_s(ends_m3: Floats) -> Floats:
        step = total_m3.searchsorted(ends_m3.mean(axis=0)) - 1
        at_s: Floats = time_s[step] + (ends_m3 - total_m3[step]) * np.diff(time_s)[step] / np.diff(total_m3)[step]
        return at_s

    left_s = passing_s(ends_m3)
    ends_h = (left_s - passing_s(ends_m3 - main_m3)) / HOUR_S
    age_h, share = ends_h.mean(axis=0), volume_m3 / volume_m3.sum()
    flow_m3_s = float(volume_m3.sum() / (left_s[1] - left_s[0]).sum())
    growth = np.array([_growth_mg_l_h(station, day, flow_m3_s) for day in plan.days[1:]])
    formed = growth[midnights_m3.searchsorted(ends_m3.mean(axis=0)) - 1].T * age_h
    sampled = any(day.sulfide_fit and day.sulfide_fit.signal == "sulfide" for day in plan.days)
    at_outlet = np.minimum(formed, sulfide.ceiling_mg_l(station.sewage, sampled=sampled)) @ share
    return dict(zip(MAIN_FIGURES, (share @ age_h, ends_h.max(), *at_outlet), strict=True))


def _growth_mg_l_h(station: Station, day: Day, flow_m3_s: float) -> tuple[float, float, float]:
    """Central, low and high: by the models, or by the site's own rate where samples had given one by that day."""
    main, fit = station.force_main, day.sulfide_fit
    temperature_c = sulfide.TYPICAL_TEMPERATURE_C if day.temperature_c is None else day.temperature_c
    growth = sulfide.main_growth_mg_l_h(station.sewage, main, temperature_c, flow_m3_s / (main.bore_area_m2 or np.nan))
    if fit is None:
        return growth
    return growth.central * fit.factor, growth.central * fit.factor_low, growth.central * fit.factor_high
