"""A station to try things on."""

import math
from dataclasses import fields, replace
from typing import Any

from twin._model.station import ForceMain, Pump, Sewage, Station, WetWell

_WELL = WetWell(
    area_m2=math.pi * 1.2**2,
    stop_level_m=0.6,
    start_level_m=1.5,
    lag_start_level_m=1.7,
    inlet_level_m=1.85,
    high_level_m=2.1,
    overflow_level_m=3.7,
)
_MAIN = ForceMain(length_m=1200.0, diameter_m=0.18, static_head_m=12.0, hazen_williams_c=130.0, minor_loss_k=6.0)
_SEWAGE = Sewage(temperature_c=15.0, bod_mg_l=220.0)
_PUMP = Pump(
    id="p1",
    design_flow_m3_s=0.03,
    design_head_m=22.4,
    curve=((0.0, 29.5), (0.03, 22.4), (0.045, 13.5)),
    rated_current_a=22.0,
    max_starts_per_hour=10.0,
)


def example_station(*, pump_count: int = 2, **overrides: Any) -> Station:
    """Equal pumps p1, p2... of 30 L/s in a 2.4 m well, with 8 L/s of inflow and a 1.2 km main.

    Name any field of the station, its wet well, its main, its sewage or (for all alike) its pumps to replace it:
    `example_station(timezone="Europe/London", length_m=4000, variable_speed=True)`.
    """

    def meant_for(part: type[Any]) -> dict[str, Any]:
        named = [field.name for field in fields(part) if field.name in overrides and field.name != "id"]
        return {name: overrides.pop(name) for name in named}

    well, pump = meant_for(WetWell), meant_for(Pump)
    if "areas" in well or "volumes" in well:
        well.setdefault("area_m2", None)
    station = Station(
        id="example",
        name="Example (simulated)",
        design_inflow_m3_s=0.008,
        wet_well=replace(_WELL, **well),
        force_main=replace(_MAIN, **meant_for(ForceMain)),
        sewage=replace(_SEWAGE, **meant_for(Sewage)),
        pumps=tuple(replace(_PUMP, id=f"p{number + 1}", **pump) for number in range(pump_count)),
    )
    return replace(station, **overrides)
