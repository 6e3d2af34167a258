"""How right the outlook is at simulated stations, by kind of telemetry, and what it costs.

Each station has 50 days with a shower about every third day. From the 21st, each day is forecast at its midnight,
with the rain that then fell as the forecast. `python -m tests.bench.outlook_accuracy [FIRST_SEED [STATIONS]]`
"""

import datetime as dt
import sys
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

import twin
from twin.outlook import outlook
from twin.simulator import TELEMETRY, Catchment, Inflow, Plant, Scenario, Shower, example_station, simulate
from twin.simulator._catchment import fallen_mm

KINDS = ("fast", "events", "floats", "poll15", "totaliser", "daily")
DAYS, FIRST_DAY, WARNED_FROM = 50, 20, 0.25


def scenario_of(kind, seed):
    draw = np.random.default_rng(seed)
    showers = tuple(
        Shower(start_day=day + draw.uniform(0, 0.8), depth_mm=draw.gamma(1.3, 10), hours=draw.uniform(1, 8))
        for day in np.flatnonzero(draw.random(DAYS) < 0.3)
    )
    catchment = Catchment(showers=showers, day_share_per_mm=draw.uniform(0.03, 0.09), peak_h=draw.uniform(0.5, 2))
    sensors = TELEMETRY[kind]
    return Scenario(
        days=DAYS,
        seed=seed,
        inflow=Inflow(mean_m3_s=draw.uniform(0.006, 0.011), catchment=catchment),
        plant=Plant(flow_spread=0.12, sewer_storage=draw.uniform(0.5, 4)),
        sensors=replace(sensors, signals=(*sensors.signals, "rain"), period_s=max(sensors.period_s, 60)),
    )


def grade(kind, seed, tally):
    station, scenario = example_station(), scenario_of(kind, seed)
    simulation = simulate(station, scenario)
    readings, start_s = simulation.readings, scenario.start.timestamp()
    checkpoints = [step.checkpoint for step in twin.replay(station, readings) if step.checkpoint]
    hours_s = 3600.0 * np.arange(24 * DAYS + 1)
    rain = twin.Series(start_s + hours_s[1:], np.diff(fallen_mm(scenario.inflow.catchment, seed, hours_s)))
    time_s, m3_s = simulation.truth.inflow_m3_s
    total_m3 = np.append(0, np.cumsum(m3_s[:-1] * np.diff(time_s)))
    true_lps = (np.diff(np.interp(start_s + hours_s, time_s, total_m3)) / 3.6).reshape(DAYS, 24)
    for day in range(FIRST_DAY, DAYS):
        now_s, truth = start_s + day * 86400, simulation.truth.days[day]
        so_far = twin.Readings(readings.window(now_s - 6 * 86400, now_s - 1))
        after = [each for each in checkpoints if each.settled_s < now_s - 2 * 86400][-1]
        began = time.process_time()
        *steps, last = twin.replay(station, so_far, after=after)
        replayed = time.process_time()
        said = outlook(station, last.prospect, now=dt.datetime.fromtimestamp(now_s, dt.UTC), rain=rain)
        weather = "wet" if said.rain_mm >= 2 else "dry"
        tally[f"{weather} ms"].append(1000 * (time.process_time() - replayed))
        tally["day ms"].append(1000 * (replayed - began) / (len(steps) + 1))
        tally[weather].append(abs(said.inflow_m3 / truth.inflow_m3 - 1))
        tally["peak"] += [abs(said.inflow_peak_lps / true_lps[day].max() - 1)] * (weather == "wet")
        tally["day held"].append(said.inflow_low_m3 <= truth.inflow_m3 <= said.inflow_high_m3)
        held = (said.hourly_inflow_low_lps <= true_lps[day]) & (true_lps[day] <= said.hourly_inflow_high_lps)
        tally["hour held"].append(held.mean())
        tally["spill" if truth.spill_m3 else "none"].append(said.spill_probability >= WARNED_FROM)
        tally["chance"].append((said.spill_probability, truth.spill_m3 > 0))


def main(first_seed=100, stations=6):
    print("Median error of the volume when dry and wet, and of the wet peak hour; how often the 90% ranges held.")
    print("telemetry    dry   wet  peak  day held  hour held  spills foreseen  false warnings")
    whole = defaultdict(list)
    for kind in KINDS:
        tally = defaultdict(list)
        for seed in range(first_seed, first_seed + stations):
            grade(kind, seed, tally)
        errors = "".join(f"{np.median(tally[name]):6.0%}" for name in ("dry", "wet", "peak"))
        held = "".join(f"{np.mean(tally[name]):10.0%} " for name in ("day held", "hour held"))
        warned = "".join(f"{sum(tally[name]):9} of {len(tally[name]):3}" for name in ("spill", "none"))
        print(f"{kind:10}{errors}{held}{warned}", flush=True)
        for name, values in tally.items():
            whole[name] += values
    chance, spilled = np.array(whole["chance"]).T
    for low, high in ((0, 0.05), (0.05, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 1.01)):
        within = (low <= chance) & (chance < high)
        print(f"Given a chance from {low:.0%}: {spilled[within].sum():.0f} of {within.sum()} days spilled")
    dry_ms, wet_ms, day_ms = (np.mean(whole[f"{name} ms"]) for name in ("dry", "wet", "day"))
    print(f"An outlook takes {dry_ms:.1f} ms dry and {wet_ms:.1f} ms wet. Yardstick: a replayed day, {day_ms:.1f} ms")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
