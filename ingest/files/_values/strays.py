"""A few rows dated far from the rest, as by a mistyped year or a clock that was reset."""

import numpy as np

from ingest.files._common.report import counted
from ingest.files._values.signals import utc
from twin import Readings
from twin.signals import SIGNALS

_DAY_S = 86_400
# Rows are strays if they are so few, and further from the rest than a month and than thirty of its usual waits.
_MOST_ROWS = 3
_LEAST_OTHERS = 10
_FAR_S = 30 * _DAY_S
_FAR_WAITS = 30
_FROM_ELSEWHERE = frozenset(row.name for row in SIGNALS if row.from_elsewhere)


def doubt_strays(readings: Readings) -> list[str]:
    own = [series.time_s for name, series in readings.items() if name not in _FROM_ELSEWHERE]
    if not own or (longest := max(own, key=len)).size < _LEAST_OTHERS:
        return []
    far_s = max(_FAR_S, _FAR_WAITS * float(np.median(np.diff(longest[:1000]))))
    doubts = []
    for sign, side in ((1, "before"), (-1, "after")):
        # Outermost first, and growing inwards.
        ends_s = np.unique(np.concatenate([sign * time_s[::sign][: _MOST_ROWS + 1] for time_s in own]))
        gaps_s = np.diff(ends_s[: _MOST_ROWS + 1])
        if (far := (gaps_s > far_s).nonzero()[0]).size:
            rows = int(far[-1]) + 1
            doubts.append(
                f"{counted(rows, 'row')} {'is' if rows == 1 else 'are'} dated {gaps_s[rows - 1] / _DAY_S:,.0f} days "
                f"{side} all the others (at {utc(sign * ends_s[rows - 1])}), which stretches the period. Check the date"
            )
    return doubts
