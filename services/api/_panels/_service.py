"""Whether the rest of a dashboard can be believed."""

from dataclasses import dataclass

from fastapi import APIRouter

from services.api._common.context import CurrentContext
from services.api._common.query import Page
from services.api._health import examine

router = APIRouter()


@dataclass(kw_only=True)
class ServiceBanner:
    """`trouble` is 0 when all is well, 1 when something is degraded, and 2 when faults would go unseen."""

    trouble: int
    summary: str


@router.get("/service")
def service_banner(context: CurrentContext, page: Page) -> list[ServiceBanner]:
    """One row: the service's health in a sentence."""
    health = examine(context)
    if health.problems:
        more = f" (and {len(health.problems) - 1} more: see /healthz)" if health.problems[1:] else ""
        summary = f"{'Degraded' if health.watching else 'Not watching'}: {health.problems[0]}{more}"
    else:
        summary = f"Watching {health.stations:,} station{'s' * (health.stations != 1)}"
    if health.simulated:
        summary += " · SIMULATED data"
    return page.of([ServiceBanner(trouble=int(bool(health.problems)) if health.watching else 2, summary=summary)])
