"""Sparkplug B as a listening host: each node's births, aliases and sequence, and what they make of its data."""

import logging
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ingest.payloads._batch import Message
from ingest.payloads._limits import MAX_VALUES, too_many_values
from ingest.payloads._outcome import Outcome
from ingest.payloads._problems import Unreadable, quote
from ingest.payloads._routes import Routes
from ingest.payloads._signals import Signals
from ingest.payloads._sparkplug import schema
from ingest.payloads._sparkplug.compression import unpack
from ingest.payloads._sparkplug.metrics import Leaf, NeedsBirth, leaves, name_of, value_of
from ingest.payloads._times import read_time_us

_LEVELS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}
_NOT_TELEMETRY = ("NCMD", "DCMD")
_SEQUENCE = 256
_REORDER_US = 2_000_000
_REBIRTH_EVERY_US = 60_000_000
_MAX_REMEMBERED = 1_000_000  # in metrics
_NODE_SIZE = 16

_log = logging.getLogger(__name__)


@dataclass
class _Birth:
    names: dict[int, str]
    datatypes: dict[str, int]

    @property
    def size(self) -> int:
        return 1 + len(self.names) + len(self.datatypes)


@dataclass
class _Node:
    """`births` is by device, with "" for the node itself. `missing` has when each skipped number was first missed."""

    births: dict[str, _Birth] = field(default_factory=dict)
    session: int | None = None
    seq: int | None = None
    missing: dict[int, int] = field(default_factory=dict)


class Host:
    """Follows nodes that carry no station too, so that one added later is read at once.

    Unless `live`, messages are a selection from the past, so gaps mean nothing.
    """

    def __init__(self, *, live: bool) -> None:
        self._live = live
        self._nodes: dict[str, _Node] = {}
        self._remembered = 0
        self._asked_us: dict[str, int] = {}

    def read(self, message: Message, routes: Routes, outcome: Outcome, publish: list[tuple[str, bytes]]) -> None:
        levels = message.topic.split("/")
        kind = levels[2] if len(levels) > 2 else ""
        # Sparkplug retains no telemetry, and an old birth would give the wrong names to new data.
        if levels[1] == "STATE" or kind in _NOT_TELEMETRY or message.retained:
            return
        if len(levels) != _LEVELS.get(kind) or not all(levels):
            raise Unreadable("unknown topic: publish to spBv1.0/<group>/<type>/<node>[/<device>]")
        node_id, device = f"{levels[1]}/{levels[3]}", "".join(levels[4:])
        address = f"{node_id}/{device}" if device else node_id
        stations = routes.sparkplug.get(address, [])
        outcome.station = stations[0] if stations else None
        if kind.endswith("BIRTH"):
            self._forget(node_id, device)  # even if the new birth cannot be read
        payload = unpack(message.payload)
        if len(payload.metrics) > MAX_VALUES:
            raise too_many_values()
        if kind == "NDEATH":
            self._node_died(node_id, payload)
            return
        node = self._node(node_id)
        lost = self._count_lost(node, payload, message.received_us) if self._live else 0
        needs_birth = bool(lost)
        if kind.endswith("BIRTH"):
            self._born(node, device, payload)
        if kind == "DDEATH":
            _log.info("Sparkplug device %r went offline", address)
            self._forget(node_id, device)
        elif stations:
            birth = node.births.get(device)
            needs_birth |= _read_metrics(payload, birth, message, list(map(outcome.signals_of, stations)), outcome)
            needs_birth |= birth is None  # what has not changed since is told only by a birth
            if kind.endswith("BIRTH"):
                outcome.insist_on_a_signal()
        elif device or node_id not in routes.nodes:
            outcome.problems.append(f"unknown station: add sparkplug = {quote(address)} under [[inputs]] in a file")
        if lost and node_id in routes.nodes:
            if outcome.station is None and not outcome.problems:
                outcome.station = routes.nodes[node_id]
            outcome.problems.append(f"sequence gap: {lost} of the earlier messages of {quote(node_id)} never came")
        if needs_birth and node_id in routes.may_ask_rebirth and self._is_time_to_ask(node_id, message.received_us):
            request = schema.rebirth_request(message.received_us // 1000)
            publish.append((f"spBv1.0/{levels[1]}/NCMD/{levels[3]}", request))

    def _node(self, node_id: str) -> _Node:
        """Forgets the nodes heard from longest ago, if there are too many metrics to keep."""
        if (node := self._nodes.pop(node_id, None)) is None:
            node = _Node()
            self._remembered += _NODE_SIZE
        while self._remembered > _MAX_REMEMBERED and self._nodes:
            self._forget(next(iter(self._nodes)), "")
        self._nodes[node_id] = node
        if self._remembered > _MAX_REMEMBERED:
            self._forget(node_id, "")
            return self._node(node_id)
        return node

    def _forget(self, node_id: str, device: str) -> None:
        if (node := self._nodes.get(node_id)) is None:
            return
        if not device:
            self._remembered -= _NODE_SIZE + sum(birth.size for birth in self._nodes.pop(node_id).births.values())
        elif birth := node.births.pop(device, None):
            self._remembered -= birth.size

    def _born(self, node: _Node, device: str, payload: Any) -> None:
        names = {metric.alias: name_of(metric) for metric in payload.metrics if metric.HasField("alias")}
        found = _all_leaves([(name_of(metric), metric) for metric in payload.metrics])
        node.births[device] = birth = _Birth(names, {leaf.name: leaf.metric.datatype for leaf in found})
        self._remembered += birth.size
        if not device:
            node.session = _session(payload)

    def _node_died(self, node_id: str, payload: Any) -> None:
        """The broker may send the will of an old connection after the birth of the new one."""
        node, session = self._nodes.get(node_id), _session(payload)
        if node and (node.session is None or session is None or session == node.session):
            _log.info("Sparkplug node %r went offline", node_id)
            self._forget(node_id, "")

    @staticmethod
    def _count_lost(node: _Node, payload: Any, now_us: int) -> int:
        """How many messages are newly given up on. One that is merely overtaken gets a moment to arrive."""
        if payload.HasField("seq"):
            seq = payload.seq % _SEQUENCE
            if node.missing.pop(seq, None) is None and seq != node.seq:
                if node.seq is not None:
                    for ahead in range(1, (seq - node.seq) % _SEQUENCE):
                        node.missing.setdefault((node.seq + ahead) % _SEQUENCE, now_us)
                node.seq = seq
        overdue = [seq for seq, since_us in node.missing.items() if now_us - since_us >= _REORDER_US]
        for seq in overdue:
            del node.missing[seq]
        return len(overdue)

    def _is_time_to_ask(self, node_id: str, now_us: int) -> bool:
        if not self._live or abs(now_us - self._asked_us.get(node_id, 0)) < _REBIRTH_EVERY_US:
            return False
        self._asked_us[node_id] = now_us
        return True


def _session(payload: Any) -> int | None:
    return next((each.long_value or each.int_value for each in payload.metrics if each.name == b"bdSeq"), None)


def _all_leaves(named: list[tuple[str, Any]]) -> list[Leaf]:
    found = list(islice((leaf for name, metric in named for leaf in leaves(name, metric)), MAX_VALUES + 1))
    if len(found) > MAX_VALUES:
        raise too_many_values()
    return found


def _read_metrics(
    payload: Any, birth: _Birth | None, message: Message, owners: list[Signals], outcome: Outcome
) -> bool:
    """Returns whether some could not be read for want of a birth."""
    names, datatypes = (birth.names, birth.datatypes) if birth else ({}, {})
    named, needs_birth = [], False
    for metric in payload.metrics:
        if name := name_of(metric) or (names.get(metric.alias) if metric.HasField("alias") else None):
            named.append((name, metric))
        else:
            needs_birth = True
            outcome.problems.append(str(NeedsBirth(f"alias {metric.alias} is unknown")))
    for leaf in _all_leaves(named):
        for signals in owners:
            if not outcome.wants(signals, leaf.name):
                continue
            try:
                value = value_of(leaf.name, leaf.metric, leaf.metric.datatype or datatypes.get(leaf.name, 0))
                if value is not None:
                    outcome.historical |= leaf.historical
                    outcome.read(signals, leaf.name, value, _time_us(leaf, payload, message, signals))
            except Unreadable as problem:
                needs_birth |= isinstance(problem, NeedsBirth)
                outcome.problems.append(str(problem))
    return needs_birth


def _time_us(leaf: Leaf, payload: Any, message: Message, signals: Signals) -> int:
    if leaf.time_ms is not None:
        return read_time_us(leaf.time_ms, signals.zone, message.received_us)
    if leaf.historical:
        raise Unreadable(f"{quote(leaf.name)} is historical, but has no time: give the metric its own timestamp")
    if payload.HasField("timestamp"):
        return read_time_us(payload.timestamp, signals.zone, message.received_us)
    return message.received_us
