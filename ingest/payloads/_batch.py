"""What goes into the decoder, and what comes out. Times are microseconds since the epoch."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from twin import Station


class Message(NamedTuple):
    """`retained` marks the broker's replay of an old message, whose arrival says nothing of its age."""

    topic: str
    payload: bytes
    received_us: int
    retained: bool = False


class Reading(NamedTuple):
    """`value` is finite, and in the signal's standard unit."""

    station: str
    signal: str
    time_us: int
    value: float


class Readings:
    """Readings in order, with no object for each: a backlog's would keep the garbage collector busy.

    `cells` holds the fields of the first, then those of the second, and so on.
    """

    __slots__ = ("cells",)

    def __init__(self, readings: Iterable[Reading] = ()) -> None:
        self.cells: list[Any] = []
        self.extend(readings)

    def extend(self, readings: Iterable[Reading]) -> None:
        self.cells += chain.from_iterable(readings)

    def columns(self) -> tuple[list[str], list[str], list[int], list[float]]:
        """The stations, signals, times and values."""
        return self.cells[0::4], self.cells[1::4], self.cells[2::4], self.cells[3::4]

    def __getitem__(self, index: int) -> Reading:
        first = range(0, len(self.cells), 4)[index]
        return Reading(*self.cells[first : first + 4])

    def __iter__(self) -> Iterator[Reading]:
        return map(Reading, *self.columns())

    def __len__(self) -> int:
        return len(self.cells) // 4

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Readings | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Readings({list(self)})"


@dataclass(frozen=True)
class Reject:
    """A message of which some or all could not be read. `station` is None unless it is a known one's.

    `cut_from_bytes` is the size of a payload of which only the start is here. `wrong_clock` says that its only
    fault is a time that cannot be true, and that those readings are among the batch's `mistimed`. `level_refused` says
    that a level is among what could not be read.
    """

    received_us: int
    topic: str
    payload: bytes
    reason: str
    station: str | None = None
    retained: bool = False
    cut_from_bytes: int | None = None
    wrong_clock: bool = False
    level_refused: bool = False


@dataclass(init=False)
class Batch:
    """In order of arrival. Readings may repeat, here and from one batch to the next.

    `publish` has the (topic, payload) of messages to send in answer, at QoS 0 and not retained. `mistimed` has the
    readings dated before 2001, or over 10 minutes after they arrived.

    `arrivals` has, for each message that gave readings, how many `readings` and `mistimed` there were after it, when it
    came, and whether it may be new: it was neither retained nor marked as history. `stations` are those decoded for.
    """

    readings: Readings
    rejects: list[Reject]
    publish: list[tuple[str, bytes]]

    def __init__(self, readings: Iterable[Reading] = (), rejects: Iterable[Reject] = ()) -> None:
        self.readings, self.rejects, self.publish = Readings(readings), list(rejects), []
        self.mistimed = Readings()
        self.arrivals: list[tuple[int, int, int, bool]] = []
        self.stations: Mapping[str, Station] = {}
