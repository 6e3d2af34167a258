"""How rain reaches the well: through linear reservoirs, each of which empties with its own time constant.

A reservoir's outflow is in mm an hour, so that its gain is the area that drains through it. Some are fed by all the
rain, and some by the rain times the ground's wetness, which is how a catchment answers more strongly when it is wet.
"""

from functools import cache

import numpy as np

from twin._base.arrays import Floats

# Each is (hours to empty by 63%, hours on the way, whether only wet ground feeds it). They run from roofs and road
# gullies, through drains and cracked laterals, to groundwater. Each is about three times slower than the last, since
# nearer ones cannot be told apart.
_RESERVOIRS = np.array(
    [
        *(
            (0.3, 0, 0),
            (0.5, 1, 0),
            (1.5, 0, 0),
            (1.5, 2, 0),
            (4, 0, 0),
            (12, 0, 0),
            (36, 0, 0),
            (110, 0, 0),
            (330, 0, 0),
        ),
        *((0.7, 0, 1), (2, 1, 1), (8, 0, 1), (30, 0, 1), (100, 0, 1)),
    ]
)
_EMPTIES_H, _DELAY_H, _NEEDS_WET = _RESERVOIRS[:, 0], _RESERVOIRS[:, 1].astype(int), _RESERVOIRS[:, 2].astype(int)
RESERVOIRS = len(_RESERVOIRS)
IS_GROUNDWATER = _EMPTIES_H > 48
# Until a station has shown its own response: each mm adds 4% of a dry day's volume, half of it within hours.
TYPICAL_GAINS: Floats = np.array([0.5 * (row in ([1.5, 0, 0], [36, 0, 0])) for row in _RESERVOIRS.tolist()])
# The ground dries in about this time, and is half wet when it holds this much.
_DRIES_H = 120.0
_HALF_WET_MM = 25.0
_LONGEST_DELAY_H = int(_DELAY_H.max())
_MOST_HOURS = 50  # at a time, as the work grows with their square


def at_rest() -> list[float]:
    """A catchment's state: each reservoir's outflow, the ground's water, and the last hours' rain and wet rain."""
    return [0.0] * (RESERVOIRS + 1 + 2 * _LONGEST_DELAY_H)


def drain(state: list[float], rain_mm: Floats) -> tuple[Floats, list[float]]:
    """Each reservoir's mean outflow in each of these hours, a row for each hour; and the state after the last."""
    hours = rain_mm.size
    if not hours:
        return np.empty((0, RESERVOIRS)), state
    if hours > _MOST_HOURS:
        first, state = drain(state, rain_mm[:_MOST_HOURS])
        rest, state = drain(state, rain_mm[_MOST_HOURS:])
        return np.vstack((first, rest)), state
    outflows, ground_mm = np.array(state[:RESERVOIRS]), state[RESERVOIRS]
    kept, held, ground_kept, ground_held = _decays(hours)
    grounds_mm = ground_kept * ground_mm + ground_held @ rain_mm
    before_mm = grounds_mm - rain_mm / 2
    feeds = np.hstack(
        (np.reshape(state[RESERVOIRS + 1 :], (2, -1)), [rain_mm, rain_mm * before_mm / (before_mm + _HALF_WET_MM)])
    )
    fed = feeds[_NEEDS_WET[:, None], _LONGEST_DELAY_H - _DELAY_H[:, None] + np.arange(hours)]
    at_ends = kept * outflows[:, None] + (held @ fed[:, :, None])[:, :, 0]
    # What left in an hour is what came in, less what the reservoir gained.
    means = fed - _EMPTIES_H[:, None] * np.diff(at_ends, prepend=outflows[:, None])
    return means.T, [*at_ends[:, -1].tolist(), float(grounds_mm[-1]), *feeds[:, -_LONGEST_DELAY_H:].ravel().tolist()]


def after_dry_hours(state: list[float], hours: float) -> list[float]:
    """The state after a time of which nothing is known, and which is taken to have been dry."""
    if hours < 1:
        return state
    outflows = np.array(state[:RESERVOIRS]) * np.exp(-hours / _EMPTIES_H)
    return [*outflows.tolist(), state[RESERVOIRS] * float(np.exp(-hours / _DRIES_H)), *[0.0] * 2 * _LONGEST_DELAY_H]


@cache
def _decays(hours: int) -> tuple[Floats, Floats, Floats, Floats]:
    """What each hour's end has left of the state before, and of each hour's feed: in the reservoirs, and the ground."""
    ends = np.arange(1, hours + 1)
    since = ends[:, None] - ends
    share = np.exp(-1 / np.append(_EMPTIES_H, _DRIES_H))
    kept, held = share[:, None] ** ends, np.tril(share[:, None, None] ** np.abs(since))
    return kept[:-1], held[:-1] * (1 - share[:-1, None, None]), kept[-1], held[-1]
