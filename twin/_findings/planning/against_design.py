"""The station against its drawings and the standards, one whole day at a time.

- `below_design_flow`: a pump's baseline and usual flow are both under its design flow by more than `below_design`.
  It needs the well's shape or a flow meter, and a well larger than its drawing looks the same.
- `cycle_time_deviation`: the mean cycle differs by more than `cycle_deviation` from the one expected. With the working
  volume V, the design flow Q and each hour's inflow q, the starts expected per second are the mean of q·(1 - q/Q)/V.
  This holds for pumps of fixed speed, one at a time.
- `long_detention`: at the day's mean inflow, sewage stands in the well for longer than `detention`.
- `low_velocity`: the day's highest velocity in the main is under `velocity`.

Each is held back while another finding explains it, or makes the day's figures wrong.
"""

import numpy as np

from twin._base.calendar import WHOLE_DAY
from twin._base.wording import figure
from twin._baseline.history import FlowHistory
from twin._figures.station_day import design_flow_m3_s
from twin._findings.context import MISLEADING, SUDDEN, ClosedDay, Streaks
from twin._findings.flow.household import flow_is_its_own, limit_for
from twin._findings.flow.wording import flow_against, flow_figures
from twin._findings.planning.set_points import moved_levels
from twin._results.kinds import Group, Kind, kinds_in
from twin._results.rows import Quantity
from twin._results.sentences import phrase

_EXPLAINS_CYCLES = kinds_in(Group.ALTERS_CYCLES)
# Detention and velocity need this many days in a row to be raised or cleared, so that a weekend does neither.
_DAYS = 3
# Moved set points show at once, so the cycle needs only a second day to confirm it.
_CYCLE_DAYS = 2
# The shortfall must stand with the baseline raised by this many standard errors: about 95% sure.
_BASELINE_ERRORS = 2
# With a longer cycle, a day has too few for a mean.
_LONGEST_CYCLE_MIN = 6 * 60
# Above this share of a pump's flow, the inflow may start a second pump, and the formula no longer holds.
_HIGHEST_INFLOW = 0.8
# Pulses from upstream break the formula's steady inflow, so the limit is widened by this factor.
_PULSED_WIDENING = 2
# Each finding clears only at this multiple of its limit, so that a station near the limit does not chatter.
_DEVIATION_CLEARS_AT = 2 / 3
_DETENTION_CLEARS_AT = 0.9
_VELOCITY_CLEARS_AT = 1.05
_UNKNOWN_CAUSE = (
    "Likely the start or stop level has been moved, or the station file is wrong: compare the controller's set points "
    "with the file."
)


def check_design_flows(closed: ClosedDay, histories: dict[str, FlowHistory]) -> None:
    log, station = closed.today.log, closed.today.station
    for (pump, history), model in zip(histories.items(), closed.today.models, strict=False):
        design, baseline, usual = model.design_flow_m3_s, history.established_baseline, history.usual
        if not design or not history.in_volume or usual is None or not flow_is_its_own(station, pump):
            continue
        limit = limit_for(station, pump, "below_design_pct")
        if usual.flow > design * (1 - limit * _DEVIATION_CLEARS_AT):
            log.clear(Kind.BELOW_DESIGN_FLOW, pump, closed.at_s)
        elif baseline and max(baseline.flow, usual.flow) + _BASELINE_ERRORS * baseline.error < design * (1 - limit):
            if log.find(Kind.BELOW_DESIGN_FLOW, pump) or log.spans_s(MISLEADING):
                continue
            log.report(
                Kind.BELOW_DESIGN_FLOW,
                pump,
                "info",
                closed.at_s,
                phrase(
                    "{pump} has delivered {flow}, since its record began. Likely old wear, a fouled main, or a well "
                    "larger than the station file says: check the well's size first, then the impeller.",
                    pump=pump,
                    flow=flow_against(history, baseline.flow, design, "design"),
                ),
                flow_figures(history, baseline.flow, design),
            )


def check_cycle_time(closed: ClosedDay, streaks: Streaks) -> None:
    today, day, hourly = closed.today, closed.day, closed.inflow.hourly_m3_s
    volume_m3, pump_m3_s = today.station.wet_well.working_volume_m3, design_flow_m3_s(today.models)
    hourly = hourly[np.isfinite(hourly)]
    if day.coverage < WHOLE_DAY or not day.cycle_min or not volume_m3 or not pump_m3_s or not hourly.size:
        return
    if any(pump.variable_speed for pump in today.station.pumps) or day.cycle_min > _LONGEST_CYCLE_MIN:
        return
    # Hour by hour, since cycles at a day's mean inflow are shorter than those of its night and its peak.
    starts_per_s = float(hourly.dot(1 - hourly / pump_m3_s)) / hourly.size / volume_m3
    if today.log.spans_s(_EXPLAINS_CYCLES) or starts_per_s <= 0 or hourly.max() > _HIGHEST_INFLOW * pump_m3_s:
        streaks.count("cycle", bad=False, good=False)
        return
    expected_min, limit = 1 / starts_per_s / 60, today.station.limits.cycle_deviation_pct / 100
    limit *= _PULSED_WIDENING if today.seen.drawdowns and today.seen.drawdowns.pulsed else 1
    change = day.cycle_min / expected_min - 1
    well = today.seen.station.wet_well
    # The sewer's own storage lengthens the cycle of a well that fills above its inlet.
    stores = well.inlet_level_m is not None and well.inlet_level_m < (well.start_level_m or 0.0)
    off = -change if stores or (today.seen.cycles and today.seen.cycles.bands.after.hidden > 1) else abs(change)
    days = streaks.count("cycle", bad=off > limit, good=off < limit * _DEVIATION_CLEARS_AT)
    if days < 0:
        today.log.clear(Kind.CYCLE_TIME_DEVIATION, None, closed.at_s)
    elif days >= _CYCLE_DAYS:
        moved = moved_levels(today.seen)
        today.log.report(
            Kind.CYCLE_TIME_DEVIATION,
            None,
            "info",
            closed.at_s,
            phrase(
                "A cycle takes {found} min, where the set points and design flows give {expected} at this inflow. "
                "{cause}",
                found=figure(day.cycle_min),
                expected=figure(expected_min),
                cause=phrase("{words} Likely they were moved: check that, and update the file.", words=moved[1])
                if moved and moved[0] > 1
                else _UNKNOWN_CAUSE,
            ),
            (day.cycle_min, expected_min, "min"),
        )


def check_detention(closed: ClosedDay, streaks: Streaks) -> None:
    log, minutes = closed.today.log, closed.day.detention_min
    if minutes is None or closed.day.coverage < WHOLE_DAY or log.spans_s(MISLEADING):
        return
    limit_min = closed.today.station.limits.detention_s / 60
    days = streaks.count("detention", bad=minutes > limit_min, good=minutes < _DETENTION_CLEARS_AT * limit_min)
    if days <= -_DAYS:
        log.clear(Kind.LONG_DETENTION, None, closed.at_s)
    elif days >= _DAYS:
        log.report(
            Kind.LONG_DETENTION,
            None,
            "info",
            closed.at_s,
            f"Sewage stands in the well for {figure(minutes)} min at the day's mean inflow; the limit is "
            f"{figure(limit_min)}. Solids settle and turn septic. Likely a well sized for more inflow than it gets: "
            "lower the start level, as far as the starts per hour allow.",
            (minutes, limit_min, "min"),
        )


def check_velocity(closed: ClosedDay, streaks: Streaks) -> None:
    log, best, limit = closed.today.log, closed.day.velocity_max_m_s, closed.today.station.limits.velocity_m_s
    if not best or closed.day.coverage < WHOLE_DAY or log.spans_s((*SUDDEN, *MISLEADING)):
        return
    days = streaks.count("velocity", bad=best < limit, good=best > _VELOCITY_CLEARS_AT * limit)
    if days <= -_DAYS:
        log.clear(Kind.LOW_VELOCITY, None, closed.at_s)
    elif days >= _DAYS and (log.find(Kind.LOW_VELOCITY) or not log.spans_s([Kind.FORCE_MAIN_RESTRICTION])):
        log.report(
            Kind.LOW_VELOCITY,
            None,
            "info",
            closed.at_s,
            phrase(
                "The main reaches only {velocity}, and needs {limit} to keep solids moving. Likely a bore too large "
                "for one pump: flush it daily at full flow, with two pumps if need be.",
                velocity=Quantity(best, "m/s", "hundredths"),
                limit=Quantity(limit, "m/s", "as_given"),
            ),
            (best, limit, "m/s"),
        )
