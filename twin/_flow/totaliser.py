"""The volume that a totaliser counted, or a sheet of daily volumes gives, shared out over the time between readings."""

import numpy as np

from twin._base.arrays import Floats, running_total, steps
from twin._model.readings import Series
from twin._runs.counters import advances
from twin._signals.window import LONGEST_ROUND_S, Window

# No sewage station lifts more than this, in m³/s. A larger advance is a misread register.
_MOST_FLOW_M3_S = 30.0


def counted_volumes(window: Window) -> Series | None:
    """The time of each reading, and the volume since the one before. It is NaN for the first, and across a reset."""
    if "flow_total" in window.signals and (total := window.with_held("flow_total")) is not None:
        time_s, volume_m3 = total.time_s, advances(total.value, _MOST_FLOW_M3_S * steps(total.time_s), 1.0)
    elif "volume" in window.signals and (daily := window.with_held("volume")) is not None:
        time_s, volume_m3 = daily.time_s, daily.value[1:]
    else:
        return None
    volume_m3 = np.where(steps(time_s) <= LONGEST_ROUND_S, volume_m3, np.nan)
    # One that never moves is out of service.
    return Series(time_s, np.append(np.nan, volume_m3)) if np.nansum(volume_m3) > 0 else None


def share_out(volumes: Series, edge_s: Floats, weight: Floats) -> Floats:
    """The volume between each two edges, in proportion to `weight` within each interval. NaN outside the readings."""
    done = running_total(weight)
    read_at = np.interp(volumes.time_s, edge_s, done)
    # Of readings with no pumping between them, the last has all that was pumped so far.
    last = np.append(steps(read_at) > 0, True)
    total_m3 = np.interp(done, read_at[last], np.nancumsum(volumes.value)[last])
    unknown = np.cumsum(np.isnan(volumes.value))
    first = np.maximum(volumes.time_s.searchsorted(edge_s[:-1], side="right") - 1, 0)
    final = np.minimum(volumes.time_s.searchsorted(edge_s[1:]), volumes.time_s.size - 1)
    spanned = (
        (edge_s[:-1] >= volumes.time_s[0]) & (edge_s[1:] <= volumes.time_s[-1]) & (unknown[first] == unknown[final])
    )
    return np.where(spanned | (weight == 0), steps(total_m3), np.nan)
