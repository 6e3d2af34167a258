"""Results for a person at a terminal: a verdict, observed against design, what is not known, and the findings."""

import datetime as dt
import textwrap
from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from services._watch import not_watched_for, watch_of, watched_for
from services.cli._text.figures import caveat_notes, counted, not_known, number, pump_rows, station_rows, table_notes
from services.cli._text.sulfide import gas_notes, sample_table, sulfide_notes, unflagged_sulfide, unused_samples
from twin import Day, Finding, Results, Station, Status
from twin.kinds import Kind, time_left_sentence

_SEVERITY_STYLES = {"critical": "bold red", "warning": "bold yellow", "info": "bold"}
_GAP = "  "
_WIDEST_TEXT = 100
_PLANNING_AHEAD = dt.timedelta(days=90)
_MOST_EARLIER = 5
_MOST_DOUBTS = 3
_MINUTES_UP_TO = 120

_Column = Sequence[str]
_Namer = Callable[[Finding], str]


def print_summary(
    station: Station, results: Results, sampled_s: Sequence[float] = (), doubts: Sequence[str] = ()
) -> None:
    """`sampled_s`: when each sulfide sample was drawn, so that those not used can be named."""
    # No markup and no emoji codes: names and messages are users' text.
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    console.print(f"{station.name} ({station.id})" if station.name else station.id, style="bold")
    for line in verdict(station, results, _subject, doubts):
        console.print(textwrap.fill(line.plain, max(console.width, 20)), style=line.style)
    if not results.days:
        return
    console.print()
    _print_text(console, overview(station, results))
    for words in time_left(results.status):
        _print_text(console, words)
    _print_watch(console, results.status)
    _print_figures(console, station, results.days)
    _print_sulfide(console, station, results, sampled_s)
    _print_not_known(console, not_known(station, results.days))
    _print_findings(console, results.findings, ZoneInfo(station.timezone))


def verdict(station: Station, results: Results, name: _Namer, doubts: Sequence[str] = ()) -> list[Text]:
    """Any doubt about the reading comes first, since all that follows rests on it."""
    first, *rest = _standing(station, results, name)
    if unseen := watch_of(results.status)[1]:
        rest.append(Text(unseen))
    if not doubts:
        return [first, *rest]
    told = [f"{doubt[:1].upper()}{doubt[1:]}." for doubt in doubts[:_MOST_DOUBTS]]
    if len(doubts) > _MOST_DOUBTS:
        told.append(f"The notes on what was read have {counted(len(doubts) - _MOST_DOUBTS, 'more warning')}.")
    return [
        Text("Check the data first: it may have been misread.", _SEVERITY_STYLES["warning"]),
        *map(Text, told),
        Text(f"If it was read rightly: {first.plain}", first.style),
        *rest,
    ]


def _standing(station: Station, results: Results, name: _Namer) -> list[Text]:
    """How things stand at the end of the record. No finding is not the same as sound, where little could be judged."""
    if not results.days:
        return [Text("Nothing to judge: the record has no readings.", "bold")]
    still_open = [finding for finding in _by_urgency(results.findings) if finding.cleared_at is None]
    planned = "; ".join(_planned_work(results.days[-1], [each for each in still_open if each.severity == "info"], name))
    if urgent := [finding for finding in still_open if finding.severity != "info"]:
        now = Text(f"Needs attention now: {_named(urgent, name)}.", _SEVERITY_STYLES[urgent[0].severity])
        return [now, Text(f"Work to plan: {planned}.", "bold")] if planned else [now]
    facts = [f"Work to plan: {planned}. No call-out needed" if planned else "No open finding"]
    if unflagged_sulfide(station, results):
        facts.append("sulfide was over its limit on most days")
    if cleared := len(results.findings) - len(still_open):
        facts.append(f"{cleared:,} cleared")
    pumps = [pump for day in results.days for pump in day.pumps.values()]
    if all(pump.flow_lps is None and pump.flow_of_baseline_pct is None for pump in pumps):
        facts.append("the pumps' flow could not be judged")
    elif watch_of(results.status)[0] == "not_judged":
        facts.append("the pumps cannot be judged now")
    return [Text("; ".join(facts) + ".", "bold")]


def _planned_work(last: Day, findings: list[Finding], name: _Namer) -> Iterator[str]:
    for finding in findings:
        pump = last.pumps.get(finding.pump or "")
        if finding.kind == Kind.CAPACITY_LOSS and pump and (pump.flow_of_baseline_pct or 100) < 100:
            yield f"{name(finding)} ({100 - (pump.flow_of_baseline_pct or 0):.0f}% under its baseline flow)"
        else:
            yield name(finding)
    for id, pump in last.pumps.items():
        if pump.overhaul_latest and pump.overhaul_latest < last.date:
            yield f"overhaul of {id} overdue"
        elif pump.overhaul_earliest and pump.overhaul_earliest <= last.date + _PLANNING_AHEAD:
            yield f"overhaul of {id} due from {pump.overhaul_earliest}"


def _named(findings: list[Finding], name: _Namer, most: int = 2) -> str:
    more = f" and {len(findings) - most} more" if len(findings) > most else ""
    return ", ".join(map(name, findings[:most])) + more


def _subject(finding: Finding) -> str:
    return f"{finding.kind} {finding.pump}" if finding.pump else finding.kind


def overview(station: Station, results: Results) -> str:
    days = results.days
    facts = [f"{counted(len(days), 'day')} with readings", _running(results)]
    if inflows := [day.inflow_m3 for day in days if day.inflow_m3 is not None]:
        assumed = any(pump.volume_source != "measured" for day in days for pump in day.pumps.values())
        basis = " (from run hours, not measured)" if assumed else ""
        facts.append(f"{number(sum(inflows))} m3 of inflow{_on_days(len(inflows), days)}{basis}")
    if spills := [day.spill_min for day in days if day.spill_min is not None]:
        spilled = f"{number(sum(spills))} min at the overflow" if any(spills) else "no spill seen"
        facts.append(spilled + _on_days(len(spills), days))
    return f"{days[0].date} to {days[-1].date}, {station.timezone} time: {', '.join(facts)}."


def _running(results: Results) -> str:
    """Counters that are read on rounds give starts or hours, and no runs."""
    pumps = [pump for day in results.days for pump in day.pumps.values()]
    starts, hours = sum(pump.starts or 0 for pump in pumps), sum(pump.run_hours or 0 for pump in pumps)
    if results.runs:
        return counted(len(results.runs), "pump run")
    if starts or hours:
        return counted(starts, "pump start") if starts else f"{number(hours)} h of pumping"
    return "pump runs not known" if any(pump.run_hours is None for pump in pumps) else counted(0, "pump run")


def time_left(status: Status | None) -> Iterator[str]:
    """The holding time, and any time to overflow, at the end of the record."""
    if status is None:
        return
    caveats = {name: f" Note: {caveat}." for name, caveat in status.caveats.items()}
    if (minutes := status.holding_time_min) is None:
        yield f"Holding time is not known: {status.unknown.get('holding_time_min', 'too few readings')}."
    else:
        span = f"{minutes:.0f} min" if minutes < _MINUTES_UP_TO else f"{minutes / 60:.1f} h"
        yield (
            f"Holding time at the last reading, if every pump stops: {'at least ' * status.holding_time_is_least}"
            f"{span}.{caveats.get('holding_time_min', '')}"
        )
    if (minutes := status.time_to_overflow_min) is not None and (minutes or status.level_m is None):
        told = time_left_sentence(minutes, status.time_to_overflow_low_min, status.time_to_overflow_high_min)
        yield told + caveats.get("time_to_overflow_min", "")


def _print_watch(console: Console, status: Status | None) -> None:
    if status is None:
        return
    console.print("\nWhat it is watched for", style="bold")
    _print_text(console, status.telemetry)
    if watched := watched_for(status):
        _print_text(console, f"Watched for: {', '.join(watched)}.")
    for reason, kinds in not_watched_for(status).items():
        _print_text(console, f"Not for {', '.join(kinds)}: {reason}", "- ")


def _on_days(known: int, days: list[Day]) -> str:
    return "" if known == len(days) else f" on {counted(known, 'day')}"


def _print_figures(console: Console, station: Station, all_days: list[Day]) -> None:
    of_station, of_pumps = list(station_rows(station, all_days)), list(pump_rows(station, all_days))
    _print_table(console, ["Station", "Observed", "Design", "Range of days"], of_station)
    if on_gas := " ".join(gas_notes(all_days)):
        _print_text(console, on_gas)
    _print_table(console, ["Pumps", *(pump.id for pump in station.pumps)], of_pumps)
    if not of_station and not of_pumps:
        return
    console.print()
    _print_text(console, table_notes(all_days, [*of_station, *of_pumps]))
    for note in caveat_notes(all_days, [*of_station, *of_pumps]):
        _print_text(console, note)


def _print_sulfide(console: Console, station: Station, results: Results, sampled_s: Sequence[float]) -> None:
    if notes := " ".join(sulfide_notes(station, results)):
        console.print()
        _print_text(console, notes)
    _print_table(console, *sample_table(station, results.days))
    if unused := unused_samples(station, results.days, sampled_s):
        console.print()
        _print_text(console, unused)


def _print_table(console: Console, headings: list[str], rows: list[list[str]]) -> None:
    if not rows:
        return
    labels, *columns = (column for column in zip(headings, *rows, strict=True) if any(column[1:]))
    for block in _blocks(columns, console.width - _width(labels)):
        lines = [label + " " * (_width(labels) - cell_len(label)) for label in labels]
        for column in block:
            lines = [
                line + _GAP + " " * (_width(column) - cell_len(cell)) + cell
                for line, cell in zip(lines, column, strict=True)
            ]
        console.print(f"\n{lines[0]}", style="bold")
        console.print("-" * cell_len(lines[0]))
        console.print("\n".join(line.rstrip() for line in lines[1:]))


def _blocks(columns: Sequence[_Column], room: int) -> Iterator[list[_Column]]:
    """As many columns side by side as fit, so that no number is ever cut or folded."""
    block: list[_Column] = []
    for column in columns:
        if block and sum(len(_GAP) + _width(each) for each in (*block, column)) > room:
            yield block
            block = []
        block.append(column)
    yield block


def _width(column: _Column) -> int:
    return max(map(cell_len, column))


def _print_not_known(console: Console, topics_by_reason: dict[str, list[str]]) -> None:
    if topics_by_reason:
        console.print("\nNot known, and what would unlock it", style="bold")
    for reason, topics in topics_by_reason.items():
        _print_text(console, f"{', '.join(topics)}: {reason}", "- ")


def _print_findings(console: Console, findings: list[Finding], zone: ZoneInfo) -> None:
    def local(time: dt.datetime) -> str:
        return f"{time.astimezone(zone):%Y-%m-%d %H:%M}"

    still_open = sum(finding.cleared_at is None for finding in findings)
    tally = f"{still_open} open, {len(findings) - still_open} cleared" if findings else "none"
    console.print(f"\nFindings: {tally}", style="bold")
    for *earlier, finding in folded(findings):
        raised = local(finding.raised_at)
        span = f"{raised} to {local(finding.cleared_at)}" if finding.cleared_at else f"open since {raised}"
        severity = (finding.severity.upper(), _SEVERITY_STYLES[finding.severity])
        console.print(Text.assemble("\n", severity, f" {_subject(finding)}, {span}"))
        _print_text(console, finding.message, "  ")
        if earlier:
            times = ", ".join(local(each.raised_at) for each in earlier[-_MOST_EARLIER:])
            lately = ", most lately" if len(earlier) > _MOST_EARLIER else ""
            _print_text(
                console, f"Also raised and cleared {counted(len(earlier), 'time')} before{lately}: {times}.", "  "
            )


def folded(findings: list[Finding]) -> list[list[Finding]]:
    """Cleared findings of one kind, pump and severity share an entry, oldest first."""
    entries: dict[tuple[str, str, bool], list[Finding]] = {}
    for finding in _by_urgency(findings):
        entries.setdefault((_subject(finding), finding.severity, finding.cleared_at is None), []).append(finding)
    return list(entries.values())


def _by_urgency(findings: list[Finding]) -> list[Finding]:
    severities = list(_SEVERITY_STYLES)
    return sorted(findings, key=lambda one: (one.cleared_at is not None, severities.index(one.severity)))


def _print_text(console: Console, text: str, lead: str = "") -> None:
    width = max(min(console.width, _WIDEST_TEXT), 20)
    indent = " " * len(lead)
    console.print(textwrap.fill(text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False))
