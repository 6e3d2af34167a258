"""What a change would have done, on a station's stored days."""

import datetime as dt
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field, StrictInt

from ingest import InputError
from ingest.changes import read_change
from services.access import needs
from services.api._common.chosen import NamedStation
from services.api._common.context import CurrentContext
from services.api._common.query import Sentences, Span, problem
from twin.what_if import Comparison, WhatIfError, compare

_USUAL_DAYS, _MOST_DAYS = 14, 92

router = APIRouter(prefix="/stations/{id}", tags=["stations"], responses={404: problem("No such station")})

_Text = Annotated[str, Field(max_length=60)]


class WrittenChange(BaseModel):
    """Quantities carry their unit, as in a station file. Times of day are on the station's clock."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"start_level": "1.2 m"}]})

    start_level: _Text | None = None
    stop_level: _Text | None = None
    lag_start_level: _Text | None = None
    pump: list[Annotated[str, Field(max_length=64)]] | None = Field(
        None, max_length=24, description="The pumps to replace; all by default."
    )
    pump_flow: _Text | None = Field(None, description="What the new pump delivers here, or at `pump_head`.")
    pump_head: _Text | None = None
    pump_curve: list[_Text] | None = Field(None, max_length=50, description="Points such as `30 L/s @ 22 m`.")
    pump_efficiency: _Text | None = Field(None, description="Wire to water, such as `65 %`.")
    pump_down_at: list[_Text] | None = Field(None, max_length=24, description="When a pump starts, whatever the level.")
    pump_down_level: _Text | None = None
    flush_at: list[_Text] | None = Field(None, max_length=24, description="When water is added to the well.")
    flush_volume: _Text | None = None
    flush_flow: _Text | None = None
    added_inflow: _Text | None = Field(None, description="A steady flow.")
    homes: StrictInt | _Text | None = Field(None, description="More homes, which follow the domestic daily pattern.")
    home_flow: _Text | None = Field(None, description="The mean of each; `500 L/day` by default.")
    pump_out: list[Annotated[str, Field(max_length=64)]] | None = Field(None, max_length=24, description="Throughout.")
    power_cut: _Text | None = Field(None, description="How long, such as `2 h`.")
    power_cut_at: _Text | None = Field(None, description="When it begins; at the peak inflow by default.")
    storm: _Text | None = Field(None, description="Such as `50 mm in 6 h` or `2 in in 3 h from 18:00`.")
    on: _Text | None = Field(None, description="The date of the cut or storm; a day of middling inflow by default.")


@router.post("/what-if", dependencies=[needs("view")])
def what_if(
    context: CurrentContext, station: NamedStation, span: Span, change: WrittenChange, sentences: Sentences = None
) -> Comparison:
    """Replays the observed inflow without and with a change. The results are modelled, and nothing is stored.

    It takes the local days that the range touches, 92 at most. Without `from`, the 14 up to `to` or to now.
    """
    zone = ZoneInfo(station.timezone)
    last = (span.end or context.clock()).astimezone(zone).date()
    first = dt.date.fromordinal(max(last.toordinal() - _USUAL_DAYS + 1, 1))
    first = span.start.astimezone(zone).date() if span.start else first
    days = context.store.results.days(station.id, first, last, limit=_MOST_DAYS + 1)
    if len(days) > _MOST_DAYS:
        raise HTTPException(422, f"from: one request replays {_MOST_DAYS} days at most. Narrow the range.")
    try:
        asked = read_change(change.model_dump())
        return compare(station, days, asked, prospect=context.store.prospects.of(station.id), system=sentences or "si")
    except WhatIfError as error:
        raise HTTPException(422, f"{error.written(sentences or 'si')}.") from None
    except InputError as error:
        raise HTTPException(422, f"{error}.") from None
