"""Readings whose time cannot be true: they are taken out of the batch's readings, and kept beside them."""

from datetime import UTC, datetime

from ingest.payloads._batch import Batch, Reading
from ingest.payloads._times import EARLIEST_US, MAX_AHEAD_US, why_impossible


def set_aside(batch: Batch, first_cell: int, received_us: int) -> list[str]:
    """Looks at the readings from `first_cell` on, and returns what is wrong with their times."""
    cells, latest_us = batch.readings.cells, received_us + MAX_AHEAD_US
    times_us = cells[first_cell + 2 :: 4]
    if min(times_us) >= EARLIEST_US and max(times_us) <= latest_us:
        return []
    read = [Reading(*cells[at : at + 4]) for at in range(first_cell, len(cells), 4)]
    del cells[first_cell:]
    batch.readings.extend(each for each in read if EARLIEST_US <= each.time_us <= latest_us)
    batch.mistimed.extend(each for each in read if not EARLIEST_US <= each.time_us <= latest_us)
    return [
        f"{why_impossible(_written(time_us), time_us)}. Such readings are kept aside, to be re-timed"
        for time_us in dict.fromkeys((min(times_us), max(times_us)))
        if not EARLIEST_US <= time_us <= latest_us
    ]


def _written(time_us: int) -> str:
    return datetime.fromtimestamp(time_us // 10**6, UTC).isoformat().replace("+00:00", "Z")
