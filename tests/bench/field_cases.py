"""Invented stations as utilities have them. A case's name, "telemetry/habit/fault/seed", fixes all of it.

case = field_case("floats/rags/blockage/3")
results = twin.analyze(case.filed, record(case).readings)
"""

import datetime as dt
import hashlib
import os
import pickle
import zlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import twin.simulator
from tests.bench.accuracy import first_sign
from tests.bench.accuracy_fleet import DAYS, FAULTS, GRADUAL, NOT_WITH, START, Case, draw_fault, draw_station
from twin import Readings, Station
from twin.hydraulics import main_loss_m
from twin.simulator import (
    TELEMETRY,
    Control,
    Fault,
    Inflow,
    Plant,
    Rags,
    Scenario,
    SharedMain,
    Storm,
    TrueDay,
    Upstream,
    Visit,
    simulate,
)
from twin.simulator._calendar import Calendar
from twin.simulator._inflow import hydrograph
from twin.simulator._well import Well

HABITS = (
    *("none", "moved_set_points", "random_start", "shared_main", "rags", "hidden_inlet", "visits", "rescaled"),
    *("bigger_pump", "power_cuts", "pulsed"),
)
KINDS = ("none", *FAULTS)
USUAL_TELEMETRY = ("fast", "events", "floats", "poll5", "poll15", "daily")


@dataclass(frozen=True)
class FieldCase(Case):
    """`station` is simulated, and `filed` is what its file says. The graded fault is the scenario's first.

    `unknowable` holds spans of days whose figures the readings cannot give. `tolerated` findings are not graded.
    """

    telemetry: str
    habit: str
    filed: Station
    unknowable: tuple[tuple[float, float], ...]
    tolerated: tuple[str, ...]

    @property
    def name(self):
        return f"{self.telemetry}/{self.habit}/{self.kind or 'none'}/{self.seed}"


@dataclass(frozen=True)
class Record:
    readings: Readings
    days: list[TrueDay]
    first_sign: dt.datetime | None


def can_have(telemetry, habit):
    """Without a level there is no sensor to re-range, and nothing to show where the well fills from or to."""
    return "level" in TELEMETRY[telemetry].signals or habit not in ("random_start", "hidden_inlet", "rescaled")


def can_show(telemetry, kind):
    sensors = TELEMETRY[telemetry]
    if telemetry == "total_current":  # it does not say which pump ran
        return kind in ("none", "force_main_burst", "level_sensor_fault", "short_cycling")
    return {
        "check_valve_leak": telemetry == "fast",  # the backflow is over within minutes of a stop
        "level_sensor_fault": "level" in sensors.signals,
        "short_cycling": telemetry == "fast" or sensors.on_switching or "starts" in sensors.signals,
    }.get(kind, True)


def case_names(telemetry=tuple(TELEMETRY), habits=HABITS, kinds=KINDS, seeds=None, *, every_pairing=False):
    """One case for each telemetry and seed, which take the habits and faults in turn; or else every pairing.

    By default the usual kinds of telemetry have 20 seeds, and the rest have 3.
    """
    names = []
    for place, each in ((list(TELEMETRY).index(each), each) for each in telemetry):
        had = [habit for habit in habits if can_have(each, habit)]
        shown = [kind for kind in kinds if can_show(each, kind)]
        faults = [kind for kind in shown if kind != "none"] or shown
        for seed in (seeds or range(20 if each in USUAL_TELEMETRY else 3)) if had and shown else ():
            # Even seeds are sound and take every habit. Odd ones have a fault, and half of them no habit.
            turn = seed // 2 + place
            kind = "none" if seed % 2 == 0 and "none" in shown else faults[turn % len(faults)]
            habit = had[turn % len(had)]
            if kind != "none":
                draw = np.random.default_rng([seed, place])
                habit = "none" if "none" in had and draw.random() < 0.5 else had[draw.integers(len(had))]
            pairs = [(habit, kind) for habit in had for kind in shown] if every_pairing else [(habit, kind)]
            names += [f"{each}/{habit}/{kind}/{seed}" for habit, kind in pairs]
    return names


def field_case(name):
    telemetry, habit, kind, seed = name.split("/")
    if telemetry not in TELEMETRY or habit not in HABITS or kind not in KINDS:
        raise ValueError(f"{name}: choose from {', '.join(TELEMETRY)} / {', '.join(HABITS)} / {', '.join(KINDS)}")
    chance = np.random.default_rng(zlib.crc32(name.encode()))
    traits = _traits(chance, kind)
    station, flow_m3_s = draw_station(chance, traits)
    well = station.wet_well
    station = replace(station, wet_well=replace(well, inlet_level_m=well.start_level_m + chance.uniform(0.1, 0.5)))
    storms = [
        Storm(start_day=chance.uniform(2, 26), hours=chance.uniform(5, 20), peak=chance.uniform(1.5, 5)) for _ in "ab"
    ]
    scenario = Scenario(
        days=DAYS,
        seed=int(chance.integers(2**31)),
        start=START,
        inflow=Inflow(storms=tuple(storms) * ("storm" in traits), daily_swing=chance.uniform(0.6, 1.1)),
        plant=Plant(
            flow_factors={"p2": chance.uniform(0.7, 0.88)} if "unequal" in traits else {}, ramp_s=chance.uniform(2, 8)
        ),
        control=Control(rotation="daily" if "daily swap" in traits else "cycle"),
        sensors=_sensors(chance, telemetry, traits),
        faults=() if kind == "none" else (_fault(chance, kind, station, telemetry),),
    )
    if habit == "hidden_inlet":
        station = replace(station, wet_well=replace(well, inlet_level_m=None))
    scenario = _with_habit(chance, habit, station, scenario, flow_m3_s)
    tolerated = {"rescaled": ("level_sensor_fault",), "bigger_pump": ("overcurrent", "run_time_imbalance")}
    return FieldCase(
        seed=int(seed),
        traits=tuple(sorted(traits)),
        station=station,
        scenario=scenario,
        kind=None if kind == "none" else kind,
        telemetry=telemetry,
        habit=habit,
        filed=station if "curves filed" in traits else _without_curves(station),
        unknowable=_unknowable(scenario),
        tolerated=tuple(each for each in tolerated.get(habit, ()) if each != kind),
    )


def record(case, folder=None):
    """Kept in `folder`, if given, for as long as neither the case nor the simulator changes."""
    if folder is None:
        simulation = simulate(case.station, case.scenario)
        return Record(simulation.readings, simulation.truth.days, case.kind and first_sign(case, simulation.truth))
    key = hashlib.sha256(_simulator_source() + repr((case.station, case.scenario)).encode()).hexdigest()[:16]
    file = Path(folder, f"{case.name.replace('/', '-')}-{key}.pickle")
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        part = file.with_suffix(f".{os.getpid()}")  # another run may be filling the same folder
        part.write_bytes(pickle.dumps(record(case)))
        part.replace(file)
    return pickle.loads(file.read_bytes())


@cache
def _simulator_source():
    return b"".join(file.read_bytes() for file in sorted(Path(twin.simulator.__file__).parent.glob("*.py")))


def _traits(chance, kind):
    pumps = str(chance.choice(["one pump", "two pumps", "three pumps"], p=[0.1, 0.75, 0.15]))
    traits = {"two pumps" if kind in NOT_WITH.get(pumps, ()) else pumps}
    odds = {"storm": 0.4, "gaps": 0.2, "benched": 0.1, "curves filed": 0.4}
    odds |= {} if "one pump" in traits else {"unequal": 0.2, "daily swap": 0.15}
    return traits | {trait for trait, share in odds.items() if chance.random() < share}


def _without_curves(station):
    pumps = tuple(replace(pump, curve=(), design_head_m=None) for pump in station.pumps)
    return replace(station, pumps=pumps, force_main=replace(station.force_main, static_head_m=None))


def _sensors(chance, telemetry, traits):
    sensors = replace(TELEMETRY[telemetry], level_noise_m=chance.uniform(0.002, 0.008))
    sensors = replace(sensors, hours_at_start_h=chance.uniform(100, 9000))
    if sensors.period_s < 300 and not sensors.round:
        sensors = replace(sensors, period_s=float(chance.choice([30, 60])), level_step_m=0.01)
    if sensors.round:
        hours = {"hour": chance.uniform(7, 11), "spread_h": chance.uniform(0.5, 2)}
        sensors = replace(sensors, round=replace(sensors.round, **hours))
    if "gaps" in traits:
        days = (chance.uniform(2, 7), chance.uniform(25, 27))
        sensors = replace(sensors, gaps=tuple((day, day + chance.uniform(0.05, 0.6)) for day in days))
    return sensors


def _fault(chance, kind, station, telemetry):
    fault = draw_fault(chance, kind, station, ())
    if not TELEMETRY[telemetry].round:
        return fault
    # Rounds are allowed three days longer to name it, so it must be there for that long.
    return replace(fault, start_day=fault.start_day - 2, end_day=None if kind in GRADUAL else fault.end_day + 1)


def _with_habit(chance, habit, station, scenario, flow_m3_s):
    well, day = station.wet_well, chance.uniform(8, 20)
    band_m = well.start_level_m - well.stop_level_m

    def changed(part, **values):
        return replace(scenario, **{part: replace(getattr(scenario, part), **values)})

    def with_events(*events):
        return replace(scenario, faults=(*scenario.faults, *events))

    match habit:
        case "moved_set_points":
            start = Fault("moved_set_points", start_day=day, size=chance.choice([-1, 1]) * chance.uniform(0.12, 0.35))
            stop = Fault("moved_stop_level", start_day=day, size=chance.choice([-0.7, 1]) * chance.uniform(0.1, 0.3))
            squeezed = any(fault.kind == "short_cycling" for fault in scenario.faults)
            return with_events(*[(start,), (stop,), (start, stop)][0 if squeezed else chance.integers(3)])
        case "random_start":
            return changed("control", random_start_m=band_m * chance.uniform(0.15, 0.45))
        case "shared_main":
            return changed("plant", shared_main=_shared_main(chance, station, flow_m3_s))
        case "rags":
            least = chance.uniform(0.1, 0.3)
            rags = Rags(run_share=chance.uniform(0.03, 0.08), least=least, most=least + chance.uniform(0.1, 0.3))
            return changed("plant", rags=rags)
        case "hidden_inlet":
            inlet_m = well.stop_level_m + band_m * chance.uniform(0.45, 0.85)
            return changed("plant", inlet_level_m=inlet_m, sewer_storage=chance.uniform(0.5, 2.5))
        case "visits":
            return changed("control", visits=_visits(chance, station))
        case "rescaled":
            size = chance.choice([-1, 1]) * chance.uniform(0.14, 0.25)
            return with_events(Fault("level_rescaled", start_day=day, size=size))
        case "bigger_pump":
            return with_events(_bigger_pump(chance, station, day))
        case "power_cuts":
            return with_events(*_power_cuts(chance, station, scenario))
        case "pulsed":
            pulses = Upstream(
                share=chance.uniform(0.3, 0.7),
                flow_m3_s=flow_m3_s * chance.uniform(0.4, 0.7),
                volume_m3=flow_m3_s * chance.uniform(50, 160),
            )
            return changed("inflow", upstream=pulses)
    return scenario


def _shared_main(chance, station, flow_m3_s):
    """A main that was built for both: the other station adds at most a third to the head."""
    main, length_share, other_m3_s = station.force_main, chance.uniform(0.3, 0.9), flow_m3_s * chance.uniform(0.3, 0.9)
    most_m = station.pumps[0].design_head_m * chance.uniform(0.1, 0.33)
    while length_share * (main_loss_m(main, flow_m3_s + other_m3_s) - main_loss_m(main, flow_m3_s)) > most_m:
        other_m3_s *= 0.9
    minutes, time_share = chance.uniform(2, 7), chance.uniform(0.1, 0.35)
    return SharedMain(flow_m3_s=other_m3_s, length_share=length_share, minutes=minutes, time_share=time_share)


def _visits(chance, station):
    mornings_s = Calendar(START, DAYS, station.timezone).daily_s(8)[chance.integers(2, 8) : DAYS : 7]
    return tuple(
        Visit(
            day=at_s / 86_400 + chance.uniform(0, 7) / 24,
            isolated_minutes=chance.uniform(10, 30),
            hose_m3_s=chance.uniform(0.0005, 0.002),
            tanker_share=chance.uniform(0.3, 0.9),
        )
        for at_s in mornings_s
    )


def _bigger_pump(chance, station, day):
    """No bigger than its curve has the head for, on a main with much friction."""
    pump, main, size = (
        station.pumps[chance.integers(len(station.pumps))],
        station.force_main,
        chance.uniform(0.12, 0.35),
    )
    while main.static_head_m + main_loss_m(main, 1.04 * (1 + size) * pump.design_flow_m3_s) > 1.28 * pump.design_head_m:
        size *= 0.9
    return Fault("bigger_pump", pump=pump.id, start_day=day, size=size, current_change=size * chance.uniform(0.7, 1.4))


def _power_cuts(chance, station, scenario):
    """Each lasts until a well that began at its stop level would have spilled for some minutes."""
    inflow = hydrograph(station, scenario, Calendar(START, DAYS, station.timezone))
    well = Well(station.wet_well, scenario.plant)
    for day in np.linspace(4, 24, chance.integers(3, 6)) + chance.uniform(0, 1):
        start_day = day + chance.uniform(0, 1)
        full_m3 = inflow.total_at(start_day * 86_400) + well.overflow_m3 - well.volume_m3(well.stop_m)
        end_s = np.interp(full_m3, inflow.total_m3, inflow.time_s) + chance.uniform(300, 2400)
        yield Fault("power_outage", start_day=start_day, end_day=end_s / 86_400)


def _unknowable(scenario):
    """A gap or a frozen sensor hides a day. So does a change in the only measure of volume that the station has."""
    hiding = ["level_frozen", "level_rescaled"]
    if not {"level", "flow_total", "volume"} & set(scenario.sensors.signals):
        hiding += ["moved_set_points", "moved_stop_level", "short_cycling"]
    spans = [(fault.start_day, fault.end_day or DAYS) for fault in scenario.faults if fault.kind in hiding]
    return (*spans, *scenario.sensors.gaps)
