"""What a station sends, and which faults that cannot show, each with what would unlock it."""

from twin._base.calendar import DAY_S, span_text
from twin._figures import reasons
from twin._flow.observation import Observation
from twin._flow.per_run import is_metered
from twin._model.signals import PHASES, alarm_states
from twin._results.kinds import Kind, contact_kind
from twin._runs.counts import Basis
from twin._signals.reporting import FAST_POLL_S
from twin._signals.window import ROUND_S

_OF_FLOW = (Kind.NO_FLOW, Kind.BLOCKAGE, Kind.CAPACITY_LOSS, Kind.FORCE_MAIN_RESTRICTION, Kind.FORCE_MAIN_BURST)
_SWITCHES = {Kind.HIGH_LEVEL: "high_float", Kind.OVERFLOW: "overflow_switch"}
_SHOWN_BY: dict[str, tuple[Kind, ...]] = {
    "level": (*_OF_FLOW, Kind.CHECK_VALVE_LEAK),
    "current": (Kind.OVERCURRENT,),
    "h2s": (Kind.HIGH_H2S,),
    "power_fail": (Kind.POWER_FAILURE,),
    "generator_running": (Kind.GENERATOR_RUNNING,),
    "tripped": (Kind.PUMP_TRIPPED,),
    "auto": (Kind.NOT_IN_AUTO,),
    "seal_leak": (Kind.SEAL_LEAK,),
} | dict.fromkeys(PHASES, (Kind.PHASE_LOSS, Kind.PHASE_IMBALANCE))
# A daily round comes up to this share of a day early or late.
_ABOUT_A_DAY = 0.25


def describe_telemetry(seen: Observation) -> str:
    switching, interval_s = seen.switching, seen.reporting.interval_s
    bases = {switching.basis(index) for index in range(len(seen.station.pumps))}
    source = next((name for name in switching.sources if name), "current" if _sends(seen, "current") else None)
    parts = []
    if switching.counts and switching.placed:
        what = "hour meters" if Basis.HOURS in bases else "run hours and starts"
        parts.append(f"{what} {_how_often(interval_s.get(source or '', switching.counts.poll_s))}")
    elif source and source != "level":
        what = "one current for all pumps" if source == "current" else "hour meters" if "run_hours" in source else ""
        if seen.reporting.by_exception:
            parts.append(what or "each start and stop")
        else:
            parts.append(f"{what or 'whether each pump runs'} {_how_often(interval_s.get(source))}")
    parts.append(f"the level {_how_often(interval_s.get('level'))}" if _sends(seen, "level") else "no level")
    if is_metered(seen):
        parts.append("the metered flow")
    listed = ", ".join(part.strip() for part in parts[:-1])
    return f"It sends {f'{listed} and ' if listed else ''}{parts[-1].strip()}."


def not_watched(seen: Observation) -> dict[str, str]:
    """By kind of finding. A kind counts as watched only if it is watched for every pump."""
    station, well = seen.station, seen.station.wet_well
    indexes = range(len(station.pumps))
    no_runs = next(filter(None, (reasons.why_no_runs(seen, index) for index in indexes)), None)
    no_starts = next(filter(None, (reasons.why_no_starts(seen, index) for index in indexes)), None)
    if stuck := reasons.why_stuck(seen):
        no_runs = no_starts = stuck
    level, traced = _sends(seen, "level"), seen.reporting.level_is_fast or seen.drawdowns is not None
    metered = is_metered(seen)
    no_flow = no_runs if metered else no_starts
    if _sends(seen, "current") and (
        seen.reporting.by_exception or seen.reporting.interval_s.get("current", ROUND_S) <= FAST_POLL_S
    ):
        no_flow = None  # the runs are seen, though not whose they are
    if not no_flow and not metered and seen.level is None and ((level and traced) or station.household):
        no_flow = "needs level readings or a flow meter"
    if not no_flow and any(pump.variable_speed and not (pump.curve or pump.design_head_m) for pump in station.pumps):
        no_flow = "needs the curve of each variable-speed pump"
    if not no_flow and not metered and not traced and any(pump.variable_speed for pump in station.pumps):
        no_flow = "at variable speed, needs a flow meter or the level at least every minute"

    why: dict[Kind, str | None] = dict.fromkeys(_OF_FLOW, no_flow)
    if station.household:
        for kind in (Kind.BLOCKAGE, Kind.FORCE_MAIN_RESTRICTION, Kind.FORCE_MAIN_BURST):
            why[kind] = "a household pump's flow follows its neighbours' pumping"
    if not no_flow and no_starts:
        for kind in (Kind.NO_FLOW, Kind.BLOCKAGE, Kind.CAPACITY_LOSS):
            why[kind] = why[kind] or f"shows as a restricted main, since {no_starts}"
    rounds = reasons.BY_ROUNDS if seen.on_rounds else None
    why[Kind.NO_FLOW] = why[Kind.NO_FLOW] or (rounds and f"shows as a blockage, since {rounds}")
    # Without a trace, a leak shows only as a difference between two pumps.
    compared = len(station.pumps) > 1 and not no_flow and not metered
    why[Kind.CHECK_VALVE_LEAK] = no_runs or (
        None if (level and traced) or compared else "needs the level at least every minute"
    )
    alarm_level = well.high_level_m is not None or None not in (well.start_level_m, well.overflow_level_m)
    if not _sends(seen, "high_float") and not (level and alarm_level):
        why[Kind.HIGH_LEVEL] = "needs wet_well.high_level" if level else "needs level readings or high_float"
    if not _sends(seen, "overflow_switch") and not (level and well.overflow_level_m is not None):
        why[Kind.OVERFLOW] = "needs wet_well.overflow_level" if level else "needs level readings or an overflow switch"
    why[Kind.PUMP_NOT_STARTING] = no_runs
    why[Kind.SHORT_CYCLING] = no_starts
    why[Kind.LONG_RUN] = no_starts or rounds
    if lacking := [
        pump.id for pump in station.pumps if not (_sends(seen, f"{pump.id}.current") and pump.rated_current_a)
    ]:
        why[Kind.OVERCURRENT] = f"needs the current and the rated_current of {' and '.join(lacking)}"
    if station.force_main.volume_m3 is None:
        why[Kind.SULFIDE_RISK] = reasons.NO_MAIN
    else:
        why[Kind.SULFIDE_RISK] = reasons.why_nothing_is_measured(seen)
    return {kind.value: reason for kind, reason in why.items() if reason}


def not_watched_without_level(seen: Observation) -> dict[str, str]:
    """The kinds that are held off while the level sensor is at fault. A float or a switch still gives its alarm."""
    kinds = (*_OF_FLOW, *(kind for kind, name in _SWITCHES.items() if not _sends(seen, name)), Kind.CHECK_VALVE_LEAK)
    return {kind.value: "needs the level sensor to be mended" for kind in kinds}


def not_watched_without(seen: Observation, stopped: list[str]) -> dict[str, str]:
    """The kinds that signals which have stopped hold off. High water is watched while any of its signals comes."""
    why: dict[str, str] = {}
    contacts = alarm_states(seen.station)
    for name in stopped:
        own = name.rpartition(".")[2]
        kinds: list[str] = [*_SHOWN_BY.get(own, ())]
        if name in seen.switching.sources:
            kinds += (*_OF_FLOW, Kind.CHECK_VALVE_LEAK, Kind.PUMP_NOT_STARTING, Kind.SHORT_CYCLING, Kind.LONG_RUN)
        for kind, switch in _SWITCHES.items():
            if name in (both := ("level", switch)) and all(each in stopped or not _sends(seen, each) for each in both):
                kinds.append(kind)
        if name in contacts and own not in _SHOWN_BY and name not in _SWITCHES.values():
            kinds.append(contact_kind(own))
        why |= {str(kind): f"needs {name}, which has stopped coming" for kind in kinds}
    return why


def _sends(seen: Observation, name: str) -> bool:
    return name in seen.window.signals or name in seen.window.held


def _how_often(interval_s: float | None) -> str:
    if not interval_s:
        return ""
    if abs(interval_s / DAY_S - 1) < _ABOUT_A_DAY:
        return "about once a day"
    if interval_s > ROUND_S:
        return f"about every {span_text(interval_s)}"
    return f"every {interval_s:.0f} s" if interval_s < 100 else f"every {span_text(interval_s)}"
