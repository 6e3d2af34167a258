"""Two replays of the same days, without and with a change, beside what was observed."""

from collections.abc import Iterator, Sequence

from twin import sulfide
from twin._forward.run import Plan, TooManyStartsError, run
from twin._forward.well import LAG_ABOVE_START_M, Well
from twin._model.station import Station, WetWell
from twin._results.rows import Day
from twin.what_if._change import Change, WhatIfError, changed_well, check
from twin.what_if._inflow import schedule, whole_days
from twin.what_if._outcomes import modelled, most_starts_in_an_hour, observed
from twin.what_if._pumps import ObservedPumps
from twin.what_if._results import Comparison, Outcome
from twin.what_if._warnings import breaches, off_duty

_FAIR_MATCH = 0.15
_JUDGED = {
    "starts_per_day": "starts",
    "run_hours_per_day": "run time",
    "retention_max_h": "longest retention",
    "energy_kwh_per_day": "energy",
}


def compare(station: Station, days: Sequence[Day], change: Change) -> Comparison:
    """Replays those of the twin's `days` that were seen whole. Raises WhatIfError, which says why, if it cannot."""
    check(station, change)
    well, whole = changed_well(station, change), whole_days(days)
    before, starts_before, pumps_before = _play(station, whole, Change())
    after, starts_after, pumps_after = _play(station, whole, change)
    seen = observed(station, whole)
    notes = [*_misfit(seen, before), *_caveats(station, well, change, after), *pumps_before.notes, *pumps_after.notes]
    notes += [f"The inflow replayed: {day.caveats['inflow_m3']}." for day in whole if "inflow_m3" in day.caveats]
    if left_out := len(days) - len(whole):
        notes.append(f"Days left out, as their inflow was not seen whole: {left_out}.")
    return Comparison(
        station=station.id,
        first_date=whole[0].date,
        last_date=whole[-1].date,
        days=len(whole),
        change=change,
        observed=seen,
        before=before,
        after=after,
        warnings=[*off_duty(pumps_after.duty_shares), *breaches(station, before, after, starts_before, starts_after)],
        notes=list(dict.fromkeys(notes)),
    )


def _play(station: Station, days: list[Day], change: Change) -> tuple[Outcome, list[int], ObservedPumps]:
    well = changed_well(station, change)
    pumps, plan = ObservedPumps(station, days, well, change), schedule(days, station.timezone, change)
    starts = [[(day.pumps[p.id].starts or 0) if p.id in day.pumps else 0 for p in station.pumps] for day in plan.days]
    played = Plan(
        time_s=plan.time_s,
        rate_m3_s=plan.rate_m3_s,
        counted_from_s=float(plan.midnights_s[1]),
        turns=list(zip(plan.midnights_s.tolist(), starts, strict=False)),
        pump_downs_s=plan.pump_downs_s,
        pump_down_m=change.pump_down_level_m,
    )
    try:
        history = run(Well(well, len(station.pumps)), pumps, played)
    except TooManyStartsError as error:
        raise WhatIfError(f"{error}. Move the stop and start levels apart") from None
    return modelled(station, plan, history), most_starts_in_an_hour(history), pumps


def _misfit(seen: Outcome, before: Outcome) -> Iterator[str]:
    pairs = {label: (getattr(seen, name), getattr(before, name)) for name, label in _JUDGED.items()}
    off = {label: model / real - 1 for label, (real, model) in pairs.items() if real and model is not None}
    if far := [f"{label} by {share:+.0%}" for label, share in off.items() if abs(share) > _FAIR_MATCH]:
        yield (
            f"The unchanged replay misses the observed {', '.join(far)}, so trust the comparison less. "
            "Likely causes: the station file lacks the set points in use, the station had a fault on these days, "
            "or the inflow comes in pulses from upstream, which hourly figures smooth away."
        )


def _caveats(station: Station, well: WetWell, change: Change, after: Outcome) -> Iterator[str]:
    lowest_m = min(level for level in (well.stop_level_m, change.pump_down_level_m) if level is not None)
    if lowest_m < (station.wet_well.stop_level_m or 0.0):
        yield f"The well is drawn down to {lowest_m:g} m. Check that the pumps stay submerged: the replay cannot."
    if well.inlet_level_m is not None and (after.level_max_m or 0.0) > well.inlet_level_m:
        yield "The level passes the inlet. The sewer's storage is left out, so peak level and spill err high."
    if well.high_level_m is None:
        yield "High level is not checked: that needs wet_well.high_level."
    if well.lag_start_level_m is None and len(station.pumps) > 1:
        yield f"With no lag_start_level, a second pump is taken to start {LAG_ABOVE_START_M:g} m above the first."
    if capped := sulfide.cap_note(station.sewage, after.sulfide_mg_l):
        yield f"{capped} At the cap, a shorter stay barely lowers sulfide."
    if change.flush_at:
        yield "Flush water is taken to form sulfide as sewage does: it gets no credit for dilution, oxygen or scour."
