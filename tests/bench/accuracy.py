"""How right the twin is on simulated stations: .venv/bin/python -m tests.bench.accuracy [--records 340] [-v]"""

import argparse
import datetime as dt
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import twin
from tests.bench.accuracy_fleet import DAYS, GRADUAL, START, draw_case
from twin.simulator import simulate

HOURS_ALLOWED = {"level_sensor_fault": 3, "no_flow": 4, "blockage": 6, "force_main_burst": 6, "pump_not_starting": 8}
HOURS_ALLOWED |= {"short_cycling": 12, "check_valve_leak": 48, "capacity_loss": 72, "force_main_restriction": 72}
FALSE_IF_SOUND = ("long_run", "overcurrent", "run_time_imbalance", "run_hours_mismatch", "cycle_time_deviation")
HOUR = dt.timedelta(hours=1)


def moment(day):
    return START + dt.timedelta(days=day)


def percent_off(found, true):
    return 100.0 if found is None else 100 * abs(found / true - 1)


def compare_days(case, truth, results, scores):
    found_days = {day.date: day for day in results.days}
    fault = case.scenario.faults[0] if case.kind in ("level_sensor_fault", "check_valve_leak") else None
    for true in truth.days[1:-1]:
        day = found_days[true.date]
        if "variable speed" in case.traits:
            scores["Daily inflow at variable speed"] += [percent_off(day.inflow_m3, true.inflow_m3)] * (
                day.coverage > 0.999
            )
            continue
        if day.coverage > 0.999:
            scores["Daily inflow"].append(percent_off(day.inflow_m3, true.inflow_m3))
            if true.retention_max_h:
                scores["Longest retention"].append(percent_off(day.retention_max_h, true.retention_max_h))
            scores["starts"] += [(row.starts, day.pumps[pump].starts or 0) for pump, row in true.pumps.items()]
        if fault and moment(fault.start_day - 1).date() <= true.date <= moment(fault.end_day + 1).date():
            continue
        for pump, row in true.pumps.items():
            if row.flow_lps and row.run_hours > 0.1:
                found = day.pumps[pump]
                scores["Pump flow"].append(percent_off(found.flow_lps, row.flow_lps))
                known = found.flow_lps is not None
                scores["held"].append(known and found.flow_low_lps <= row.flow_lps <= found.flow_high_lps)
                scores["Half-width of the 90% interval"].append(percent_off(found.flow_high_lps, found.flow_lps or 1))


def first_sign(case, truth):
    """When the fault could first be seen: at a tenth of the flow if it is gradual, else when its pump next ran."""
    fault = case.scenario.faults[0]
    begins = moment(fault.start_day)
    if case.kind in GRADUAL:
        return begins + dt.timedelta(seconds=fault.growth_s * 0.1 / fault.full_size)
    runs = (
        simulate(case.station, replace(case.scenario, faults=())).truth.runs
        if case.kind == "pump_not_starting"
        else truth.runs
    )
    own = (run.start for run in runs if run.start > begins and fault.pump in (run.pump, None))
    return begins if case.kind == "check_valve_leak" else next(own, begins)


def compare_findings(case, truth, results, scores):
    counted = (*HOURS_ALLOWED, *(() if case.kind else FALSE_IF_SOUND))
    findings = [finding for finding in results.findings if finding.kind in counted]
    notes, sound_days = [], DAYS
    if case.kind:
        fault = case.scenario.faults[0]
        begins, ends = moment(fault.start_day), moment(fault.end_day or DAYS)
        sound_days -= (ends - begins) / (24 * HOUR)
        during = [finding for finding in findings if begins <= finding.raised_at <= ends + 12 * HOUR]
        findings = [finding for finding in findings if finding not in during]
        right = [finding for finding in during if (finding.kind, finding.pump) == (case.kind, fault.pump)]
        delay_h = (right[0].raised_at - first_sign(case, truth)) / HOUR if right else np.inf
        scores["delays"].append((case.kind, delay_h))
        scores["extra"].append(len(during) - len(right[:1]))
        notes += [f"{case.kind} after {delay_h:.0f} h"] * (delay_h > HOURS_ALLOWED[case.kind])
        notes += [
            f"extra {finding.kind} {finding.raised_at:%d %H:%M}" for finding in during if finding not in right[:1]
        ]
        if fault.end_day and right:
            cleared = right[-1].cleared_at
            scores["cleared"].append(cleared is not None and ends - 2 * HOUR <= cleared <= ends + 24 * HOUR)
            notes += ["not cleared in time"] * (not scores["cleared"][-1])
    scores["false"] += [finding.kind for finding in findings]
    scores["sound days"].append(sound_days)
    return notes + [f"false {finding.kind} {finding.raised_at:%d %H:%M}" for finding in findings]


def score(seed):
    case, scores = draw_case(seed), defaultdict(list)
    simulation = simulate(case.station, case.scenario)
    results = twin.analyze(case.station, simulation.readings)
    compare_days(case, simulation.truth, results, scores)
    notes = compare_findings(case, simulation.truth, results, scores)
    if scores["Pump flow"] and (error := np.median(scores["Pump flow"])) > 1.5:
        notes.append(f"flow {error:.1f}% off")
    return scores, f"{seed} {'+'.join(case.traits)} ({case.kind}): {'; '.join(notes)}" if notes else None


def report(scores):
    for name in (
        "Pump flow",
        "Half-width of the 90% interval",
        "Daily inflow",
        "Daily inflow at variable speed",
        "Longest retention",
    ):
        median, worst = np.percentile(scores[name] or [np.nan], [50, 90])
        print(f"{name:34} median {median:5.2f}%   p90 {worst:5.2f}%")
    true, found = np.array(scores["starts"]).T
    print(f"The interval holds the truth       {np.mean(scores['held']):.1%}")
    print(f"Starts miscounted                  {np.abs(true - found).sum() / true.sum():.2%}")
    for kind, allowed_h in HOURS_ALLOWED.items():
        delays_h = np.array([delay_h for each, delay_h in scores["delays"] if each == kind])
        if delays_h.size:
            in_time = f"{(delays_h <= allowed_h).sum()} of {delays_h.size} within {allowed_h} h"
            print(f"  {kind:32} {in_time}, median {np.median(delays_h):.1f} h")
    in_time = [delay_h <= HOURS_ALLOWED[kind] for kind, delay_h in scores["delays"]]
    years = sum(scores["sound days"]) / 365
    print(f"Faults named in time               {np.mean(in_time):.1%} of {len(in_time)}")
    print(f"Cleared within a day of repair     {np.mean(scores['cleared']):.1%}")
    print(f"Further findings per fault         {np.mean(scores['extra']):.2f}")
    print(
        f"False findings per station-year    {len(scores['false']) / years:.2f} in {years:.1f} years",
        *Counter(scores["false"]).items(),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=340)
    parser.add_argument("--first-seed", type=int, default=30000)
    parser.add_argument("-v", "--verbose", action="store_true", help="list each record that fell short")
    options = parser.parse_args()
    total = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for scores, note in pool.map(score, range(options.first_seed, options.first_seed + options.records)):
            if note and options.verbose:
                print(note)
            for name, values in scores.items():
                total[name] += values
    print(f"Simulated: {options.records} records of {DAYS} days")
    report(total)


if __name__ == "__main__":
    main()
