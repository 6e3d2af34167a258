"""`sulfide_risk`: for three days, much sulfide or old sewage at the outlet, in sewage warm enough to make it.

    excess = max(sulfide / the `sulfide` limit, longest retention / the `retention` limit)

It is raised after three days in a row with an excess of 1 or more, and cleared after three well under 1. The sulfide
is the central estimate of `twin.sulfide`, which is a model's unless it was fitted to samples. So the finding is for
the planner, and is never an alarm.
"""

import datetime as dt
from zoneinfo import ZoneInfo

from twin._base.calendar import HOUR_S
from twin._base.wording import figure
from twin._findings.context import ClosedDay, Streaks
from twin._results.kinds import Kind
from twin._results.rows import Hourly, Quantity
from twin._results.sentences import Phrase, phrase
from twin.sulfide import NEGLIGIBLE_BELOW_C, SCOUR_M_S, TYPICAL_TEMPERATURE_C, cap_note

# This many days in a row raise or clear it, so that a quiet weekend does neither.
_DAYS = 3
# The excess must fall under this to clear, so that a main near its limit does not chatter.
_CLEARS_AT = 0.85
# Sulfide is a mean and not a total, so half a day's readings will do.
_LEAST_COVERAGE = 0.5
# The rest choose only the message's words. Warmth, and an inflow under this share of the design's, are named as causes.
_WARM_C = 20.0
_LOW_INFLOW = 0.7
# The hours named are those whose sewage is at least this share as old as the oldest.
_NEAR_PEAK = 0.75
# If they span this many hours, the message says "all day".
_ALL_DAY_HOURS = 18


def check_sulfide(closed: ClosedDay, streaks: Streaks) -> None:
    log, day, limits = closed.today.log, closed.day, closed.today.station.limits
    cold = day.temperature_c is not None and day.temperature_c <= NEGLIGIBLE_BELOW_C
    if not cold and (day.sulfide_mg_l is None or day.coverage < _LEAST_COVERAGE):
        return
    sulfide_mg_l, limit_h = day.sulfide_mg_l or 0.0, limits.retention_s / HOUR_S
    # Where the course of the day is not known, the longest stay is at least the mean one.
    longest_h = day.retention_max_h or day.retention_mean_h or 0.0
    excess = 0.0 if cold else max(sulfide_mg_l / limits.sulfide_mg_l, longest_h / limit_h)
    days = streaks.count("sulfide", bad=excess >= 1, good=excess < _CLEARS_AT)
    if days <= -_DAYS:
        log.clear(Kind.SULFIDE_RISK, None, closed.at_s)
    elif days >= _DAYS:
        strong = sulfide_mg_l >= limits.sulfide_mg_l
        from_hour, to_hour = _worst_hours(closed, day.hourly_retention_h) if day.hourly_retention_h else (None, None)
        log.report(
            Kind.SULFIDE_RISK,
            None,
            "info",
            closed.at_s,
            _message(closed, from_hour, to_hour, _why(closed, longest_h, limit_h)),
            (sulfide_mg_l, limits.sulfide_mg_l, "mg/L") if strong else (longest_h, limit_h, "h"),
            retention_max_h=day.retention_max_h,
            design_retention_h=day.design_retention_h,
            temperature_c=day.temperature_c,
            sulfide_low_mg_l=day.sulfide_low_mg_l,
            sulfide_high_mg_l=day.sulfide_high_mg_l,
            sulfide_load_kg=day.sulfide_load_kg,
            worst_from_hour=from_hour,
            worst_to_hour=to_hour,
        )


def _worst_hours(closed: ClosedDay, hourly: Hourly) -> tuple[int, int]:
    """On the station's clock: the unbroken stretch around the oldest outflow, which may span midnight."""
    known = [(hour, age) for hour, age in enumerate(hourly) if age is not None]
    peak = max(range(len(known)), key=lambda row: known[row][1])
    high = [age >= _NEAR_PEAK * known[peak][1] for _, age in known]
    if all(high) and known[-1][0] - known[0][0] >= _ALL_DAY_HOURS:
        return 0, 0
    first = last = peak
    while last - first + 1 < len(known) and high[(last + 1) % len(known)]:
        last += 1
    while last - first + 1 < len(known) and high[first - 1]:
        first -= 1
    if all(high):
        first, last = 0, -1
    start_s, zone = closed.today.seen.window.day.start_s, ZoneInfo(closed.today.station.timezone)
    hours = known[first][0], known[last % len(known)][0] + 1
    from_hour, to_hour = (dt.datetime.fromtimestamp(start_s + hour * HOUR_S, zone).hour for hour in hours)
    return from_hour, to_hour


def _message(closed: ClosedDay, from_hour: int | None, to_hour: int | None, why: Phrase) -> Phrase:
    day, station, sulfide_mg_l = closed.day, closed.today.station, closed.day.sulfide_mg_l or 0.0
    if from_hour is None:
        when, to_sample = "at hours that the readings do not show", "in the early morning"
    elif from_hour == to_hour:
        when, to_sample = "much the same all day", "at any hour"
    else:
        when, to_sample = f"worst from {from_hour:02}:00 to {to_hour:02}:00", "in those hours"
    capped = cap_note(station.sewage, sulfide_mg_l)
    return phrase(
        "On {date}, sewage left the main with about {sulfide} mg/L of sulfide ({source}: {low} to {high}), {when}. "
        "{capped}{why} Expect odour and corrosion at the outlet{below}: sample there {to_sample}, and consider "
        "flushing or dosing.",
        date=f"{day.date.day} {day.date:%b}",
        sulfide=figure(sulfide_mg_l),
        source="fitted to measurements" if day.sulfide_fit else "modelled",
        low=figure(day.sulfide_low_mg_l or 0),
        high=figure(day.sulfide_high_mg_l or 0),
        when=when,
        capped=capped and capped + " ",
        why=why,
        below=f", on the way into {station.discharges_to}" if station.discharges_to else "",
        to_sample=to_sample,
    )


def _why(closed: ClosedDay, longest_h: float, limit_h: float) -> Phrase:
    day = closed.day
    causes = ["It stood there for " + ("up to" if day.retention_max_h else "a mean of") + " {longest} h{over}"]
    inflow_share = day.inflow_m3 / day.design_inflow_m3 if day.inflow_m3 is not None and day.design_inflow_m3 else 1.0
    if inflow_share < _LOW_INFLOW:
        causes.append("the inflow was only {inflow_share:.0%} of design")
    if day.temperature_c is None:
        temperature = Quantity(TYPICAL_TEMPERATURE_C, "°C", "as_given")
        causes.append("its temperature is taken as {temperature}")
    else:
        temperature = Quantity(day.temperature_c, "°C")
        if day.temperature_c >= _WARM_C:
            causes.append("it was warm, at {temperature}")
    if day.scoured is False:
        causes.append("the main never reached the {scouring_velocity} that scours it")
    return phrase(
        "; ".join(causes) + ".",
        longest=figure(longest_h),
        over=f", over the {limit_h:g} h limit" if longest_h > limit_h else "",
        inflow_share=inflow_share,
        temperature=temperature,
        scouring_velocity=Quantity(SCOUR_M_S, "m/s", "as_given"),
    )
