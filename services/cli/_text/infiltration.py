"""The ranking of catchments as a table."""

import textwrap
from collections.abc import Iterator, Sequence

from services.cli._text.figures import number
from twin.infiltration import Catchment, Estimate
from twin.units import System, Unit, shown_in

_KEY = (
    "Rain adds: the volume, with its 90% range, and the same as a share of a dry day. Wet day and wet peak hour are "
    "the second highest of each, over the mean flow in dry weather. Night is the lowest hour of a dry day."
)
_PLAIN = Unit("")
_VERDICTS = {"less": "Less gets in.", "more": "More gets in.", "unclear": "No change is proven."}
_TOPICS = {
    "m3_per_mm": "what rain adds",
    "pct_of_dry_per_mm": "its share",
    "dry_m3_per_day": "the dry day",
    "wet_day_ratio": "the wet day",
    "wet_peak_ratio": "the wet peak",
    "night_min_lps": "the night minimum",
}


def print_catchments(catchments: Sequence[Catchment], system: System) -> None:
    per_mm, share, daily, flow = (shown_in(unit, system) for unit in ("m3/mm", "%/mm", "m3/day", "L/s"))
    rows = [
        ("", "", "", "Rain adds", "Of a dry day", "Dry day", "Wet", "Wet peak", "Night", ""),
        ("", "Station", "Response", *(f"({each.label})" for each in (per_mm, share, daily)), "day", "hour",
         f"({flow.label})", "Days"),
    ]  # fmt: skip
    rows += [
        (
            *(str(each.rank or "-"), each.station, each.response or "-"),
            *(_ranged(each.m3_per_mm, per_mm), _ranged(each.pct_of_dry_per_mm, share)),
            *(_value(each.dry_m3_per_day, daily), _value(each.wet_day_ratio), _value(each.wet_peak_ratio)),
            *(_value(each.night_min_lps, flow), str(each.days)),
        )
        for each in catchments
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("Inflow and infiltration by catchment, worst first\n")
    for row in rows:
        cells = zip(row, "><<>>>>>>>", widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())
    stations: dict[str, list[str]] = {}
    for each in catchments:
        for note in _notes(each, per_mm):
            stations.setdefault(note, []).append(each.station)
    notes = [
        f"{'Every station' if len(ids) == len(catchments) > 1 else ', '.join(ids)}: {note}"
        for note, ids in stations.items()
    ]
    print("", *(textwrap.fill(text, 100, break_on_hyphens=False) for text in (_KEY, *notes)), sep="\n")


def _notes(catchment: Catchment, per_mm: Unit) -> Iterator[str]:
    topics: dict[str, list[str]] = {}
    for name, topic in _TOPICS.items():
        if why_not := catchment.unknown.get(name):
            topics.setdefault(why_not, []).append(topic)
    yield from (f"not known ({', '.join(its)}): {why_not}." for why_not, its in topics.items())
    if catchment.upstream:
        yield f"the volumes leave out what is sent by {', '.join(catchment.upstream)}; the ratios and the night do not."
    yield from (f"{caveat}." for caveat in catchment.caveats)
    if repair := catchment.repair:
        before, after = (
            f"{_ranged(each, per_mm)} {per_mm.label}" if each else "not known"
            for each in (repair.before_m3_per_mm, repair.after_m3_per_mm)
        )
        verdict = _VERDICTS[repair.verdict] if repair.verdict else f"There is {repair.unknown['change_m3_per_mm']}."
        yield f"before the repair of {repair.date}, {before}; after it, {after}. {verdict}"


def _value(estimate: Estimate | None, unit: Unit = _PLAIN) -> str:
    return number(unit.of(estimate.value)) if estimate else "-"


def _ranged(estimate: Estimate | None, unit: Unit) -> str:
    if estimate is None:
        return "-"
    return f"{_value(estimate, unit)} ({number(unit.of(estimate.low))} to {number(unit.of(estimate.high))})"
