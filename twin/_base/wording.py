"""Numbers as one would say them."""


def figure(value: float) -> str:
    """Two or three significant digits, as one would say it."""
    return f"{value:.0f}" if abs(value) >= 20 else f"{value:.1f}"
