"""Which signals a file's column or tag feeds, given the unit that the file states for it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ingest._sources import NoRatingError, Sources, contradicts, fold, to_standard
from ingest._units import UnitError, is_unit
from ingest.files._common.names import STATE_UNITS, split_unit, squeezed
from ingest.files._common.report import Report, quoted
from twin import SignalSource, Station, signal_units

Feeds = Mapping[str, SignalSource]


class Matcher:
    """Beyond the rule of `Sources`, a name may carry its unit or leave it to a row or column of units."""

    takes_all = False

    def __init__(self, station: Station) -> None:
        self.station = station
        self._sources = Sources(station)
        self._units = signal_units(station)
        self.names = self._sources.names
        self._standard = {squeezed(signal): signal for signal in self._units if signal not in station.signals}
        self._without_unit: dict[str, dict[str, SignalSource]] = {}
        for signal, mapped in station.signals.items():
            if (parts := split_unit(mapped.source))[1]:
                self._without_unit.setdefault(fold(parts[0]), {})[signal] = mapped

    def is_exact(self, name: str) -> bool:
        return bool(self._sources.feeds(name))

    def signals(self, name: str, unit: str | None = None) -> Feeds:
        """What the name stands for, before any unit is held against it."""
        if exact := self._sources.feeds(name):
            return exact
        stem, own_unit = split_unit(name)
        found = self._sources.feeds(stem)
        # Beside a state called P1, `P1 (A)` is another signal.
        if found and (not own_unit or all(self._units[signal] for signal in found) or own_unit.lower() in STATE_UNITS):
            return found
        if signal := self._standard.get(squeezed(name)) or self._standard.get(squeezed(stem)):
            return {signal: SignalSource(source=signal)}
        alike = self._without_unit.get(fold(stem), {}) if (unit := own_unit or unit) else {}
        return {
            signal: mapped
            for signal, mapped in alike.items()
            if unit and self._can_be_in(signal, unit) and not contradicts(unit, signal, mapped, self.station)
        }

    def feeds(self, name: str, unit: str | None, report: Report) -> Feeds:
        """A stated unit converts a standard signal. For a mapped one it must agree with the station file."""
        # The station file has answered for a unit in the name that it gives.
        stated = unit if self.is_exact(name) else split_unit(name)[1] or unit
        found = dict(self.signals(name, unit))
        for signal, source in list(found.items()):
            if source.unit_assumed and not stated:
                report.doubt(_only_assumed(signal, name))
            if not stated or not self._units[signal]:
                continue
            is_mapped, is_scaled = signal in self.station.signals, (source.scale, source.offset) != (1, 0)
            if self._can_be_in(signal, stated):
                if not is_mapped:
                    found[signal] = self._converted(signal, source, name, stated, report)
                elif contradicts(stated, signal, source, self.station):
                    raise report.refusal(
                        f"{quoted(name)} is in {quoted(stated)}, but would be read in another unit. Under [signals] "
                        f"in the station file, write {_line(signal, source.source, stated)}"
                    )
            elif is_scaled and stated == unit:
                report.note(f"{quoted(name)} is in {quoted(stated)}, and is scaled as [signals] says")
            elif is_scaled or (is_unit(stated) or ("/" in stated.strip("/") and stated.lower() != "n/a")):
                del found[signal]
                report.note(
                    f"{quoted(name)} is not read: {quoted(stated)} is no known unit of {signal}. Under [signals] in "
                    f"the station file, give it the scale and offset that take it to {self._units[signal]}"
                )
            else:
                report.note(f"{quoted(stated)} is no known unit, so {quoted(name)} is read in {self._units[signal]}")
        return found

    def why_not_read(self, name: str) -> str | None:
        return self._sources.why_not_read(split_unit(name)[0])

    def suggestion(self, unread: Iterable[tuple[str, str | None]], read: Iterable[str]) -> str:
        """Lines to paste for those of some names that look like a signal not yet read, or else nothing."""
        from ingest.files._match.guess import guess_signals

        guesses = guess_signals(unread, [pump.id for pump in self.station.pumps], set(read))
        lines = []
        for name, (signal, unit, normally_closed) in guesses.items():
            remarks = ["in place of the present line"] if signal in self.station.signals else []
            if self._units[signal] and not unit:
                remarks.append(f"add its unit, unless that is {self._units[signal]}")
            lines.append(_line(signal, name, unit, normally_closed) + (f"  # {'; '.join(remarks)}" if remarks else ""))
        lead = "Going by their names, these may be signals. Check them, and paste them into the station file:"
        return "\n".join([lead, "[signals]", *lines]) if lines else ""

    def _can_be_in(self, signal: str, unit: str) -> bool:
        try:
            to_standard(unit, signal, self.station)
        except UnitError as error:
            return isinstance(error, NoRatingError)
        return not (unit == "mA" and self._units[signal] == "A")  # a sensor's loop, not a motor

    def _converted(self, signal: str, source: SignalSource, name: str, unit: str, report: Report) -> SignalSource:
        try:
            scale, offset = to_standard(unit, signal, self.station)
        except NoRatingError as error:
            raise report.refusal(f"{quoted(name)}: {error}") from None
        if (scale, offset) != (1, 0):
            report.note(f"converted {quoted(name)} from {unit} to {self._units[signal]}")
        return replace(source, scale=scale, offset=offset)


def _only_assumed(signal: str, name: str) -> str:
    # A draft's start and stop levels are in the assumed unit too.
    cure = "draft the file again with `wetwell init --level-unit`" if signal == "level" else "correct it too"
    return (
        f"the unit of {signal}, from {quoted(name)}, is only assumed, and figures that rest on it may be far out. "
        f"Check it under [signals] in the station file. If it is right, take out unit_assumed; if not, {cure}"
    )


def _line(signal: str, name: str, unit: str | None, normally_closed: bool = False) -> str:
    from ingest.files._match.guess import mapping_line

    return mapping_line(signal, name, unit, normally_closed)
