"""A pressure sewer's results, for a person at a terminal or as JSON."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median

from pydantic import TypeAdapter

from twin import Finding
from twin.pressure_sewer import PipeDay, PressureSewer
from twin.sulfide import cap_note

_HEADS = (
    ("", "", "Peak", "Days", "Pumps at once", "Retention h", "Sulfide mg/L"),
    ("Pipe", "Stations", "m/s", "scoured", "(design)", "mean / max (design)", "(range)"),
)
_SHOWN = {"scoured": "Scour", "design_pumps_running": "Design pumps at once", "retention_mean_h": "Retention"}
_KEY = (
    "Peak, pumps at once and max are the record's highest; the rest are the median day's. Days scoured are out of\n"
    "those known. Retention counts from the pumps. Sulfide is modelled, and never says that a space is safe to enter."
)


@dataclass
class _Output:
    sewer: str
    days: list[PipeDay]
    findings: dict[str, list[Finding]]


def print_json(sewer: PressureSewer, days: list[PipeDay], findings: Mapping[str, list[Finding]]) -> None:
    sys.stdout.buffer.write(TypeAdapter(_Output).dump_json(_Output(sewer.id, days, dict(findings))) + b"\n")


def print_report(sewer: PressureSewer, days: list[PipeDay], findings: Mapping[str, list[Finding]]) -> None:
    print(f"{sewer.name} ({sewer.id})" if sewer.name else sewer.id)
    if not days:
        print("Nothing to judge: the record has no readings.")
        return
    print(f"{len(sewer.stations):,} stations, {len(findings):,} with readings, {days[0].date} to {days[-1].date}")
    unscoured = _pipes(day for day in days if day.scoured is False)
    old = _pipes(day for day in days if day.retention_exceeded)
    print(f"Under {sewer.scour_velocity_m_s:g} m/s for a whole day: {unscoured or 'none found'}")
    print(f"Sewage older than {sewer.retention_limit_s / 3600:g} h: {old or 'none found'}\n")

    table = [*_HEADS, *(_row(days[index :: len(sewer.pipes)]) for index in range(len(sewer.pipes)))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print(row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:]), sep="  ")
    print(f"\n{_KEY}")
    if capped := [day for day in days if cap_note(sewer.sewage, day.sulfide_mg_l)]:
        print(f"In {_pipes(capped)}: {cap_note(sewer.sewage, capped[0].sulfide_mg_l)}")

    unknown = Counter(
        (label, day.unknown[name]) for day in days for name, label in _SHOWN.items() if name in day.unknown
    )
    if unknown:
        print("\nNot known")
    for (label, why), count in sorted(unknown.items()):
        print(f"  {label}, on {count:,} of {len(days):,} pipe-days: {why}")
    _print_findings(findings)


def _print_findings(findings: Mapping[str, list[Finding]]) -> None:
    every = [(id, finding) for id, found in findings.items() for finding in found]
    still_open = [(id, finding) for id, finding in every if finding.cleared_at is None]
    print(f"\nFindings at the stations: {len(still_open):,} open, {len(every) - len(still_open):,} cleared")
    for severity in ("critical", "warning", "info"):
        for id, finding in still_open:
            if finding.severity == severity:
                print(f"  {id}, {severity}, {finding.kind}: {finding.message}")


def _pipes(days: Iterable[PipeDay], most: int = 8) -> str:
    ids = [id for id, _ in Counter(day.pipe for day in days).most_common()]
    return ", ".join(ids[:most]) + (f" and {len(ids) - most} more" if len(ids) > most else "")


def _row(days: list[PipeDay]) -> tuple[str, ...]:
    def shown(name: str, digits: int, *, highest: bool = False) -> str:
        values = [value for day in days if (value := getattr(day, name)) is not None]
        return f"{max(values) if highest else median(values):.{digits}f}" if values else "-"

    scoured = [day.scoured for day in days if day.scoured is not None]
    retention = f"{shown('retention_mean_h', 1)} / {shown('retention_max_h', 1, highest=True)}"
    return (
        days[0].pipe,
        str(days[0].stations),
        shown("velocity_max_m_s", 2, highest=True),
        f"{sum(scoured)} of {len(scoured)}" if scoured else "-",
        f"{shown('pumps_running_max', 0, highest=True)} ({shown('design_pumps_running', 0)})",
        f"{retention} ({shown('design_retention_h', 1)})",
        f"{shown('sulfide_mg_l', 1)} ({shown('sulfide_low_mg_l', 1)} to {shown('sulfide_high_mg_l', 1)})",
    )
