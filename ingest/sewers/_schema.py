"""The keys of a pressure-sewer file, and the rules that hold between them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ingest._config.keys import (
    ANY,
    BadValueError,
    Keys,
    Range,
    at,
    between,
    identifier,
    number,
    quantity,
    read_table,
    suggest,
    text,
    timezone,
)
from ingest._config.station import read_station
from ingest._errors import InputError
from twin import Sewage, Station
from twin.pressure_sewer import Connection, Pipe, PressureSewer, upstream_first

_MOST_STATIONS = 20_000
_RANGE = re.compile(r"(.*)\{([0-9]{1,9})\.\.([0-9]{1,9})\}(.*)")
_id = identifier("-_.")
_elevation = quantity("m", ANY)
_dwellings = number(Range(lambda count: count >= 1 and count % 1 == 0, "a whole number, 1 or more"))


def _later(value: object) -> object:
    return value


def _sewage(table: object) -> Sewage:
    """Whatever a station's [sewage] takes."""
    try:
        return read_station({"id": "any", "pumps": [{"id": "any"}], "sewage": table}).sewage
    except BadValueError as error:
        raise BadValueError(error.problem, error.place.removeprefix("sewage").lstrip(".")) from None


_SEWER: Keys = {
    "id": ("id", _id),
    "name": ("name", text),
    "timezone": ("timezone", timezone),
    "outlet_elevation": ("outlet_elevation_m", _elevation),
    "scour_velocity": ("scour_velocity_m_s", quantity("m/s")),
    "retention_limit": ("retention_limit_s", quantity("s")),
    "sewage": ("sewage", _sewage),
    "types": ("types", _later),
    "pipes": ("pipes", _later),
}
_PIPE: Keys = {
    "id": ("id", _id),
    "to": ("to", _id),
    "length": ("length_m", quantity("m", between(0.1, 100_000, "m"))),
    "diameter": ("diameter_m", quantity("m", between(0.01, 2, "m"))),
    "elevation": ("elevation_m", _elevation),
    "hazen_williams_c": ("hazen_williams_c", number(between(20, 200))),
    "type": ("type", text),
    "stations": ("stations", _later),
}
_CONNECTION: Keys = {
    "id": ("id", text),
    "name": ("name", text),
    "type": ("type", text),
    "file": ("file", text),
    "elevation": ("elevation_m", _elevation),
    "dwellings": ("dwellings", lambda value: int(_dwellings(value))),
}
_HOMES = {"above the first [heading]": _SEWER, "under [[pipes]]": _PIPE}


def read_sewer(document: dict[str, Any], load: Callable[[str], Station]) -> PressureSewer:
    """`load` gives the station of a file that it names."""
    if "pumps" in document and "pipes" not in document:
        raise BadValueError("this is a station file. Give a pressure-sewer file, which has [[pipes]]")
    fields = read_table(document, _SEWER, _HOMES)
    _require(fields, "id", "id", 'id = "lakeside" above the first [heading]')
    zone = fields.get("timezone", "UTC")
    with at("types"):
        types = _types(fields.pop("types", {}), zone, fields.get("sewage", Sewage()))
    with at("pipes"):
        pipes = _pipes(fields.pop("pipes", None), _Attacher(types, zone, load))
    return PressureSewer(**fields, pipes=pipes)


def _require(fields: dict[str, Any], name: str, key: str, example: str) -> None:
    if name not in fields:
        raise BadValueError(f"is missing. Add a line such as {example}", key)


def _types(tables: object, zone: str, sewage: Sewage) -> dict[str, Station]:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise BadValueError("needs a table for each type of station, under a heading such as [types.house]")
    types = {}
    for name, table in tables.items():
        with at(name if name.isprintable() else repr(name)):
            for key in sorted(table.keys() & {"id", "name", "timezone", "discharges_to"}):
                raise BadValueError("is not for a type: the sewer gives it to each station. Take it out", key)
            if "pumps" not in table:
                raise BadValueError(f'is missing. Add [[types.{name}.pumps]], with a line such as id = "p1"', "pumps")
            station = read_station({"id": "any", "timezone": zone, "household": True} | table)
            types[name] = station if "sewage" in table else replace(station, sewage=sewage)
    return types


class _Attacher:
    """Makes the stations that the pipes list, each once."""

    def __init__(self, types: dict[str, Station], zone: str, load: Callable[[str], Station]) -> None:
        self._types, self._zone, self._load = types, zone, load
        self.pipe_of: dict[str, str] = {}

    def of_type(self, name: str | None) -> Station:
        if not self._types:
            raise BadValueError("no type of station is described. Add a table such as [types.house]", "type")
        if name is None and len(self._types) > 1:
            raise BadValueError(f"is missing. Give the station or its pipe one of: {', '.join(self._types)}", "type")
        if name is not None and name not in self._types:
            raise BadValueError(f"{name!r} is not under [types]. {suggest(name, self._types)}", "type")
        return self._types[name or next(iter(self._types))]

    def attach(self, entry: object, pipe: str, usual_type: str | None) -> list[Connection]:
        fields = read_table(entry if isinstance(entry, dict) else {"id": entry}, _CONNECTION)
        if "file" in fields:
            for key in sorted(fields.keys() & {"id", "name", "type"}):
                raise BadValueError("comes from the station's file. Take it out", key)
            stations = [self._from_file(fields.pop("file"))]
        else:
            _require(fields, "id", "id", 'id = "shore-{1..20}"')
            template, name = self.of_type(fields.pop("type", usual_type)), fields.pop("name", None)
            stations = [replace(template, id=id, name=name) for id in expand_ids(fields.pop("id"), len(self.pipe_of))]
        for station in stations:
            # Exports are matched to stations in any letter case.
            if other := self.pipe_of.get(station.id.lower()):
                raise BadValueError(f"{station.id!r} is already on pipe {other}. List each station once")
            self.pipe_of[station.id.lower()] = pipe
        return [Connection(station=station, **fields) for station in stations]

    def _from_file(self, name: str) -> Station:
        try:
            station = self._load(name)
        except InputError as error:
            raise BadValueError(str(error), "file") from None
        if station.timezone != self._zone:
            problem = f"{name} counts its days in {station.timezone}, and the sewer in {self._zone}"
            raise BadValueError(f"{problem}. Give both the same timezone", "file")
        return station


def expand_ids(pattern: str, so_far: int) -> list[str]:
    """ "a-{08..10}" stands for a-08, a-09 and a-10."""
    if not (match := _RANGE.fullmatch(pattern)):
        return [_id(pattern)]
    before, first, last, after = match.groups()
    if int(last) < int(first):
        raise BadValueError(f"{pattern!r} counts down. Put the lower number first")
    if so_far + int(last) - int(first) >= _MOST_STATIONS:
        raise BadValueError(f"{pattern!r} makes over {_MOST_STATIONS:,} stations in all. Check its numbers")
    return [_id(f"{before}{count:0{len(first)}}{after}") for count in range(int(first), int(last) + 1)]


def _pipes(tables: object, attacher: _Attacher) -> tuple[Pipe, ...]:
    if not isinstance(tables, list) or not tables:
        raise BadValueError("needs a [[pipes]] table, in double brackets, for each pipe")
    pipes: dict[str, Pipe] = {}
    for count, table in enumerate(tables, 1):
        with at(f"[{count}]"):
            pipe = _pipe(table, attacher)
            if pipes.setdefault(pipe.id, pipe) is not pipe:
                raise BadValueError(f"{pipe.id!r} is taken by an earlier pipe. Give each its own id", "id")
    _check_tree(pipes)
    if not attacher.pipe_of:
        raise BadValueError('none has a station. Add a line such as stations = ["shore-{1..20}"]')
    return tuple(pipes.values())


def _pipe(table: object, attacher: _Attacher) -> Pipe:
    fields = read_table(table, _PIPE, _HOMES)
    _require(fields, "id", "id", 'id = "trunk"')
    _require(fields, "length_m", "length", 'length = "250 m"')
    _require(fields, "diameter_m", "diameter", 'diameter = "51.4 mm", for the bore')
    usual_type, entries = fields.pop("type", None), fields.pop("stations", [])
    if usual_type is not None:
        attacher.of_type(usual_type)
    if not isinstance(entries, list):
        raise BadValueError('must be a list. Write it like ["shore-{1..20}", "boathouse"]', "stations")
    connections: list[Connection] = []
    for count, entry in enumerate(entries, 1):
        with at(f"stations[{count}]"):
            connections += attacher.attach(entry, fields["id"], usual_type)
    return Pipe(**fields, connections=tuple(connections))


def _check_tree(pipes: dict[str, Pipe]) -> None:
    outlet = None
    for count, pipe in enumerate(pipes.values(), 1):
        if pipe.to is not None and pipe.to not in pipes:
            raise BadValueError(f"{pipe.to!r} is not a pipe. {suggest(pipe.to, pipes)}", f"[{count}].to")
        if pipe.to is None and outlet:
            problem = f"is missing, and {outlet} already ends at the outlet"
            raise BadValueError(f"{problem}. Name the pipe that {pipe.id} flows into", f"[{count}].to")
        outlet = pipe.id if pipe.to is None else outlet
    try:
        upstream_first(list(pipes.values()))
    except ValueError as error:
        place = f"[{list(pipes).index(str(error).split()[0]) + 1}].to"
        raise BadValueError(f"{error}. Point each pipe downstream, and give the last one no `to`", place) from None
