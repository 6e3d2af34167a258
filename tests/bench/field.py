"""How right the twin is on simulated stations with floats, slow polls and daily rounds, and with real habits.

.venv/bin/python -m tests.bench.field --cache /tmp/field [-v]
.venv/bin/python -m tests.bench.field --telemetry floats poll15 --habits rags --faults none blockage --seeds 0-29
.venv/bin/python -m tests.bench.field --case floats/rags/blockage/3

Exits 1 if a bar is not met.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

import twin
from tests.bench._bars import print_bars
from tests.bench.accuracy import FALSE_IF_SOUND, HOUR, HOURS_ALLOWED, moment, percent_off
from tests.bench.accuracy_fleet import DAYS
from tests.bench.field_cases import HABITS, KINDS, USUAL_TELEMETRY, case_names, field_case, record
from twin.simulator import TELEMETRY

ERRORS = (("flow", 50), ("flow", 90), ("inflow", 50), ("inflow", 90), ("retention", 50))
# The most that each of those errors may be, in percent.
ERROR_BARS = {
    "fast": (0.5, 2, 0.5, 3, 1),
    "events": (1.5, 4, 1.5, 4, 3),
    "floats": (1.5, 3, 1.5, 4, 3),
    "poll5": (2, 4, 2, 5, 10),
    "poll15": (2, 4, 2, 5, 15),
    "daily": (3, 7, 8, 20, 15),
}
_NOT_FALSE = ("cycle_time_deviation",)  # true of most of the habits


def hours_added(telemetry):
    """What slower telemetry adds to the time allowed for naming a fault."""
    sensors = TELEMETRY[telemetry]
    if sensors.round:
        return 120 if sensors.round.weekdays_only else 72
    if sensors.on_switching:
        return 2 if "level" in sensors.signals else 4
    return {300: 6, 900: 12}.get(sensors.period_s, 0)


def _dates(case, true_days, spans):
    zone = ZoneInfo(case.station.timezone)
    spans = [[moment(day).astimezone(zone).date() for day in span] for span in spans]
    return {day.date for day in true_days if any(first <= day.date <= last for first, last in spans)}


def graded_days(case, true_days):
    """Whole days that the readings span and can speak for."""
    daily, hidden = case.scenario.sensors.round, _dates(case, true_days, case.unknowable)
    edge = 1 if not daily else 4 if daily.weekdays_only else 2
    return [day for day in true_days[edge:-edge] if day.date not in hidden]


def compare_days(case, true_days, results, scores):
    found_days, sensors = {day.date: day for day in results.days}, case.scenario.sensors
    retention = "retention_mean_h" if sensors.round else "retention_max_h"
    spans = [(fault.start_day, fault.end_day or DAYS) for fault in case.scenario.faults[:1]]
    leaking = _dates(case, true_days, spans * (case.kind == "check_valve_leak"))
    # Runs of some 20 s fall between the scans, unless something else counts them.
    too_brief = case.kind == "short_cycling" and not (sensors.on_switching or "starts" in sensors.signals)
    uncountable = _dates(case, true_days, spans * too_brief)
    for true in graded_days(case, true_days):
        day = found_days.get(true.date)
        scores["inflow"].append(percent_off(day and day.inflow_m3, true.inflow_m3))
        if getattr(true, retention) and true.date not in leaking:
            scores["retention"].append(percent_off(day and getattr(day, retention), getattr(true, retention)))
        for pump, row in true.pumps.items():
            found = day and day.pumps.get(pump)
            if not sensors.round and true.date not in uncountable:
                scores["starts"].append(row.starts)
                scores["starts off"].append(abs(((found and found.starts) or 0) - row.starts))
            if not row.flow_lps or true.date in leaking:
                continue
            scores["flow"].append(percent_off(found and found.flow_lps, row.flow_lps))
            if found and found.flow_lps is not None:
                low, high = found.flow_low_lps, found.flow_high_lps
                scores["held"].append(low is not None and high is not None and low <= row.flow_lps <= high)
                scores["misleading"].append(not scores["held"][-1] and scores["flow"][-1] > 10)


def compare_findings(case, first_sign, results, scores):
    counted = {*HOURS_ALLOWED, *(() if case.kind else FALSE_IF_SOUND)} - {*case.tolerated, *_NOT_FALSE}
    false = sorted((each for each in results.findings if each.kind in counted), key=lambda each: each.raised_at)
    notes, sound_days, added_h = [], DAYS, hours_added(case.telemetry)
    if case.kind:
        fault = case.scenario.faults[0]
        begins, ends = moment(fault.start_day), moment(fault.end_day or DAYS)
        sound_days -= (ends - begins) / (24 * HOUR)
        during = [each for each in false if begins <= each.raised_at <= ends + (12 + added_h) * HOUR]
        false = [each for each in false if each not in during]
        right = next((each for each in during if (each.kind, each.pump) == (case.kind, fault.pump)), None)
        delay_h = (right.raised_at - first_sign) / HOUR if right else np.inf
        scores["named"].append(delay_h <= HOURS_ALLOWED[case.kind] + added_h)
        scores["named", case.kind] += scores["named"]
        scores["extra"] += [each.kind for each in during if each is not right]
        notes += [f"LATE after {delay_h:.0f} h" if right else "MISSED"] * (not scores["named"][0])
    scores["false"] += [each.kind for each in false]
    scores["false", case.habit] += scores["false"]
    scores["sound days"].append(sound_days)
    scores["cases", case.habit].append(case.name)
    for label, kinds in (("extra", scores["extra"]), ("FALSE", scores["false"])):
        notes += [f"{label} {kind} x{count}" for kind, count in Counter(kinds).items()]
    return notes


def grade(case, simulated, results):
    """The case's scores, and notes on what fell short in its findings."""
    scores = defaultdict(list)
    compare_days(case, simulated.days, results, scores)
    return scores, compare_findings(case, simulated.first_sign, results, scores)


def score(name, folder=None):
    case = field_case(name)
    simulated = record(case, folder)
    try:
        results = twin.analyze(case.filed, simulated.readings)
    except Exception as error:
        return {"failed": [name]}, f"{name:58} FAILED: {error!r}"
    scores, notes = grade(case, simulated, results)
    notes += [f"{sum(scores['misleading'])} flows misleading"] * any(scores["misleading"])
    errors = "  ".join(f"{what} {_rank(scores[what], 50):5.1f}%" for what in ("flow", "inflow"))
    return scores, f"{name:58} {errors}  {'; '.join(notes)}"


def _rank(values, percentile):
    return np.percentile(values, percentile, method="lower") if values else np.nan


def _ratio(top, bottom):
    return top / bottom if bottom else np.nan


def overall(scores):
    """By name: a short heading, the figure, and the least and most that meet its bar."""

    def share(key):
        return _ratio(100 * sum(scores[key]), len(scores[key]))

    miscounted = _ratio(100 * sum(scores["starts off"]), sum(scores["starts"]))
    false = _ratio(365 * len(scores["false"]), sum(scores["sound days"]))
    return {
        "90% interval holds the truth, %": ("held", share("held"), 82, 99),
        "flows over 10% wrong and outside it, %": ("mislead", share("misleading"), 0, 0.5),
        "starts miscounted, %": ("starts", miscounted, 0, 1),
        "faults named in time, %": ("named", share("named"), 90, 100),
        "false findings per station-year": ("false/y", false, 0, 1),
        "further findings per fault": ("extra", _ratio(len(scores["extra"]), len(scores["named"])), 0, 0.3),
        "cases that failed to run": ("failed", len(scores["failed"]), 0, 0),
    }


def _print_table(title, headings, rows):
    widths = [max(7, len(heading)) for heading in headings]
    for name, cells in {f"\n{title:19}": headings, **rows}.items():
        print(f"{name:19}", *(f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True)))


def report(by_telemetry):
    """Prints the tables, and returns the bars. Those are held on the usual kinds of telemetry alone."""
    rows, bars, usual = {}, [], defaultdict(list)
    for telemetry, scores in by_telemetry.items():
        errors = [_rank(scores[what], percentile) for what, percentile in ERRORS]
        rows[telemetry] = [f"{value:.1f}" for value in (*errors, *(row[1] for row in overall(scores).values()))]
        if telemetry in USUAL_TELEMETRY:
            for (what, percentile), error, most in zip(ERRORS, errors, ERROR_BARS[telemetry], strict=True):
                bars.append((f"{telemetry}: {what} error, p{percentile}, %", error, 0, most))
            for key, values in scores.items():
                usual[key] += values
    headings = [f"{what[:6]}{percentile}" for what, percentile in ERRORS] + [row[0] for row in overall(usual).values()]
    _print_table("Errors, %", headings, rows)

    def table(title, columns, cell):
        rows = {name: [cell(scores, column) for column in columns] for name, scores in by_telemetry.items()}
        _print_table(title, [column.removeprefix("force_main_")[:11] for column in columns], rows)

    def named(scores, kind):
        return f"{sum(scores['named', kind])}/{len(scores['named', kind])}" if scores["named", kind] else "."

    def false(scores, habit):
        return f"{len(scores['false', habit])} in {len(scores['cases', habit])}" if scores["cases", habit] else "."

    table("Named in time", KINDS[1:], named)
    table("False, in cases", HABITS, false)
    print(
        "\nFalse findings:", dict(Counter(kind for scores in by_telemetry.values() for kind in scores["false"])), "\n"
    )
    bars += [(name, *row[1:]) for name, row in overall(usual).items()]
    return [
        (name, f"{value:.2f} (bar {least} to {most})", least <= value <= most)
        for name, value, least, most in bars
        if not np.isnan(value)
    ]


def show_case(name, folder):
    case = field_case(name)
    simulated = record(case, folder)
    results = twin.analyze(case.filed, simulated.readings)
    print(f"Simulated: {name}, with {', '.join(case.traits)}", case.scenario.plant, case.scenario.control, sep="\n")
    for fault in case.scenario.faults:
        print(f"{moment(fault.start_day):%m-%d %H:%M} to {moment(fault.end_day or DAYS):%m-%d %H:%M} UTC: {fault}")
    print(f"First sign: {simulated.first_sign}\nEach figure is found / true. * marks a day that is not graded.")
    found_days, graded = {day.date: day for day in results.days}, graded_days(case, simulated.days)

    def pair(found, true, field):
        values = (getattr(each, field, None) for each in (found, true))
        return "/".join("-" if value is None else f"{value:.4g}" for value in values).rjust(11)

    for true in simulated.days:
        day = found_days.get(true.date)
        cells = [f"{true.date}{' ' if true in graded else '*'} m3", pair(day, true, "inflow_m3")]
        cells += ["longest h", pair(day, true, "retention_max_h")]
        for pump, row in true.pumps.items():
            found = day and day.pumps.get(pump)
            cells += [f"| {pump} L/s", pair(found, row, "flow_lps"), "starts", pair(found, row, "starts")]
        print(*cells)
    for each in results.findings:
        cleared = f"{each.cleared_at:%m-%d %H:%M}" if each.cleared_at else "open"
        print(f"{each.raised_at:%m-%d %H:%M} to {cleared}: {each.kind} {each.pump or ''}: {each.message}")
    print(*grade(case, simulated, results)[1], sep="\n")


def _seeds(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--telemetry", nargs="+", choices=list(TELEMETRY), default=list(TELEMETRY))
    parser.add_argument("--habits", nargs="+", choices=HABITS, default=HABITS)
    parser.add_argument("--faults", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", type=_seeds, help="such as 7 or 100-139; each gives one case of each telemetry")
    parser.add_argument("--every-pairing", action="store_true", help="each seed gives every habit with every fault")
    parser.add_argument("--case", help="print this case's days and findings, and nothing else")
    parser.add_argument("--cache", metavar="FOLDER", help="keep the simulated records here")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("-v", "--verbose", action="store_true", help="print a line for each case")
    options = parser.parse_args()
    if options.case:
        return show_case(options.case, options.cache)
    chosen = (options.telemetry, options.habits, options.faults, options.seeds)
    names = case_names(*chosen, every_pairing=options.every_pairing)
    if not names:
        parser.error("that telemetry can have none of those habits, or can show none of those faults")
    by_telemetry = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor(options.jobs) as pool:
        for name, (scores, line) in zip(names, pool.map(partial(score, folder=options.cache), names), strict=True):
            if options.verbose or scores.get("failed"):
                print(line, flush=True)
            for key, values in scores.items():
                by_telemetry[name.partition("/")[0]][key] += values
    print(f"Simulated: {len(names)} records of {DAYS} days")
    bars = report(by_telemetry)
    print_bars(bars)
    return int(not all(met for _, _, met in bars))


if __name__ == "__main__":
    sys.exit(main())
