"""What the pumps deliver on the main, alone and in every combination."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from twin._model.station import ForceMain, Pump, Station, Table
from twin.calculation import Column
from twin.check._results import Basis, Duty
from twin.check._sheet import Sheet, rounded
from twin.check._unknown import Unknown, Value, apply, lacking, or_none, stated
from twin.hydraulics import USUAL_C, Loss, duty_point, main_loss_m, pump_curve, velocity_m_s

# Eight pumps make 255 combinations, and each one more doubles that.
_MOST_COMBINED = 8
_NO_FLOW = Unknown(("pumps.design_flow",))
_BASES = {"curve": "curves", "assumed_curve": "assumed curve", "design_flow": "design_flow", None: ""}
_COLUMNS = (
    Column("pumps", "Pumps"),
    Column("flow", "Flow", "L/s"),
    Column("head", "Head", "m"),
    Column("velocity", "Velocity", "m/s"),
    Column("each", "Each, L/s"),
    Column("basis", "From"),
)


@dataclass(frozen=True)
class Point:
    flow_m3_s: Value
    head_m: Value
    flows_m3_s: tuple[float, ...] = ()
    basis: Basis | None = None


class Duties:
    """`loss` stands in for the main's own Hazen-Williams loss."""

    def __init__(self, station: Station, loss: Loss | None = None) -> None:
        self._main, self._pumps = station.force_main, station.pumps
        self._loss: Loss = loss or partial(main_loss_m, self._main)
        self._no_system = lacking(*main_size(self._main), stated(self._main.static_head_m, "force_main.static_head"))
        self._points = {running: self._solve(running) for running in _combinations(self._pumps)}

    @property
    def alone_m3_s(self) -> list[Value]:
        return [self._points[pump,].flow_m3_s for pump in self._pumps]

    @property
    def one_out_m3_s(self) -> list[Value]:
        """What the rest deliver without each pump in turn."""
        rests = (tuple(pump for pump in self._pumps if pump is not out) for out in self._pumps)
        return [self._points[rest].flow_m3_s if rest else 0.0 for rest in rests]

    def is_solved(self, pump: Pump) -> bool:
        """Whether its flow alone follows from its head, and is not just its design flow handed back."""
        return self._points[pump,].basis != "design_flow" and bool(pump_curve(pump))

    def report(self, sheet: Sheet) -> list[Duty]:
        rows, cells = [], []
        for running, point in self._points.items():
            velocity = apply(velocity_m_s, point.flow_m3_s, main_size(self._main)[1])
            figures = {"flow_lps": apply(lambda flow: 1000 * flow, point.flow_m3_s), "head_m": point.head_m}
            figures["velocity_m_s"] = velocity
            row = Duty(pumps=[pump.id for pump in running], basis=point.basis)
            for name, value in figures.items():
                sheet.waits("duty points", value)
                setattr(row, name, rounded(or_none(value)))
                if isinstance(value, Unknown):
                    row.unknown[name] = value.reason
            if point.flows_m3_s:
                row.pump_flows_lps = [rounded(1000 * flow) or 0.0 for flow in point.flows_m3_s]
            if point.basis != "design_flow":
                row.beyond_curve = [
                    pump.id
                    for pump, flow in zip(running, point.flows_m3_s, strict=False)
                    if len(pump.curve) > 1 and flow and not pump.curve[0][0] <= flow <= 1.001 * pump.curve[-1][0]
                ]
            each = " + ".join(f"{flow:.4g}" for flow in row.pump_flows_lps or ()) if len(running) > 1 else ""
            basis = row.unknown.get("flow_lps") or _BASES[row.basis] + ", extrapolated" * bool(row.beyond_curve)
            cells.append([" + ".join(row.pumps), *map(or_none, (point.flow_m3_s, point.head_m, velocity)), each, basis])
            rows.append(row)
        sheet.work.table("duty", "Duty points, at mid level and full speed", _COLUMNS, cells)
        sheet.work.notes += self._notes(rows)
        return rows

    def _notes(self, rows: list[Duty]) -> list[str]:
        notes = []
        if not self._no_system and self._main.hazen_williams_c is None:
            notes.append(f"With no force_main.hazen_williams_c, C is taken as {USUAL_C:g}.")
        if any(row.basis == "assumed_curve" for row in rows):
            notes.append(
                "A pump with no curve is given the usual parabola through its design point, with 4/3 of that head at "
                "shut-off. Give its curve for the flows of pumps running together."
            )
        if any(row.beyond_curve for row in rows):
            notes.append("An extrapolated duty lies outside the points of a pump's curve. Ask its maker if it may.")
        if idle := dict.fromkeys(
            pump for row in rows for pump, flow in zip(row.pumps, row.pump_flows_lps or (), strict=False) if not flow
        ):
            notes.append(f"Where its flow is 0, the head is above the shut-off head of {', '.join(idle)}.")
        if len(self._pumps) > _MOST_COMBINED:
            notes.append(f"Of over {_MOST_COMBINED} pumps, only these are listed: each, the first few, all but one.")
        return notes

    def _solve(self, running: tuple[Pump, ...]) -> Point:
        if self._no_system:
            first = running[0]
            if len(running) == 1 and first.design_flow_m3_s:
                return Point(first.design_flow_m3_s, self._no_system, (first.design_flow_m3_s,), "design_flow")
            no_pump = _NO_FLOW if any(not pump.design_flow_m3_s and not pump.curve for pump in running) else None
            flow = lacking(no_pump, self._no_system if len(running) > 1 or first.curve else None) or _NO_FLOW
            return Point(flow, lacking(no_pump, self._no_system) or _NO_FLOW)
        # A cavity pump displaces the same volume at any head, so without a curve it only loads the main.
        fixed = {
            pump: pump.design_flow_m3_s
            for pump in running
            if pump.progressive_cavity and not pump.curve and pump.design_flow_m3_s
        }
        fixed_m3_s, curves = sum(fixed.values()), [self._curve(pump) for pump in running if pump not in fixed]
        if lacks := lacking(*curves):
            return Point(lacks, lacks)
        solved: list[float] = []
        if tables := [curve for curve in curves if not isinstance(curve, Unknown)]:
            static_m = self._main.static_head_m or 0.0
            point = duty_point(tables, lambda flows: self._loss(flows + fixed_m3_s), static_head_m=static_m)
            solved = list(point.flows_m3_s)
        flows = tuple(fixed.get(pump) or solved.pop(0) for pump in running)
        basis: Basis = "curve" if all(len(pump.curve) > 1 for pump in running) else "assumed_curve"
        if len(fixed) == len(running) or (len(running) == 1 and not pump_curve(running[0])):
            flows, basis = tuple(pump.design_flow_m3_s or 0.0 for pump in running), "design_flow"
        return Point(sum(flows), self._system_m(sum(flows)), flows, basis)

    def _curve(self, pump: Pump) -> Table | Unknown:
        if curve := pump_curve(pump):
            return curve
        if not pump.design_flow_m3_s:
            return _NO_FLOW
        if (head_m := self._system_m(pump.design_flow_m3_s)) <= 0:
            return Unknown(("pumps.curve",))
        return pump_curve(replace(pump, design_head_m=head_m))

    def _system_m(self, flow_m3_s: float) -> float:
        return (self._main.static_head_m or 0.0) + float(self._loss(np.array([flow_m3_s]))[0])


def main_size(main: ForceMain) -> tuple[Value, Value]:
    return stated(main.length_m, "force_main.length"), stated(main.diameter_m, "force_main.diameter")


def _combinations(pumps: tuple[Pump, ...]) -> list[tuple[Pump, ...]]:
    count = len(pumps)
    if count <= _MOST_COMBINED:
        return [running for size in range(1, count + 1) for running in combinations(pumps, size)]
    firsts = [pumps[:size] for size in range(2, count - 1)]
    return [*combinations(pumps, 1), *firsts, *combinations(pumps, count - 1), pumps]
