"""Hold a pump's hour meter and start counter against each other: neither can stand still while the other goes on."""

from collections.abc import Iterator

import numpy as np

from twin._base.arrays import Bools, Floats, stretches
from twin._signals.window import ROUND_S, CounterFault

# One or two runs may be tests of a few seconds, or straddle a reading. This many do not.
_LEAST_RUNS = 5
# A meter must have missed this many of its steps, since runs may be shorter than usual.
_LEAST_STEPS = 3
# With no usual run to go by, one is taken to last at least this long, and at most this long.
_SHORT_RUN_S, _LONG_RUN_S = 30.0, 1800.0
# Hours with no start are one long run if they fill this share of the time.
_ONE_RUN = 0.8


def stuck_counters(
    pump: str, time_s: Floats, run_s: Floats, starts: Floats, step_s: float, usual_run_s: float | None
) -> Iterator[CounterFault]:
    """`run_s` and `starts` are the advances over each interval, and NaN where they are not known."""
    read = np.isfinite(run_s) & np.isfinite(starts)
    least_starts = max(_LEAST_RUNS, _LEAST_STEPS * step_s / (usual_run_s or _SHORT_RUN_S))
    for first, after in zip(*stretches(read & (run_s == 0)), strict=True):
        counted = starts[first:after].cumsum()
        if (plain := counted >= least_starts).any():
            yield _fault(f"{pump}.run_hours", time_s[first : after + 1], plain, counted)
    least_s = max(_LEAST_RUNS * (usual_run_s or _LONG_RUN_S), _LEAST_STEPS * step_s)
    for first, after in zip(*stretches(read & (starts == 0)), strict=True):
        metered_s, from_s, to_s = run_s[first:after].cumsum(), time_s[first:after], time_s[first + 1 : after + 1]
        # A run may end anywhere between two polls. Between rounds, the pump would have been called again.
        passed_s = np.where(to_s - from_s > ROUND_S, to_s, from_s) - from_s[0]
        plain = (run_s[first:after] > 0) & (metered_s >= least_s) & (metered_s + step_s < _ONE_RUN * passed_s)
        if plain.any():
            yield _fault(f"{pump}.starts", time_s[first : after + 1], plain, metered_s)


def _fault(signal: str, time_s: Floats, plain: Bools, other: Floats) -> CounterFault:
    plain_at = int(plain.argmax())
    from_s, known_s, to_s = time_s[[0, plain_at + 1, -1]].tolist()
    return CounterFault(
        signal=signal,
        nature="stuck",
        from_s=from_s,
        to_s=to_s,
        read_s=to_s,
        known_s=known_s,
        figures=(0.0, float(other[plain_at])),
    )
