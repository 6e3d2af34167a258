"""The fleet's firm capacity against its peak inflows."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from ingest import InputError
from ingest.changes import read_change
from services.api._common.chosen import ChosenStation
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem
from twin.outlook import DESIGN_STORM
from twin.what_if import HOME_FLOW_M3_S, FirmCapacity, WhatIfError, firm_capacities

router = APIRouter(tags=["maintenance"], responses={404: problem("No such station")})


@router.get("/firm-capacity")
def firm_capacity(
    context: CurrentContext,
    station: ChosenStation,
    page: Page,
    storm: Annotated[str | None, Query(max_length=100, description=f"`{DESIGN_STORM}` by default.")] = None,
    home_flow: Annotated[str | None, Query(max_length=60, description="A home's mean, as `500 L/day`.")] = None,
) -> list[FirmCapacity]:
    """What each station lifts with its largest pump out, against its peak inflows: least headroom first.

    A household's station is listed only when it is asked for.
    """
    stations = [station] if station else [each for each in context.fleet().stations.values() if not each.household]
    try:
        asked = read_change({"storm": storm, "home_flow": home_flow})
        prospects = context.store.prospects.all([station.id] if station else None)
        rows = firm_capacities(
            ((each, prospects.get(each.id)) for each in stations),
            storm=asked.storm or DESIGN_STORM,
            home_flow_m3_s=asked.home_flow_m3_s or HOME_FLOW_M3_S,
        )
    except (InputError, WhatIfError) as error:
        raise HTTPException(422, f"{error}.") from None
    return page.of(rows)
