"""JSON as other systems lay it out. Keys that are no signal of the station are passed over."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ingest.payloads._batch import Message
from ingest.payloads._json import TIME_KEYS, find, flatten, parse
from ingest.payloads._outcome import Outcome
from ingest.payloads._problems import Unreadable, quote
from ingest.payloads._signals import Signals
from ingest.payloads._times import read_time_us
from twin import Input, Station

_GOOD = frozenset({"true", "good", "ok", "192"})


@dataclass
class Layout:
    """Stations that share a topic pattern and a layout, by the values of their `match_keys`."""

    input: Input
    match_keys: tuple[str, ...]
    stations: dict[tuple[str, ...], list[Station]] = field(default_factory=dict)

    def signal_in(self, topic: str) -> str | None:
        pattern = self.input.address.split("/")
        if "{signal}" not in pattern:
            return None
        at, levels = pattern.index("{signal}"), topic.split("/")
        return "/".join(levels[at:]) if at == len(pattern) - 1 else levels[at]


def read(message: Message, layouts: Sequence[Layout], outcome: Outcome) -> None:
    named = [(layout, layout.signal_in(message.topic)) for layout in layouts]
    owners = [layout.stations[()][0] for layout in layouts if not layout.match_keys]
    outcome.station = owners[0] if owners else None
    document = parse(message.payload, may_be_bare=any(signal is not None for _, signal in named))
    arrival_us = None if message.retained else message.received_us
    strangers = []
    for layout, signal in named:
        records = records_of(document, layout.input, outcome)
        identities = [tuple(str(_look_up(key, each, document)) for key in layout.match_keys) for each in records]
        times_seen = Counter(identities)
        for record, identity in zip(records, identities, strict=True):
            if identity not in layout.stations:
                strangers.append(dict(zip(layout.match_keys, identity, strict=True)))
            for station in layout.stations.get(identity, ()):
                reader = RecordReader(station, layout.input, document, message, outcome)
                reader.read(record, signal, arrival_us, alone=times_seen[identity] == 1)
    if strangers and (outcome.station is None or len(layouts) == 1):
        outcome.problems.append(
            f"unknown station {quote(strangers[0])}: add a station file with this as its match under [[inputs]]"
        )
        outcome.station = None  # so that it can be replayed
    # A device with a topic per tag has many tags that are not ours.
    elif all(signal is None for _, signal in named):
        outcome.insist_on_a_signal()


def records_of(document: Any, layout: Input, outcome: Outcome) -> list[Any]:
    found = document if layout.records is None else find(document, layout.records)
    if found is None and layout.records is not None:
        outcome.problems.append(f"there is no {quote(layout.records)}: correct records under [[inputs]]")
        return []
    return found if isinstance(found, list) else [found]


def _look_up(key: str, record: object, document: object) -> Any:
    found = find(record, key)
    return find(document, key) if found is None else found


class RecordReader:
    """Reads the records of one message for one station."""

    def __init__(self, station: Station, layout: Input, document: object, message: Message, outcome: Outcome) -> None:
        outcome.station = station
        self._signals: Signals = outcome.signals_of(station)
        self._layout, self._document, self._message, self._outcome = layout, document, message, outcome

    def read(self, record: object, signal: str | None, arrival_us: int | None, *, alone: bool) -> None:
        try:
            values = self._values(record, signal)
            if not values:
                return
            time_us = self._time_us(record, arrival_us, alone=alone)
            self._check_quality(record, next(iter(values)))
        except Unreadable as problem:
            self._outcome.problems.append(str(problem))
            return
        if time_us is not None:
            for name, raw in values.items():
                self._outcome.read(self._signals, name, raw, time_us)

    def _values(self, record: object, signal: str | None) -> dict[str, Any]:
        layout = self._layout
        if layout.name is not None and (signal := find(record, layout.name)) is None:
            raise Unreadable(f"a record has no {quote(layout.name)}: correct name under [[inputs]]")
        if signal is None:
            flat = flatten(record)
            return {name: raw for name, raw in flat.items() if self._outcome.wants(self._signals, name)}
        name, key = str(signal), layout.value or "value"
        if not self._outcome.wants(self._signals, name):
            return {}
        if not isinstance(record, dict | list):
            return {name: record}
        if (raw := find(record, key)) is None and key not in flatten(record):
            raise Unreadable(f"{quote(name)} has no {quote(key)}: give its key as value under [[inputs]]")
        return {name: raw}

    def _time_us(self, record: object, arrival_us: int | None, *, alone: bool) -> int | None:
        key = self._layout.time
        if key is False:
            return arrival_us
        if (raw := _look_up(key or "time", record, self._document)) is not None:
            return read_time_us(raw, self._signals.zone, self._message.received_us)
        if key is not None:
            raise Unreadable(f"there is no time under {quote(key)}: correct time under [[inputs]]")
        # Timing these on arrival would file old readings as new, or on top of each other.
        envelope = self._document if isinstance(self._document, dict) else ()
        for name in (*flatten(record), *(each for each in TIME_KEYS if each in envelope)):
            if name.rpartition(".")[2].lower() in TIME_KEYS and not self._signals.knows(name):
                raise Unreadable(
                    f"the time seems to be under {quote(name)}: give that, or false, as time in [[inputs]]"
                )
        if not alone and self._layout.name is None:
            raise Unreadable("one of several records has no time: give its key as time under [[inputs]]")
        return arrival_us

    def _check_quality(self, record: object, name: str) -> None:
        if (key := self._layout.quality) is not None:
            quality = _look_up(key, record, self._document)
            if quality is not None and str(quality).lower() not in _GOOD:
                raise Unreadable(f"{quote(name)} has the quality {quote(quality)}: check the sensor and its link")
