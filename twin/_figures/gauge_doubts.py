"""Keeps a dead rain gauge from passing for dry weather."""

from twin._base.calendar import DAY_S, HOUR_S
from twin._figures.caveats import withdraw
from twin._inflow.model import InflowModel
from twin._results.rows import Day
from twin._signals.gauge import LONGEST_DRY_S
from twin._signals.window import Window

# With more of the day unseen, even a least figure would mislead.
_MOST_UNSEEN_S = DAY_S / 2


def may_teach(window: Window, model: InflowModel) -> bool:
    """A storm that the gauge missed would pass for dry weather. One that is long gone must not stop all learning."""
    rain = window.rain
    return rain is None or not rain.unseen_s or not model.days or window.day.start_s - rain.read_s > LONGEST_DRY_S


def doubt_rain(day: Day, window: Window) -> None:
    """Takes back or labels the rain's figures, where the gauge may have missed some."""
    if (rain := window.rain) is None:
        return
    unread = rain.read_s <= window.day.start_s
    if rain.unseen_s > _MOST_UNSEEN_S or (unread and not rain.only_tips):
        why_not = "the rain gauge was silent" if rain.unseen_s else "the rain gauge has not yet reported on this day"
        withdraw(day, why_not, "rain_mm", "rain_inflow_m3", "hourly_rain_mm")
    elif rain.unseen_s:
        hours = max(round(rain.unseen_s / HOUR_S), 1)
        withdraw(day, f"the rain gauge was silent for {hours} h", "rain_inflow_m3")
        day.caveats["rain_mm"] = "at least this much, since the rain gauge was silent for part of the day"
    elif unread:
        day.caveats["rain_mm"] = "taken as dry: the gauge reports only rain, so a dead one would look the same"
    elif not day.rain_mm and window.day.start_s - rain.wet_s > LONGEST_DRY_S:
        day.caveats["rain_mm"] = "the gauge has shown no rain for a month: check that it is not blocked"
