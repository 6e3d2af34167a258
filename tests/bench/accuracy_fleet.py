"""Invented stations for the accuracy benchmark: each seed draws a size, two habits and at most one fault."""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np

from twin import ForceMain, Station
from twin.hydraulics import main_loss_m
from twin.simulator import Control, Fault, Inflow, Plant, Scenario, Sensors, Storm, Upstream, example_station

DAYS = 28
START = dt.datetime(2025, 3, 12, 5, 20, tzinfo=dt.UTC)
TRAITS = (
    *("plain", "storm", "noisy", "coarse", "by exception", "hour meters only", "gaps", "benched", "unequal"),
    *("three pumps", "one pump", "pulsed", "daily swap", "random start", "pump-down", "standby", "variable speed"),
)
# What the simulator calls the fault, and the range of its size.
FAULTS = {
    "blockage": ("blockage", 0.2, 0.5),
    "no_flow": ("no_flow", 0, 0),
    "pump_not_starting": ("pump_not_starting", 0, 0),
    "force_main_burst": ("force_main_burst", 0.17, 0.35),
    "level_sensor_fault": ("level_frozen", 0, 0),
    "short_cycling": ("short_cycling", 0.85, 0.9),
    "check_valve_leak": ("check_valve_leak", 0.12, 0.3),
    "capacity_loss": ("capacity_loss", 0.16, 0.3),
    "force_main_restriction": ("force_main_restriction", 0.16, 0.3),
}
GRADUAL = ("capacity_loss", "force_main_restriction")
# Faults that such a station cannot have, or cannot tell from another.
NOT_WITH = {
    "one pump": ("pump_not_starting", "force_main_restriction", "no_flow"),
    "standby": ("force_main_restriction",),
    "variable speed": tuple(FAULTS),
    "hour meters only": ("short_cycling",),
}


@dataclass(frozen=True)
class Case:
    seed: int
    traits: tuple[str, ...]
    station: Station
    scenario: Scenario
    kind: str | None


def draw_case(seed):
    chance = np.random.default_rng(seed)
    traits = {TRAITS[seed % len(TRAITS)], str(chance.choice(["plain", "plain", "storm", "storm", "gaps", "noisy"]))}
    station, flow_m3_s = draw_station(chance, traits)
    kinds = [kind for kind in FAULTS if not any(kind in NOT_WITH.get(trait, ()) for trait in traits)]
    kind = str(chance.choice(kinds)) if kinds and chance.random() < 0.6 else None
    storms = tuple(
        Storm(start_day=chance.uniform(2, 26), hours=chance.uniform(5, 20), peak=chance.uniform(2, 6)) for _ in "ab"
    )
    pulses = Upstream(
        share=chance.uniform(0.3, 0.7), flow_m3_s=0.4 * flow_m3_s, volume_m3=flow_m3_s * chance.uniform(60, 150)
    )
    scenario = Scenario(
        days=DAYS,
        seed=seed,
        start=START,
        inflow=Inflow(storms=storms * ("storm" in traits), upstream=pulses if "pulsed" in traits else None),
        plant=Plant(flow_factors={"p2": 0.75} if "unequal" in traits else {}, ramp_s=chance.uniform(2, 10)),
        control=Control(
            rotation="daily" if "daily swap" in traits else "fixed" if "standby" in traits else "cycle",
            random_start_m=0.25 * ("random start" in traits),
            pump_down_hour=3 if "pump-down" in traits else None,
            exercise_days=2 if "standby" in traits else None,
        ),
        sensors=_sensors(chance, traits),
        faults=(draw_fault(chance, kind, station, traits),) if kind else (),
    )
    return Case(seed, tuple(sorted(traits)), station, scenario, kind)


def draw_station(chance, traits):
    flow_m3_s = math.exp(chance.uniform(math.log(0.008), math.log(0.12)))
    band_m, stop_m = chance.uniform(0.7, 1.2), chance.uniform(0.45, 0.7)
    area_m2 = flow_m3_s * chance.uniform(110, 200) / band_m
    bore_m = math.sqrt(4 * flow_m3_s / math.pi / chance.uniform(0.8, 1.5))
    main = ForceMain(length_m=chance.uniform(300, 2500), diameter_m=bore_m, hazen_williams_c=130, minor_loss_k=6)
    static_m = chance.uniform(5, 20)
    head_m = static_m + main_loss_m(main, flow_m3_s)
    start_m = stop_m + band_m
    benched = ((0.0, 0.3 * area_m2), (stop_m + band_m / 2, area_m2), (start_m + 3, area_m2))
    station = example_station(
        pump_count=3 if "three pumps" in traits else 1 if "one pump" in traits else 2,
        timezone=str(chance.choice(["Europe/London", "America/Chicago", "Australia/Brisbane"])),
        design_inflow_m3_s=flow_m3_s * chance.uniform(0.15, 0.3),
        **({"areas": benched} if "benched" in traits else {"area_m2": area_m2}),
        stop_level_m=stop_m,
        start_level_m=start_m,
        lag_start_level_m=start_m + 0.2,
        inlet_level_m=start_m + (0.35 if chance.random() < 0.85 else -0.2),
        high_level_m=start_m + 0.6,
        overflow_level_m=start_m + 2.2,
        length_m=main.length_m,
        diameter_m=bore_m,
        static_head_m=static_m,
        design_flow_m3_s=flow_m3_s,
        design_head_m=head_m,
        curve=((0.0, 1.33 * head_m), (flow_m3_s, head_m), (1.5 * flow_m3_s, 0.59 * head_m)),
        variable_speed="variable speed" in traits,
    )
    return station, flow_m3_s


def _sensors(chance, traits):
    sensors = Sensors(period_s=float(chance.choice([10, 15, 30])), level_noise_m=chance.uniform(0.002, 0.006))
    if "noisy" in traits:
        sensors = replace(sensors, level_noise_m=0.015, lost_echo_share=0.003, idle_current_a=0.4, jitter_s=2)
    if "coarse" in traits:
        sensors = replace(sensors, period_s=60, level_step_m=0.01)
    if "by exception" in traits:
        sensors = replace(sensors, period_s=5, jitter_s=0, deadband_m=0.05)
    if "hour meters only" in traits:
        sensors = replace(sensors, signals=("level", "run_hours"))
    if "variable speed" in traits:
        sensors = replace(sensors, signals=(*sensors.signals, "speed"))
    if "gaps" in traits:
        gaps = tuple((day, day + chance.uniform(0.02, 0.3)) for day in (chance.uniform(2, 9), chance.uniform(23, 27)))
        sensors = replace(sensors, gaps=gaps, hours_reset_day=chance.uniform(2, 26))
    return sensors


def draw_fault(chance, kind, station, traits):
    name, least, most = FAULTS[kind]
    start_day = chance.uniform(10, 14) if kind in GRADUAL else chance.uniform(12, 18)
    of_pump = kind in ("blockage", "no_flow", "pump_not_starting", "check_valve_leak", "capacity_loss")
    pumps = station.pumps[:1] if "standby" in traits else station.pumps
    return Fault(
        name,
        start_day=start_day,
        end_day=None if kind in GRADUAL else start_day + chance.uniform(2.5, 4.5),
        pump=pumps[chance.integers(len(pumps))].id if of_pump else None,
        size=chance.uniform(least, most) if most else None,
        current_change=chance.uniform(-0.15, 0.2) if kind == "blockage" else None,
    )
