"""Rows in the shape that each Grafana panel needs: flat, oldest first, and few enough to draw.

Grafana shows a failed query as it shows an empty reply. So a list that is rightly empty has one row that says so.
"""

from fastapi import APIRouter

from services.api._common.query import problem
from services.api._panels import _alarms, _annotations, _days, _fleet, _planning, _service, _traces, _variables

__all__ = ["router"]

router = APIRouter(prefix="/panels", tags=["panels"], responses={404: problem("No such station")})
for _routes in (_service, _variables, _fleet, _traces, _days, _annotations, _planning, _alarms):
    router.include_router(_routes.router)
