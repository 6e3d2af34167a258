"""What every list takes: a range of time and a page."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, TypeAdapter

from twin.units import System

Row = TypeVar("Row")
Sentences = Annotated[
    System | None,
    Query(description="Write each finding's sentence for a page, in `si` or `us` units. Numeric fields stay in SI."),
]

USUAL_ROWS = 10_000
_WRITTEN_AT_ONCE = 50

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_EPOCH_MS = re.compile(r"-?[0-9]{1,18}")
# A "+" that was not escaped in the URL arrives as a space.
_RFC_3339 = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[-+ ]\d\d:\d\d)", re.ASCII)
# Two days inside the calendar's ends, so that any time zone can still name the day.
_EARLIEST, _LATEST = dt.datetime(1, 1, 3, tzinfo=dt.UTC), dt.datetime(9999, 12, 29, tzinfo=dt.UTC)
_FORMS = "RFC 3339 with an offset, as 2026-03-04T16:19:50Z, or epoch milliseconds"


class Problem(BaseModel):
    """Every error has this shape."""

    detail: str


def problem(description: str) -> dict[str, Any]:
    return {"model": Problem, "description": description}


@dataclass
class _Span:
    start: dt.datetime | None
    end: dt.datetime | None


async def _span(
    start: Annotated[str | None, Query(alias="from", description=f"Inclusive. {_FORMS}.")] = None,
    end: Annotated[str | None, Query(alias="to", description=f"Inclusive. {_FORMS}.")] = None,
) -> _Span:
    span = _Span(parse_time("from", start), parse_time("to", end))
    if span.start and span.end and span.start > span.end:
        raise HTTPException(422, "from: it is later than `to`. Swap them.")
    return span


def parse_time(name: str, text: str | None) -> dt.datetime | None:
    if not text:
        return None
    try:
        if _EPOCH_MS.fullmatch(text):
            time = _EPOCH + dt.timedelta(milliseconds=int(text))
        elif match := _RFC_3339.fullmatch(text.upper()):
            time = dt.datetime.fromisoformat(match[1] + match[2].replace(" ", "+"))
        else:
            raise ValueError(text)
    except (ValueError, OverflowError):
        raise HTTPException(422, f"{name}: {text[:60]!r} is not a time. Give {_FORMS}.") from None
    return min(max(time, _EARLIEST), _LATEST)


class _Page:
    """A route fetches `wanted` rows from `offset`. The one beyond `limit` shows that there is a next page."""

    def __init__(
        self,
        request: Request,
        response: Response,
        limit: Annotated[
            int, Query(ge=1, le=100_000, description='With more rows than this, a `Link` header gives `rel="next"`.')
        ] = USUAL_ROWS,
        offset: Annotated[int, Query(ge=0, le=2**53, description="Rows to skip.")] = 0,
    ) -> None:
        self._url = request.url
        self._response = response
        self.limit = limit
        self.offset = offset
        self.wanted = limit + 1

    def at_most(self, rows: int) -> None:
        self.limit = min(self.limit, rows)
        self.wanted = self.limit + 1

    def cut(self, fetched: list[Row], resume: dict[str, str] | None = None) -> list[Row]:
        """The page, linked to the next by `resume` or else by its offset."""
        if len(fetched) > self.limit:
            self._link(resume)
        return fetched[: self.limit]

    def reply(
        self, writer: TypeAdapter[list[Row]], fetched: Iterable[Row], resume: dict[str, str] | None = None
    ) -> Response:
        """As `cut`, but written a few rows at a time: they are never all in memory, and other threads can run."""
        rows, body = iter(fetched), bytearray(b"[")
        shown = islice(rows, self.limit)
        while part := list(islice(shown, _WRITTEN_AT_ONCE)):
            body += (b"," if len(body) > 1 else b"") + writer.dump_json(part)[1:-1]
        body += b"]"
        if next(rows, None) is not None:
            self._link(resume)
        return Response(memoryview(body), headers=self._response.headers, media_type="application/json")

    def _link(self, resume: dict[str, str] | None) -> None:
        url = self._url.remove_query_params("offset")
        url = url.include_query_params(**(resume or {"offset": str(self.offset + self.limit)}))
        self._response.headers["Link"] = f'<{url}>; rel="next"'

    def of(self, rows: list[Row]) -> list[Row]:
        """The page of a whole list."""
        return self.cut(rows[self.offset : self.offset + self.wanted])


Span = Annotated[_Span, Depends(_span)]
Page = Annotated[_Page, Depends()]
