"""A few wildcard filters in place of one or more for each station, since cloud brokers allow few."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import reduce
from itertools import combinations
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

from ingest.mqtt._client import FILTERS_IN_A_PACKET, FILTERS_ON_A_CONNECTION
from ingest.payloads import Subscriptions

_Levels = tuple[str, ...]
OWN_TOPICS = "wetwell/"


def widen(exact: Subscriptions) -> Subscriptions:
    """Filters that take all that `exact` takes. None takes the whole broker."""
    unshared = _fewer(exact.unshared, FILTERS_IN_A_PACKET)
    # One is kept for a spare session's tell-tale.
    most = FILTERS_ON_A_CONNECTION - len(unshared) - 1
    shared = _fewer(exact.shared, most)
    if len(shared) > most:
        shared = _across_first_levels(exact.shared, most) or shared
    return Subscriptions(shared, unshared)


class Strays:
    """Tells which topics come only because of the `wildcards`, and are no station's."""

    def __init__(self, exact: Collection[str], wildcards: Iterable[str]) -> None:
        self._whole_topics = frozenset(exact)
        self._exact = _matcher(each for each in exact if "+" in each or "#" in each)
        self._wildcards = _matcher(wildcards)

    def is_wanted(self, topic: str) -> bool:
        return (
            topic.startswith(OWN_TOPICS)
            or topic in self._whole_topics
            or any(self._exact.iter_match(topic))
            or not any(self._wildcards.iter_match(topic))
        )


def _matcher(filters: Iterable[str]) -> Any:
    matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
    for each in filters:
        matcher[each] = True
    return matcher


def _fewer(exact: Collection[str], most: int) -> tuple[str, ...]:
    filters = set(map(_levels, exact))
    given = frozenset(filters)
    while len(filters) > FILTERS_IN_A_PACKET and len(joined := _join_siblings(filters)) < len(filters):
        filters = joined
    by_root: dict[str, set[_Levels]] = {}
    for each in sorted(filters):
        by_root.setdefault(each[0], set()).add(each)
    count = len(filters)
    for root, family in sorted(by_root.items(), key=lambda item: -len(item[1])):
        if count > most:
            by_root[root] = {reduce(_cover, family)}
            count -= len(family) - 1
    return tuple(sorted("/".join(each) for family in by_root.values() for each in _apart(family, given)))


def _across_first_levels(exact: Collection[str], most: int) -> tuple[str, ...] | None:
    """For topics that begin with the station, as mill/data does. A fixed second level keeps other traffic out."""
    tails = Counter(each.partition("/")[2] for each in exact)
    common = {tail for tail, count in tails.items() if count > 1 and tail.partition("/")[0] not in ("", "+", "#")}
    joined = [f"+/{tail}" for tail in common]
    rest = _fewer([each for each in exact if each.partition("/")[2] not in common], most - len(joined))
    if len(joined) + len(rest) > most:
        return None
    others = [each for each in (*joined, *rest) if not each.startswith(OWN_TOPICS)]
    if any(_overlap(_levels(one), _levels(other)) for one in joined for other in others if one != other):
        return None
    return tuple(sorted((*joined, *rest)))


def _levels(topic_filter: str) -> _Levels:
    return tuple(topic_filter.split("/"))


def _join_siblings(filters: set[_Levels]) -> set[_Levels]:
    """Those that differ in one level get a + there. Each joins the largest such family that it can."""
    options = {
        each: [(*each[:at], "+", *each[at + 1 :]) for at in range(1, len(each)) if each[at] != "#"] for each in filters
    }
    sizes = Counter(wider for its in options.values() for wider in its)
    families: dict[_Levels, list[_Levels]] = {}
    for each, its in options.items():
        families.setdefault(max(its, key=sizes.__getitem__, default=each), []).append(each)
    return {wider if len(members) > 1 else members[0] for wider, members in families.items()}


def _apart(family: set[_Levels], given: frozenset[_Levels]) -> set[_Levels]:
    """A broker may send a message once for each filter that it matches, so none that we made may overlap another."""
    for one, other in combinations(sorted(family), 2):
        if not {one, other} <= given and _overlap(one, other):
            return _apart(family - {one, other} | {_cover(one, other)}, given)
    return family


def _overlap(one: _Levels, other: _Levels) -> bool:
    for mine, theirs in zip(one, other, strict=False):
        if "#" in (mine, theirs):
            return True
        if mine != theirs and "+" not in (mine, theirs):
            return False
    # A # also matches its parent level.
    return max(one, other, key=len)[min(len(one), len(other)) :] in ((), ("#",))


def _cover(one: _Levels, other: _Levels) -> _Levels:
    """The narrowest filter that takes all that either takes."""
    levels: list[str] = []
    for mine, theirs in zip(one, other, strict=False):
        if "#" in (mine, theirs):
            return (*levels, "#")
        levels.append(mine if mine == theirs else "+")
    return tuple(levels) if len(one) == len(other) else (*levels, "#")
