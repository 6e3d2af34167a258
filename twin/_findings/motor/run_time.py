"""Run time that does not add up: between the pumps (`run_time_imbalance`) or on a meter (`run_hours_mismatch`).

Imbalance: each pump's daily shares of the leads, the run time and the volume are averaged over a fortnight. For each
of the three, gap = 1 - least share / greatest share. Unequal pumps differ in hours but agree in leads or in volume, so
even the smallest gap must exceed the station's `imbalance`. Only pumps that share each day's work are compared.

Mismatch: on two whole days in a row, the hour meter and the running signal differ by more than the station's
`run_hours_mismatch` plus the doubt in both,

    doubt = 2·(the meter's step) + 2·(the polling interval)·√(starts + 1)

It needs a meter that is read at least hourly, and a running signal that does not come from the meter or the level.
Where runs are counted, the same finding tells of a counter that has stuck, or of a reading that looks mistyped.
"""

from dataclasses import dataclass, field

from twin._base.calendar import HOUR_S, WHOLE_DAY
from twin._figures.pump_day import metered_run_s
from twin._findings.context import ClosedDay, Streaks, Today
from twin._results.kinds import Group, Kind, kinds_in
from twin._runs.hour_meters import meter_step_h
from twin._signals.window import CounterFault

_EXPLAINS_SHARES = kinds_in(Group.ALTERS_SHARES)
# Two whole weeks even out the days of the week.
_DAYS = 14
# A pump shares the work if it failed to lead on at most this many of them, and had this share of the leads.
_IDLE_DAYS = 2
_IN_ROTATION = 0.1
# An imbalance clears under this share of its limit, so that it does not chatter.
_CLEARS_AT = 0.75
# A meter that agreed, and is within this share today, plainly still agrees. That saves the full comparison.
_PLAINLY_AGREES = 0.02
# A day says nothing if its doubt is this multiple of the difference allowed, as when the pump hardly ran.
_TOO_DOUBTFUL = 4
# One day's mismatch may be a meter that was reset or read late.
_MISMATCH_DAYS = 2


@dataclass(kw_only=True, slots=True)
class BalanceMemory:
    """Per pump and whole day: its share of the pump-downs begun, of the run time, and of the volume."""

    shares: dict[str, list[tuple[float, float, float]]] = field(default_factory=dict)


def check_balance(closed: ClosedDay, memory: BalanceMemory, leads: dict[str, int]) -> None:
    """Shares of each day are averaged, so that a storm on one pump's day as the lead does not count against it."""
    log, pumps = closed.today.log, closed.day.pumps
    if log.spans_s(_EXPLAINS_SHARES) or any("starts" in row.unknown for row in pumps.values()):
        memory.shares = {}
        return
    hours = {name: row.run_hours or 0.0 for name, row in pumps.items()}
    volumes = {name: row.pumped_m3 or hours[name] * (row.design_flow_lps or 1.0) for name, row in pumps.items()}
    totals = [sum(each.values()) for each in (leads, hours, volumes)]
    if closed.day.coverage < WHOLE_DAY or min(totals) <= 0:
        return
    for name in pumps:
        shares = (leads[name] / totals[0], hours[name] / totals[1], volumes[name] / totals[2])
        memory.shares[name] = [
            *memory.shares.get(name, [])[1 - _DAYS :],
            (round(shares[0], 3), round(shares[1], 3), round(shares[2], 3)),
        ]
    # A standby, or a pump that leads by the week, is not meant to share each day's work.
    means = {
        name: [sum(column) / _DAYS for column in zip(*days, strict=True)]
        for name, days in memory.shares.items()
        if len(days) == _DAYS and sum(day[0] > 0 for day in days) >= _DAYS - _IDLE_DAYS
    }
    means = {name: mean for name, mean in means.items() if mean[0] >= _IN_ROTATION}
    if len(means) < 2:
        return
    # Unequal pumps differ in hours, but then agree in starts or in volume.
    gap = min(1 - min(column) / max(max(column), 1e-9) for column in zip(*means.values(), strict=True))
    limit = closed.today.station.limits.imbalance_pct / 100
    if gap < _CLEARS_AT * limit:
        log.clear(Kind.RUN_TIME_IMBALANCE, None, closed.at_s)
    elif gap > limit:
        least, most = (pick(means, key=lambda name: means[name][1]) for pick in (min, max))
        log.report(
            Kind.RUN_TIME_IMBALANCE,
            None,
            "info",
            closed.at_s,
            f"Over {_DAYS} days, {most} did {means[most][1]:.0%} of the running and {least} {means[least][1]:.0%}, "
            f"which their sizes do not explain. Likely {least} drops out now and then, or the alternator is faulty: "
            "check its trips and the controller's rotation.",
            (100 * gap, 100 * limit, "%"),
        )


def check_counters(today: Today) -> None:
    """The finding clears at the first later reading that is believed, and at which the pump has run."""
    counts, day = today.seen.switching.counts, today.seen.window.day
    if counts is None:
        return
    for each in counts.pumps:
        pump = today.station.pumps[each.index].id
        faults = [one for one in (*today.seen.window.misread, *counts.stuck) if one.signal.rpartition(".")[0] == pump]
        known = [one for one in faults if one.known_s < day.end_s]
        for fault in known:
            if max(fault.known_s, fault.read_s) >= day.start_s:
                _report_counter(today, pump, fault)
        if not today.log.find(Kind.RUN_HOURS_MISMATCH, pump):
            continue
        read_s = counts.time_s[1:]
        agrees = today.holds(read_s) & counts.sound & (each.run_s > 0)
        agrees &= read_s > max((max(one.known_s, one.read_s) for one in known), default=0.0)
        if each.starts is not None:
            agrees &= each.starts > 0
        if agrees.any():
            today.log.clear(Kind.RUN_HOURS_MISMATCH, pump, float(read_s[agrees.argmax()]))


def _report_counter(today: Today, pump: str, fault: CounterFault) -> None:
    of_starts, (own, other) = fault.signal.endswith("starts"), fault.figures
    counter, unit = ("start counter", "starts") if of_starts else ("hour meter", "h")
    at_s = max(fault.known_s, today.seen.window.day.start_s)
    if fault.nature == "stuck":
        earlier = today.log.find(Kind.RUN_HOURS_MISMATCH, pump)
        if earlier and earlier.severity == "warning":
            return  # it says when the counter stuck, which today's window no longer shows
        went_on = f"its hour meter advanced {other / HOUR_S:.1f} h" if of_starts else f"it started {other:.0f} times"
        otherwise = "" if of_starts else ", and that the pump does not trip as it starts"
        message = (
            f"{pump}'s {counter} has not moved since {today.clock(fault.from_s)}, though {went_on} by "
            f"{today.clock(fault.known_s)}. Likely it has stuck, and flows cannot be trusted meanwhile: "
            f"check the {counter}{otherwise}."
        )
        today.log.report(Kind.RUN_HOURS_MISMATCH, pump, "warning", at_s, message, (own, None, unit))
        return
    against = "the next reading" if fault.known_s > fault.read_s else "the time that passed or the other counters"
    message = (
        f"{pump}'s {counter} reads {own:.10g} at {today.clock(fault.read_s)}, after {other:.10g} on the round before, "
        f"which does not fit {against}. It looks mistyped and is not used: check the sheet, and correct the reading."
    )
    today.log.report(Kind.RUN_HOURS_MISMATCH, pump, "info", at_s, message, (own, None, unit))
    jump = today.log.find(Kind.RUN_TIME_JUMP, pump)
    if jump and jump.raised_at.timestamp() > fault.from_s + HOUR_S:
        today.log.clear(Kind.RUN_TIME_JUMP, pump, at_s)


def check_hour_meters(closed: ClosedDay, streaks: Streaks) -> None:
    today, seen = closed.today, closed.today.seen
    for pump, source in zip(today.station.pumps, seen.switching.sources, strict=True):
        name, row = f"{pump.id}.run_hours", closed.day.pumps[pump.id]
        if source in (None, name, "level") or closed.day.coverage < WHOLE_DAY or row.run_hours is None:
            continue
        if seen.reporting.interval_s.get(name, HOUR_S) > HOUR_S or name not in seen.window.signals:
            continue
        hours = seen.window.today(seen.window.signals[name]).value
        if (
            hours.size
            and abs(hours[-1] - hours[0] - row.run_hours) < _PLAINLY_AGREES * row.run_hours
            and streaks.days.get(name, 0) < 0
        ):
            continue
        if (metered_s := metered_run_s(seen, pump)) is None:
            continue
        metered_h, poll_s = (
            metered_s / HOUR_S,
            0.0 if seen.reporting.by_exception else seen.reporting.interval_s.get(source, 0.0),
        )
        doubt_h = 2 * meter_step_h(seen.reporting, name) + 2 * poll_s * ((row.starts or 0) + 1) ** 0.5 / HOUR_S
        allowed_h = today.station.limits.run_hours_mismatch_pct / 100 * max(metered_h, row.run_hours)
        if allowed_h <= doubt_h / _TOO_DOUBTFUL:
            continue
        apart_h = abs(metered_h - row.run_hours)
        days = streaks.count(name, bad=apart_h > allowed_h + doubt_h, good=apart_h < allowed_h / 2 + doubt_h / 2)
        if days < 0:
            today.log.clear(Kind.RUN_HOURS_MISMATCH, pump.id, closed.at_s)
        elif days >= _MISMATCH_DAYS:
            today.log.report(
                Kind.RUN_HOURS_MISMATCH,
                pump.id,
                "info",
                closed.at_s,
                f"{pump.id}'s hour meter counted {metered_h:.1f} h on {closed.day.date}, but {source} shows "
                f"{row.run_hours:.1f} h. Likely a stuck meter or a failed sensor: check both, since service by run "
                "hours depends on them.",
                (metered_h, row.run_hours, "h"),
            )
