"""The demo's stations, and what happens to each."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple

from services.outlook import FLEET, storm_as_forecast
from services.store import ServiceKind, Store
from twin import Station
from twin.outlook import Storm
from twin.simulator import TELEMETRY, Catchment, Control, Fault, Inflow, Plant, Scenario, Sensors, Shower, Upstream

STATIONS = Path(__file__).with_name("stations")
HISTORY_DAYS = 21
_CLEARED_DAYS_AGO = 4.5
_OUTAGE_DAYS = 65 / 1440


def _ago(days: float) -> float:
    return HISTORY_DAYS - days


_COMING = Shower(start_day=_ago(-5 / 24), depth_mm=30, hours=6)
_SHOWERS = (
    Shower(start_day=_ago(16), depth_mm=9, hours=5),
    Shower(start_day=_ago(12.7), depth_mm=6, hours=3),
    Shower(start_day=_ago(9), depth_mm=20, hours=9),
    _COMING,
)


def _rain(day_share_per_mm: float) -> Catchment:
    """The same storms cross every catchment. They differ in how much of the rain reaches the sewer."""
    return Catchment(showers=_SHOWERS, day_share_per_mm=day_share_per_mm)


_USUAL = Scenario(inflow=Inflow(catchment=_rain(0.025)), sensors=Sensors(period_s=60, signals=("level", "current")))
_EVERY_30_S = Sensors(period_s=30, signals=("level", "current"), lost_echo_share=0.0005, jitter_s=1)
_BY_EXCEPTION = Sensors(period_s=10, deadband_m=0.04, heartbeat_s=300)
_CONTACTS: Final = ("power_fail", "generator_running", "high_float", "tripped", "auto", "seal_leak")

_STORIES = {
    "mill-lane": replace(_USUAL, sensors=replace(_BY_EXCEPTION, deadband_m=0.02)),
    "river-road": replace(
        _USUAL,
        inflow=Inflow(catchment=_rain(0.015), upstream=Upstream(share=0.19, flow_m3_s=0.03, volume_m3=5.5)),
        sensors=Sensors(period_s=60, signals=("level", "flow", "speed")),
    ),
    "church-street": replace(_USUAL, control=Control(rotation="daily", pump_down_hour=3), sensors=_BY_EXCEPTION),
    "orchard-close": replace(
        _USUAL,
        # Nearly flat, so that at any hour the demo begins with the well above its alarm and short of overflowing.
        inflow=Inflow(catchment=_rain(0.015), daily_swing=0.3),
        sensors=_BY_EXCEPTION,
        faults=(Fault("power_outage", start_day=_ago(_OUTAGE_DAYS), end_day=_ago(-_OUTAGE_DAYS / 2)),),
    ),
    "ferry-quay": replace(
        _USUAL,
        control=Control(random_start_m=0.15),
        sensors=_EVERY_30_S,
        faults=(Fault("capacity_loss", pump="p1", start_day=_ago(19), size=0.2, growth_days=60),),
    ),
    "station-yard": replace(_USUAL, sensors=Sensors(period_s=60, signals=("level", "run_hours"))),
    "kings-meadow": replace(
        _USUAL,
        inflow=Inflow(catchment=_rain(0.11)),
        sensors=_BY_EXCEPTION,
        faults=(Fault("blockage", pump="p1", start_day=_ago(6), end_day=_ago(_CLEARED_DAYS_AGO), current_change=-0.1),),
    ),
    "tannery-row": replace(
        _USUAL, sensors=_BY_EXCEPTION, faults=(Fault("blockage", pump="p2", start_day=_ago(1.2), size=0.35),)
    ),
    "brook-end": replace(_USUAL, sensors=_BY_EXCEPTION, faults=(Fault("short_cycling", start_day=_ago(2), size=0.8),)),
    "gasworks-lane": replace(
        _USUAL,
        plant=Plant(flow_factors={"p1": 0.76}),
        sensors=_EVERY_30_S,
        faults=(Fault("no_flow", pump="p2", start_day=_ago(0.35)),),
    ),
    "canal-wharf": replace(
        _USUAL, sensors=_BY_EXCEPTION, faults=(Fault("check_valve_leak", pump="p1", start_day=_ago(3)),)
    ),
    "heath-farm": _USUAL,
    "quarry-cottages": replace(
        _USUAL,
        sensors=replace(TELEMETRY["floats"], signals=("running", *_CONTACTS)),
        faults=(
            Fault("on_generator", start_day=_ago(3.3), end_day=_ago(3.2)),
            Fault("tripped", pump="p2", start_day=_ago(0.1)),
        ),
    ),
    "beacon-hill": replace(_USUAL, sensors=TELEMETRY["poll15"]),
}
STATION_IDS = tuple(_STORIES)


class Visit(NamedTuple):
    day: float
    station: str
    pump: str
    kind: ServiceKind
    note: str


VISITS = (
    Visit(_ago(20.5), "mill-lane", "p2", "replaced", "New pump fitted. First inspection after 100 h."),
    Visit(_ago(12), "church-street", "p1", "serviced", "Oil changed, seals and cable checked."),
    Visit(_ago(_CLEARED_DAYS_AGO), "kings-meadow", "p1", "cleared", "Lifted. Wet wipes wound round the impeller."),
)


def scenarios(now: dt.datetime) -> dict[str, Scenario]:
    """By station id, with the history ending about `now`. Their clocks are staggered, so they report in turn."""
    start = now.replace(microsecond=0) - dt.timedelta(days=HISTORY_DAYS)
    return {
        station_id: replace(
            story,
            seed=place,
            days=HISTORY_DAYS,
            start=start - dt.timedelta(seconds=7 * place),
            sensors=replace(story.sensors, signals=(*story.sensors.signals, "rain")),
        )
        for place, (station_id, story) in enumerate(_STORIES.items())
    }


def forecast_storm(store: Store, began: dt.datetime) -> None:
    """Post the storm that is on its way when the demo begins."""
    storm = Storm(
        depth_mm=_COMING.depth_mm, hours=_COMING.hours, after_h=round(24 * (_COMING.start_day - HISTORY_DAYS))
    )
    store.rain_forecasts.put({FLEET: storm_as_forecast(storm, "UTC", began, by="the demo")})


def log_visits(store: Store, station: Station, scenario: Scenario) -> None:
    for day, station_id, pump, kind, note in VISITS:
        if station_id == station.id:
            at = scenario.start + dt.timedelta(days=day)
            store.service_log.add(station, pump, kind, at, who="demo", note=note, now=at)
