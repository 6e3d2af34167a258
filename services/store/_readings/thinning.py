"""What the twin reads of a signal that was stored more densely than the rate limit allows, as by an import."""

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from services.store._db.database import Database

_MOST_IN_A_SECOND = 10
_READ_AT_ONCE = 200_000
_SECOND_US = 10**6


def read_thinned(
    database: Database, connection: Connection, series_id: int, first_us: int, last_us: int
) -> NDArray[np.void]:
    """As `Database.samples`, but `thinned` a part at a time, so that a flood is never in memory whole."""
    parts = []
    while (part := database.samples(connection, series_id, first_us, last_us, _READ_AT_ONCE)).size == _READ_AT_ONCE:
        # The last second may go on in the next part, so it is read again with that.
        whole = part["time_us"].searchsorted(part["time_us"][-1] // _SECOND_US * _SECOND_US) or part.size
        parts.append(thinned(part[:whole]))
        first_us = int(part["time_us"][whole - 1]) + 1
    return np.concatenate([*parts, thinned(part)]) if parts else thinned(part)


def thinned(samples: NDArray[np.void]) -> NDArray[np.void]:
    """Of a second with over ten SAMPLEs, only the lowest, the highest and the last. Other seconds are left whole."""
    time_us, value = samples["time_us"], samples["value"]
    if not (time_us[_MOST_IN_A_SECOND:] - time_us[:-_MOST_IN_A_SECOND] < _SECOND_US).any():
        return samples
    second = time_us // _SECOND_US
    _, firsts, counts = np.unique(second, return_index=True, return_counts=True)
    keep = np.repeat(counts <= _MOST_IN_A_SECOND, counts)
    keep[firsts + counts - 1] = True
    for extreme in (np.minimum, np.maximum):
        reached = np.flatnonzero(value == np.repeat(extreme.reduceat(value, firsts), counts))
        keep[reached[reached.searchsorted(firsts)]] = True
    return samples[keep]
