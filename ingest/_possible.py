"""What a station can measure: the signal's range or, for the level, one around the well's own set points."""

from twin import Station
from twin.signals import signal_row

# A failed loop reads off the end of its span. The twin must see that, to say that the sensor has failed.
_LEVEL_MARGIN_M = 50.0


def possible_range(signal: str, station: Station) -> tuple[float, float]:
    """In the signal's standard unit."""
    well = station.wet_well
    given = (well.stop_level_m, well.start_level_m, well.high_level_m, well.overflow_level_m)
    if signal == "level" and (levels_m := [level_m for level_m in given if level_m is not None]):
        return min(levels_m) - _LEVEL_MARGIN_M, max(levels_m) + _LEVEL_MARGIN_M
    return signal_row(signal, station).possible
