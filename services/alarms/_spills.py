"""The warning that a station is likely to spill in the hours ahead."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple
from zoneinfo import ZoneInfo

from services.alarms._conditions import book_of, clear_condition, raise_condition, withdraw_condition
from services.alarms._triage import LEVEL_KINDS, WatchKind
from services.store import Store
from twin import Finding, Quantity, Station
from twin.kinds import sentence

SPILL_LIKELY_FROM = 0.5
_CLEARS_BELOW = 0.25
_KIND = WatchKind.SPILL_LIKELY
_LOOKS_AHEAD_S = 86_400


class SpillRisk(NamedTuple):
    """What a new outlook says. `chance` is None where it cannot be trusted to raise a warning or to clear one.

    `rain_mm` is the rain that it allows for. Rain is known from now until `rain_known_until`.
    """

    station: Station
    chance: float | None
    at: dt.datetime | None = None
    cause: str | None = None
    rain_mm: float | None = None
    rain_known_until: dt.datetime | None = None


class SpillWatch:
    def __init__(self, store: Store) -> None:
        self._store = store

    def make_way(self, now: dt.datetime) -> None:
        """A high level takes the place of the warning, which is then neither needed nor over."""
        standing = self._store.alarms.standing()
        high = {station for station, kind, *_ in standing if kind in LEVEL_KINDS}
        for station in sorted({station for station, kind, *_ in standing if kind == _KIND} & high):
            with book_of(self._store, station) as book:
                withdraw_condition(book, station, _KIND, now, "The level is high now, and has its own alarm.")

    def follow(self, risks: Iterable[SpillRisk], now: dt.datetime) -> None:
        warned = {each.station: each.finding for each in self._store.alarms.having(kind=_KIND) if each.active}
        for risk in risks:
            id, standing = risk.station.id, warned.get(risk.station.id)
            if risk.chance is not None and risk.chance >= (_CLEARS_BELOW if standing else SPILL_LIKELY_FROM):
                with book_of(self._store, id) as book:
                    if not any(each.active and each.finding.kind in LEVEL_KINDS for each in book.latest(id)):
                        raise_condition(book, id, _finding(risk, risk.chance, standing, now), now)
            elif standing and _is_over(standing, risk, now):
                with book_of(self._store, id) as book:
                    clear_condition(book, id, _KIND, now)


def _is_over(standing: Finding, risk: SpillRisk, now: dt.datetime) -> bool:
    """A failed forecast is no good news: the warning then stands until all the hours that it spoke of have passed."""
    if now.timestamp() > standing.evidence["foretold_s"] + _LOOKS_AHEAD_S:
        return True
    if risk.chance is None:
        return False
    known_until_s = risk.rain_known_until.timestamp() if risk.rain_known_until else 0.0
    return not standing.evidence["rain_mm"] or known_until_s >= max(standing.evidence["spill_s"], now.timestamp())


def _finding(risk: SpillRisk, chance: float, standing: Finding | None, now: dt.datetime) -> Finding:
    when = "within 24 h"
    if risk.at:
        local = risk.at.astimezone(ZoneInfo(risk.station.timezone))
        when = f"from about {local:%H:%M} on {local:%a} {local.day} {local:%b}"
    # The model is never certain.
    percent = min(5 * round(20 * chance), 95)
    cause = f" {risk.cause}" if risk.cause else ""
    said = f"It may spill {when}: the chance is about {percent}%.{cause}"
    template, quantities = None, {}
    if risk.rain_mm:
        template = said.replace("{", "{{").replace("}", "}}") + " This allows for {rain} of rain in 24 h."
        quantities = {"rain": Quantity(risk.rain_mm, "mm")}
    # Rain that a failed forecast no longer shows is still what the warning is about.
    lost_mm = standing.evidence["rain_mm"] if standing and risk.rain_known_until is None else 0.0
    finding = Finding(
        kind=_KIND.value,
        pump=None,
        severity="warning",
        raised_at=now,
        message=said,
        observed=round(100 * chance),
        unit="%",
        evidence={
            "foretold_s": now.timestamp(),
            "spill_s": (risk.at or now).timestamp(),
            "rain_mm": risk.rain_mm or lost_mm,
        },
        template=template,
        quantities=quantities,
    )
    finding.message = sentence(finding)
    return finding
