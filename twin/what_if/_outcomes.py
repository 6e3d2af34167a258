"""The same figures from a replay and from the observed days."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from twin._base.calendar import HOUR_S
from twin._figures import reasons as _reasons
from twin._forward.run import History
from twin._model.station import Station
from twin._results.rows import Day
from twin.dosing import doses
from twin.what_if._events import Events
from twin.what_if._main import MAIN_FIGURES, main_figures
from twin.what_if._results import Outcome

_NO_OVERFLOW = "needs wet_well.overflow_level"
_NO_ENERGY = (
    "needs each pump's head (the main's length, diameter and static_head, or the pump's own), or readings of its power"
)


def most_starts_in_an_hour(history: History) -> list[int]:
    """For each pump."""
    return [
        int((np.arange(1, at_s.size + 1) - at_s.searchsorted(at_s - HOUR_S, side="right")).max(initial=0))
        for at_s in map(np.array, history.starts_s)
    ]


def _spills(history: History, events: Events) -> dict[str, float]:
    spilling = np.diff(history.spilled_m3) > 0
    from_s, to_s = history.time_s[:-1][spilling], history.time_s[1:][spilling]
    first_s, last_s = events.watched_s
    watched_s = from_s[(to_s > first_s) & (from_s < last_s)]
    return {
        "spill_m3_per_day": history.spill_m3 / (len(events.plan.days) - 1),
        "spill_m3": history.spill_m3,
        "spill_min": float((to_s - from_s) @ (from_s >= events.plan.midnights_s[1])) / 60,
        "time_to_spill_min": max(watched_s[0] - first_s, 0.0) / 60 if watched_s.size else math.nan,
    }


def modelled(station: Station, events: Events, history: History) -> Outcome:
    plan, has_overflow = events.plan, station.wet_well.overflow_level_m is not None
    days, main = len(plan.days) - 1, station.force_main
    run_in_m3 = float(np.interp(plan.midnights_s[1], history.time_s, history.pumped_m3))
    figures = {
        "starts_per_day": sum(map(len, history.starts_s)) / days,
        "starts_per_hour_max": max(most_starts_in_an_hour(history)),
        "run_hours_per_day": history.run_s / HOUR_S / days,
        "pumped_m3_per_day": (history.pumped_m3[-1] - run_in_m3) / days,
        "flush_m3_per_day": plan.flush_m3 / days,
        **(_spills(history, events) if has_overflow else {}),
        "level_max_m": history.level_max_m,
        "velocity_max_m_s": history.flow_max_m3_s / (main.bore_area_m2 or math.nan),
        "energy_kwh_per_day": history.energy_kj / HOUR_S / days,
    }
    reasons = dict.fromkeys(MAIN_FIGURES, _reasons.NO_MAIN if main.volume_m3 is None else "nothing was pumped") | {
        **dict.fromkeys(("spill_m3_per_day", "spill_m3", "spill_min"), _NO_OVERFLOW),
        "time_to_spill_min": "no spill follows" if has_overflow else _NO_OVERFLOW,
        "velocity_max_m_s": _reasons.NO_BORE,
        "energy_kwh_per_day": _NO_ENERGY,
    }
    return _outcome(station, figures | main_figures(station, plan, history), reasons)


def observed(station: Station, days: list[Day]) -> Outcome:
    """Daily totals are scaled up for the little of a day that had no readings."""
    figures: dict[str, float] = {}
    reasons = {
        "flush_m3_per_day": "flush water cannot be told from sewage",
        "time_to_spill_min": "only a replay gives it",
    }
    coverage = np.array([day.coverage for day in days])
    pumped_m3 = np.array([day.pumped_m3 or 0.0 for day in days])

    def add(name: str, source: str, how: str, *, of_pumps: bool = False) -> None:
        rows: Sequence[Sequence[Any]] = [list(day.pumps.values()) if of_pumps else [day] for day in days]
        reasons[name] = next(
            (row.unknown[source] for each in rows for row in each if source in row.unknown), "not seen"
        )
        values = np.array([[getattr(row, source) for row in each] or [None] for each in rows], dtype=object)
        daily = values.astype(np.float64).max(axis=1) if how == "highest" else values.astype(np.float64).sum(axis=1)
        known = np.isfinite(daily) & (pumped_m3 > 0 if how == "by volume" else True)
        if not known.any():
            return
        if how == "highest":
            figures[name] = daily[known].max()
        elif how == "in all":
            figures[name] = daily[known].sum()
        elif how == "by volume":
            figures[name] = daily[known] @ pumped_m3[known] / pumped_m3[known].sum()
        else:
            figures[name] = daily[known].sum() / coverage[known].sum()

    add("starts_per_day", "starts", "a day", of_pumps=True)
    add("starts_per_hour_max", "starts_per_hour_max", "highest", of_pumps=True)
    add("run_hours_per_day", "run_hours", "a day", of_pumps=True)
    for name in ("pumped_m3", "spill_m3", "energy_kwh"):
        add(f"{name}_per_day", name, "a day")
    for name in ("spill_m3", "spill_min"):
        add(name, name, "in all")
    for name in ("level_max_m", "velocity_max_m_s", "retention_max_h"):
        add(name, name, "highest")
    for name in ("retention_mean_h", "sulfide_mg_l", "sulfide_low_mg_l", "sulfide_high_mg_l"):
        add(name, name, "by volume")
    return _outcome(station, figures, reasons)


def _outcome(station: Station, figures: Mapping[str, float], reasons: Mapping[str, str]) -> Outcome:
    """A figure that is absent or NaN is not known."""
    pumped_m3, price = figures.get("pumped_m3_per_day", math.nan), station.energy_price_per_kwh
    loads_kg = [figures.get(f"sulfide{end}_mg_l", math.nan) * pumped_m3 / 1000 for end in ("", "_low", "_high")]
    cost = math.nan if price is None else price * figures.get("energy_kwh_per_day", math.nan)
    figures = {**figures, "sulfide_kg_per_day": loads_kg[0], "energy_cost_per_day": cost}
    reasons = {
        **reasons,
        **dict.fromkeys(("sulfide_kg_per_day", "doses"), reasons["sulfide_mg_l"]),
        "energy_cost_per_day": "needs energy_price" if price is None else reasons["energy_kwh_per_day"],
    }
    outcome = Outcome(doses=doses(*map(float, loads_kg)) if math.isfinite(sum(loads_kg)) else None)
    for name, value in figures.items():
        if math.isfinite(value):
            setattr(outcome, name, round(float(value), 3))
    outcome.unknown = {each.name: reasons[each.name] for each in fields(outcome) if getattr(outcome, each.name) is None}
    return outcome
