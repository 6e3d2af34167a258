"""A station's names and raw values to readings in standard units, whatever format carried them."""

import difflib
import math
import re
from collections.abc import Hashable
from functools import lru_cache
from weakref import WeakValueDictionary
from zoneinfo import ZoneInfo

from ingest._possible import possible_range
from ingest._sources import Sources, fold
from ingest._states import contact_words
from ingest.payloads._awaited import Awaited
from ingest.payloads._batch import Readings
from ingest.payloads._limits import MAX_NAME_LENGTH
from ingest.payloads._problems import Unreadable, quote
from twin import SignalSource, Station, signal_units
from twin.signals import signal_row

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_STATES = {"true": 1.0, "on": 1.0, "running": 1.0, "false": 0.0, "off": 0.0, "stopped": 0.0}
_MAX_SUGGESTED_LENGTH = 60
_NAMES_KEPT = 1024
_GUESSES = 20  # at misspelt names, in one message: each is slow


# A signal, its scale and offset, and its least and most possible value.
_Target = tuple[str, float, float, float, float]

# Most of a fleet is mapped alike.
_shared_sources = WeakValueDictionary[Hashable, Sources]()


class Signals:
    """The names that one station may send."""

    __slots__ = ("_guesses_left", "_level_refused", "_sources", "_targets", "awaited", "station", "zone")

    def __init__(self, station: Station) -> None:
        self.station = station
        self.zone = ZoneInfo(station.timezone)
        mapping = (*station.signals.items(), *(pump.id for pump in station.pumps))
        self._sources = _shared_sources.get(mapping) or _shared_sources.setdefault(mapping, Sources(station))
        self._guesses_left = _GUESSES
        self._level_refused = False
        self._targets: dict[str, tuple[_Target, ...]] = {}
        self.awaited = Awaited(station) if station.signals and station.inputs else None

    def _find_targets(self, name: str) -> tuple[_Target, ...]:
        """Raises for an unknown name, which keeps it out of the cache."""
        feeds = self._sources.feeds(name) if len(name) <= MAX_NAME_LENGTH else {}
        if not feeds:
            if "\0" in name:
                raise Unreadable(f"the name {quote(name)} holds a NUL character: send it with no terminator or padding")
            shown = name[:_MAX_SUGGESTED_LENGTH]
            self._guesses_left -= 1
            known = self._sources.names if self._guesses_left >= 0 else ()
            reason = self._sources.why_not_read(shown) or _unknown_signal(shown, known)
            level = self.station.signals.get("level")
            # Either reason quotes the name that should have been sent.
            self._level_refused |= quote(level.source if level else "level") in reason
            raise Unreadable(reason)
        targets = tuple(
            (signal, where.scale, where.offset, *possible_range(signal, self.station))
            for signal, where in feeds.items()
        )
        if len(self._targets) < _NAMES_KEPT:
            self._targets[name] = targets
        return targets

    def begin_message(self) -> None:
        self._guesses_left = _GUESSES

    def take_level_refused(self) -> bool:
        """Whether a level has been refused since the last call."""
        refused, self._level_refused = self._level_refused, False
        return refused

    def tell_of_missing(self, received_us: int) -> list[str]:
        """Ends a message. Once no source is awaited, the station's messages are no longer looked at for this."""
        if (awaited := self.awaited) is None:
            return []
        problems = awaited.end_message(received_us, self._targets)
        if not awaited.sources:
            self.awaited = None
        return problems

    def knows(self, name: str) -> bool:
        return name in self._targets or (len(name) <= MAX_NAME_LENGTH and bool(self._sources.feeds(name)))

    def check(self, name: str) -> None:
        if name not in self._targets:
            self._find_targets(name)

    def read(self, name: str, raw: object, time_us: int, into: Readings) -> None:
        """Null is a sensor's way to say that it has no value: neither a reading nor a fault."""
        targets = self._targets.get(name) or self._find_targets(name)
        if raw is None:
            return
        for signal, scale, offset, least, most in targets:
            try:
                value = (raw if type(raw) is float else _number(name, raw, signal, self.station)) * scale + offset
                if not least <= value <= most:
                    if not math.isfinite(value):
                        raise _not_finite(name, raw)
                    possible = f"{least:g} to {most:g} {signal_units(self.station)[signal]}".rstrip()
                    raise Unreadable(
                        f"{quote(name)} is {quote(raw)}, an impossible {signal} (outside {possible}): "
                        "check the sensor, and its unit and scale under [signals]"
                    )
            except Unreadable:
                self._level_refused |= signal == "level"
                raise
            into.cells += self.station.id, signal, time_us, value


def _number(name: str, raw: object, signal: str, station: Station) -> float:
    if type(raw) is int:
        try:
            return float(raw)
        except OverflowError:
            raise _not_finite(name, raw) from None
    if isinstance(raw, str) and _NUMBER.fullmatch(raw.strip()):
        return float(raw.strip())
    if isinstance(raw, str) and "\0" in raw:
        raise Unreadable(f"{quote(name)} holds a NUL character: send its value with no terminator or padding")
    if (row := signal_row(signal, station)).nature != "state":
        raise Unreadable(f"{quote(name)} is {quote(raw)}, not a number: send one like 1.55, with no unit, or null")
    words = _STATES | contact_words(row, station.signals.get(signal) or SignalSource(source=signal))
    state = words.get(str(raw).strip().lower()) if isinstance(raw, str | bool) else None
    if state is None:
        raise Unreadable(f"{quote(name)} is {quote(raw)}, not a state: send 1 or 0, true or false, ON or OFF")
    return state


def _not_finite(name: str, raw: object) -> Unreadable:
    return Unreadable(f"{quote(name)} is {quote(raw)}, not a finite number: check the sensor, and send null for none")


@lru_cache(maxsize=1024)  # a station repeats its mistake in every message, and the search is slow
def _unknown_signal(name: str, known: tuple[str, ...]) -> str:
    spellings = {fold(other): other for other in known}
    near = difflib.get_close_matches(fold(name), spellings, n=1)
    guess = f" (did you mean {quote(spellings[near[0]])}?)" if near else ""
    return f"unknown signal {quote(name)}{guess}: rename it, or make it a source under [signals] in the station file"
