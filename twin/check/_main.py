"""The rules of the force main: velocities, retention, and the air that gathers where it falls."""

import math
import operator
from itertools import groupby

from twin._model.station import MainSection, Station
from twin._sizing.air import air_velocity_m_s
from twin.check._duties import main_size
from twin.check._sheet import Sheet
from twin.check._unknown import Unknown, Value, apply, lacking
from twin.hydraulics import velocity_m_s

_NO_SLOPES = Unknown(("force_main.sections.slope",))


def check_main(sheet: Sheet, station: Station, inflow: Value, weakest: Value, at_peak: Value) -> None:
    """`weakest` is the least flow of a pump alone, and `at_peak` that of all but the largest, or of it alone."""
    main, limits = station.force_main, station.limits
    length, widest = main_size(main)
    narrowest = min((section.diameter_m for section in main.sections), default=widest)
    volume = lacking(length, widest) or main.volume_m3 or 0.0
    sheet.step("main_volume", "Volume of the main", "Vm = L pi D^2 / 4", volume, "m3")
    retention = apply(operator.truediv, volume, inflow)
    sheet.step("retention_mean", "Mean retention in the main", "Vm / Qi", retention, "h")

    slowest, fastest = apply(velocity_m_s, weakest, widest), apply(velocity_m_s, at_peak, narrowest)
    sheet.hold("velocity", "Velocity on the weakest pump", slowest, "m/s", "at_least", limits.velocity_m_s)
    if not station.household:
        scouring = apply(velocity_m_s, at_peak, widest)
        sheet.hold("peak_velocity", "Velocity on the duty pumps", scouring, "m/s", "at_least", limits.peak_velocity_m_s)
        sheet.hold("bore", "Narrowest bore", narrowest, "mm", "at_least", limits.bore_m)
    sheet.hold("max_velocity", "Highest velocity on the duty pumps", fastest, "m/s", "at_most", limits.max_velocity_m_s)
    sheet.hold("retention", "Retention", retention, "h", "at_most", limits.retention_s)
    if (main.static_head_m or 0.0) < 0:
        sheet.work.notes.append("The outlet lies below the well, so the main needs a siphon breaker.")


def check_air(sheet: Sheet, station: Station, weakest: Value, working_volume: Value) -> None:
    sections, factor = station.force_main.sections, station.limits.air_factor
    if not sections or any(section.slope_pct is None for section in sections):
        sheet.waits("the velocity that moves air pockets", _NO_SLOPES)
    rules = len(sheet.rules)
    for falls, group in groupby(enumerate(sections, 1), key=lambda each: _rise_rad(each[1]) < 0):
        if not falls:
            continue
        stretch = dict(group)
        for count, section in stretch.items():
            needed_m_s = factor * air_velocity_m_s(section.diameter_m, -_rise_rad(section))
            velocity, of = apply(velocity_m_s, weakest, section.diameter_m), f"section {count}"
            sheet.hold(
                "air_velocity",
                "Velocity to move air",
                velocity,
                "m/s",
                "at_least",
                needed_m_s,
                setting="air_factor",
                of=of,
            )
        of = f"sections {min(stretch)} to {max(stretch)}" if len(stretch) > 1 else f"section {min(stretch)}"
        held_m3 = factor * sum(section.volume_m3 for section in stretch.values())
        sheet.hold(
            "air_run",
            "One run's volume to pass air",
            working_volume,
            "m3",
            "at_least",
            held_m3,
            setting="air_factor",
            of=of,
        )
    if any(rule.ok is False for rule in sheet.rules[rules:]):
        sheet.work.notes.append(
            "Air that one run does not push past the next low point stays: fit an air valve above it."
        )


def _rise_rad(section: MainSection) -> float:
    return math.atan((section.slope_pct or 0.0) / 100)
