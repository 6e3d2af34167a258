"""Finds each message's station and format, and turns whatever goes wrong into a reject."""

import logging
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from ingest.payloads import _gauges, _layouts, _lorawan, _native
from ingest.payloads._batch import Batch, Message, Reject
from ingest.payloads._limits import MAX_PAYLOAD_BYTES, MAX_PAYLOAD_MIB
from ingest.payloads._mistimed import set_aside
from ingest.payloads._outcome import Outcome
from ingest.payloads._problems import Unreadable, quote, summarise
from ingest.payloads._routes import Routes
from ingest.payloads._signals import Signals
from twin import Station

if TYPE_CHECKING:
    from ingest.payloads._sparkplug.host import Host

_KEPT_OF_OVERSIZE_BYTES = 1024

_log = logging.getLogger(__name__)


class Decoder:
    """Reads the messages of `subscriptions`. Keep one per stream: it remembers names, and Sparkplug's births.

    One that is not `live` reads old messages again, so it looks for no gaps and asks for no rebirth.
    """

    def __init__(self, *, live: bool = True) -> None:
        self._live = live
        self._signals: dict[str, Signals] = {}
        self._routes = Routes({})
        self._fleet: Mapping[str, Station] = {}
        self._sharing: dict[str, list[Station]] = {}

    def decode(
        self, messages: Iterable[Message], stations: Mapping[str, Station], *, enough_readings: float = math.inf
    ) -> Batch:
        """No message makes this raise. Each gives its good readings, and at most one reject for the rest.

        When stations change, pass a new mapping. No further message is taken once there are `enough_readings`.
        """
        batch = Batch()
        batch.stations = stations
        if self._fleet is not stations:
            self._fleet, self._sharing = stations, _gauges.stations_by_gauge(stations)
        enough_cells = 4 * enough_readings
        for message in messages:
            # An empty payload is how MQTT clears a retained message.
            if message.payload:
                self._decode(message, stations, batch)
                if len(batch.readings.cells) + len(batch.mistimed.cells) >= enough_cells:
                    break
        return batch

    def _decode(self, message: Message, stations: Mapping[str, Station], batch: Batch) -> None:
        outcome = Outcome(batch.readings, self._signals_of)
        cells, only_the_clock = batch.readings.cells, False
        first_cell = len(cells)
        oversize = len(message.payload) > MAX_PAYLOAD_BYTES
        try:
            if own := message.topic.startswith(_native.PREFIX):
                station_id, leaf = _native.split_topic(message.topic)
                outcome.station = stations.get(station_id)
            if oversize:
                raise Unreadable(f"the payload is over {MAX_PAYLOAD_MIB} MiB: split it into smaller messages")
            if not own:
                self._read_foreign(message, stations, outcome, batch)
            elif outcome.station is None and station_id in self._sharing:
                outcome.problems = self._read_gauge(message, leaf, self._sharing[station_id], batch)
            elif outcome.station is None:
                raise Unreadable(
                    f"unknown station {quote(station_id)}: add a station file with this id, or correct the topic"
                )
            else:
                outcome.problems = _native.read(message, leaf, self._signals_of(outcome.station), batch.readings)
        except Unreadable as problem:
            outcome.problems.append(str(problem))
        except Exception as error:
            # Raising would have the broker send this message again for ever, ahead of all the others.
            _log.exception("Could not decode a message on %r", message.topic)
            outcome.problems.append(f"internal error ({type(error).__name__}): please report it, with this message")
        if len(cells) > first_cell:
            if self._sharing and outcome.station is not None:
                _gauges.share_rain(cells, first_cell, self._sharing)
            if wrong_times := set_aside(batch, first_cell, message.received_us):
                only_the_clock = not outcome.problems
                outcome.problems[:0] = wrong_times
            may_be_new = self._live and not message.retained and not outcome.historical
            batch.arrivals.append((len(cells) // 4, len(batch.mistimed.cells) // 4, message.received_us, may_be_new))
        if outcome.problems:
            batch.rejects.append(
                Reject(
                    message.received_us,
                    message.topic.replace("\0", "\ufffd"),
                    message.payload[:_KEPT_OF_OVERSIZE_BYTES] if oversize else message.payload,
                    summarise(outcome.problems),
                    outcome.station.id if outcome.station else None,
                    message.retained,
                    len(message.payload) if oversize else None,
                    wrong_clock=only_the_clock,
                    level_refused=outcome.station is not None
                    and self._signals_of(outcome.station).take_level_refused(),
                )
            )

    def _read_gauge(self, message: Message, leaf: str, sharing: list[Station], batch: Batch) -> list[str]:
        """A gauge that is no station is read with the names and units of each station that uses it."""
        problems, first_cell = [], len(batch.readings.cells)
        for station in sharing:
            signals = self._signals_of(station)
            try:
                problems += _native.read(message, leaf, signals, batch.readings)
            except Unreadable as problem:
                problems.append(str(problem))
            signals.take_level_refused()
        _gauges.keep_only_rain(batch.readings.cells, first_cell)
        if not problems and len(batch.readings.cells) == first_cell and not message.retained:
            return ["a rain gauge's message holds no rain: send rain or rain_total"]
        return list(dict.fromkeys(problems))

    def _read_foreign(self, message: Message, stations: Mapping[str, Station], outcome: Outcome, batch: Batch) -> None:
        if self._routes.stations is not stations:
            self._routes = Routes(stations)
        if message.topic.startswith("spBv1.0/"):
            self._sparkplug.read(message, self._routes, outcome, batch.publish)
        elif layouts := self._routes.layouts.matching(message.topic):
            _layouts.read(message, layouts, outcome)
        elif kind := _lorawan.kind_of(message.topic):
            _lorawan.read(message, kind, self._routes.devices, outcome)
        else:
            raise Unreadable("unknown topic: publish to wetwell/<station>/telemetry, or give it under [[inputs]]")
        for signals in outcome.awaiting or ():
            outcome.problems += signals.tell_of_missing(message.received_us)

    @cached_property
    def _sparkplug(self) -> "Host":
        from ingest.payloads._sparkplug.host import Host

        return Host(live=self._live)

    def _signals_of(self, station: Station) -> Signals:
        signals = self._signals.get(station.id)
        if signals is None or signals.station is not station:
            signals = self._signals[station.id] = Signals(station)
        return signals
