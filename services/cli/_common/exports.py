"""A station's exported files, read for a command that runs the twin on them."""

import datetime as dt
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import ingest
from services.cli._common.progress import progress_bar
from twin import Readings, Station
from twin.signals import RAIN_SIGNALS, SIGNALS

_AT_THE_OUTLET = {row.name for row in SIGNALS if row.nature == "concentration"}
_NEAR_S = 3600.0


class Exports(NamedTuple):
    """`sampled_s` has the time of every sulfide sample in the files."""

    readings: Readings
    sampled_s: list[float]
    notes: list[str]
    doubts: list[str]


def read_exports(
    station: Station, files: Sequence[Path], day_first: bool | None, decimal_comma: bool | None
) -> Exports:
    """The notes also go to stderr.

    Samples from outside the station's own record are left out: they match no sewage, and would stretch the period.
    """
    with progress_bar("Reading") as progress:
        telemetry = ingest.read_telemetry(
            station, files, day_first=day_first, decimal_comma=decimal_comma, progress=progress
        )
    for note in telemetry.notes:
        print(note, file=sys.stderr)
    readings = with_rain(telemetry.readings, telemetry.readings)
    sampled_s: list[float] = readings["sulfide"].time_s.tolist() if "sulfide" in readings else []
    own = [series.time_s for name, series in readings.items() if name not in _AT_THE_OUTLET and series.time_s.size]
    if not own or "sulfide" not in readings:
        return Exports(readings, sampled_s, telemetry.notes, telemetry.doubts)
    time_s, mg_l = readings["sulfide"]
    inside = (time_s >= min(each[0] for each in own) - _NEAR_S) & (time_s <= max(each[-1] for each in own) + _NEAR_S)
    if inside.all():
        return Exports(readings, sampled_s, telemetry.notes, telemetry.doubts)
    first = dt.datetime.fromtimestamp(time_s[~inside][0], dt.UTC)
    left_out = (
        f"{station.id}: left out {(~inside).sum():,} of {inside.size:,} sulfide samples: they lie outside the "
        f"telemetry, so match no sewage (first at {first:%Y-%m-%dT%H:%M:%SZ})"
    )
    print(left_out, file=sys.stderr)
    kept = {name: (series.time_s, series.value) for name, series in readings.items() if name != "sulfide"}
    if inside.any():
        kept["sulfide"] = time_s[inside], mg_l[inside]
    return Exports(Readings(kept), sampled_s, [*telemetry.notes, left_out], telemetry.doubts)


def with_rain(readings: Readings, gauge: Readings) -> Readings:
    """A station's readings, with the gauge's rain of the same time. A shared gauge's record is often far longer."""
    own = {name: series for name, series in readings.items() if name not in RAIN_SIGNALS}
    rain = {name: gauge[name] for name in RAIN_SIGNALS if name in gauge}
    if not own or not rain:
        return readings
    first_s, last_s = min(time_s[0] for time_s, _ in own.values()), max(time_s[-1] for time_s, _ in own.values())
    return Readings(own | Readings(rain).window(first_s, last_s))
