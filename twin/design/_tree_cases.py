"""Each pipe of a pressure sewer with its design case: as many pumps as the statistical method gives, at the far end."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from twin._sewer_tree.design_values import Design, design_of
from twin.calculation import OutOfRangeError
from twin.design._tree_flow import Duty, Feed, Tree
from twin.pressure_sewer import Pipe


@dataclass(frozen=True, kw_only=True)
class Case:
    """`running` is empty where the method does not apply, and `duty` None where it has no solution: `why` says.

    `running` are the furthest of each model of pump, in proportion to its numbers. `furthest` is the duty of as many
    of the very furthest, whatever their model, which may meet a higher head.
    `strongest_m3_s` is the most that any one pump, running alone, sends through the pipe.
    """

    pipe: Pipe
    design: Design
    dwellings: int
    running: tuple[str, ...]
    duty: Duty | None
    furthest: Duty | None
    why: str
    strongest_m3_s: float | None


def each_alone(tree: Tree) -> dict[Feed, tuple[list[str], Duty | None]]:
    """The stations that are alike, and the duty of the first of them with no other running."""
    alike: dict[Feed, list[str]] = {}
    for id, feed in tree.feeds.items():
        alike.setdefault(feed, []).append(id)
    return {feed: (ids, None if feed.missing else tree.solve(ids[:1])) for feed, ids in alike.items()}


def design_cases(tree: Tree, alone: dict[Feed, tuple[list[str], Duty | None]]) -> dict[str, Case]:
    """Upstream first."""
    remoteness, models = _remoteness(tree), _models(tree)
    cases: dict[str, Case] = {}
    branches: dict[str | None, list[Case]] = {}
    upstream: dict[str | None, list[str]] = {}
    solved: dict[tuple[str, ...], Duty] = {}
    strongest_m3_s: dict[str, float] = {}
    for _, duty in alone.values():
        for id, flow_m3_s in duty.pipe_flow_m3_s.items() if duty else ():
            strongest_m3_s[id] = max(flow_m3_s, strongest_m3_s.get(id, 0.0))
    for id, pipe in tree.pipes.items():
        own, above = [each.station.id for each in pipe.connections], branches.pop(id, [])
        pump_flows = [_pump_flow_m3_s(tree.feeds[each], alone[tree.feeds[each]][1]) for each in own]
        design = replace(
            design_of(pipe, [each.design for each in above]),
            pump_flow_m3_s=sum(pump_flows) + sum(each.design.pump_flow_m3_s for each in above),
        )
        stations = sorted(upstream.pop(id, []) + own, key=remoteness.__getitem__)
        upstream.setdefault(pipe.to, []).extend(stations)
        running: tuple[str, ...] = ()
        duty, furthest, why = None, None, ""
        try:
            running = _typical(stations, models, design.pumps_running())
            duty = solved[running] = solved.get(running) or tree.solve(running)
            far = tuple(stations[: len(running)])
            if not any(tree.feeds[each].missing for each in far):
                furthest = solved[far] = solved.get(far) or tree.solve(far)
        except OutOfRangeError as error:
            why = str(error)
        dwellings = sum(each.dwellings for each in pipe.connections) + sum(each.dwellings for each in above)
        cases[id] = Case(
            pipe=pipe,
            design=design,
            dwellings=dwellings,
            running=running,
            duty=duty,
            furthest=furthest,
            why=why,
            strongest_m3_s=strongest_m3_s.get(id),
        )
        branches.setdefault(pipe.to, []).append(cases[id])
    return cases


def to_outlet(pipes: Sequence[Pipe], amounts: Sequence[float]) -> dict[str, float]:
    """Each pipe's amount, and that of all below it. `pipes` are upstream first."""
    sums: dict[str, float] = {}
    for pipe, amount in zip(pipes[::-1], amounts[::-1], strict=True):
        sums[pipe.id] = amount + (0.0 if pipe.to is None else sums[pipe.to])
    return sums


def _remoteness(tree: Tree) -> dict[str, int]:
    """Each station's rank: the furthest from the outlet first, and of those the lowest."""
    pipes = list(tree.pipes.values())
    distance_m = to_outlet(pipes, [pipe.length_m for pipe in pipes])
    order = sorted(tree.feeds, key=lambda id: (-distance_m[tree.feeds[id].pipe], -tree.feeds[id].lift_m))
    return {id: rank for rank, id in enumerate(order)}


def _models(tree: Tree) -> dict[str, int]:
    """A number for each station, the same for those whose pumps are alike."""
    numbers: dict[object, int] = {}
    return {
        id: numbers.setdefault((feed.pump.progressive_cavity, feed.curve, feed.pump.design_flow_m3_s), len(numbers))
        for id, feed in tree.feeds.items()
    }


def _typical(stations: list[str], models: dict[str, int], count: int) -> tuple[str, ...]:
    """Shares the places among the models by Sainte-Lague's rule. `stations` are furthest first, which settles ties."""
    totals = Counter(map(models.__getitem__, stations))
    seen = dict.fromkeys(totals, 0)
    turns = []
    for id in stations:
        turns.append((seen[models[id]] + 0.5) / totals[models[id]])
        seen[models[id]] += 1
    return tuple(stations[place] for place in sorted(sorted(range(len(stations)), key=turns.__getitem__)[:count]))


def _pump_flow_m3_s(feed: Feed, alone: Duty | None) -> float:
    return feed.pump.design_flow_m3_s or (sum(alone.flow_m3_s.values()) if alone else float("nan"))
