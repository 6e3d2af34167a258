"""Sulfide gained in a pipe."""

import numpy as np

from twin import sulfide
from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S
from twin._model.station import ForceMain, Sewage
from twin._sewer_tree.tree import Pipe
from twin.pressure_sewer._sources import Period
from twin.pressure_sewer._stream import STEP_S, SULFIDE, VOLUME, Stream


def grow_sulfide(stream: Stream, stay_s: Floats, sewage: Sewage, pipe: Pipe, period: Period) -> None:
    """Adds to what the stream carries, at the temperature of the day on which it leaves."""
    main = ForceMain(length_m=pipe.length_m, diameter_m=pipe.diameter_m)
    edges = stream.step.searchsorted(period.edge_step)
    for date, first, after in zip(period.dates, edges[:-1], edges[1:], strict=True):
        if first == after:
            continue
        volume_m3 = stream.flow[VOLUME, first:after]
        velocity_m_s = float(volume_m3 @ volume_m3 / volume_m3.sum()) / STEP_S / pipe.bore_area_m2
        given_c = sewage.temperature_on(date)
        temperature_c = sulfide.TYPICAL_TEMPERATURE_C if given_c is None else given_c
        rates = sulfide.main_growth_mg_l_h(sewage, main, temperature_c, velocity_m_s)
        gained = np.outer(rates, stay_s[first:after] / HOUR_S)
        stream.carried[SULFIDE, first:after] += gained
    np.minimum(stream.carried[SULFIDE], sulfide.ceiling_mg_l(sewage), out=stream.carried[SULFIDE])
