"""Which station pumps into which."""

from collections.abc import Mapping
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter

from twin._model.station import Station


class NetworkError(ValueError):
    """The links form a loop or lead to no station. The message names the stations, and the cure."""


def upstream_first(stations: Mapping[str, Station]) -> list[Station]:
    """The stations, each after all that discharge to it."""
    feeders: dict[str, list[str]] = {name: [] for name in sorted(stations)}
    for name in feeders:
        if (below := stations[name].discharges_to) is None:
            continue
        if below not in stations:
            near = get_close_matches(below, stations.keys() - {name}, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else "Add its station file, or take the key out."
            raise NetworkError(f"{name}: discharges_to: there is no station {below!r}. {cure}")
        feeders[below].append(name)
    try:
        return [stations[name] for name in TopologicalSorter(feeders).static_order()]
    except CycleError as error:
        loop = " -> ".join(error.args[1])
        raise NetworkError(f"discharges_to: {loop} is a loop. Take the key out of the last station.") from None
