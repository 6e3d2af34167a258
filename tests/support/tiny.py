"""Hand-made series for the tests of the twin's stages. Times are seconds from the midnight that begins DAY."""

import datetime as dt

import numpy as np

from twin._base.calendar import local_day
from twin._model.readings import Series
from twin._signals.window import open_window

DAY = local_day(dt.date(1970, 1, 1), "UTC")


def series(time_s, values):
    return Series(np.array(time_s, dtype=float), np.array(values, dtype=float))


def polled(values, every_s=60):
    return series(every_s * np.arange(len(values)), values)


def window_of(signals):
    return open_window(DAY, signals, {}, None)
