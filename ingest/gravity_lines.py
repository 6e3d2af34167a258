"""From a TOML file to a gravity line that is to be designed."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ingest._config.keys import (
    ANY,
    NOT_NEGATIVE,
    POSITIVE,
    BadValueError,
    Keys,
    Range,
    Reader,
    at,
    between,
    number,
    quantity,
    read_each,
    read_table,
    text,
)
from ingest._config.toml import load_toml
from ingest._errors import InputError
from twin.calculation import OutOfRangeError
from twin.design.manning import MOST_FILL
from twin.design.sewer import GravityLine, Link
from twin.design.sewer_costs import Pumping, SewerCosts

__all__ = ["load_gravity_line"]

_FILE_LIMIT_BYTES = 1 << 20
_MOST_LINKS, _MOST_BORES = 1000, 100
_bore = quantity("m", between(0.05, 5, "m"))
_ground = quantity("m", between(-1000, 10_000, "m"))
_velocity = quantity("m/s", between(0.1, 10, "m/s"))
_price = number(between(0, 1e15))
_factor = number(Range(lambda value: 0 < value <= 1, "above 0 and at most 1"))


def load_gravity_line(path: str | Path) -> GravityLine:
    document = load_toml(Path(path), _FILE_LIMIT_BYTES)
    try:
        if "links" not in document and ("pipes" in document or "pumps" in document):
            raise BadValueError(
                "this describes a station or a pressure sewer. Give a gravity line, which has [[links]]"
            )
        line: GravityLine = _read(GravityLine, document, _LINE)
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None
    return line


def _read(kind: Any, table: object, keys: Keys, **unless_given: object) -> Any:
    values = unless_given | read_table(table, keys, _HOMES)
    needed = {field.name for field in fields(kind) if field.default is MISSING} - values.keys()
    if missing := [key for key, (name, _) in keys.items() if name in needed]:
        raise BadValueError(f"needs {', '.join(missing)} too. Add {'it' if len(missing) == 1 else 'them'}")
    try:
        return kind(**values)
    except OutOfRangeError as error:
        raise BadValueError(str(error)) from None


def _share(allowed: Range) -> Reader:
    return lambda value: quantity("%", allowed)(value) / 100


def _bores(values: object) -> tuple[float, ...]:
    if not isinstance(values, list) or not 0 < len(values) <= _MOST_BORES:
        raise BadValueError(f'must be a list of 1 to {_MOST_BORES} bores. Write it like ["200 mm", "250 mm"]')
    return read_each(values, _bore)


def _links(tables: object) -> tuple[Link, ...]:
    if not isinstance(tables, list) or not tables:
        raise BadValueError("needs a [[links]] table, in double brackets, for each link from the head of the line down")
    if len(tables) > _MOST_LINKS:
        raise BadValueError(f"there are over {_MOST_LINKS:,}. Split the line at a pumping station")
    links: dict[str, Link] = {}
    for count, table in enumerate(tables, 1):
        with at(f"[{count}]"):
            link = _read(Link, table, _LINK, id=str(count))
            if links.setdefault(link.id, link) is not link:
                raise BadValueError(f"{link.id!r} is taken by an earlier link. Give each its own id", "id")
    return tuple(links.values())


_LINK: Keys = {
    "id": ("id", text),
    "length": ("length_m", quantity("m", between(1, 10_000, "m"))),
    "flow": ("flow_m3_s", quantity("m3/s", between(1e-5, 100, "m3/s"))),
    "ground": ("ground_m", _ground),
    "diameter": ("diameter_m", _bore),
}
_COSTS: Keys = {field.name: (field.name, _price) for field in fields(SewerCosts)} | {
    "pipe_exponent": ("pipe_exponent", number(between(0, 5))),
    "manhole": ("manhole", number(ANY)),
}
_PUMPING: Keys = {
    "head": ("head_m", quantity("mH2O", between(0, 1000, "m"))),
    "efficiency": ("efficiency", _share(between(5, 100, "%"))),
    "cost_per_kw": ("cost_per_kw", _price),
    "standby": ("standby_share", _share(NOT_NEGATIVE)),
    "energy_price": ("energy_price_per_kwh", _price),
    "yearly_factor": ("yearly_factor", _factor),
    "daily_factor": ("daily_factor", _factor),
    "discount_rate": ("discount_rate", _share(between(0, 100, "%"))),
    "life_years": ("life_years", number(POSITIVE)),
}
_LINE: Keys = {
    "name": ("name", text),
    "start_ground": ("ground_m", _ground),
    "diameters": ("diameters_m", _bores),
    "manning_n": ("manning_n", number(between(0.008, 0.04))),
    "cover": ("cover_m", quantity("m", between(0, 20, "m"))),
    "max_depth": ("max_depth_m", quantity("m")),
    "max_fill": ("max_fill", _share(between(10, round(100 * MOST_FILL), "%"))),
    "min_velocity": ("min_velocity_m_s", _velocity),
    "max_velocity": ("max_velocity_m_s", _velocity),
    "trench_width": ("trench_width_m", quantity("m", between(0.1, 20, "m"))),
    "trench_clearance": ("trench_clearance_m", quantity("m", between(0, 20, "m"))),
    "costs": ("costs", lambda table: _read(SewerCosts, table, _COSTS)),
    "pumping": ("pumping", lambda table: _read(Pumping, table, _PUMPING)),
    "links": ("links", _links),
}
_HOMES = {
    "above the first [heading]": _LINE,
    "under [costs]": _COSTS,
    "under [pumping]": _PUMPING,
    "under [[links]]": _LINK,
}
