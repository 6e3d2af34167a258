"""A pumping station simulated from its drawings: the readings it would send, and what really happened."""

from twin.simulator._catchment import Catchment, Shower
from twin.simulator._example import example_station
from twin.simulator._faults import Fault
from twin.simulator._scenario import Control, Inflow, Plant, Rags, Scenario, SharedMain, Storm, Upstream, Visit
from twin.simulator._simulate import Simulation, simulate
from twin.simulator._telemetry import TELEMETRY, Round, Sensors
from twin.simulator._truth import TrueDay, TruePumpDay, TrueRun, Truth

__all__ = [
    "TELEMETRY",
    "Catchment",
    "Control",
    "Fault",
    "Inflow",
    "Plant",
    "Rags",
    "Round",
    "Scenario",
    "Sensors",
    "SharedMain",
    "Shower",
    "Simulation",
    "Storm",
    "TrueDay",
    "TruePumpDay",
    "TrueRun",
    "Truth",
    "Upstream",
    "Visit",
    "example_station",
    "simulate",
]
