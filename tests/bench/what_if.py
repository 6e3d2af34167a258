"""How well the unchanged replay matches the demo's simulated stations, and what the largest API request costs."""

import math
import time
from itertools import product
from pathlib import Path

import twin
from ingest import load_fleet
from twin.simulator import Control, Scenario, Sensors, example_station, simulate
from twin.what_if import Change, compare, firm_capacities

FIGURES = ("starts_per_day", "run_hours_per_day", "retention_mean_h", "retention_max_h")


def timed(label, work, *arguments):
    began = time.process_time()
    result = work(*arguments)
    print(f"{label}: {time.process_time() - began:.2f} s")
    return result


def variable_speed():
    """The settings are learned from one week. The station is then really changed, for another week."""
    print(
        "Variable speed: least flow, inflow, then starts and run time: unchanged, with more homes, with a lower start"
    )
    sensors = Sensors(signals=("level", "current", "speed"))

    def week(share, seed, **built):
        station = example_station(variable_speed=True, **built)
        scenario = Scenario(days=7, seed=seed, sensors=sensors, control=Control(least_flow_share=share))
        return station, twin.analyze(station, simulate(station, scenario).readings).days

    for share, inflow_m3_s in product((0.25, 0.4, 0.55, 0.7), (0.005, 0.01)):
        station, days = week(share, 0, design_inflow_m3_s=inflow_m3_s)
        errors = []
        # The drive keeps its least speed, which gives less flow at a mid level that is 0.15 m lower.
        lower_share = math.sqrt(share**2 - 0.15 / (station.pumps[0].curve[0][1] - station.force_main.static_head_m))
        for change, setting, built in (
            (Change(), (share, 0), {}),
            (Change(homes=518), (share, 1), {"design_inflow_m3_s": inflow_m3_s + 0.003}),
            (Change(start_level_m=1.2), (lower_share, 1), {"start_level_m": 1.2, "static_head_m": 12.15}),
        ):
            after = compare(station, days, change).after
            really = compare(*week(*setting, **{"design_inflow_m3_s": inflow_m3_s} | built), Change()).observed
            errors += [getattr(after, name) / getattr(really, name) - 1 for name in FIGURES[:2]]
        print(f"  {share:4.0%} {1000 * inflow_m3_s:3.0f} L/s", *(f"{error:+8.1%}" for error in errors))


def main():
    print("Before against observed, a sound week:", *FIGURES)
    for station in load_fleet(Path(__file__).parents[2] / "services/demo/stations").stations.values():
        drives = any(pump.variable_speed for pump in station.pumps)
        sensors = Sensors(signals=("level", "current", "speed", "flow")) if drives else Sensors()
        days = twin.analyze(station, simulate(station, Scenario(days=7, sensors=sensors)).readings).days
        result = compare(station, days, Change())
        errors = (getattr(result.before, name) / getattr(result.observed, name) - 1 for name in FIGURES)
        print(f"  {station.id:15}", *(f"{error:+8.1%}" for error in errors))
    variable_speed()
    station = example_station()
    readings = simulate(station, Scenario(days=92)).readings
    days = timed("Yardstick: analysing 92 days", twin.analyze, station, readings).days
    timed("Replaying them with a lower start", compare, station, days, Change(start_level_m=1.2))
    worst = timed("Replaying them near the limit on starts", compare, station, days, Change(start_level_m=0.65))
    print(f"  at {worst.after.starts_per_day:.0f} starts a day")
    prospect = list(twin.replay(station, readings))[-1].prospect
    timed("The firm capacity of 2,000 such stations", firm_capacities, [(station, prospect)] * 2000)


if __name__ == "__main__":
    main()
