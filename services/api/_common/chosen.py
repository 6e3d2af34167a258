"""The station and the signal that a request names."""

from difflib import get_close_matches
from typing import Annotated

from fastapi import Depends, HTTPException, Query

from services.api._common.context import CurrentContext
from twin import Station, signal_units


async def named_station(id: str, context: CurrentContext) -> Station:
    stations = context.fleet().stations
    if id not in stations:
        guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(id[:100], stations, n=1))
        raise HTTPException(404, f"There is no station {id[:100]!r}.{guess} /api/v1/stations lists them.")
    return stations[id]


NamedStation = Annotated[Station, Depends(named_station)]


async def _signal(
    station: NamedStation, signal: Annotated[str, Query(description="Such as `level` or `p1.current`.")] = "level"
) -> str:
    if signal not in (known := signal_units(station)):
        raise HTTPException(422, f"signal: {station.id} has no {signal[:100]!r}. Give one of {', '.join(known)}.")
    return signal


NamedSignal = Annotated[str, Depends(_signal)]


async def _chosen_station(
    context: CurrentContext, station: Annotated[str | None, Query(description="Only this station's.")] = None
) -> Station | None:
    return await named_station(station, context) if station else None


ChosenStation = Annotated[Station | None, Depends(_chosen_station)]
