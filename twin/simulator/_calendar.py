"""The station's local days and hours, on the simulation's axis of seconds from the start."""

import datetime as dt
import math
from zoneinfo import ZoneInfo

import numpy as np

from twin._base.arrays import Floats

DAY_S = 86_400.0


class Calendar:
    """Reaches `horizon_s`, well past the end, so that nothing before the end depends on where the end is."""

    def __init__(self, start: dt.datetime, days: float, timezone: str) -> None:
        self._zone = ZoneInfo(timezone)
        self.epoch_s = start.timestamp()
        self.end_s = days * DAY_S
        self.horizon_s = (math.ceil(days) + 2) * DAY_S
        first = start.astimezone(self._zone).date()
        self.dates = [first + dt.timedelta(days=day) for day in range(math.ceil(days) + 4)]

    def daily_s(self, hour: float) -> list[float]:
        """When the local clock shows this hour, on each of `dates`."""
        midnights = (dt.datetime.combine(date, dt.time(), self._zone) for date in self.dates)
        return [(midnight + dt.timedelta(hours=hour)).timestamp() - self.epoch_s for midnight in midnights]

    def local_days(self, time_s: Floats) -> Floats:
        """The local clock, in days since Monday 1970-01-05."""
        hours_s = np.arange(0, self.horizon_s + 1, 3600.0)
        offsets = (dt.datetime.fromtimestamp(self.epoch_s + at_s, self._zone).utcoffset() for at_s in hours_s)
        offsets_s = np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])
        local_s: Floats = self.epoch_s + time_s + offsets_s[(time_s // 3600).astype(np.int64)]
        return local_s / DAY_S - 4

    def moment(self, time_s: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(self.epoch_s + time_s, dt.UTC)
