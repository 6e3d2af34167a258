"""The parts of a station file that charts are drawn against."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twin import Pump, Station, alarm_levels_m
from twin.hydraulics import curve_flow_m3_s, curve_head_m, main_loss_m, pump_curve

_CURVE_POINTS = 41
_PAST_DESIGN_FLOW = 1.5


@dataclass(kw_only=True)
class SetPoints:
    """Null where the station file gives none. `high_level_m` is where the alarm is raised, given or not."""

    station: str
    stop_level_m: float | None
    start_level_m: float | None
    lag_start_level_m: float | None
    inlet_level_m: float | None
    high_level_m: float | None
    overflow_level_m: float | None


@dataclass(kw_only=True)
class PumpDescription:
    id: str
    design_head_m: float | None
    rated_current_a: float | None
    variable_speed: bool


@dataclass(kw_only=True)
class Description:
    id: str
    name: str
    timezone: str
    discharges_to: str | None
    set_points: SetPoints
    pumps: list[PumpDescription]
    hazen_williams_c: float | None
    detention_limit_min: float
    velocity_limit_m_s: float
    retention_limit_h: float
    sulfide_limit_mg_l: float
    h2s_limit_ppm: float
    overhaul_loss_pct: float


@dataclass(kw_only=True)
class Curve:
    """Head against flow: a pump's at rated speed, or the main's as designed. `note` says what was assumed."""

    kind: Literal["pump", "system"]
    pump: str | None = None
    flow_lps: list[float] | None = None
    head_m: list[float] | None = None
    note: str | None = None
    unknown: dict[str, str] = field(default_factory=dict)


def set_points(station: Station) -> SetPoints:
    well = station.wet_well
    return SetPoints(
        station=station.id,
        stop_level_m=well.stop_level_m,
        start_level_m=well.start_level_m,
        lag_start_level_m=well.lag_start_level_m,
        inlet_level_m=well.inlet_level_m,
        high_level_m=alarm_levels_m(well).get("high_level"),
        overflow_level_m=well.overflow_level_m,
    )


def describe(station: Station) -> Description:
    limits = station.limits
    return Description(
        id=station.id,
        name=station.name or station.id,
        timezone=station.timezone,
        discharges_to=station.discharges_to,
        set_points=set_points(station),
        pumps=[
            PumpDescription(
                id=pump.id,
                design_head_m=pump.design_head_m,
                rated_current_a=pump.rated_current_a,
                variable_speed=pump.variable_speed,
            )
            for pump in station.pumps
        ],
        hazen_williams_c=station.force_main.hazen_williams_c,
        detention_limit_min=limits.detention_s / 60,
        velocity_limit_m_s=limits.velocity_m_s,
        retention_limit_h=limits.retention_s / 3600,
        sulfide_limit_mg_l=limits.sulfide_mg_l,
        h2s_limit_ppm=limits.h2s_ppm,
        overhaul_loss_pct=limits.overhaul_loss_pct,
    )


def curves(station: Station) -> list[Curve]:
    """A curve for each pump, and then the system's."""
    of_pumps = [_pump_curve(pump) for pump in station.pumps]
    reaches_lps = [curve.flow_lps[-1] for curve in of_pumps if curve.flow_lps]
    reaches_lps += [1000 * _PAST_DESIGN_FLOW * pump.design_flow_m3_s for pump in station.pumps if pump.design_flow_m3_s]
    return [*of_pumps, _system_curve(station, max(reaches_lps, default=0.0) / 1000)]


def _pump_curve(pump: Pump) -> Curve:
    if not (table := pump_curve(pump)):
        reason = "needs the pump's curve, or its design_flow and design_head"
        return Curve(kind="pump", pump=pump.id, unknown={"head_m": reason})
    given = len(pump.curve) > 1
    run_out_m3_s = float(curve_flow_m3_s(table, np.zeros(1))[0])
    flows = np.linspace(
        0, table[-1][0] if given else min(_PAST_DESIGN_FLOW * table[-1][0], run_out_m3_s), _CURVE_POINTS
    )
    return Curve(
        kind="pump",
        pump=pump.id,
        flow_lps=(1000 * flows).round(3).tolist(),
        head_m=curve_head_m(table, flows).round(3).tolist(),
        note=None if given else "the usual parabola through the design point is assumed",
    )


def _system_curve(station: Station, reach_m3_s: float) -> Curve:
    main = station.force_main
    if main.static_head_m is None or not main.bores:
        return Curve(kind="system", unknown={"head_m": "needs force_main.length, diameter and static_head"})
    if not reach_m3_s:
        return Curve(kind="system", unknown={"head_m": "needs a pump's curve or design_flow"})
    flows = np.linspace(0, reach_m3_s, _CURVE_POINTS)
    return Curve(
        kind="system",
        flow_lps=(1000 * flows).round(3).tolist(),
        head_m=(main.static_head_m + main_loss_m(main, flows)).round(3).tolist(),
        note=None if main.hazen_williams_c else "the usual roughness is assumed, for want of hazen_williams_c",
    )
