"""Where pumps that run together on a tree of full pipes settle.

Each pump's head must equal its lift and the losses on its way to the outlet, which grow with the others' flows. That
balance is the least of a convex function of the flows, so there is just one, and Newton's method finds it. A pump
that the others hold shut stays at no flow, as its check valve would keep it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import ForceMain, Pump, Table
from twin.calculation import OutOfRangeError, require
from twin.hydraulics import (
    FRICTION_EXPONENT,
    USUAL_C,
    curve_flow_m3_s,
    curve_head_m,
    hazen_williams_loss_m,
    main_loss_m,
    pump_curve,
)
from twin.pressure_sewer import PressureSewer, upstream_first

_BALANCED_M = 1e-7
_NUDGE_M3_S = 1e-9


@dataclass(frozen=True, kw_only=True)
class Feed:
    """A station's largest pump, on its way to the outlet. Two that compare equal behave alike.

    `curve` is empty for a progressive-cavity pump of fixed flow. `missing` says what keeps it from being solved.
    """

    pipe: str
    pump: Pump
    curve: Table
    service: ForceMain
    lift_m: float
    missing: str | None


@dataclass(frozen=True, kw_only=True)
class Duty:
    """By station, then by pipe that flows. `pressure_m` is at the pipe's upstream end, where its height is known."""

    flow_m3_s: dict[str, float]
    head_m: dict[str, float]
    pipe_flow_m3_s: dict[str, float]
    pressure_m: dict[str, float]


class Tree:
    def __init__(self, sewer: PressureSewer) -> None:
        self._outlet_m = sewer.outlet_elevation_m or 0.0
        self.pipes = {pipe.id: pipe for pipe in upstream_first(sewer.pipes)}
        self.feeds = dict(_feeds(sewer))
        self._loss_at_1_m = {
            id: hazen_williams_loss_m(1.0, pipe.diameter_m, pipe.length_m, pipe.hazen_williams_c or USUAL_C)
            for id, pipe in self.pipes.items()
        }
        self._rank = {id: rank for rank, id in enumerate(self.pipes)}

    def solve(self, running: Sequence[str]) -> Duty:
        """Raises OutOfRangeError, with what to add, where one of these stations lacks a height or a pump's curve."""
        for id in running:
            require(not self.feeds[id].missing, str(self.feeds[id].missing))
        feeds = [self.feeds[id] for id in running]
        pipes, carries = self._ways_out(feeds)
        loss_at_1_m = np.array([self._loss_at_1_m[id] for id in pipes])
        flows = _balance(feeds, carries, loss_at_1_m)
        pipe_flows = carries @ flows
        losses_m = loss_at_1_m * pipe_flows**FRICTION_EXPONENT
        grade_m: dict[str | None, float] = {None: self._outlet_m}
        for id, loss_m in zip(pipes[::-1], losses_m[::-1].tolist(), strict=True):
            grade_m[id] = grade_m[self.pipes[id].to] + loss_m
        flowing = {id: flow for id, flow in zip(pipes, pipe_flows.tolist(), strict=True) if flow > 0}
        return Duty(
            flow_m3_s=dict(zip(running, flows.tolist(), strict=True)),
            head_m={
                id: feed.lift_m + grade_m[feed.pipe] - self._outlet_m + float(_service_loss_m(feed, np.array(flow)))
                for id, feed, flow in zip(running, feeds, flows.tolist(), strict=True)
            },
            pipe_flow_m3_s=flowing,
            pressure_m={id: grade_m[id] - at_m for id in flowing if (at_m := self.pipes[id].elevation_m) is not None},
        )

    def _ways_out(self, feeds: list[Feed]) -> tuple[list[str], Floats]:
        """The pipes below these pumps, upstream first, and for each a row with 1 for each pump that it carries."""
        rows: dict[str, int] = {}
        for feed in feeds:
            id: str | None = feed.pipe
            while id is not None and id not in rows:
                rows[id], id = 0, self.pipes[id].to
        rows = {id: row for row, id in enumerate(sorted(rows, key=self._rank.__getitem__))}
        carries = np.zeros((len(rows), len(feeds)))
        carries[[rows[feed.pipe] for feed in feeds], range(len(feeds))] = 1
        for id, row in rows.items():
            if (to := self.pipes[id].to) is not None:
                carries[rows[to]] += carries[row]
        return list(rows), carries


def _feeds(sewer: PressureSewer) -> Iterator[tuple[str, Feed]]:
    for pipe in sewer.pipes:
        for each in pipe.connections:
            station = each.station
            pump = max(station.pumps, key=lambda pump: pump.design_flow_m3_s or max(pump.curve, default=(0,))[0])
            curve = (pump.curve if len(pump.curve) > 1 else ()) if pump.progressive_cavity else pump_curve(pump)
            tank_m = pipe.elevation_m if each.elevation_m is None else each.elevation_m
            missing = None
            if sewer.outlet_elevation_m is None:
                missing = "the sewer needs its outlet_elevation"
            elif tank_m is None:
                missing = f"{station.id} needs an elevation, or its pipe {pipe.id} does"
            elif not curve and not (pump.progressive_cavity and pump.design_flow_m3_s):
                point = "a design_flow" if pump.progressive_cavity else "a design_flow with a design_head"
                missing = f"the pump of {station.id} needs a curve, or {point}"
            lift_m = (sewer.outlet_elevation_m or 0.0) - (tank_m or 0.0)
            yield (
                station.id,
                Feed(pipe=pipe.id, pump=pump, curve=curve, service=station.force_main, lift_m=lift_m, missing=missing),
            )


def _service_loss_m(feed: Feed, flow_m3_s: Floats) -> Floats:
    return main_loss_m(feed.service, flow_m3_s) if feed.service.bores else 0 * flow_m3_s


def _pump_head_m(feed: Feed, flow_m3_s: Floats) -> Floats:
    """Falls without end as the flow rises, so that a tank above the pressure in the main has a balance too."""
    if feed.pump.progressive_cavity:
        # Its slip grows about evenly with head, so the points are joined, and continued, by straight lines.
        flows, heads = np.array(feed.curve).T
        below = np.clip(flows.searchsorted(flow_m3_s) - 1, 0, len(flows) - 2)
        head_m: Floats = heads[below] + (flow_m3_s - flows[below]) * (np.diff(heads) / np.diff(flows))[below]
        return head_m
    shut_off_m, run_out_m3_s = curve_head_m(feed.curve, np.zeros(1)), curve_flow_m3_s(feed.curve, np.zeros(1))
    return curve_head_m(feed.curve, flow_m3_s) - shut_off_m * np.maximum((flow_m3_s / run_out_m3_s) ** 2 - 1, 0)


def _balance(feeds: list[Feed], carries: Floats, loss_at_1_m: Floats) -> Floats:
    """Newton's method, among the pumps whose check valves are open.

    SciPy's root finders do not know of the valves. On made-up sewers they often stall at the corner where one shuts.
    """
    kinds: dict[tuple[Pump, ForceMain], list[int]] = {}
    for index, feed in enumerate(feeds):
        if feed.curve:
            kinds.setdefault((feed.pump, feed.service), []).append(index)
    yields = np.array([bool(feed.curve) for feed in feeds])
    lift_m = np.array([feed.lift_m for feed in feeds])

    def delivered_m(flows: Floats) -> Floats:
        head_m = np.zeros(len(feeds))
        for alike in kinds.values():
            feed = feeds[alike[0]]
            head_m[alike] = _pump_head_m(feed, flows[alike]) - _service_loss_m(feed, flows[alike])
        return head_m

    def short_m(flows: Floats) -> Floats:
        needed_m: Floats = lift_m + (loss_at_1_m * (carries @ flows) ** FRICTION_EXPONENT) @ carries
        return np.where(yields, needed_m - delivered_m(flows), 0.0)

    flows: Floats = np.array([feed.curve[-1][0] if feed.curve else feed.pump.design_flow_m3_s for feed in feeds], float)
    short = short_m(flows)
    for _ in range(200 + 5 * len(feeds)):
        free = yields & ((flows > 0) | (short < 0))
        if np.all(np.abs(short[free]) < _BALANCED_M):
            return flows
        pipe_slopes = FRICTION_EXPONENT * loss_at_1_m * (carries @ flows) ** (FRICTION_EXPONENT - 1)
        pump_slopes = (delivered_m(flows) - delivered_m(flows + _NUDGE_M3_S)) / _NUDGE_M3_S
        slopes = (carries.T * pipe_slopes) @ carries + np.diag(np.maximum(pump_slopes, 1e-3))
        while True:
            change = np.zeros(len(feeds))
            change[free] = np.linalg.solve(slopes[np.ix_(free, free)], -short[free])
            if not (shut := (flows == 0) & (change < 0)).any():
                break
            free &= ~shut
        # Go no further than where a check valve shuts, nor past the least along this line.
        step = min([1.0, *(flows[change < 0] / -change[change < 0])])
        for _ in range(60):
            moved = flows + step * change
            moved[moved < 1e-15] = 0.0
            short = short_m(moved)
            if short @ change <= _BALANCED_M * np.abs(change).sum() / 10:
                break
            step /= 2
        flows = moved
    raise OutOfRangeError("no balance of flows was found. Check the pumps' curves and the pipes' bores")
