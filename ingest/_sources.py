"""Which name stands for which signal, in what unit: one rule for columns, tags, topics and JSON keys."""

import math
import unicodedata
from collections.abc import Mapping

from ingest._units import Conversion, UnitError, conversion
from twin import SignalSource, Station, signal_units
from twin.signals import signal_row


class NoRatingError(UnitError):
    """A speed in Hz, of a pump whose full speed is not given."""


def fold(name: str) -> str:
    """Names match whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Sources:
    """A signal has one name: its source under [signals] if it is mapped, and otherwise its standard name.

    A mapped signal's standard name is not read, since nothing says which of the two units such a value is in.
    """

    def __init__(self, station: Station) -> None:
        self._mapped = station.signals
        self._feeds: dict[str, dict[str, SignalSource]] = {}
        for signal, mapped in station.signals.items():
            self._feeds.setdefault(fold(mapped.source), {})[signal] = mapped
        for signal in signal_units(station):
            if signal not in station.signals:
                self._feeds.setdefault(fold(signal), {signal: SignalSource(source=signal)})
        self.names = tuple(next(iter(feeds.values())).source for feeds in self._feeds.values())

    def feeds(self, name: str) -> Mapping[str, SignalSource]:
        """The signals that a name feeds, if any."""
        feeds = self._feeds.get(fold(name), {})
        # Beside a source "LEVEL" in feet, "level" may be that source or the standard signal in metres.
        if (own := feeds.get(name)) and own.source != name and (own.scale, own.offset) != (1, 0):
            return {}
        return feeds

    def why_not_read(self, name: str) -> str | None:
        """For a name that feeds nothing: the reason and cure, if it is the standard name of a mapped signal."""
        for signal, mapped in self._mapped.items():
            if fold(signal) == fold(name):
                return (
                    f"{name!r} is not read, as [signals] in the station file takes {signal} from {mapped.source!r}: "
                    "use that name and its unit, or change that line"
                )
        return None


def to_standard(unit: str, signal: str, station: Station) -> Conversion:
    row = signal_row(signal, station)
    if not (standard := row.unit):
        what = "a state is on or off, and" if row.nature == "state" else "a count"
        raise UnitError(f"{what} has no unit. Leave the unit out")
    pump_id, _, name = signal.rpartition(".")
    if name != "speed":
        return conversion(unit, row.given_in[0] if row.given_in else standard)
    if unit.lower() not in ("hz", "hertz"):
        try:
            return conversion(unit, standard)
        except UnitError:
            raise UnitError(f"{unit!r} is not a known unit of speed. Use % or Hz") from None
    rated_hz = next(pump.rated_frequency_hz for pump in station.pumps if pump.id == pump_id)
    if rated_hz is None:
        raise NoRatingError(f'a speed in Hz needs the full speed. Add rated_frequency = "50 Hz", say, to {pump_id}')
    return Conversion(100 / rated_hz, 0.0)


def contradicts(stated_unit: str, signal: str, source: SignalSource, station: Station) -> bool:
    """Whether a unit written beside the values is surely not the one that they are read in."""
    try:
        scale, offset = to_standard(stated_unit, signal, station)
    except NoRatingError:
        return True
    except UnitError:
        return False  # a remark, or a spelling that says nothing sure
    return not (math.isclose(scale, source.scale) and math.isclose(offset, source.offset))
