"""How far a counter advanced between its readings, through a rollover. Across a reset or a leap that is not known."""

import numpy as np

from twin._base.arrays import Floats, steps
from twin._base.calendar import HOUR_S
from twin._model.readings import Series

# The steps in which hour meters count, from the coarsest. One that fits none of them counts seconds.
_METER_STEPS_H = (1.0, 0.1, 1 / 60, 0.01)
_FINEST_STEP_S = 1.0
# A value lies on a step if it is within this share of one, which allows for a float of 32 bits.
_ON_A_STEP = 0.06
# An advance may exceed the time that passed by a fast clock, by the meter's rounding, and by a late time stamp.
_FAST_CLOCK, _ROUNDING_STEPS, _LATE_STAMP_S = 1.05, 1.5, 5
# No contactor closes more often than this for long.
_SHORTEST_CYCLE_S = 10.0
_REGISTER = 2**16


def hour_meter_step_s(hours: Floats) -> float:
    """The coarsest step on which all the readings lie."""
    for step_h in _METER_STEPS_H:
        if (np.abs(hours / step_h - np.round(hours / step_h)) < min(_ON_A_STEP, 0.001 / step_h + 0.01)).all():
            return step_h * HOUR_S
    return _FINEST_STEP_S


def hour_meter_advances_s(meter: Series, step_s: float) -> Floats:
    most_s = _FAST_CLOCK * steps(meter.time_s) + _ROUNDING_STEPS * step_s + _LATE_STAMP_S
    return HOUR_S * advances(meter.value, most_s / HOUR_S, step_s / HOUR_S)


def start_counter_advances(counter: Series) -> Floats:
    return advances(counter.value, 1 + steps(counter.time_s) / _SHORTEST_CYCLE_S, 1.0).round()


def advances(value: Floats, most: Floats, step: float) -> Floats:
    """The rise from each reading to the next. NaN where it is negative or over `most`, unless the counter rolled over.

    A counter rolls over at a power of ten, or at the top of a 16-bit register of its steps.
    """
    advance = steps(value)
    if (back := (advance < 0).nonzero()[0]).size:
        power_of_ten = 10 ** np.floor(np.log10(np.maximum(value[back], 1.0)) + 1)
        register = np.where(value[back] < _REGISTER * step, _REGISTER * step, np.inf)
        top = np.minimum(power_of_ten, register)
        # A counter that was reset had not come near the top.
        advance[back] = np.where(value[back] > top / 2, advance[back] + top, np.nan)
    return np.where(advance <= most, advance, np.nan)
