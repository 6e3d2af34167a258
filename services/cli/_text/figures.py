"""The daily figures as the rows of the summary's tables, in which many days become one number."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any

from twin import WHOLE_DAY, Day, Pump, PumpDay, Station
from twin.figures import FIGURES, FLOW_SOURCES, STATION_FIGURES, Figure, Section

_SAME_FIT = 0.1
_IN_GAPS = {"starts": "gap_starts", "run_hours": "gap_run_hours"}

_Rows = Sequence[Day] | Sequence[PumpDay]
_OVER_DAYS: dict[str, Callable[[list[float]], float]] = {
    "median": median,
    "total": sum,
    "highest": max,
    "latest": lambda values: values[-1],
}


def _in(*sections: Section) -> list[Figure]:
    return [figure for section in sections for figure in FIGURES if figure.section == section]


def _label(figure: Figure) -> str:
    label = figure.summary_label or figure.label + (", total" if figure.over_days == "total" else "")
    return f"{label} ({figure.unit})" if figure.unit else label


def _caveats(days: list[Day]) -> dict[str, list[str]]:
    """For each thing that a figure of the tables assumes, those figures. One that holds on only some days says so."""
    typical, figures = typical_days(days), dict[str, list[str]]()
    for name in STATION_FIGURES:
        known = len(_values(typical, name))
        for caveat, count in Counter(day.caveats[name] for day in typical if name in day.caveats).items():
            figures.setdefault(caveat if count >= known else f"on {counted(count, 'day')}, {caveat}", []).append(name)
    return figures


def _marked(figure: Figure, days: list[Day]) -> str:
    """The label, with the numbers of its caveats."""
    marks = [f" [{place}]" for place, names in enumerate(_caveats(days).values(), 1) if figure.name in names]
    return _label(figure) + "".join(marks)


def caveat_notes(days: list[Day], rows: list[list[str]]) -> list[str]:
    """The caveats whose numbers stand in these rows."""
    return [
        f"[{place}] {caveat[:1].upper()}{caveat[1:]}."
        for place, caveat in enumerate(_caveats(days), 1)
        if any(f"[{place}]" in label for label, *_ in rows)
    ]


def typical_days(days: list[Day]) -> list[Day]:
    """The whole days, unless they are too few to stand for a record that is mostly partial ones."""
    whole = [day for day in days if is_whole(day)]
    return whole if 3 * len(whole) >= len(days) else days


def is_whole(day: Day) -> bool:
    return day.coverage >= WHOLE_DAY


def sulfide_days(days: list[Day]) -> list[Day]:
    """The days that stand for sulfide. Once there is a fit, only those that rest on about the latest one."""
    fitted = [(day, day.sulfide_fit) for day in days if day.sulfide_fit]
    if not fitted:
        return typical_days(days)
    latest = fitted[-1][1]
    return typical_days(
        [day for day, fit in fitted if fit.signal == latest.signal and abs(fit.factor / latest.factor - 1) <= _SAME_FIT]
    )


def station_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    """Label, median, design and range of each figure that is known on any typical day. Gas comes last."""
    yield from hydraulic_rows(station, days)
    yield from sulfide_rows(station, days)


def hydraulic_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    return _station_rows(station, _in("hydraulics"), typical_days(days), days)


def sulfide_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    typical, of_sulfide = typical_days(days), sulfide_days(days)
    basis = "fitted" if _values(of_sulfide, "sulfide_fit") else "modelled"
    for label, *cells in _station_rows(station, _in("sulfide"), of_sulfide, days):
        yield [label.replace("modelled", basis), *cells]
    yield from _station_rows(station, _in("gas"), typical, days)


def _station_rows(
    station: Station, figures: Sequence[Figure], days: list[Day], all_days: list[Day]
) -> Iterator[list[str]]:
    for figure in figures:
        if not (values := _values(days, figure.name)):
            continue
        # The design cycle follows the day's inflow, so it is taken from the same days.
        designs = _values([day for day in days if getattr(day, figure.name) is not None], figure.design)
        if figure.design_given and (given := getattr(station.force_main, figure.design_given)):
            designs = [given]
        lowest, highest = number(min(values), figure.digits), number(max(values), figure.digits)
        yield [
            _marked(figure, all_days),
            _cell(figure, days),
            number(median(designs), figure.digits) if designs else "",
            f"{lowest} to {highest}" if lowest != highest else "",
        ]


def pump_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    """A label and a cell per pump, for each figure that any pump has."""
    for row in zip(*(_pump_column(station, pump, days) for pump in station.pumps), strict=True):
        if any(cell for _, cell in row):
            yield [row[0][0], *(cell or "-" for _, cell in row)]


def _pump_column(station: Station, pump: Pump, days: list[Day]) -> Iterator[tuple[str, str]]:
    every = [day.pumps[pump.id] for day in days]
    typical = [day.pumps[pump.id] for day in typical_days(days)]
    for figure in _in("running"):
        yield _marked(figure, days), _cell(figure, every)
        if figure.name in _IN_GAPS:
            unseen = sum(_values(every, _IN_GAPS[figure.name]))
            yield "  more in gaps, by counter", number(unseen) if unseen else ""
        if figure.name == "pumped_m3":
            assumed = [row.volume_source for row in every if row.volume_source != "measured"]
            yield "  run hours times", FLOW_SOURCES.get(_commonest(list(assumed)) or "", "")
        if figure.name == "starts_per_hour_max":
            limit = f"{pump.max_starts_per_hour or station.limits.starts_per_hour:g}"
            counted = bool(_values(every, "starts_per_hour_max"))
            yield "  its limit", limit if counted and pump.max_starts_per_hour else ""
            yield "  default limit", limit if counted and not pump.max_starts_per_hour else ""

    for figure in _in("duty"):
        yield _label(figure), _cell(figure, typical)
        if figure.name == "flow_lps":
            margins = [row.flow_high_lps - row.flow_lps for row in typical if row.flow_high_lps and row.flow_lps]
            yield "  a day's 90% interval", f"±{number(median(margins))}" if margins else ""
            flows = _values(typical, "flow_lps")
            yield "  latest day", _latest(days, pump, "flow_lps") if len(_values(every, "flow_lps")) > 1 else ""
            yield "  lowest day", number(min(flows + _values(every, "flow_lps")[-1:])) if len(flows) > 1 else ""
            yield "  found by", FLOW_SOURCES.get(_commonest(_values(typical, "flow_source")) or "", "")
        designs = _values(every, figure.design)
        if figure.design_given and (given := getattr(pump, figure.design_given)):
            designs = [given]
        # Without the figure above it, this row would seem to belong to another.
        shown = designs and any(_values(list(day.pumps.values()), figure.name) for day in typical_days(days))
        yield "  design", number(median(designs)) if shown else ""

    for figure in _in("condition"):
        if figure.over_days != "latest":
            yield _label(figure), _cell(figure, every) if any(_values(every, figure.name)) else ""
        else:
            yield _label(figure), _latest(days, pump, figure.name, figure.digits)
    for end, due in (("earliest", every[-1].overhaul_earliest), ("latest", every[-1].overhaul_latest)):
        yield f"Overhaul due, {end}", f"overdue ({due})" if due and due < days[-1].date else str(due or "")


def _latest(days: list[Day], pump: Pump, field: str, digits: int | None = None) -> str:
    """Dated, unless it is of the record's last two days."""
    if not (known := [day for day in days if getattr(day.pumps[pump.id], field) is not None]):
        return ""
    value = number(getattr(known[-1].pumps[pump.id], field), digits)
    return value if known[-1] in days[-2:] else f"{value} ({known[-1].date})"


def table_notes(all_days: list[Day], rows: list[list[str]]) -> str:
    days = typical_days(all_days)
    whole = all(map(is_whole, days))
    notes = [
        f"Unless named otherwise, a figure is the median of {counted(len(days), 'whole day' if whole else 'day')}."
    ]
    if not whole:
        notes.append("A partial day's totals are those of its covered part.")
    if any(cell.endswith(" d)") for row in rows for cell in row):
        notes.append("(n d): known on only n days, and taken from those.")
    return " ".join(notes)


def not_known(station: Station, days: list[Day]) -> dict[str, list[str]]:
    """For each reason, the topics that it keeps out of the tables."""
    topics: dict[str, dict[str, list[str]]] = {}
    typical = typical_days(days)
    for topic, reason in (
        *_gaps(_in("hydraulics", "sulfide", "gas"), typical),
        *_gaps([STATION_FIGURES["spill_min"]], days),
    ):
        topics.setdefault(_for_any_pump(station, reason), {})[topic] = []
    for pump in station.pumps:
        rows = [day.pumps[pump.id] for day in typical]
        # That a standby stood still on most days does not say why its runs gave no figure.
        rows = [row for row in rows if row.run_hours != 0] or rows
        gaps = list(_gaps(_in("running", "duty"), rows))
        if _values(rows, "flow_lps"):
            gaps += _gaps(_in("condition"), [day.pumps[pump.id] for day in days])
        for topic, reason in gaps:
            topics.setdefault(_for_any_pump(station, reason), {}).setdefault(topic, []).append(pump.id)
    return {
        reason: [topic + _of_pumps(station, pumps) for topic, pumps in named.items()]
        for reason, named in topics.items()
    }


def _of_pumps(station: Station, ids: list[str]) -> str:
    if len(ids) in (0, len(station.pumps)):
        return ""
    return f" ({', '.join(ids)})" if len(ids) <= 3 else f" ({len(ids)} pumps)"


def _gaps(figures: Sequence[Figure], rows: _Rows) -> Iterator[tuple[str, str]]:
    """(topic, commonest reason) for each figure that no day has, or whose design value no day has."""
    for figure in figures:
        field, topic = figure.name, figure.topic
        if topic and figure.design and _values(rows, field):
            field, topic = figure.design, f"design {topic}"
        reason = _commonest([row.unknown[field] for row in rows if field in row.unknown])
        if topic and reason and not _values(rows, field):
            yield topic, reason


def _for_any_pump(station: Station, reason: str) -> str:
    """So that reasons which differ only in the pump's id share a line."""
    if len(station.pumps) == 1:
        return reason
    ids = "|".join(re.escape(pump.id) for pump in station.pumps)
    return re.sub(rf"(?<= )({ids})\.(?=current|power|speed)", "<pump>.", reason)


def _cell(figure: Figure, rows: _Rows) -> str:
    """Says on how many days the figure rests, where that is not all of them."""
    if not (values := _values(rows, figure.name)):
        return ""
    value = _OVER_DAYS[figure.over_days](values)
    return number(value, figure.digits) + (f" ({len(values)} d)" if len(values) < len(rows) else "")


def _values(rows: _Rows, field: str | None) -> list[Any]:
    return [value for row in rows if (value := getattr(row, field)) is not None] if field else []


def _commonest(texts: list[str]) -> str | None:
    return Counter(texts).most_common(1)[0][0] if texts else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, digits: int | None = None) -> str:
    """Counts whole; other numbers to about three figures."""
    if digits is None:
        digits = 0 if isinstance(value, int) or not value or abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{digits}f}"
