"""Pieces of signals joined into a record, with a count of the readings that were given more than once."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ingest.files._common.report import DOUBTFUL_SHARE, counted
from ingest.files._values.signals import utc
from twin import Readings, Series


class Repeats:
    def __init__(self) -> None:
        self._same = 0
        self._given = Counter[str]()
        self._overruled: dict[str, tuple[int, float]] = {}

    def joined(self, pieces: Mapping[str, list[Series]]) -> Readings:
        """Of two values for one signal and time, the later piece's stands. A long record may come part by part."""
        times = {}  # the columns of a wide file share their arrays of times, and so may the joined ones
        given = {}
        for signal, parts in pieces.items():
            key = tuple(id(part.time_s) for part in parts)
            if len(parts) > 1 and key not in times:
                times[key] = np.concatenate([part.time_s for part in parts])
            given[signal] = (
                parts[0] if len(parts) == 1 else Series(times[key], np.concatenate([part.value for part in parts]))
            )
        readings = Readings(given)
        for signal, (time_s, value) in given.items():
            kept = readings.get(signal)
            self._given[signal] += time_s.size
            if kept is None or kept.time_s.size == time_s.size:
                continue
            overruled_s = time_s[np.interp(time_s, *kept) != value]
            self._same += time_s.size - kept.time_s.size - overruled_s.size
            if overruled_s.size:
                count, first_s = self._overruled.get(signal, (0, overruled_s.min()))
                self._overruled[signal] = count + overruled_s.size, first_s
        return readings

    @property
    def doubts(self) -> list[str]:
        shares = {signal: count / self._given[signal] for signal, (count, _) in self._overruled.items()}
        worst = max(shares, key=shares.__getitem__, default="")
        if shares.get(worst, 0) <= DOUBTFUL_SHARE:
            return []
        return [
            f"{shares[worst]:.0%} of the values of {worst} were left out, as a later row gives another for the same "
            "time. Check that the times are whole, and that the rows are of one station"
        ]

    @property
    def notes(self) -> list[str]:
        notes = [
            f"skipped {counted(count, 'value')} of {signal}: a later row gives another value for the same time "
            f"(first at {utc(first_s)}). Check that the times have not lost their seconds, and that the rows are of "
            "one station"
            for signal, (count, first_s) in sorted(self._overruled.items())
        ]
        return [*notes, f"skipped {counted(self._same, 'reading')} given more than once"] if self._same else notes
