"""What an import says of the rows that the store refuses for being dated in the future."""

import datetime as dt
import math
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin import Readings


@dataclass
class FutureRows:
    station: str
    count: int = 0
    first_s: float = math.inf

    def taken_from(self, readings: "Readings") -> "Readings":
        """The readings without them."""
        from services.store import split_at_horizon

        past, future = split_at_horizon(readings, dt.datetime.now(dt.UTC))
        for time_s, _ in future.values():
            self.count += time_s.size
            self.first_s = min(self.first_s, float(time_s[0]))
        return past

    def tell(self) -> None:
        if self.count:
            print(
                f"warning: {self.station}: refused {self.count:,} reading{'s' * (self.count > 1)} dated in the future "
                f"(first at {dt.datetime.fromtimestamp(self.first_s, dt.UTC):%Y-%m-%dT%H:%M:%SZ}), and stored the "
                "rest. Check the dates, the order of day and month, the station's timezone and this computer's clock; "
                "then import again.",
                file=sys.stderr,
            )
