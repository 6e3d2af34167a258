"""The draft: what was seen as values, and what was not as lines to fill in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import numpy as np

import twin
from ingest._units import UnitError, conversion
from ingest.files import Survey
from ingest.stations._load import parse_station
from ingest.stations.draft._set_points import Observed, SetPoints, observed_set_points
from ingest.stations.draft._signals import Choice, choose, mappings, signals_table
from ingest.stations.write import Blank, Comment, Noted, station_text
from twin import Readings, Run, Station

# A drive on a 50 Hz supply is seldom run faster than this.
_FASTEST_OF_50_HZ = 53.0
_DEEPEST_USUAL_M = 15.0
_OPTIONS = "the options given"

_HEADING = """\
Drafted by `wetwell init` from {}.
It works as it is. A line such as `# diameter = ...` is one to fill in: its value is only an example. Put yours in, \
in any usual unit, and take away the first #. Beside each is what it unlocks."""
_OF_THE_STATION = {
    "name": Blank("Mill Lane", "for reports and the console"),
    "design_inflow": Blank("8 L/s", "dry-weather average: inflow and retention against design"),
}
_OTHER_LEVELS = {
    "inlet_level": Blank("1.85 m", "above it the sewer stores water too: truer flows in storms"),
    "high_level": Blank("2.1 m", "the high-level alarm"),
    "overflow_level": Blank("3.7 m", "spills, and the time left before one"),
}
_FORCE_MAIN = {
    "length": Blank("1200 m", "with the diameter and a flow: retention and sulfide"),
    "diameter": Blank("180 mm", "the bore: velocity and scour"),
    "static_head": Blank("12 m", "with a pump's curve: the operating point, and the main's roughness"),
}
_SEWAGE = {
    "temperature": Blank("15 degC", "sulfide for this site, in place of a typical value"),
    "bod": Blank("250 mg/L", "likewise"),
}


@dataclass(frozen=True)
class Known:
    """What the user has said. `columns` gives the column of a signal."""

    id: str
    timezone: str | None = None
    diameter: str | None = None
    level_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Refuses a slip before a long export is read."""
        well = {"diameter": self.diameter}
        signals = {"level": {"unit": self.level_unit}} if self.level_unit else {}
        given = {"id": self.id, "timezone": self.timezone, "wet_well": well, "signals": signals}
        station_text(given | {"pumps": [{"id": "p1"}]}, origin=_OPTIONS)


@dataclass(frozen=True)
class Draft:
    """`summary` says what was found, and what most needs checking."""

    text: str
    summary: list[str]


def draft_station(survey: Survey, files: Sequence[Path], known: Known) -> Draft:
    chosen = choose(survey, known.columns, known.level_unit)
    pumps = _pumps(chosen)
    bare = {"id": known.id, "timezone": known.timezone, "pumps": list(pumps.values()), "signals": mappings(chosen)}
    station = parse_station(station_text(bare, origin=_OPTIONS if known.columns else "the draft"), "the draft")
    readings = _in_standard_units(chosen, station)
    runs = twin.analyze(station, readings).runs
    levels = observed_set_points(readings["level"], runs) if "level" in readings else None
    shown = _LevelUnit(chosen["level"].unit if "level" in chosen else None)
    document = {
        "id": known.id,
        "timezone": known.timezone
        or Blank("Europe/London", "UTC until given: sets the days, and times with no offset"),
        **_OF_THE_STATION,
        "wet_well": _wet_well(known, levels, shown, has_level="level" in chosen),
        "force_main": _FORCE_MAIN,
        "sewage": _SEWAGE,
        "pumps": [pump | _to_fill_in(id, chosen, runs) for id, pump in pumps.items()],
        "signals": signals_table(chosen, survey, station),
    }
    names = ", ".join(path.name for path in files[:5]) + (f" and {len(files) - 5} more" if len(files) > 5 else "")
    summary = _found(chosen, list(pumps), levels, shown) + _to_check(known, chosen, readings)
    return Draft(station_text(document, _HEADING.format(names)), summary)


def _pumps(chosen: Mapping[str, Choice]) -> dict[str, dict[str, object]]:
    ids = {signal.rpartition(".")[0] for signal in chosen} - {""}
    if not ids:
        return {"p1": {"id": Noted("p1", "no column is of a pump. Add a [[pumps]] table for each further one")}}
    hertz = {
        signal: choice.column.series.value
        for signal, choice in chosen.items()
        if signal.endswith(".speed") and (choice.unit or "").lower() in ("hz", "hertz")
    }
    # Of all the drives together, since a pump may not have run.
    fastest_hz = max((np.quantile(hz[hz > 1], 0.99) for hz in hertz.values() if (hz > 1).any()), default=0.0)
    pumps: dict[str, dict[str, object]] = {}
    for id in sorted(ids, key=lambda id: re.sub(r"\d+", lambda digits: digits[0].zfill(9), id)):
        pumps[id] = {"id": id}
        if f"{id}.speed" in chosen:
            pumps[id]["variable_speed"] = Noted(True, "as it reports a speed")
        if f"{id}.speed" in hertz:
            rated = "60 Hz" if fastest_hz > _FASTEST_OF_50_HZ else "50 Hz"
            pumps[id]["rated_frequency"] = Noted(rated, f"a guess: the drives ran at up to {fastest_hz:.0f} Hz")
    return pumps


def _in_standard_units(chosen: Mapping[str, Choice], station: Station) -> Readings:
    def converted(signal: str) -> twin.Series:
        (time_s, value), mapped = chosen[signal].column.series, station.signals[signal]
        return twin.Series(time_s, value * mapped.scale + mapped.offset)

    return Readings({signal: converted(signal) for signal in chosen})


class _LevelUnit:
    """The export's own, where that is a length."""

    def __init__(self, unit: str | None) -> None:
        try:
            self._unit, self._size_m = unit or "m", conversion(unit or "m", "m").scale
        except UnitError:
            self._unit, self._size_m = "m", 1.0

    def __call__(self, level_m: float) -> str:
        digits = 2 if self._size_m > 0.1 else 1 if self._size_m > 0.01 else 0
        return f"{level_m / self._size_m:z.{digits}f} {self._unit}"


def _wet_well(known: Known, levels: SetPoints | None, shown: _LevelUnit, *, has_level: bool) -> dict[str, object]:
    def seen(levels: SetPoints, at: Observed) -> Noted:
        spread = f"in half of {levels.fills:,} cycles, {shown(at.low)} to {shown(at.high)}"
        if levels.steady:
            return Noted(shown(at.median), f"observed; {spread}")
        return Blank(shown(at.median), f"observed, but not steady enough to be a set point: {spread}")

    unlocks = "pump flow and inflow" + ("" if has_level else ", with stop_level and start_level")
    unseen = (
        "not seen in the export: the design's cycle time and detention, and with a slow level, surer flows"
        if has_level
        else "FILL IN TOO: with no level read, pump flow and inflow rest on the volume from here to start_level"
    )
    return {
        "diameter": known.diameter or Blank("2.4 m", f"FILL IN FIRST: {unlocks}. Or length and width, or area"),
        "datum": Comment("Levels are measured upward from the level sensor's zero."),
        "stop_level": seen(levels, levels.stop) if levels else Blank("0.6 m", unseen),
        "start_level": seen(levels, levels.start) if levels else Blank("1.5 m", "likewise"),
        **_OTHER_LEVELS,
    }


def _to_fill_in(id: str, chosen: Mapping[str, Choice], runs: list[Run]) -> dict[str, object]:
    lines: dict[str, object] = {
        "design_flow": Blank("30 L/s", "flow and cycle time against design"),
        "design_head": Blank("22 m", "with design_flow: the pump's curve and operating point"),
        "max_starts_per_hour": Blank(10, "this motor's own limit for short cycling"),
    }
    if f"{id}.run_hours" in chosen and "level" not in chosen:
        lines["tested_flow"] = Blank("28 L/s", "from a field test: volumes, where no flow can be measured")
    if any(signal.startswith(f"{id}.current") for signal in chosen):
        currents_a = [run.current_a for run in runs if run.pump == id and run.current_a]
        drawn = f". It drew about {median(currents_a):.3g} A" if currents_a else ""
        lines["rated_current"] = Blank("21 A", f"from the nameplate: overcurrent{drawn}")
        if f"{id}.power" not in chosen:
            lines["voltage"] = Blank("400 V", "with power_factor: energy")
            lines["power_factor"] = Blank(0.85, "")
    return lines


def _found(chosen: Mapping[str, Choice], pumps: list[str], levels: SetPoints | None, shown: _LevelUnit) -> list[str]:
    found = [
        f"{signal} from {column.name!r}" + (f" in {unit}" if unit else "") + (f" ({doubt})" if doubt else "")
        for signal, (column, unit, doubt) in chosen.items()
    ]
    found.append(f"Pumps: {', '.join(pumps)}" + ("" if any("." in each for each in chosen) else " (assumed)"))
    if levels and levels.steady:
        return [*found, f"They start at {shown(levels.start.median)} and stop at {shown(levels.stop.median)}"]
    return [*found, "No steady start and stop levels were seen"]


def _to_check(known: Known, chosen: Mapping[str, Choice], readings: Readings) -> list[str]:
    checks = []
    if "level" in readings and not chosen["level"].unit:
        usual_m = np.median(readings["level"].value)
        odd = f", and {usual_m:.4g} m would be a very deep well" if usual_m > _DEEPEST_USUAL_M else ""
        checks.append(
            f"The level states no unit and was read in metres{odd}. Results will say so until you take unit_assumed "
            "out of the file, or draft again with --level-unit"
        )
    if not known.timezone:
        checks.append("Days, and times with no offset, are in UTC until timezone is filled in")
    if "level" in chosen and not known.diameter:
        checks.append("Fill in the well's size first: it unlocks pump flow and inflow")
    return checks
