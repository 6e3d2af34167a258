"""Puts the routes together."""

import logging
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline

from services import console
from services._runtime.ingest_metrics import meter_of
from services.access import Gate, protect
from services.api import _docs, _health, _panels
from services.api._alarms import actions, load, queue
from services.api._auth import session, tokens
from services.api._common.context import Context
from services.api._common.query import problem
from services.api._common.turns import Turns
from services.api._ingest import readings, rejects
from services.api._planning import (
    capacity,
    infiltration,
    maintenance,
    outlook,
    pressure_sewers,
    reports,
    sulfide,
    what_if,
)
from services.api._stations import amend, chart, check, descriptions, holding, results, retire
from services.store import DATABASE_ERRORS, describe_error

_DESCRIPTION = (
    "Readings and twin results of sewage pumping stations. Times are RFC 3339 in UTC, and names carry their unit. "
    "A figure that cannot be known is `null`, and the row's `unknown` says why."
)

_log = logging.getLogger(__name__)


def create_app(context: Context, *, data_routes: bool = True, gate: Gate | None = None) -> FastAPI:
    """Without `data_routes`, it serves only health and metrics. Without `gate`, only loopback."""
    app = FastAPIOffline(
        title="wetwell (simulated data)" if context.simulated else "wetwell",
        version=version("wetwell"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        openapi_url=_docs.DOCUMENT,
        static_url=_docs.FILES,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={RequestValidationError: _bad_parameter} | dict.fromkeys(DATABASE_ERRORS, _store_away),
    )
    app.state.context = context
    protect(app, gate or Gate(context.store, context.clock), public_paths=(_docs.DOCUMENT, _docs.FILES))
    context.registry.register(_health.FleetCollector(context))
    sulfide.report_bad_links(context)
    if data_routes:
        meter_of(context.registry)  # so that its counters show 0 before the first POST
        v1 = APIRouter(
            prefix="/api/v1",
            responses={
                422: problem("A parameter is wrong"),
                503: problem("The store is away, or too many requests are waiting"),
            },
        )
        for routes in (
            results,
            chart,
            amend,
            sulfide,
            infiltration,
            outlook,
            actions,
            load,
            queue,
            readings,
            rejects,
            what_if,
            capacity,
            pressure_sewers,
            descriptions,
            check,
            holding,
            retire,
            session,
            tokens,
            maintenance,
            reports,
            _panels,
        ):
            v1.include_router(routes.router)
        app.state.turns = turns = Turns()
        for routes_in_turn in (v1, reports.documents):
            app.include_router(routes_in_turn, dependencies=[Depends(turns.take)])
        app.include_router(console.router)
    app.include_router(_health.router)
    app.include_router(_docs.router)
    return app


async def _bad_parameter(_: Request, error: RequestValidationError) -> JSONResponse:
    return JSONResponse({"detail": "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())}, 422)


async def _store_away(_: Request, error: Exception) -> JSONResponse:
    _log.error("The API cannot use the store: %s", describe_error(error))
    return JSONResponse({"detail": f"The store cannot be used just now: {describe_error(error)}."}, 503)
