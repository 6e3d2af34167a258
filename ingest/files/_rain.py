"""A forecast of rain in a file, which may be saved in any of the ways that an export is."""

import re
from pathlib import Path

import numpy as np

from ingest._errors import InputError
from ingest._units import UnitError, parse_quantity
from ingest.files._common.names import split_unit
from ingest.files._common.report import listed
from ingest.files._read import Telemetry
from ingest.files._survey import survey_telemetry
from twin import Readings

_FORM = "A rain forecast has the columns time,rain: the mm in the hour that ends at each time"
_RAIN, _NO_DEPTH = re.compile("rain|precip", re.IGNORECASE), re.compile("prob|chance|%", re.IGNORECASE)
# More than has ever been gauged.
_MOST_MM_AN_HOUR = 400
_SHORTEST_DAY_S = 23 * 3600


def read_rain_forecast(
    path: str | Path, timezone: str, *, day_first: bool | None = None, decimal_comma: bool | None = None
) -> Telemetry:
    """Its one signal is `rain`, in mm. Times with no offset are in `timezone`.

    A value that cannot be rain refuses the file, since leaving it out could hide a storm.
    """
    try:
        survey = survey_telemetry([path], timezone=timezone, day_first=day_first, decimal_comma=decimal_comma)
    except InputError as error:
        raise InputError(f"{error}\n{_FORM}") from None
    found = [each for each in survey.columns if each.signal == "rain" or _RAIN.match(each.name)]
    found = [each for each in found if not _NO_DEPTH.search(each.name)]
    found = [each for each in found if split_unit(each.name)[0].lower() == "rain"] or found
    if len(found) != 1:
        names = listed([column.name for column in survey.columns])
        raise InputError(f"{path}: needs one column of numbers named rain. Found {names}. {_FORM}")
    (time_s, values), unit = found[0].series, found[0].unit or "mm"
    if time_s.size > 1 and np.diff(time_s).min() >= _SHORTEST_DAY_S:
        raise InputError(f"{path}: its rows are a day apart, as in daily totals. {_FORM}")
    try:
        mm = values * parse_quantity(f"1 {unit.removesuffix('/h').removesuffix('/hr')}", "mm")
    except UnitError:
        raise InputError(f"{path}: the rain is in {unit[:32]!r}. Give it in mm or in") from None
    if (wrong := (mm < 0) | (mm > _MOST_MM_AN_HOUR)).any():
        raise InputError(
            f"{path}: {values[wrong][0]:g} {unit} cannot be an hour's rain, which is from 0 to {_MOST_MM_AN_HOUR} mm"
        )
    return Telemetry(Readings({"rain": (time_s, mm.round(6))}), survey.notes, [], [])
