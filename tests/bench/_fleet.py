"""A simulated fleet: its stations' readings, and what befalls them in a run."""

import datetime as dt
import itertools
import math
import os
import re
import struct
import tempfile
import zoneinfo
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import twin
from ingest import load_fleet
from twin.simulator import Fault, Scenario, Sensors, simulate

PERIOD_S = 10
OLD_PERIOD_S = 60  # at 120 s the twin takes hours longer to name a blockage
ORIGINALS = 8  # most further stations are copies of these
HOUR_S, DAY_S = 3600, 86_400
_BLOCKAGES = 36
_STORM_SHARE, _STORM_RISE_M_S, _STORM_TOP_M = 0.25, 0.01, 2.6
_STATION_FILE = Path(__file__).parents[2] / "services/demo/stations/mill-lane.toml"
_SIMULATED_MIDNIGHT = dt.datetime(2025, 6, 5, tzinfo=dt.UTC)


@dataclass(frozen=True)
class Plan:
    """A run of `seconds`, whose events all fall in its first half. Times named `*_after_s` count from its start.

    Each station has `history_h` behind it: the last `recent_h` at the full rate, and the rest at OLD_PERIOD_S.
    """

    seconds: float = 360
    history_h: float = 30
    recent_h: float = 1 / 3
    blockages: bool = True
    storm: bool = True
    midnight: bool = True
    recomputation: bool = True

    @property
    def midnight_after_s(self):
        """Without midnight it is 20:00, since a pass costs more late in the day."""
        return round(self.seconds / 4) if self.midnight else 4 * HOUR_S

    def storm_after_s(self, count):
        return np.linspace(self.seconds / 8, self.seconds * 3 / 8, count)

    def blockages_after_s(self, count):
        return np.linspace(self.seconds / 8, self.seconds / 2 - PERIOD_S, count)


def station_id(number):
    return f"s{number:05}"


def station_text(id, zone):
    return f'id = "{id}"\ntimezone = "{zone}"\n{_common_text()}'


@cache
def _common_text():
    return re.sub(r"(?m)^(id = \"mill-lane\"|timezone|discharges_to).*\n", "", _STATION_FILE.read_text())


@cache
def station_in(zone):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "station.toml").write_text(station_text(station_id(0), zone))
        return load_fleet(Path(folder)).stations[station_id(0)]


def zone_with_midnight_at(midnight_s, folder):
    """Write a time zone to `folder`, where this process and its children find it. Returns its name."""
    name, offset_s = f"Bench/{midnight_s}", (DAY_S // 2 - midnight_s) % DAY_S - DAY_S // 2
    (folder / "Bench").mkdir(parents=True, exist_ok=True)
    # RFC 8536, version 1: no transitions, and one offset.
    (folder / name).write_bytes(struct.pack(">4s16x6llBB4s", b"TZif", 0, 0, 0, 0, 1, 4, offset_s, 0, 0, b"SIM"))
    if str(folder) not in zoneinfo.TZPATH:
        os.environ["PYTHONTZPATH"] = os.pathsep.join((str(folder), *zoneinfo.TZPATH))
        zoneinfo.reset_tzpath()
    return name


@dataclass(frozen=True)
class Record:
    """Five signals that are read together. `values` has a row for each."""

    signals: tuple
    time_s: np.ndarray
    values: np.ndarray

    @classmethod
    def simulated(cls, seed, history_h, faults=()):
        """Time 0 is a midnight. The record runs from some hours before the history until six hours after it."""
        days = math.ceil((history_h + 8) / 24)
        scenario = Scenario(
            days=days + 0.25,
            seed=seed,
            start=_SIMULATED_MIDNIGHT - dt.timedelta(days=days),
            sensors=Sensors(period_s=PERIOD_S),
            faults=tuple(replace(fault, start_day=days + fault.start_day) for fault in faults),
        )
        readings = simulate(station_in("UTC"), scenario).readings
        time_s = readings["level"].time_s - _SIMULATED_MIDNIGHT.timestamp()
        return cls(tuple(readings), time_s, np.array([series.value for series in readings.values()]))

    def shifted(self, by_s):
        return replace(self, time_s=self.time_s + by_s)

    def between(self, from_s, until_s):
        """From `from_s` to just before `until_s`."""
        return self._only(slice(*self.time_s.searchsorted((from_s, until_s))))

    def thinned(self, before_s):
        return self._only((self.time_s >= before_s) | (self.time_s % OLD_PERIOD_S < PERIOD_S))

    def readings(self):
        return twin.Readings({name: (self.time_s, row) for name, row in zip(self.signals, self.values, strict=True)})

    def _only(self, scans):
        return replace(self, time_s=self.time_s[scans], values=self.values[:, scans])


def first_showing_blockage_s(station, record, from_s, until_s):
    """The time of the reading with which `twin.analyze` first names a blockage, if that lies in the span."""

    def shows(time_s):
        findings = twin.analyze(station, record.between(0, time_s + 0.001).readings()).findings
        return any(each.kind == "blockage" and each.cleared_at is None for each in findings)

    times_s = record.between(from_s, until_s).time_s.tolist()
    first = bisect_left(times_s, True, key=shows)
    return times_s[first] if 0 < first < len(times_s) else None


@cache
def _blocked_records(plan, count):
    """Records whose time 0 is the run's start, each moved so that its blockage shows at the planned moment."""
    station, seeds = station_in("UTC"), itertools.count(ORIGINALS)
    start_s = _SIMULATED_MIDNIGHT.timestamp() - plan.midnight_after_s
    fault = Fault("blockage", start_day=-(plan.midnight_after_s + 1.6 * HOUR_S) / DAY_S, pump="p1", size=0.35)

    def as_stored(record):
        return record.between(start_s - plan.history_h * HOUR_S, math.inf).thinned(start_s - plan.recent_h * HOUR_S)

    def staged(after_s):
        for seed in itertools.islice(seeds, 20):
            record = Record.simulated(seed, plan.history_h, [fault]).shifted(_SIMULATED_MIDNIGHT.timestamp())
            for reach_s in (2 * HOUR_S, 600, 600):
                shown_s = first_showing_blockage_s(station, as_stored(record), start_s - reach_s, start_s + reach_s)
                if shown_s is None:
                    break
                if abs(early_s := round(start_s + after_s - shown_s)) <= PERIOD_S:
                    return as_stored(record).shifted(-start_s)
                record = record.shifted(early_s)
        raise SystemExit("The twin names no blockage at the planned moment. Give the stations a longer history.")

    return [staged(after_s) for after_s in plan.blockages_after_s(count)]


class SimulatedFleet:
    """`count` stations, whose history was laid down at `founded_s`. Their time zone is fixed by `schedule`."""

    def __init__(self, plan, count, founded_s):
        self.plan, self.count = plan, count
        self.first_s = founded_s - plan.history_h * HOUR_S
        self.recent_s = founded_s - plan.recent_h * HOUR_S
        # The originals report in turn, evenly spread over the period.
        self._originals = [
            Record.simulated(seed, plan.history_h).shifted(
                founded_s + plan.midnight_after_s + seed / ORIGINALS * PERIOD_S
            )
            for seed in range(ORIGINALS)
        ]
        self.signals = self._originals[0].signals
        blockages = min(_BLOCKAGES, count // 10) * plan.blockages
        # In no order of time, so that early and late ones lie all along the queue for recomputation.
        draw = np.random.default_rng(0)
        self.blocked = draw.permutation(np.linspace(ORIGINALS, count - 1, blockages).astype(int)).tolist()
        self._blocked = dict(zip(self.blocked, _blocked_records(plan, blockages), strict=True))
        self.copies = [number for number in range(ORIGINALS, count) if number not in self._blocked]
        # Without a storm a few wells still flood, so that the delay of a high level is measured.
        floods = round(_STORM_SHARE * count) if plan.storm else min(20, count // 10)
        flooded = draw.choice(self.copies, floods, replace=False).tolist()
        self._floods_after_s = dict(zip(flooded, plan.storm_after_s(floods), strict=True))
        self.flooded = self._floods_after_s.keys()

    def schedule(self, start_s, folder):
        """Fix the run's start and with it midnight, and write the stations' files."""
        self.start_s, self.folder = start_s, folder / "stations"
        zone = zone_with_midnight_at(start_s + self.plan.midnight_after_s, folder / "zones")
        self.station = station_in(zone)
        self.folder.mkdir()
        for id in map(station_id, range(self.count)):
            (self.folder / f"{id}.toml").write_text(station_text(id, zone))

    def record(self, number):
        """All of a station's readings, stored or still to be sent, but for a flood."""
        if number in self._blocked:
            return self._blocked[number].shifted(self.start_s)
        return self._originals[number % ORIGINALS].between(self.first_s, math.inf).thinned(self.recent_s)

    def with_flood(self, number, record):
        """The level rises through the alarm level at the station's moment in the storm, and stays over it."""
        since_s = record.time_s - self.start_s - self._floods_after_s[number]
        flood_m = np.minimum(self.station.wet_well.high_level_m + _STORM_RISE_M_S * since_s, _STORM_TOP_M).round(3)
        values, level = record.values.copy(), self.signals.index("level")
        values[level] = np.maximum(values[level], flood_m)
        return replace(record, values=values)
