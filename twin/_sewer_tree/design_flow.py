"""The flow that a pressure sewer's pipe is designed for, by the three methods of Flygt's handbook."""

import math

from twin._base.calendar import DAY_S, HOUR_S
from twin._base.errors import OutOfRangeError
from twin._sewer_tree.tree import SCOUR_M_S
from twin.units import US_GALLON_M3

_BUSY_S = 10 * HOUR_S  # a day's sewage is taken to arrive within this time
_US_GPM_M3_S = US_GALLON_M3 / 60
_DESIGN_PROBABILITY = 0.1
_MOSTLY_ALONE = 0.8


def running_share(inflow_m3_s: float, pump_flow_m3_s: float) -> float:
    """p = a day's inflow spread over 10 h, over the pump's flow: the chance that it runs at a busy moment.

    600 L a day and 2 L/s give 1/120.
    """
    if not 0 < inflow_m3_s * DAY_S / _BUSY_S < pump_flow_m3_s:
        raise OutOfRangeError(
            "the statistical method needs an inflow above zero that the pump lifts in under 10 h a day"
        )
    return inflow_m3_s * DAY_S / _BUSY_S / pump_flow_m3_s


def running_probability(running: int, pumps: int, share: float) -> float:
    """P = C(N, R) p^R (1 - p)^(N - R): that just R of N independent pumps run. 2 of 100 at p = 1/120: 0.151."""
    if not (0 <= running <= pumps and 0 < share < 1):
        raise OutOfRangeError(
            "the pumps running must be from 0 to all of them, and their share of time between 0 and 1"
        )
    ways = math.lgamma(pumps + 1) - math.lgamma(running + 1) - math.lgamma(pumps - running + 1)
    return math.exp(ways + running * math.log(share) + (pumps - running) * math.log1p(-share))


def design_pumps_running(pumps: int, share: float) -> int:
    """The R above the likeliest whose probability is nearest 10%. 100 pumps at p = 1/120: 2.

    One, if a pump that runs is alone over 80% of the time. In a system so large that no R is as likely as 10%, that
    rule would give the mean, so R is also never exceeded more than 10% of the time.
    """
    if pumps < 1:
        raise OutOfRangeError("the statistical method needs at least one pump")
    idle, alone = (running_probability(running, pumps, share) for running in (0, 1))
    if alone > _MOSTLY_ALONE * (1 - idle):
        return 1
    at_most, chance = idle + alone, alone
    for running in range(1, pumps):
        further = running_probability(running + 1, pumps, share)
        nearest = abs(chance - _DESIGN_PROBABILITY) <= abs(further - _DESIGN_PROBABILITY)
        if running > 1 and nearest and 1 - at_most <= _DESIGN_PROBABILITY:
            return running
        at_most, chance = at_most + further, further
    return pumps


def statistical_flow_m3_s(pumps: int, inflow_m3_s: float, pump_flow_m3_s: float) -> float:
    """Q = R q, for pumps that each take this mean inflow. 100 pumps of 2 L/s at 600 L a day: 4 L/s."""
    return design_pumps_running(pumps, running_share(inflow_m3_s, pump_flow_m3_s)) * pump_flow_m3_s


def rational_flow_m3_s(dwellings: int) -> float:
    """Q = 0.5 N + 20 US gallons a minute. 100 dwellings: 4.42 L/s."""
    if dwellings < 1:
        raise OutOfRangeError("the rational method needs at least one dwelling")
    return (0.5 * dwellings + 20) * _US_GPM_M3_S


def peak_flow_m3_s(people: float, inflow_each_m3_s: float) -> float:
    """Q = 1.5 times a day's sewage over 10 h; 100 to 250 L a day each is usual. 300 people at 200 L: 2.5 L/s."""
    if not (people > 0 and inflow_each_m3_s > 0):
        raise OutOfRangeError("the peak-flow method needs people, and an inflow from each, above zero")
    return 1.5 * people * inflow_each_m3_s * DAY_S / _BUSY_S


def scour_flow_m3_s(diameter_m: float, velocity_m_s: float = SCOUR_M_S) -> float:
    """The flow that reaches a velocity in a full bore. 0.6 m/s in 78 mm: 2.9 L/s."""
    if not (diameter_m > 0 and velocity_m_s > 0):
        raise OutOfRangeError("the scour flow needs a bore and a velocity above zero")
    return velocity_m_s * math.pi * diameter_m**2 / 4
