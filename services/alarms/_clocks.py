"""`wrong_clock`: the alarm of a station whose messages have shown that its clock is wrong."""

import datetime as dt
from dataclasses import replace

from services.alarms._conditions import clear_condition, raise_condition
from services.alarms._life_cycle import act
from services.alarms._triage import WatchKind, can_be_out_of_service
from services.store import AlarmBook, Clock, Store
from twin import Finding, Quantity
from twin.kinds import sentence

_LOOK_FOR_FUTURE_EVERY = dt.timedelta(hours=1)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_DAY_S = 86_400
_UNTOLD = dt.timedelta(seconds=30)  # covers the readings that come before the sentence is next brought up to date
_ON_THE_WAY_S = 2.0
_DANGER = "in alarm: "


class ClockWatch:
    """Any number may watch one store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._looked_at: dt.datetime | None = None

    def check(self, now: dt.datetime) -> None:
        for station in self._store.clocks.due(now):
            with self._store.clocks.telling(station, now) as due:
                if due:
                    _tell(station, now, *due)
        if self._looked_at is None or abs(now - self._looked_at) >= _LOOK_FOR_FUTURE_EVERY:
            self._store.clocks.set_future_aside(now)
            self._looked_at = now


def _tell(station: str, now: dt.datetime, book: AlarmBook, clock: Clock, silent: bool) -> None:
    # This alarm stands in for the station's silence, so it must ask again when the messages really stop.
    if clock.verdict is None or (silent and not clock.told_silent):
        clear_condition(book, station, WatchKind.WRONG_CLOCK, now)
    if clock.verdict is not None:
        finding = _finding(station, now, clock, silent)
        standing = (each for each in book.latest(station) if each.active and each.finding.kind == finding.kind)
        told = {name for each in standing for name in each.finding.evidence if name.startswith(_DANGER)}
        dangers = {_DANGER + name for name in (*clock.contacts, *["level"] * (clock.alarm_level_m is not None))}
        finding.evidence |= dict.fromkeys(sorted(told | dangers) if dangers else (), 1.0)
        alarm = raise_condition(book, station, finding, now)
        if told and dangers - told:  # this alarm stands in for theirs, so each new one asks again
            alarm = act(book, alarm, "worsen", now, note=finding.message)
        if alarm.state == "out_of_service" and not can_be_out_of_service(alarm.finding):
            act(book, alarm, "return_to_service", now)


def _finding(station: str, now: dt.datetime, clock: Clock, silent: bool) -> Finding:
    assert clock.verdict is not None
    levels_m = {"level": clock.values.get("level"), "limit": clock.alarm_level_m}
    quantities = {name: Quantity(round(m, 3), "m", "hundredths") for name, m in levels_m.items() if m is not None}
    contacts = _as_text(f"In alarm: {', '.join(clock.contacts)}.") if clock.contacts else ""
    fault = _fault(clock)
    if silent:
        fault = f"Nothing has come since {_time(clock.sightings[-1].received_us):%Y-%m-%d %H:%M} UTC. {fault}"
    if "limit" in quantities:
        state = ["The level is {level}, at or over the alarm level of {limit}.", contacts, fault]
    else:
        state = [contacts, fault, "The last level was {level}." if quantities else ""]
    template = " ".join(filter(None, [*state, _as_text(_cure(station, clock))]))
    error_s = clock.verdict.error_us / 1e6
    finding = Finding(
        kind=WatchKind.WRONG_CLOCK.value,
        pump=None,
        severity="critical" if clock.in_danger else "warning",
        raised_at=now.replace(microsecond=0),
        message="",
        observed=round(error_s / 60, 1),
        unit="min",
        evidence={"clock_error_s": round(error_s)} | {f"{name}_m": each.value for name, each in quantities.items()},
        template=template,
        quantities=quantities,
    )
    return replace(finding, message=sentence(finding), template=template if quantities else None)


def _fault(clock: Clock) -> str:
    assert clock.verdict is not None
    error_s, shown = clock.verdict.error_us / 1e6, f"{_time(clock.sightings[-1].time_us):%Y-%m-%d %H:%M} UTC"
    error = f"{_span(abs(error_s))} {'ahead' if error_s > 0 else 'behind'}"
    detail = {"unset": f": it reads {shown}, as after a reset", "stopped": f": it has stopped at {shown}"}
    return (
        f"The station's clock is {error}{detail.get(clock.verdict.fault, '')}, so its usual alarms cannot be trusted."
    )


def _cure(station: str, clock: Clock) -> str:
    assert clock.verdict is not None
    verdict = clock.verdict
    first, last = _time(verdict.first_us), _time(clock.sightings[-1].time_us) + _UNTOLD
    shift_s = -verdict.error_us / 1e6
    if abs(shift_s - 60 * round(shift_s / 60)) < _ON_THE_WAY_S:
        shift_s = 60 * round(shift_s / 60)
    shift = "arrival" if verdict.fault == "stopped" else f"{shift_s:.0f}s"
    if verdict.aside:
        advice, choice = "Set its clock and time zone. Its readings are kept aside", "--aside"
    else:
        advice = "Set its clock and time zone, unless the link is this slow. Its readings are stored as dated"
        choice = f"--to {last:%Y-%m-%dT%H:%M:%SZ}"
    command = f"wetwell readings retime {station} --from {first:%Y-%m-%dT%H:%M:%SZ} {choice} --by {shift} --reason WHY"
    return f"{advice}; to re-time them: {command}"


def _span(seconds: float) -> str:
    if seconds >= 360 * _DAY_S:
        years = round(seconds / (365.25 * _DAY_S), 1)
        return f"{years:g} year{'s' * (years != 1)}"
    if seconds >= 2 * _DAY_S:
        return f"{seconds / _DAY_S:.0f} days"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def _time(time_us: int) -> dt.datetime:
    return _EPOCH + dt.timedelta(microseconds=time_us)


def _as_text(words: str) -> str:
    return words.replace("{", "{{").replace("}", "}}")
