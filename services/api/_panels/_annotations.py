"""Findings and service events, as marks on a station's charts."""

import datetime as dt
from dataclasses import dataclass
from html import escape

from fastapi import APIRouter

from services.alarms import is_alarm
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._panels._range import Shown
from services.maintenance import service_row
from twin import Finding
from twin.kinds import Group, kinds_in
from twin.sulfide import GAS_NOTE

_MOST_MARKS = 500
_GAS_KINDS = kinds_in(Group.GAS)

router = APIRouter(prefix="/annotations")


@dataclass(kw_only=True, slots=True)
class Mark:
    """Grafana shows an annotation's text as HTML, so `html` is escaped. `end` is `time` for a single moment."""

    time: dt.datetime
    end: dt.datetime
    html: str
    tags: str


@router.get("/alarms")
def alarm_marks(context: CurrentContext, station: ChosenStation, shown: Shown, page: Page) -> list[Mark]:
    """The newest 500 findings that were alarms, each for as long as it stood."""
    findings = context.store.results.findings(station.id, *shown) if station else []
    marks = [_mark(each, each.cleared_at or context.clock()) for each in findings if is_alarm(each)]
    return page.of(marks[-_MOST_MARKS:])


@router.get("/findings")
def finding_marks(context: CurrentContext, station: ChosenStation, shown: Shown, page: Page) -> list[Mark]:
    """Those for the planner, when they were raised. They stand for months, and would shade the whole chart."""
    findings = context.store.results.findings(station.id, *shown) if station else []
    marks = [_mark(each, each.raised_at) for each in findings if not is_alarm(each) and each.raised_at >= shown.start]
    return page.of(marks[-_MOST_MARKS:])


@router.get("/service-events")
def service_marks(context: CurrentContext, station: ChosenStation, shown: Shown, page: Page) -> list[Mark]:
    """Logged work, with what it regained."""
    marks = []
    for logged in context.store.service_log.newest(station.id, *shown, limit=_MOST_MARKS) if station else ():
        effect = service_row(context.store, logged, station).effect
        lines = f"{logged.pump or 'Force main'} {logged.kind}, logged by {logged.who}.", logged.note, effect
        html = "<br>".join(escape(line) for line in lines if line)
        marks.append(Mark(time=logged.at, end=logged.at, html=html, tags=_tags(logged.kind, logged.pump)))
    return page.of(marks[::-1])


def with_gas_note(kind: str, text: str) -> str:
    return f"{text} {GAS_NOTE}" if kind in _GAS_KINDS and GAS_NOTE not in text else text


def _mark(finding: Finding, end: dt.datetime) -> Mark:
    return Mark(
        time=finding.raised_at,
        end=max(end, finding.raised_at),
        html=escape(with_gas_note(finding.kind, finding.message)),
        tags=_tags(finding.kind, finding.pump, finding.severity),
    )


def _tags(*tags: str | None) -> str:
    return ",".join(filter(None, tags))
