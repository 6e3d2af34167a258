"""The rows of a sheet, gathered by station and written as station files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ingest._config.keys import BadValueError
from ingest._config.station import read_station
from ingest._errors import InputError
from ingest._sources import fold
from ingest._units import UnitError
from ingest.stations._naming import id_from
from ingest.stations.spreadsheet._cells import Values, is_missing, is_text
from ingest.stations.spreadsheet._columns import NAME, PUMP, STATION, Key, key_of, split_unit
from ingest.stations.spreadsheet._sheet import Sheet, column_letters, read_sheet
from ingest.stations.spreadsheet._unusual import why_unusual
from ingest.stations.write import station_text

_MOST_ERRORS = 20
_DOWNSTREAM = Key("", "discharges_to")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)


@dataclass(frozen=True)
class FleetFiles:
    """The text of each station's file, by id. `notes` say what was skipped or made up: show them to the user."""

    texts: dict[str, str]
    notes: list[str]


class _Given(NamedTuple):
    value: Any
    row: int


@dataclass
class _Station:
    called: str
    row: int
    given: dict[Key, _Given] = field(default_factory=dict)
    pumps: dict[str, dict[Key, _Given]] = field(default_factory=dict)


def fleet_files(path: Path) -> FleetFiles:
    """Raises one `InputError` for all the faults that it finds, each with its row and column."""
    notes: list[str] = []
    table = _Table(read_sheet(path, notes), notes)
    stations = table.stations()
    table.refuse_if_faulty()
    texts = {station.given[STATION].value: table.file_of(station, path.name) for station in stations}
    table.refuse_if_faulty()
    if not texts:
        raise InputError(f"{path}: has no pump under its headings. Add a row for each")
    for station in stations:
        if (downstream := station.given.get(_DOWNSTREAM)) and downstream.value not in texts:
            notes.append(f"{table.place(downstream.row, _DOWNSTREAM)}: {downstream.value!r} is not in this sheet")
    return FleetFiles(texts, notes)


class _Table:
    def __init__(self, sheet: Sheet, notes: list[str]) -> None:
        self._sheet, self._notes = sheet, notes
        self._errors: list[str] = []
        self._places: dict[Key, int] = {}
        self._read_headings()
        self.refuse_if_faulty()
        self._places.setdefault(STATION, self._places.get(NAME, 0))
        self._rows = dict(sheet.rows)
        self._units = self._read_units()
        numbers = [key for key in self._places if not is_text(key)]
        self._values = Values(sheet, (self._cell(row, key) for row in self._rows for key in numbers))

    def place(self, row: int, column: Key | int | None = None) -> str:
        at = self._places.get(column) if isinstance(column, Key) else column
        if at is None:
            return f"{self._sheet.origin}: row {row}"
        heading = "".join(self._sheet.headings[at : at + 1])
        return f"{self._sheet.origin}: row {row}, column {column_letters(at)}" + (f" {heading!r}" if heading else "")

    def refuse_if_faulty(self) -> None:
        if errors := self._errors:
            more = [f"and {len(errors) - _MOST_ERRORS:,} more"] if len(errors) > _MOST_ERRORS else []
            raise InputError("\n".join([*errors[:_MOST_ERRORS], *more, "No station file was written"]))

    @contextmanager
    def _noting_faults(self, row: int, column: Key | int | None) -> Iterator[None]:
        try:
            yield
        except (BadValueError, UnitError) as error:
            self._errors.append(f"{self.place(row, column)}: {error}")

    def _read_headings(self) -> None:
        skipped = []
        for place, heading in enumerate(self._sheet.headings):
            with self._noting_faults(self._sheet.heading_row, place):
                if not (key := key_of(split_unit(heading)[0])):
                    filled = any(cells[place : place + 1] not in ([], [""]) for cells in self._sheet.rows.values())
                    skipped += [f"{column_letters(place)} {heading!r}"] if filled else []
                elif self._places.setdefault(key, place) != place:
                    raise BadValueError(f"says the same as column {column_letters(self._places[key])}. Keep one")
        if skipped:
            self._notes.append(f"{self._sheet.origin}: skipped columns that name no key: {', '.join(skipped)}")

    def _read_units(self) -> dict[Key, str]:
        """From the headings, or from a row under them that holds no pump and no number."""
        units = {key: split_unit(self._sheet.headings[place])[1] for key, place in self._places.items()}
        if (row := next(iter(self._rows), None)) is None or not is_missing(self._cell(row, PUMP), PUMP):
            return units
        cells = {key: self._cell(row, key).strip("()[] ") for key in units if not is_text(key)}
        stated = {key: cell for key, cell in cells.items() if not is_missing(cell, key)}
        if not stated or any(re.match(r"[-+.]?\d", cell) for cell in stated.values()):
            return units
        for key, unit in stated.items():
            if units[key] and fold(units[key]) != fold(unit):
                self._errors.append(f"{self.place(row, key)}: {unit!r} is not the heading's unit. Keep one")
        del self._rows[row]
        return units | stated

    def _cell(self, row: int, key: Key) -> str:
        cells, place = self._rows[row], self._places[key]
        return cells[place] if place < len(cells) else ""

    def stations(self) -> list[_Station]:
        stations: dict[str, _Station] = {}
        station = None
        for row in filter(self._is_of_the_table, self._rows):
            errors = len(self._errors)
            given = self._read_row(row)
            if STATION in given:
                called = given.pop(STATION).value
                new = _Station(called, row, {STATION: _Given(_id(called, STATION), row)})
                station = stations.setdefault(new.given[STATION].value.lower(), new)
                if fold(station.called) != fold(called):
                    problem = f"{called!r} gives the same id as {station.called!r} in row {station.row}"
                    self._errors.append(f"{self.place(row, STATION)}: {problem}. Spell them alike, or tell them apart")
            # An empty cell stands for the one above it, as it does where cells were merged.
            if len(self._errors) > errors:
                continue
            if station is None:
                self._errors.append(f"{self.place(row, STATION)}: is empty. Name the station")
            else:
                self._add(station, row, given)
        return list(stations.values())

    def _is_of_the_table(self, row: int) -> bool:
        cells = self._rows[row]
        first, *others = filter(None, cells)
        if fold(self._cell(row, PUMP)) == fold(self._sheet.headings[self._places[PUMP]]):
            return False
        if first.startswith("#") and not is_missing(first, PUMP) and self._cell(row, PUMP) == "":
            return False
        below = row + 1 in self._rows and self._cell(row + 1, STATION) == ""
        heads_its_pumps = below and self._cell(row, STATION) != "" and self._cell(row + 1, PUMP) != ""
        if self._cell(row, PUMP) == "" and (_TOTAL.fullmatch(first) or not (others or heads_its_pumps)):
            self._notes.append(f"{self.place(row)}: skipped, as it names no pump: {first[:60]!r}")
            return False
        last = max(place for place, cell in enumerate(cells) if cell != "")
        if not self._sheet.in_workbook and last >= len(self._sheet.headings):
            cure = f"Head it, or put quotes around any cell that holds a {self._sheet.separator!r}"
            self._errors.append(f"{self.place(row, last)}: lies beyond the last heading. {cure}")
            return False
        return True

    def _read_row(self, row: int) -> dict[Key, _Given]:
        given = {}
        for key in self._places:
            if not is_missing(cell := self._cell(row, key), key):
                with self._noting_faults(row, key):
                    value: Any = self._values.of(cell, key, self._units[key])
                    written = _id(value, key) if key in (STATION, PUMP, _DOWNSTREAM) else value
                    key.read(written)
                    if unusual := why_unusual(key, written):
                        self._notes.append(f"{self.place(row, key)}: {unusual}")
                    given[key] = _Given(value if key == STATION else written, row)
        return given

    def _add(self, station: _Station, row: int, given: dict[Key, _Given]) -> None:
        for key, new in given.items():
            old = new if key.of_pump else station.given.setdefault(key, new)
            if old is not new and key.read(old.value) != key.read(new.value):
                problem = f"{new.value!r} differs from {old.value!r} in row {old.row}, of the same station"
                self._errors.append(f"{self.place(row, key)}: {problem}. Give it once, or alike")
        if not (of_pump := {key: each for key, each in given.items() if key.of_pump}):
            return
        if PUMP not in of_pump:
            self._errors.append(f"{self.place(row, PUMP)}: is empty. Name the pump, such as p1")
            return
        earlier = station.pumps.setdefault(of_pump[PUMP].value.lower(), of_pump)[PUMP]
        if earlier.row != row and self._rows[earlier.row] == self._rows[row] and self._cell(row, STATION) != "":
            self._notes.append(f"{self.place(row)}: skipped, as it repeats row {earlier.row}")
        elif earlier.row != row:
            problem = f"{station.called!r} has a pump {earlier.value!r} in row {earlier.row} already"
            self._errors.append(f"{self.place(row, PUMP)}: {problem}. Give each its own id")

    def file_of(self, station: _Station, source: str) -> str:
        if not station.pumps:
            self._errors.append(
                f"{self.place(station.row, PUMP)}: {station.called!r} has no pump. Name one, such as p1"
            )
            return ""
        document, cells = _document(station)
        try:
            read_station(document)
        except BadValueError as error:
            near = (cell for place, cell in cells.items() if place.startswith(error.place))
            if cell := cells.get(error.place) or next(near, None):
                self._errors.append(f"{self.place(*cell)}: {error.problem}")
            else:
                table, _, name = error.place.rpartition(".")
                self._errors.append(f"{self.place(station.row, Key(table, name))}: {error}")
            return ""
        return station_text(document, f"Made by `wetwell init-fleet` from {source}.", self.place(station.row))


def _id(called: str, key: Key) -> str:
    """As it is if it can be an id, and otherwise made from it."""
    try:
        return str(key.read(called))
    except BadValueError:
        # Without its other letters, a name in another script would be no more than its number.
        foreign = any(letter.isalpha() and not id_from(letter) for letter in called)
        return called if foreign else id_from(called) or called


def _document(station: _Station) -> tuple[dict[str, Any], dict[str, tuple[int, Key]]]:
    """Shaped as the station file is, and the cell behind each place that an error may name."""
    id = station.given[STATION].value
    document: dict[str, Any] = {"id": id} | ({} if station.called == id else {"name": station.called})
    pumps: list[dict[str, Any]] = [{} for _ in station.pumps]
    signals: dict[str, dict[str, str]] = {}
    cells = {}
    for count, given in enumerate([station.given, *station.pumps.values()]):
        for key, (value, row) in given.items():
            if key.signal:
                signal = f"{given[PUMP].value}.{key.signal}" if count else key.signal
                table, place = signals.setdefault(signal, {}), f"signals.{signal}"
            elif count:
                table, place = pumps[count - 1], f"pumps[{count}]"
            else:
                table, place = document.setdefault(key.table, {}) if key.table else document, key.table
            table[key.name] = value
            cells[f"{place}.{key.name}".lstrip(".")] = row, key
    return document | {"pumps": pumps, "signals": signals}, cells
