"""A station's observed inflow replayed with a change, a failure or a storm; and a fleet's firm capacity."""

from twin.what_if._added import HOME_FLOW_M3_S
from twin.what_if._capacity import FirmCapacity, firm_capacities
from twin.what_if._change import Change, WhatIfError
from twin.what_if._compare import compare
from twin.what_if._results import Breach, Comparison, Outcome

__all__ = [
    "HOME_FLOW_M3_S",
    "Breach",
    "Change",
    "Comparison",
    "FirmCapacity",
    "Outcome",
    "WhatIfError",
    "compare",
    "firm_capacities",
]
