"""A pressure sewer held against its design: flows, duty points, velocity and retention, after Flygt's handbook."""

import math
from collections.abc import Iterable, Sequence

from twin._model.limits import Limits
from twin.calculation import Calculation, Cell, Column, require
from twin.design._tree_cases import Case, design_cases, each_alone, to_outlet
from twin.design._tree_flow import Duty, Feed, Tree
from twin.design.pump import CAVITY_HEAD_M
from twin.hydraulics import USUAL_C, velocity_m_s
from twin.pressure_sewer import PressureSewer, peak_flow_m3_s, rational_flow_m3_s

__all__ = ["Duty", "design_pressure_sewer", "duty_points"]

_NAMED = 5
_FLOW, _HEAD = Column("flow", "Flow", "L/s", decimals=2), Column("head", "Head", "m", decimals=1)
_PIPE, _VELOCITY = Column("pipe", "Pipe"), Column("velocity", "Velocity", "m/s", decimals=2)
_DESIGN_FLOWS = (
    _PIPE,
    Column("stations", "Stations"),
    Column("dwellings", "Dwellings"),
    Column("statistical_flow", "Statistical", "L/s", decimals=2),
    Column("rational_flow", "Rational", "L/s", decimals=2),
    Column("peak_flow", "Peak-flow", "L/s", decimals=2),
)
_PIPES = (
    _PIPE,
    Column("diameter", "Bore", "mm"),
    Column("pumps_running", "Pumps"),
    _FLOW,
    Column("of_statistical", "Of statistical", "%", decimals=0),
    _VELOCITY,
    Column("head", "Highest head", "m", decimals=1),
    Column("daily_velocity", "Daily peak", "m/s", decimals=2),
    Column("pipe_retention", "Retention", "h", decimals=1),
    Column("age", "Age at end", "h", decimals=1),
    Column("time_to_outlet", "To outlet", "h", decimals=1),
)
_STATIONS = (Column("station", "Station"), _PIPE, Column("kind", "Pump"), Column("lift", "Lift", "m"), _FLOW, _HEAD)


def duty_points(sewer: PressureSewer, running: Sequence[str]) -> Duty:
    """Flows and heads while the largest pump of each of these stations runs, and the pipes are full."""
    return _solve(Tree(sewer), running)


def design_pressure_sewer(sewer: PressureSewer, running: Sequence[str] = ()) -> Calculation:
    """Duty points are listed for the stations in `running`, or else for the last pipe's design case."""
    tree = Tree(sewer)
    alone = each_alone(tree)
    by_pipe = design_cases(tree, alone)
    last = list(by_pipe.values())[-1]
    cases = [by_pipe[pipe.id] for pipe in sewer.pipes]
    shown = _solve(tree, running) if running else last.duty

    work = Calculation(f"Pressure sewer: {sewer.name or sewer.id}")
    _at_the_outlet(work, last)
    flows = [[case.pipe.id, case.design.stations, case.dwellings, *_design_flows_m3_s(case)] for case in cases]
    work.table("design_flows", "Design flow of each pipe", _DESIGN_FLOWS, flows)
    onward_s = to_outlet([each.pipe for each in by_pipe.values()], [_retention_s(each) for each in by_pipe.values()])
    rows = [_pipe_row(case, onward_s[case.pipe.id]) for case in cases]
    work.table("pipes", "Each pipe, with its design number of pumps running at the far end", _PIPES, rows)
    if shown:
        title = (
            "The named pumps running together" if running else f"The design pumps of {last.pipe.id} running together"
        )
        rows = [_station_row(id, tree.feeds[id], shown) for id in shown.flow_m3_s]
        work.table("duty", title, _STATIONS, rows)
        rows = [
            [id, flow, velocity_m_s(flow, tree.pipes[id].diameter_m), shown.pressure_m.get(id)]
            for id, flow in shown.pipe_flow_m3_s.items()
        ]
        columns = (_PIPE, _FLOW, _VELOCITY, Column("pressure", "Pressure at its start", "m", decimals=1))
        work.table("duty_pipes", "The pipes meanwhile", columns, rows)
    rows = [[*_station_row(ids[0], feed, duty), len(ids) - 1] for feed, (ids, duty) in alone.items()]
    work.table("alone", "Each pump running alone", (*_STATIONS, Column("others_alike", "Others alike")), rows)

    _pipe_limits(work, sewer, [case for case in cases if case.design.stations])
    duties = [
        shown,
        *(duty for case in cases for duty in (case.duty, case.furthest)),
        *(duty for _, duty in alone.values()),
    ]
    _pump_limits(work, tree, list({id(duty): duty for duty in duties if duty}.values()))
    _notes(work, tree, cases)
    if running:
        work.notes.append(
            "The named pumps are a case apart. They count in the limits of head, pressure and pumps that deliver "
            "nothing, but change no pipe's design flow or velocity."
        )
    return work


def _solve(tree: Tree, running: Sequence[str]) -> Duty:
    require(bool(running), "at least one station must run")
    for id in running:
        require(id in tree.feeds, f"{id!r} is not a station of this sewer")
    return tree.solve(list(dict.fromkeys(running)))


def _at_the_outlet(work: Calculation, last: Case) -> None:
    statistical, rational, peak = _design_flows_m3_s(last)
    inflow, no_inflow = _known(last.design.inflow_m3_s), "needs design_inflow at every station"
    work.given("stations", "Stations", "", last.design.stations)
    work.given("dwellings", "Dwellings", "N", last.dwellings)
    work.given("inflow", "Mean inflow", "Qi" if inflow else no_inflow, inflow, "m3/d")
    count = len(last.running) or None
    work.step("pumps_running", "Pumps at once", "R, the binomial's upper 10%" if count else last.why, count)
    work.step("statistical_flow", "Statistical method", "R x mean pump flow" if count else last.why, statistical, "L/s")
    work.step("rational_flow", "Rational method", "0.5 N + 20 US gpm", rational, "L/s")
    work.step("peak_flow", "Peak-flow method", "1.5 Qi x 24 h / 10 h" if inflow else no_inflow, peak, "L/s")
    how = "volume of the pipes / Qi" if inflow else no_inflow
    work.step("retention", "Mean age at the outlet", how, last.design.retention_s, "h")


def _design_flows_m3_s(case: Case) -> tuple[float | None, float | None, float | None]:
    design = case.design
    return (
        len(case.running) * design.pump_flow_m3_s / design.stations if case.running else None,
        rational_flow_m3_s(case.dwellings) if case.dwellings else None,
        peak_flow_m3_s(1, design.inflow_m3_s) if design.inflow_m3_s > 0 else None,
    )


def _retention_s(case: Case) -> float:
    """t = volume / mean inflow."""
    return case.pipe.volume_m3 / case.design.inflow_m3_s if case.design.inflow_m3_s > 0 else math.nan


def _velocity_m_s(case: Case) -> float | None:
    return velocity_m_s(case.duty.pipe_flow_m3_s.get(case.pipe.id, 0.0), case.pipe.diameter_m) if case.duty else None


def _of_statistical(case: Case) -> float | None:
    statistical_m3_s = _design_flows_m3_s(case)[0]
    return (
        case.duty.pipe_flow_m3_s.get(case.pipe.id, 0.0) / statistical_m3_s if case.duty and statistical_m3_s else None
    )


def _daily_m_s(case: Case) -> float | None:
    """Every pump runs each day, so a strong one near by may scour a pipe that those at the far end do not."""
    if (design_m_s := _velocity_m_s(case)) is None:
        return None
    return max(design_m_s, velocity_m_s(case.strongest_m3_s or 0.0, case.pipe.diameter_m))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _pipe_row(case: Case, onward_s: float) -> list[Cell]:
    duty, pipe = case.duty, case.pipe
    flow_m3_s = duty.pipe_flow_m3_s.get(pipe.id, 0.0) if duty else None
    head_m = max((max(each.head_m.values()) for each in (duty, case.furthest) if each), default=None)
    times_s = _known(_retention_s(case)), case.design.retention_s, _known(onward_s)
    return [
        pipe.id,
        pipe.diameter_m,
        len(case.running) or None,
        flow_m3_s,
        _of_statistical(case),
        _velocity_m_s(case),
        head_m,
        _daily_m_s(case),
        *times_s,
    ]


def _station_row(id: str, feed: Feed, duty: Duty | None) -> list[Cell]:
    kind = "cavity" if feed.pump.progressive_cavity else "centrifugal"
    return [id, feed.pipe, kind, *((feed.lift_m, duty.flow_m3_s[id], duty.head_m[id]) if duty else (None,) * 3)]


def _pipe_limits(work: Calculation, sewer: PressureSewer, cases: list[Case]) -> None:
    speeds = [(case.pipe.id, _daily_m_s(case)) for case in cases]
    source = "EN 1671" if sewer.scour_velocity_m_s == PressureSewer.scour_velocity_m_s else ""
    _worst(work, "daily_velocity", "Lowest daily peak", speeds, "m/s", source, at_least=sewer.scour_velocity_m_s)
    fastest_m_s, source = Limits.max_velocity_m_s, "Rabah, for a rising main"
    _worst(work, "max_velocity", "Highest daily peak", speeds, "m/s", source, at_most=fastest_m_s)
    ages = [(case.pipe.id, case.design.retention_s) for case in cases]
    source = "EN 1671" if sewer.retention_limit_s == PressureSewer.retention_limit_s else ""
    _worst(work, "age", "Oldest sewage", ages, "h", source, at_most=sewer.retention_limit_s)


def _pump_limits(work: Calculation, tree: Tree, duties: list[Duty]) -> None:
    """Over every case that was solved."""
    unsolved = [(id, None) for id, feed in tree.feeds.items() if feed.missing]
    heads = [*(each for duty in duties for each in duty.head_m.items()), *unsolved]
    if cavity := [each for each in heads if tree.feeds[each[0]].pump.progressive_cavity]:
        _worst(work, "cavity_head", "Highest head of a cavity pump", cavity, "m", "Flygt", at_most=CAVITY_HEAD_M)
    stopped = dict.fromkeys(id for duty in duties for id, flow in duty.flow_m3_s.items() if not flow)
    count = len(stopped) if stopped or not unsolved else None
    note = f"At {_names(stopped or dict(unsolved))}" if count != 0 else ""
    work.limit("pumps_held_shut", "Pumps that deliver nothing", count, at_most=0, note=note)
    pressures = [*(each for duty in duties for each in duty.pressure_m.items()), *heads]
    if _worst(work, "pressure", "Lowest pressure", pressures, "m", "", at_least=0.0) is False:
        work.notes.append(
            "Where the pressure is below zero, the figures suppose a full pipe that siphons. If air gets in there, "
            "the pumps upstream must lift to that point, and deliver less."
        )


def _worst(
    work: Calculation,
    name: str,
    label: str,
    values: Sequence[tuple[str, float | None]],
    unit: str,
    source: str,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> bool | None:
    """One limit for many places. It is not known to be met while any of them is not known."""
    sign, bound = (-1, at_most or 0.0) if at_least is None else (1, at_least)
    known = sorted(((id, value) for id, value in values if value is not None), key=lambda each: sign * each[1])
    missed = dict.fromkeys(id for id, value in known if sign * value < sign * bound)
    unknown = dict.fromkeys(id for id, value in values if value is None)
    worst = known[0][1] if missed or not unknown else None
    note = f"At {_names(missed or unknown or [known[0][0]])}"
    return work.limit(name, label, worst, unit, at_least=at_least, at_most=at_most, source=source, note=note)


def _notes(work: Calculation, tree: Tree, cases: list[Case]) -> None:
    if any(case.duty for case in cases):
        work.notes.append(
            "The statistical flow is the number of pumps times their mean flow: each one's design_flow, or else its "
            "flow alone. The solved flow differs, as the pumps that run are far ones and raise each other's head. "
            "Velocities are from the solved flow."
        )
    reasons: dict[str, list[str]] = {}
    for case in cases:
        if case.why:
            reasons.setdefault(case.why, []).append(case.pipe.id)
    work.notes += [f"Not solved for pipe {_names(ids)}: {why}." for why, ids in list(reasons.items())[:_NAMED]]
    if missing := next((each.missing for each in tree.feeds.values() if each.missing), None):
        work.notes += [] if missing in reasons else [f"Not every pump is solved: {missing}."]
    if smooth := [case.pipe.id for case in cases if not case.pipe.hazen_williams_c]:
        work.notes.append(f"hazen_williams_c is taken as {USUAL_C:g} for {_names(smooth)}.")
    if fixed := [id for id, feed in tree.feeds.items() if not feed.curve and not feed.missing]:
        work.notes.append(f"For want of a curve, the design flow is taken at any head for {_names(fixed)}.")


def _names(ids: Iterable[str]) -> str:
    names = list(ids)
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")
