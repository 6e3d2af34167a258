"""A station at the foot of a sewer that backs up, solved by SWMM's dynamic wave. It shares no code with the twin."""

from dataclasses import dataclass

import numpy as np
from pyswmm import Links, Nodes, Simulation

import twin
from tests.support.replays import START

STEP_S = 2
PATTERN = "0.5 0.4 0.35 0.35 0.4 0.6 1 1.5 1.6 1.4 1.3 1.2 1.2 1.1 1 1 1.1 1.3 1.4 1.4 1.2 1 0.9 0.6"
AREA_M2, STOP_M, START_M = 4.0, 0.6, 1.5
PIPES, PIPE_M = 6, 50
MODEL = """
[OPTIONS]
FLOW_UNITS LPS
FLOW_ROUTING DYNWAVE
START_DATE 03/01/2026
END_DATE 03/{end:02}/2026
ROUTING_STEP {step_s}
VARIABLE_STEP 0
REPORT_STEP 24:00:00
[JUNCTIONS]
{junctions}
[OUTFALLS]
outfall 12 FREE
[STORAGE]
m0 0 6 1 FUNCTIONAL 0 0 {area_m2}
[CONDUITS]
{conduits}
[XSECTIONS]
{sections}
[PUMPS]
pump m0 outfall duty OFF {start_m} {stop_m}
[CURVES]
duty PUMP4 0 {pump_lps}
duty 6 {pump_lps}
[DWF]
m{top} FLOW {inflow_lps} daily
[PATTERNS]
daily HOURLY {pattern}
"""


@dataclass(frozen=True)
class Solution:
    """A row for each step of STEP_S."""

    level_m: np.ndarray
    flow_m3_s: np.ndarray
    inflow_m3_day: float = 0.0

    def pumped_m3(self, day):
        steps = 86400 // STEP_S
        return self.flow_m3_s[day * steps : (day + 1) * steps].sum() * STEP_S

    def readings(self, period_s, noise_m=0.003):
        """Two like pumps take turns."""
        on = self.flow_m3_s > 0
        second = np.cumsum(np.diff(on, prepend=False) & on) % 2 == 1
        rows = np.arange(0, on.size, period_s // STEP_S)
        level_m = self.level_m[rows] + np.random.default_rng(1).normal(0, noise_m, rows.size)
        signals = {"level": level_m, "p1.running": (on & ~second)[rows], "p2.running": (on & second)[rows]}
        return twin.Readings({name: (START.timestamp() + rows * STEP_S, value) for name, value in signals.items()})


def drawn_station(inlet_m):
    well = twin.WetWell(
        area_m2=AREA_M2, stop_level_m=STOP_M, start_level_m=START_M, inlet_level_m=inlet_m, overflow_level_m=4.0
    )
    return twin.Station(id="swmm", pumps=(twin.Pump(id="p1"), twin.Pump(id="p2")), wet_well=well)


def solve(folder, *, days, inlet_m, bore_m=0.3, slope=0.003, pump_lps=25, inflow_lps=5):
    pipes = range(1, PIPES + 1)
    model = MODEL.format(
        end=1 + days,
        step_s=STEP_S,
        junctions="\n".join(f"m{n} {inlet_m + n * PIPE_M * slope} 4" for n in pipes),
        conduits="\n".join(f"c{n} m{n} m{n - 1} {PIPE_M} 0.013 0 {inlet_m if n == 1 else 0}" for n in pipes),
        sections="\n".join(f"c{n} CIRCULAR {bore_m} 0 0 0" for n in pipes),
        area_m2=AREA_M2,
        start_m=START_M,
        stop_m=STOP_M,
        pump_lps=pump_lps,
        top=PIPES,
        inflow_lps=inflow_lps,
        pattern=PATTERN,
    )
    (folder / "sewer.inp").write_text(model)
    with Simulation(str(folder / "sewer.inp")) as simulation:
        well, pump = Nodes(simulation)["m0"], Links(simulation)["pump"]
        level_m, flow_m3_s = np.array([(well.depth, pump.flow / 1000) for _ in simulation]).T
    return Solution(level_m, flow_m3_s, inflow_lps * 3.6 * sum(map(float, PATTERN.split())))
