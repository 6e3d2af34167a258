"""Two replays of the same days, without and with a change, beside what was observed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from twin import sulfide
from twin._engine.prospect import Prospect, read
from twin._flow.learned_well import known_to_m
from twin._flow.pump_model import model_pump
from twin._flow.storage import with_storage
from twin._forward.drive import Drive
from twin._forward.run import History, Plan, TooManyStartsError, run
from twin._forward.well import LAG_ABOVE_START_M, Well
from twin._model.station import Station, WetWell
from twin._results.rows import Day, Quantity
from twin._results.sentences import Phrase, phrase
from twin.units import System
from twin.what_if._added import HOME_FLOW_M3_S
from twin.what_if._change import Change, WhatIfError, changed_well, check, with_levels, written
from twin.what_if._drive import LEARNED_FROM_DAYS, Driven, learn
from twin.what_if._events import Events, place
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


class _Replay(NamedTuple):
    """One side of a comparison, ready to be played with any drive."""

    well: Well
    pumps: ObservedPumps
    events: Events
    plan: Plan

    def play(self, driven: Driven) -> History:
        self.pumps.drive = driven.drive
        try:
            return run(self.well, self.pumps, driven.uneven(self.plan))
        except TooManyStartsError as error:
            raise WhatIfError(f"{error}. Move the stop and start levels apart") from None


def compare(
    station: Station, days: Sequence[Day], change: Change, *, prospect: str | None = None, system: System = "si"
) -> Comparison:
    """Replays those of the twin's `days` that were seen whole. Raises WhatIfError, which says why, if it cannot.

    `prospect` is the last `Step.prospect`. It brings the station's own response to rain, the sewer's storage and a
    driven pump's full flow. `system` is that of the warnings' and notes' sentences; figures stay in SI.
    """
    check(station, change)
    known = read(prospect)
    station = with_storage(station, known.storage) if known else station
    well, whole = changed_well(station, change), whole_days(days)
    unchanged, changed = _prepare(station, whole, Change(), known), _prepare(station, whole, change, known)
    driven, drive_notes = _driven(station, whole[-LEARNED_FROM_DAYS:], known)
    was, now, events = unchanged.play(driven), changed.play(driven), changed.events
    before = modelled(station, replace(unchanged.events, watched_s=events.watched_s), was)
    seen, after = observed(station, whole), modelled(station, events, now)
    notes = [*_misfit(seen, before), *_assumed(station, change, events, now), *_caveats(station, well, change, after)]
    notes += [*unchanged.pumps.notes, *drive_notes, *changed.pumps.notes]
    notes += [f"The inflow replayed: {day.caveats['inflow_m3']}." for day in whole if "inflow_m3" in day.caveats]
    if left_out := len(days) - len(whole):
        notes.append(f"Days left out, as their inflow was not seen whole: {left_out}.")
    starts = most_starts_in_an_hour(was), most_starts_in_an_hour(now)
    return Comparison(
        station=station.id,
        first_date=whole[0].date,
        last_date=whole[-1].date,
        days=len(whole),
        change=change,
        observed=seen,
        before=before,
        after=after,
        warnings=[*off_duty(changed.pumps.duty_shares), *breaches(station, before, after, starts, system)],
        notes=list(dict.fromkeys(written(note, system) for note in notes)),
        power_cut_from=None if events.cut_s is None else events.plan.moment(events.cut_s),
        storm_from=None if events.storm_s is None else events.plan.moment(events.storm_s),
        storm_response=events.response,
    )


def _prepare(station: Station, days: list[Day], change: Change, known: Prospect | None) -> _Replay:
    well = changed_well(station, change)
    pumps = ObservedPumps(station, days, well, change, known)
    events = place(station, schedule(days, station.timezone, change), change, known.inflow if known else None)
    plan = events.plan
    starts = [[(day.pumps[p.id].starts or 0) if p.id in day.pumps else 0 for p in station.pumps] for day in plan.days]
    played = Plan(
        time_s=plan.time_s,
        rate_m3_s=plan.rate_m3_s,
        counted_from_s=float(plan.midnights_s[1]),
        outages=events.outages,
        turns=list(zip(plan.midnights_s.tolist(), starts, strict=False)),
        pump_downs_s=plan.pump_downs_s,
        pump_down_m=change.pump_down_level_m,
    )
    return _Replay(Well(well, len(station.pumps)), pumps, events, played)


def _driven(station: Station, days: list[Day], known: Prospect | None) -> tuple[Driven, list[str]]:
    """The drives as these days show them, and a note of that. All of a station's are taken to be set alike."""
    if not (pump := next((pump for pump in station.pumps if pump.variable_speed), None)):
        return Driven(Drive()), []
    typical, replay = Drive(model=model_pump(station, pump)), _prepare(station, days, Change(), known)
    lag_m = float(replay.well.level_m(np.array(replay.well.starts_m3))[1]) if len(station.pumps) > 1 else np.inf
    driven = learn(typical, days, observed(station, days), lag_m, replay.events.plan.midnights_s[1:], replay.play)
    return driven, [driven.note()]


def _assumed(station: Station, change: Change, events: Events, history: History) -> Iterator[str | Phrase]:
    def when(at_s: float) -> str:
        return f"{events.plan.moment(at_s).astimezone(ZoneInfo(station.timezone)):%H:%M on %Y-%m-%d}"

    if events.cut_s is not None:
        level = Quantity(float(np.interp(events.cut_s, history.time_s, history.level_m)), "m", "hundredths")
        wording = "The power fails at {when}, with the well at {level}. The time until it spills counts from then."
        yield phrase(wording, when=when(events.cut_s), level=level)
        if history.spill_at_s is not None and history.spill_at_s < events.cut_s:
            yield f"The well first spills at {when(history.spill_at_s)}, before the cut."
    if events.storm_s is not None:
        response = (
            "as this station's own inflow model has it"
            if events.response == "learned"
            else "by a typical response, as too little rain has been measured here. It may be far off"
        )
        yield f"The rain begins at {when(events.storm_s)}, on dry ground. It adds inflow {response}."
    if change.homes:
        each = Quantity(round(86_400 * (change.home_flow_m3_s or HOME_FLOW_M3_S), 4), "m3/day", "as_given")
        yield phrase("Each home adds {each}, in the domestic daily pattern, and no rainwater.", each=each)


def _misfit(seen: Outcome, before: Outcome) -> Iterator[str]:
    pairs = {label: (getattr(seen, name), getattr(before, name)) for name, label in _JUDGED.items()}
    off = {label: model / real - 1 for label, (real, model) in pairs.items() if real and model is not None}
    if far := [f"{label} by {share:+.0%}" for label, share in off.items() if abs(share) > _FAIR_MATCH]:
        yield (
            f"The unchanged replay misses the observed {', '.join(far)}, so trust the comparison less. "
            "Likely causes: the station file lacks the set points in use, the station had a fault on these days, "
            "or the inflow comes in pulses from upstream, which hourly figures smooth away."
        )


def _caveats(station: Station, well: WetWell, change: Change, after: Outcome) -> Iterator[str | Phrase]:
    lowest_m = min(level for level in (well.stop_level_m, change.pump_down_level_m) if level is not None)
    if lowest_m < (station.wet_well.stop_level_m or 0.0):
        yield with_levels(
            "The well is drawn down to {low}. Check that the pumps stay submerged: the replay cannot.", low=lowest_m
        )
    if (after.level_max_m or 0.0) > known_to_m(well):
        yield "The level passes the height to which the sewer's storage is known, so a spill errs early and large."
    if well.high_level_m is None:
        yield "High level is not checked: that needs wet_well.high_level."
    if well.lag_start_level_m is None and len(station.pumps) > 1:
        yield f"With no lag_start_level, a second pump is taken to start {LAG_ABOVE_START_M:g} m above the first."
    if capped := sulfide.cap_note(station.sewage, after.sulfide_mg_l):
        yield f"{capped} At the cap, a shorter stay barely lowers sulfide."
    if change.flush_at:
        yield "Flush water is taken to form sulfide as sewage does: it gets no credit for dilution, oxygen or scour."
