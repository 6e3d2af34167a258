"""The dashboards' variables. Infinity refuses an empty list of choices, so each has one at least."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Request

from services.access import Gate
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page

router = APIRouter(prefix="/variables")


@dataclass(slots=True)
class Choice:
    value: str
    text: str


async def _console_url(request: Request) -> str:
    gate: Gate = request.app.state.gate
    return gate.origin or str(request.base_url).rstrip("/")


ConsoleUrl = Annotated[str, Depends(_console_url)]


@router.get("/station")
def station_choices(context: CurrentContext, page: Page) -> list[Choice]:
    """Every station, by name."""
    choices = [Choice(id, station.name or id) for id, station in context.fleet().stations.items()]
    return page.of(sorted(choices, key=lambda each: (each.text.casefold(), each.value)) or [Choice("", "None yet")])


@router.get("/pump")
def pump_choices(station: ChosenStation, page: Page) -> list[Choice]:
    """A station's pumps."""
    return page.of([Choice(pump.id, pump.id) for pump in station.pumps] if station else [Choice("", "None yet")])


@router.get("/console")
def console_choices(url: ConsoleUrl, page: Page) -> list[Choice]:
    """The console's address: `--public-url`, or else the one that this request came to."""
    return page.of([Choice(url, url)])
