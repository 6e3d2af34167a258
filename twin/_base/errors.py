"""How a formula refuses input for which it does not hold."""

import math


class OutOfRangeError(ValueError):
    """Input for which a formula does not hold. The message gives the reason."""


def require(holds: bool, reason: str) -> None:
    if not holds:
        raise OutOfRangeError(reason)


def require_positive(**values: float) -> None:
    """Each keyword names its value in the reason: `bar_width=0` gives "the bar width must be above zero"."""
    for name, value in values.items():
        require(0 < value < math.inf, f"the {name.replace('_', ' ')} must be above zero")
