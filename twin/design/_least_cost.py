"""The cheapest bores for a gravity line, by dynamic programming with a stage for each link.

Crowns are level or drop at a manhole, and no bore is smaller than the one before. As no cost falls with depth, each
pipe is best laid as high as it can be, so a way of reaching a manhole is just a bore, a cover and a cost. One that is
no better than another in any of the three is dropped. Depth is not put on a grid: the result is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin._base.arrays import Floats
from twin.calculation import OutOfRangeError
from twin.design._gravity_line import GravityLine, Laid, Layout, Link

_Indices = NDArray[np.intp]
_SAME_M = 1e-9
_WAYS_IN_ALL = 8_000_000


class _Ways(NamedTuple):
    """Ways of reaching a manhole, with their cover over the crown. `before` indexes those of the manhole above."""

    diameter_m: Floats
    cover_m: Floats
    cost: Floats
    before: _Indices


def least_cost(line: GravityLine, *, most_ways: int | None = None) -> Layout:
    """Beyond `most_ways` for one bore at one manhole, those of nearly equal depth are thinned, and the layout says so.

    By default that is as many as keep memory in bounds. Raises OutOfRangeError, naming the link, where no layout
    keeps the limits.
    """
    ways = _Ways(np.zeros(1), np.full(1, line.cover_m), np.zeros(1), np.zeros(1, np.intp))
    trail, thinned_m = [], 0.0
    for link, ground_fall_m in zip(line.links, _ground_falls_m(line), strict=True):
        ways, step_m = _advance(line, link, ground_fall_m, ways, most_ways or _WAYS_IN_ALL // len(line.links))
        trail.append((*np.unique(ways.diameter_m, return_index=True), ways.before.astype(np.int32)))
        thinned_m = max(thinned_m, step_m)
    totals = ways.cost + line.end_cost(ways.cover_m + ways.diameter_m)
    at, bores_m = int(totals.argmin()), []
    for diameters_m, firsts, before in reversed(trail):
        bores_m.append(float(diameters_m[firsts.searchsorted(at, "right") - 1]))
        at = int(before[at])
    return Layout(links=_laid(line, bores_m[::-1]), cost=float(totals.min()), thinned_m=thinned_m)


def _ground_falls_m(line: GravityLine) -> list[float]:
    return [float(fall) for fall in -np.diff([line.ground_m, *(link.ground_m for link in line.links)])]


def _covers_m(
    line: GravityLine, arriving_m: Floats, ground_fall_m: float, falls_m: tuple[float, float]
) -> tuple[Floats, Floats]:
    """The least cover at a pipe's two ends. Where the ground is too steep to follow, it starts from a drop."""
    upper_m = np.maximum(arriving_m, line.cover_m + ground_fall_m - falls_m[1])
    return upper_m, np.maximum(upper_m + falls_m[0] - ground_fall_m, line.cover_m)


def _advance(line: GravityLine, link: Link, ground_fall_m: float, ways: _Ways, most_ways: int) -> tuple[_Ways, float]:
    found: list[_Ways] = []
    # The best ways of arriving by this bore or a smaller one. `ways` is in order of bore, so the set only grows.
    usable, seen = np.zeros(0, np.intp), 0
    best_cover_m, best_cost = np.zeros(0), np.zeros(0)
    shallowest_m, thinned_m = np.inf, 0.0
    for diameter_m in [link.diameter_m] if link.diameter_m else sorted(set(line.diameters_m)):
        reach = int(ways.diameter_m.searchsorted(diameter_m + _SAME_M))
        if not reach or not (falls_m := line.falls_m(link, diameter_m)):
            continue
        if reach > seen:
            usable, seen = np.append(usable, np.arange(seen, reach)), reach
            usable = usable[_unbeaten(ways.cover_m[usable], ways.cost[usable])]
        upper_m, lower_m = _covers_m(line, ways.cover_m[usable], ground_fall_m, falls_m)
        pipe, earthwork, shoring, manhole = line.link_costs(
            link, diameter_m, upper_m + diameter_m, lower_m + diameter_m
        )
        cost = ways.cost[usable] + pipe + earthwork + shoring + manhole
        deepest_m = np.maximum(upper_m, lower_m) + diameter_m
        shallowest_m = min(shallowest_m, float(deepest_m.min()))
        allowed = np.flatnonzero(deepest_m <= (line.max_depth_m or np.inf) + _SAME_M)

        # The smaller bores' ways come first, so that they win ties.
        rivals = best_cost.size
        best_cover_m, best_cost = np.append(best_cover_m, lower_m[allowed]), np.append(best_cost, cost[allowed])
        best = _unbeaten(best_cover_m, best_cost)
        best_cover_m, best_cost = best_cover_m[best], best_cost[best]
        kept = allowed[best[best >= rivals] - rivals]
        if kept.size > most_ways:
            step_m = float(lower_m[kept[-1]] - lower_m[kept[0]]) / most_ways
            kept, thinned_m = kept[_thinned(lower_m[kept], step_m)], max(thinned_m, step_m)
        if kept.size:
            found.append(_Ways(np.full(kept.size, diameter_m), lower_m[kept], cost[kept], usable[kept]))
    if not found:
        raise OutOfRangeError(f"link {link.id}: {_why_not(line, link, float(ways.diameter_m[0]), shallowest_m)}")
    return _Ways(*(np.concatenate(parts) for parts in zip(*found, strict=True))), thinned_m


def _unbeaten(cover_m: Floats, cost: Floats) -> _Indices:
    """From the shallowest down, those that cost less than every one before."""
    order = cover_m.argsort(kind="stable")
    cheapest = np.minimum.accumulate(cost[order])
    order = order[np.diff(cheapest, prepend=np.inf) < 0]
    return order[np.diff(cover_m[order], append=np.inf) > 0]


def _thinned(cover_m: Floats, step_m: float) -> NDArray[np.bool_]:
    """The cheapest in each step of depth; and the shallowest of all, so that a line that can be laid still is."""
    keep: NDArray[np.bool_] = np.diff((cover_m - cover_m[0]) // step_m, append=np.inf) > 0
    keep[0] = True
    return keep


def _why_not(line: GravityLine, link: Link, smallest_m: float, shallowest_m: float) -> str:
    if shallowest_m < np.inf:
        return (
            f"it must lie at least {shallowest_m:.2f} m deep, and the limit is {line.max_depth_m:g} m. "
            "Allow more depth or a lower least velocity, or end the line at a pumping station before it"
        )
    if (link.diameter_m or max(line.diameters_m)) < smallest_m:
        return f"its bore would be smaller than the {1000 * smallest_m:g} mm before it. Allow a larger one"
    return (
        f"no bore allowed carries {1000 * link.flow_m3_s:g} L/s within the limits of fill and velocity. "
        "Check the flow, or allow a larger bore"
    )


def _laid(line: GravityLine, bores_m: list[float]) -> tuple[Laid, ...]:
    laid, lower_m = [], np.full(1, line.cover_m)
    for link, ground_fall_m, diameter_m in zip(line.links, _ground_falls_m(line), bores_m, strict=True):
        falls_m = line.falls_m(link, diameter_m)
        assert falls_m
        upper_m, lower_m = _covers_m(line, lower_m, ground_fall_m, falls_m)
        upper, lower = float(upper_m[0]) + diameter_m, float(lower_m[0]) + diameter_m
        fall_m = ground_fall_m + lower - upper
        laid.append(Laid(link=link, diameter_m=diameter_m, upper_depth_m=upper, lower_depth_m=lower, fall_m=fall_m))
    return tuple(laid)
