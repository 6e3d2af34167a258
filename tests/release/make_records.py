"""Simulates each record that has a station file in records/ and no readings yet. The others are never made again."""

import datetime as dt

import numpy as np

from ingest import load_station
from tests.release.stored import RECORDS, write_record
from twin.simulator import Fault, Inflow, Scenario, Sensors, Storm, simulate

SCENARIOS = {
    "worn": Scenario(
        days=34,
        sensors=Sensors(period_s=60, signals=("level", "current"), level_noise_m=0.001, noise=0.002),
        faults=(
            Fault("capacity_loss", pump="p1", start_day=6, growth_days=10, size=0.18),
            Fault("blockage", pump="p2", start_day=20.3, end_day=21.5),
            Fault("overcurrent", pump="p2", start_day=29.4),
        ),
    ),
    "fast": Scenario(
        days=6,
        start=dt.datetime(2025, 10, 23, tzinfo=dt.UTC),  # the clocks go back on the fourth day
        inflow=Inflow(storms=(Storm(start_day=5.4, hours=6, peak=9),)),
        sensors=Sensors(period_s=10, lost_echo_share=0.001, gaps=((2.3, 2.45),)),
        faults=(Fault("blockage", pump="p2", start_day=4.2), Fault("power_outage", start_day=5.45, end_day=5.5)),
    ),
    "variable-speed": Scenario(days=3.5, sensors=Sensors(period_s=30, signals=("level", "speed", "power"))),
    "by-exception": Scenario(
        days=7,
        sensors=Sensors(period_s=5, signals=("level", "running", "run_hours"), deadband_m=0.05),
        faults=(
            Fault("check_valve_leak", pump="p1", start_day=3.2, end_day=5),
            Fault("pump_not_starting", pump="p2", start_day=5),
        ),
    ),
    "metered": Scenario(
        days=7,
        sensors=Sensors(period_s=60, signals=("level", "flow", "running")),
        faults=(Fault("force_main_burst", start_day=5.1),),
    ),
}


def sewage_signals(scenario):
    """Made-up samples of what the simulator does not give."""
    hours = np.arange(scenario.days * 24)
    time_s, swing = scenario.start.timestamp() + 3600 * hours, np.sin(hours * np.pi / 12)
    return {
        "temperature": (time_s, 21 + swing),
        "h2s": (time_s, 4 + 2 * swing + hours / 20),
        "sulfide": (time_s[30::24], 5 + np.cos(hours[30::24])),
    }


if __name__ == "__main__":
    for name, scenario in SCENARIOS.items():
        if not (RECORDS / f"{name}.json.xz").exists():
            readings = dict(simulate(load_station(RECORDS / f"{name}.toml"), scenario).readings)
            write_record(name, readings | (sewage_signals(scenario) if name == "metered" else {}))
