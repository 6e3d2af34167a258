"""From a station and a scenario to readings and the truth."""

from dataclasses import dataclass

from twin._model.readings import Readings
from twin._model.station import Station
from twin.simulator._calendar import Calendar
from twin.simulator._controller import Controller
from twin.simulator._engine import integrate
from twin.simulator._inflow import hydrograph
from twin.simulator._pumps import Pumps
from twin.simulator._scenario import Scenario
from twin.simulator._sensors import Instruments
from twin.simulator._truth import Truth, truth
from twin.simulator._well import Well

_OVERRUN_S = 3600.0


@dataclass(frozen=True, kw_only=True)
class Simulation:
    readings: Readings
    truth: Truth


def simulate(station: Station, scenario: Scenario | None = None) -> Simulation:
    """By default, a sound dry week. Raises ValueError, naming it, if the station lacks something that is needed."""
    scenario = scenario or Scenario()
    calendar = Calendar(scenario.start, scenario.days, station.timezone)
    well = Well(station.wet_well, scenario.plant)
    pumps = Pumps(station, scenario, well)
    history = integrate(
        well,
        pumps,
        Controller(scenario, calendar, well, pumps),
        hydrograph(station, scenario, calendar),
        ramp_s=scenario.plant.ramp_s,
        until_s=calendar.end_s + _OVERRUN_S,
    )
    return Simulation(
        readings=Instruments(scenario, calendar, well, pumps, history).readings(),
        truth=truth(history, pumps, calendar),
    )
