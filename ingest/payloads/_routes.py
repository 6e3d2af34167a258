"""Which topics to subscribe to, and whose a message is."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

from paho.mqtt.matcher import MQTTMatcher

from ingest.payloads import _lorawan, _native
from ingest.payloads._layouts import Layout
from twin import Input, Station

_T = TypeVar("_T")


class _Tree(Generic[_T]):
    """Things filed under topic filters."""

    def __init__(self) -> None:
        self._filed: dict[str, list[_T]] = {}
        self._matcher: Any = MQTTMatcher()  # type: ignore[no-untyped-call]

    def add(self, topic_filter: str, thing: _T) -> None:
        self._matcher[topic_filter] = things = self._filed.setdefault(topic_filter, [])
        things.append(thing)

    def matching(self, topic: str) -> list[_T]:
        return [thing for things in self._matcher.iter_match(topic) for thing in things]


class Subscriptions(NamedTuple):
    """Workers may split the `shared` filters. One alone takes the `unshared`, as Sparkplug needs every message."""

    shared: tuple[str, ...]
    unshared: tuple[str, ...]


def subscriptions(stations: Mapping[str, Station]) -> Subscriptions:
    shared, unshared = {_native.TOPIC_FILTER}, set()
    for station in stations.values():
        for each in station.inputs:
            if each.kind == "sparkplug":
                unshared.add(f"spBv1.0/{each.address.partition('/')[0]}/#")
            elif each.kind == "topic":
                shared.add(_filter(each.address))
            else:
                shared.add(_lorawan.TOPIC_FILTERS[each.kind])
    return Subscriptions(tuple(sorted(_uncovered(shared))), tuple(sorted(unshared)))


def _filter(pattern: str) -> str:
    """A last {signal} takes the rest of the topic, since tags often hold slashes."""
    return (
        pattern.removesuffix("{signal}") + "+/#" if pattern.endswith("{signal}") else pattern.replace("{signal}", "+")
    )


def _uncovered(filters: Collection[str]) -> Iterator[str]:
    """A broker may send a message once for each filter that it matches."""
    tree = _Tree[str]()
    for each in filters:
        tree.add(each, each)
    for each in filters:
        wider = (other for other in tree.matching(each) if other != each)
        # The tree lets a + match a #, which it does not cover.
        if not any(not each.endswith("#") or _ends_no_later(other, each) for other in wider):
            yield each


def _ends_no_later(other: str, each: str) -> bool:
    return other.endswith("#") and other.count("/") <= each.count("/")


class Routes:
    """An index of one fleet's [[inputs]]."""

    def __init__(self, stations: Mapping[str, Station]) -> None:
        self.stations = stations
        self.layouts = _Tree[Layout]()
        self.devices: dict[tuple[str, str], list[tuple[Station, Input]]] = {}
        self.sparkplug: dict[str, list[Station]] = {}
        self.nodes: dict[str, Station] = {}
        self.may_ask_rebirth: set[str] = set()
        layouts: dict[tuple[Input, tuple[str, ...]], Layout] = {}
        for station in stations.values():
            for each in dict.fromkeys(station.inputs):
                if each.kind == "sparkplug":
                    self.sparkplug.setdefault(each.address, []).append(station)
                    node = "/".join(each.address.split("/")[:2])
                    self.nodes.setdefault(node, station)
                    if each.rebirth:
                        self.may_ask_rebirth.add(node)
                elif each.kind == "topic":
                    key = replace(each, match=()), tuple(name for name, _ in each.match)
                    if key not in layouts:
                        layouts[key] = Layout(*key)
                        self.layouts.add(_filter(each.address), layouts[key])
                    layouts[key].stations.setdefault(tuple(value for _, value in each.match), []).append(station)
                else:
                    self.devices.setdefault((each.kind, each.address.lower()), []).append((station, each))
