"""`wetwell design station`."""

import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ingest import InputError
from services.cli._common.calculation import AsJson, default, quantity, refusing, show

_INFLOW, _MAIN, _PUMPS, _WELL = "Inflow", "Force main", "Pumps", "Wet well"
_COST, _FILE = "Most economic bore (prices in any one currency)", "Limits and the station file"


class PumpSet(StrEnum):
    equal = "equal"
    matched = "matched"
    small = "small"
    large = "large"


class Adjust(StrEnum):
    trim = "trim"
    speed = "speed"
    none = "none"


def _option(panel: str, text: str, metavar: str | None = "NUMBER", *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def _sized(panel: str, kind: str, text: str) -> Any:
    return quantity(kind, text, panel=panel)


def station(
    lift: Annotated[float, _sized(_MAIN, "HEAD", "Static head, from the well's mid level, such as 12m or 40ft.")],
    length: Annotated[float, _sized(_MAIN, "LENGTH", "Of the main.")],
    population: Annotated[float | None, _option(_INFLOW, "People served.")] = None,
    per_person: Annotated[float, _sized(_INFLOW, "FLOW", "Water that each uses.")] = default("200 L/d"),
    return_share: Annotated[float, _sized(_INFLOW, "PERCENT", "Of that, what reaches the sewer.")] = default("80%"),
    mean_flow: Annotated[float | None, _sized(_INFLOW, "FLOW", "In dry weather, in place of --population.")] = None,
    infiltration: Annotated[float, _sized(_INFLOW, "FLOW", "Added to the mean.")] = default("0 L/s"),
    peak_factor: Annotated[float | None, _option(_INFLOW, "Peak over mean; else the --pattern's, or 3.")] = None,
    peak_flow: Annotated[float | None, _sized(_INFLOW, "FLOW", "In place of --peak-factor.")] = None,
    pattern: Annotated[str | None, _option(_INFLOW, "24 hourly values from midnight, or 'town'.", "VALUES")] = None,
    diameter: Annotated[float | None, _sized(_MAIN, "LENGTH", "The bore, if it is settled.")] = None,
    velocity: Annotated[float | None, _sized(_MAIN, "VELOCITY", "To choose the bore by, at the peak.")] = None,
    bores: Annotated[str | None, _option(_MAIN, "Those on offer, such as 4in,6in,8in.", "LENGTHS")] = None,
    hazen_williams_c: Annotated[float | None, _option(_MAIN, "120 by default.")] = None,
    friction_factor: Annotated[float | None, _option(_MAIN, "Darcy's f, in place of Hazen-Williams.")] = None,
    roughness: Annotated[float | None, _sized(_MAIN, "LENGTH", "For Darcy with Colebrook's f.")] = None,
    temperature: Annotated[float, _sized(_MAIN, "TEMPERATURE", "For the viscosity.")] = default("10 degC"),
    minor_loss_k: Annotated[float | None, _option(_MAIN, "Of all fittings; 5 without --fittings-loss.")] = None,
    fittings_loss: Annotated[float | None, _sized(_MAIN, "HEAD", "Lost in the fittings at the peak.")] = None,
    branch_velocity: Annotated[float, _sized(_MAIN, "VELOCITY", "To size each pump's branch.")] = default("2.25 m/s"),
    manifold_velocity: Annotated[float, _sized(_MAIN, "VELOCITY", "To size the manifold.")] = default("1.5 m/s"),
    pump_set: Annotated[
        PumpSet, _option(_PUMPS, "Equal; equal and matched to the least inflow; or NPTEL's unequal sets.", None)
    ] = PumpSet.equal,
    duty_pumps: Annotated[int | None, _option(_PUMPS, "Of an equal set; else 1 to 3, by the flow.")] = None,
    standby_pumps: Annotated[int | None, _option(_PUMPS, "1 by default.")] = None,
    pump_curve: Annotated[str | None, _option(_PUMPS, 'Such as "0 L/s @ 29 m, 30 L/s @ 22 m".', "POINTS")] = None,
    adjust: Annotated[Adjust, _option(_PUMPS, "How that curve is brought to the duty.", None)] = Adjust.trim,
    impeller: Annotated[float | None, _sized(_PUMPS, "LENGTH", "Its diameter, on that curve.")] = None,
    rpm: Annotated[float, _option(_PUMPS, "The rated speed.")] = 1450,
    pump_efficiency: Annotated[float, _sized(_PUMPS, "PERCENT", "From shaft to water.")] = default("65%"),
    motor_efficiency: Annotated[float, _sized(_PUMPS, "PERCENT", "From wire to shaft.")] = default("90%"),
    min_cycle: Annotated[float | None, _sized(_WELL, "TIME", "Size it for this cycle, not by the limits.")] = None,
    storage: Annotated[float | None, _sized(_WELL, "TIME", "Size it for this long at peak, plus the main.")] = None,
    well_diameter: Annotated[float | None, _sized(_WELL, "LENGTH", "Else a usual size is chosen.")] = None,
    well_area: Annotated[float | None, _sized(_WELL, "AREA", "In place of --well-diameter.")] = None,
    working_depth: Annotated[float | None, _sized(_WELL, "LENGTH", "From stop to start; gives the area.")] = None,
    compartments: Annotated[int, _option(_WELL, "That share the area.")] = 1,
    stop_level: Annotated[float, _sized(_WELL, "LENGTH", "Above the floor.")] = default("0.5 m"),
    overflow_level: Annotated[float | None, _sized(_WELL, "LENGTH", "Else set for emergency storage.")] = None,
    pipe_price: Annotated[float | None, _option(_COST, "Of one metre of 300 mm bore, laid.")] = None,
    pipe_price_exponent: Annotated[float, _option(_COST, "The price goes with the bore to this power.")] = 1.44,
    energy_price: Annotated[float | None, _option(_COST, "Of a kWh.")] = None,
    pump_price: Annotated[float, _option(_COST, "Of a kW at the shaft, installed.")] = 0,
    life_years: Annotated[int, _option(_COST, "Of the main.")] = 30,
    discount_rate: Annotated[float, _sized(_COST, "PERCENT", "A year, net of inflation.")] = default("5%"),
    limit: Annotated[list[str] | None, _option(_FILE, "As in a station file: detention=45min.", "KEY=VALUE")] = None,
    station_id: Annotated[str, _option(_FILE, "The station's id.", "ID", "--id")] = "new-station",
    output: Annotated[Path | None, _option(_FILE, "Write a station file here.", "FILE", "--output", "-o")] = None,
    force: Annotated[bool, _option(_FILE, "Overwrite it if it exists.", None, "--force")] = False,
    as_json: AsJson = False,
) -> None:
    """A new station's well, pipes and pumps, from its inflow, lift and length of main."""
    from ingest.changes import read_change
    from ingest.stations import parse_station
    from ingest.stations.write import station_text
    from services.cli._common.saving import save
    from services.cli._design._station_file import design_text
    from twin.design.station import TOWN_PATTERN, Brief, design_station

    if population is None and mean_flow is None and peak_flow is None:
        raise InputError("the design needs an inflow. Give --population, --mean-flow or --peak-flow")
    limits = dict(map(_setting, limit or ()))
    bare = {"id": station_id, "pumps": [{"id": "p1"}]}
    station_text(bare, origin="--id")
    stub = station_text({**bare, "limits": limits}, origin="--limit")
    brief = Brief(
        id=station_id,
        limits=parse_station(stub, "--limit").limits,
        lift_m=lift,
        length_m=length,
        population=population,
        per_person_m3_s=per_person,
        return_share=return_share,
        mean_m3_s=mean_flow,
        infiltration_m3_s=infiltration,
        peak_factor=peak_factor,
        peak_m3_s=peak_flow,
        pattern=() if pattern is None else TOWN_PATTERN if pattern == "town" else _hourly(pattern),
        diameter_m=diameter,
        velocity_m_s=velocity,
        bores_m=() if bores is None else _bores_m(bores),
        hazen_williams_c=hazen_williams_c,
        friction_factor=friction_factor,
        roughness_m=roughness,
        temperature_c=temperature,
        minor_loss_k=minor_loss_k,
        fittings_loss_m=fittings_loss,
        branch_velocity_m_s=branch_velocity,
        manifold_velocity_m_s=manifold_velocity,
        pump_set=pump_set.value,
        duty_pumps=duty_pumps,
        standby_pumps=standby_pumps,
        pump_curve=read_change({"pump_curve": pump_curve}, lambda _: "--pump-curve").pump_curve,
        adjust=adjust.value,
        impeller_m=impeller,
        speed_rpm=rpm,
        pump_efficiency=pump_efficiency,
        motor_efficiency=motor_efficiency,
        min_cycle_s=min_cycle,
        storage_s=storage,
        well_diameter_m=well_diameter,
        well_area_m2=well_area,
        working_depth_m=working_depth,
        compartments=compartments,
        stop_level_m=stop_level,
        overflow_level_m=overflow_level,
        pipe_price=pipe_price,
        pipe_price_exponent=pipe_price_exponent,
        energy_price=energy_price,
        pump_price=pump_price,
        life_years=life_years,
        discount_rate=discount_rate,
    )
    with refusing():
        design = design_station(brief)
    if output:
        save({output: design_text(brief, design, limits, str(output))}, overwrite=force)
        print(f"Wrote {output}", file=sys.stderr)
    show(design.work, as_json)


def _setting(text: str) -> tuple[str, str | float]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--limit: {text!r} has no value. Write it like detention=45min")
    return key.removeprefix("limits."), float(value) if re.fullmatch(r"\d+(\.\d+)?", value) else value


def _hourly(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(value) for value in re.split(r"[,;\s]+", text.strip()))
    except ValueError:
        raise InputError("--pattern: give 24 plain numbers with commas between them, or the word town") from None


def _bores_m(text: str) -> tuple[float, ...]:
    from ingest import UnitError, parse_quantity

    try:
        return tuple(parse_quantity(bore, "m") for bore in text.split(","))
    except UnitError as error:
        raise InputError(f"--bores: {error}") from None
