"""A calculation that shows its work: what was given, each step, and each limit met or missed.

Values go in as SI (shares as fractions, angles in radians), and are kept in the unit that they are to be shown in.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from twin._base.errors import OutOfRangeError, require, require_positive

__all__ = ["Calculation", "Column", "Figure", "Grid", "Limit", "OutOfRangeError", "require", "require_positive"]

# Each unit's ending in a name, and its size in SI.
_UNITS = {
    "": ("", 1.0),
    "%": ("_pct", 0.01),
    "deg": ("_deg", math.pi / 180),
    "m": ("_m", 1.0),
    "mm": ("_mm", 1e-3),
    "m2": ("_m2", 1.0),
    "m3": ("_m3", 1.0),
    "L": ("_l", 1e-3),
    "s": ("_s", 1.0),
    "min": ("_min", 60.0),
    "h": ("_h", 3600.0),
    "/h": ("_per_hour", 1 / 3600),
    "rpm": ("_rpm", 1 / 60),
    "years": ("_years", 1.0),
    "m/s": ("_m_s", 1.0),
    "m3/s": ("_m3_s", 1.0),
    "m3/h": ("_m3_h", 1 / 3600),
    "m3/d": ("_m3_d", 1 / 86400),
    "L/s": ("_lps", 1e-3),
    "L/d": ("_l_d", 1e-3 / 86400),
    "kPa": ("_kpa", 1e3),
    "kN": ("_kn", 1e3),
    "kW": ("_kw", 1e3),
    "kWh": ("_kwh", 3.6e6),
    "kWh/m3": ("_kwh_per_m3", 3.6e6),
}
# A value that was sized to a limit meets it, whatever the rounding error.
_SLACK = 1e-9

Cell = float | str | bool | None
_Value = TypeVar("_Value", bound=Cell)


@dataclass(frozen=True, kw_only=True)
class Figure:
    """`name` ends in the unit. A value of None is not known, and `formula` then says why."""

    name: str
    label: str
    formula: str
    value: Cell
    unit: str


@dataclass(frozen=True, kw_only=True)
class Limit:
    """`met` is None where the value or its bounds are not known, and `note` then says why."""

    name: str
    label: str
    value: float | None
    unit: str
    at_least: float | None
    at_most: float | None
    met: bool | None
    source: str
    note: str


@dataclass(frozen=True)
class Column:
    """`decimals` is for print only, where four digits are otherwise shown."""

    name: str
    label: str
    unit: str = ""
    decimals: int | None = None

    @property
    def key(self) -> str:
        return self.name + _UNITS[self.unit][0]


@dataclass(frozen=True, kw_only=True)
class Grid:
    name: str
    title: str
    columns: tuple[Column, ...]
    rows: list[dict[str, Cell]]


@dataclass
class Calculation:
    title: str
    inputs: list[Figure] = field(default_factory=list)
    steps: list[Figure] = field(default_factory=list)
    tables: list[Grid] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def given(self, name: str, label: str, symbol: str, value: _Value, unit: str = "") -> _Value:
        """Records an input, and hands it back."""
        self.inputs.append(_figure(name, label, symbol, value, unit))
        return value

    def step(self, name: str, label: str, formula: str, value: _Value, unit: str = "") -> _Value:
        """Records a result, and hands it back, still in SI."""
        self.steps.append(_figure(name, label, formula, value, unit))
        return value

    def table(self, name: str, title: str, columns: Sequence[Column], rows: Iterable[Sequence[Cell]]) -> None:
        shown = [{c.key: _shown(cell, c.unit) for c, cell in zip(columns, row, strict=True)} for row in rows]
        self.tables.append(Grid(name=name, title=title, columns=tuple(columns), rows=shown))

    def limit(
        self,
        name: str,
        label: str,
        value: float | None,
        unit: str = "",
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        source: str = "",
        note: str = "",
    ) -> bool | None:
        """Records a limit, and says whether it is met."""
        met = None
        if value is not None and (at_least is not None or at_most is not None):
            slack = abs(value) * _SLACK
            met = bool(
                (at_least is None or value + slack >= at_least) and (at_most is None or value - slack <= at_most)
            )
        self.limits.append(
            Limit(
                name=name + _UNITS[unit][0],
                label=label,
                value=_shown(value, unit),
                unit=unit,
                at_least=_shown(at_least, unit),
                at_most=_shown(at_most, unit),
                met=met,
                source=source,
                note=note,
            )
        )
        return met

    @property
    def results(self) -> dict[str, Cell]:
        return {step.name: step.value for step in self.steps}

    @property
    def missed(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.met is False]

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON. Every name of a quantity ends in its unit."""
        return {
            "title": self.title,
            "inputs": {given.name: given.value for given in self.inputs},
            "results": self.results,
            "steps": [vars(step).copy() for step in self.steps],
            "tables": {table.name: table.rows for table in self.tables},
            "limits": [vars(limit).copy() for limit in self.limits],
            "notes": self.notes,
        }


def _figure(name: str, label: str, formula: str, value: Cell, unit: str) -> Figure:
    return Figure(name=name + _UNITS[unit][0], label=label, formula=formula, value=_shown(value, unit), unit=unit)


def _shown(value: Any, unit: str) -> Any:
    if value is None or isinstance(value, str | bool) or (isinstance(value, int) and not unit):
        return value
    shown = value / _UNITS[unit][1]
    require(math.isfinite(shown), "the numbers are too large or too small to work with. Check their units")
    # Twelve digits drop the conversion's rounding error.
    return float(f"{shown:.12g}")
