"""What has been made of one message so far."""

from collections.abc import Callable

from ingest.payloads._batch import Readings
from ingest.payloads._problems import Unreadable, quote
from ingest.payloads._signals import Signals
from twin import Station

_NAMES_TOLD = 5


class Outcome:
    """`station` stays None while the message is nobody's. `awaiting` are its stations with a source yet to come."""

    __slots__ = ("_passed_over", "_wanted", "awaiting", "historical", "problems", "readings", "signals_of", "station")

    def __init__(self, readings: Readings, signals_of: Callable[[Station], Signals]) -> None:
        self.readings = readings
        self.signals_of = signals_of
        self.station: Station | None = None
        self.problems: list[str] = []
        self.awaiting: dict[Signals, None] | None = None
        self.historical = False  # the sender says that it is from its log
        self._wanted = False
        self._passed_over: list[str] = []

    def wants(self, signals: Signals, name: str) -> bool:
        known = signals.knows(name)
        if signals.awaited:
            signals.awaited.note(name, known=known)
            self.awaiting = self.awaiting or {}
            self.awaiting[signals] = None
        if known:
            self._wanted = True
            return True
        if len(self._passed_over) < _NAMES_TOLD:
            self._passed_over.append(name)
        return False

    def read(self, signals: Signals, name: str, raw: object, time_us: int) -> None:
        try:
            signals.read(name, raw, time_us, self.readings)
        except Unreadable as problem:
            self.problems.append(str(problem))

    def insist_on_a_signal(self) -> None:
        """A mapping that matches nothing must not pass for a quiet station."""
        if not self._wanted and not self.problems:
            held = f" (it has {', '.join(map(quote, self._passed_over))})" if self._passed_over else ""
            self.problems.append(f"the message holds no signal of the station{held}: give the sources under [signals]")
