"""Which stations are given the runs of which others."""

from collections.abc import Mapping

from twin import Station


def downstream_of(station: Station) -> str | None:
    """A household's pulses are too small to show in a well, and one well may have thousands of households."""
    return None if station.household else station.discharges_to


def upstream_by_station(stations: Mapping[str, Station]) -> dict[str, tuple[str, ...]]:
    """Only stations that have any. The links of a loop are left out, since its stations could recompute for ever."""
    links = {id: below for id, station in stations.items() if (below := downstream_of(station)) in stations and below}
    upstream: dict[str, tuple[str, ...]] = {}
    for id, below in sorted(links.items()):
        if not _is_in_loop(id, links):
            upstream[below] = (*upstream.get(below, ()), id)
    return upstream


def _is_in_loop(first: str, links: Mapping[str, str]) -> bool:
    passed, station = {first}, links[first]
    while station in links and station not in passed:
        passed.add(station)
        station = links[station]
    return station == first
