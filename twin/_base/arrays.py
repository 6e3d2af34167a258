"""Array types and the few array helpers that several stages share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Of a normal distribution: the standard deviation over the median absolute deviation, and how many standard
# deviations on each side of the mean hold 90%.
MAD_TO_SD = 1.4826
Z_90 = 1.645


def quantile(values: Floats, share: float) -> float:
    """The nearest-rank quantile. On a day's few hundred values, NumPy's own spends ten times longer on overhead."""
    return _in_order(values).item(int(share * (values.size - 1) + 0.5))


def median(values: Floats) -> float:
    """As NumPy's, without its overhead. Like `quantile`, it needs at least one value and no NaN."""
    ordered = _in_order(values)
    return (ordered.item((values.size - 1) // 2) + ordered.item(values.size // 2)) / 2


def _in_order(values: Floats) -> Floats:
    ordered = values.copy()
    ordered.sort()
    return ordered


def steps(values: Floats) -> Floats:
    """The change from each value to the next."""
    return values[1:] - values[:-1]


def running_total(values: Floats) -> Floats:
    """Cumulative sums from a leading zero, so that the sum of values[i:j] is total[j] - total[i]."""
    total = np.zeros(values.size + 1)
    values.cumsum(out=total[1:])
    return total


def mean_between(time_s: Floats, value: Floats, from_s: Floats, to_s: Floats) -> Floats:
    """The mean of the samples in each closed span of time; NaN where it holds none."""
    bounds, count = _bounds(time_s, from_s, to_s)
    return np.add.reduceat(joined(value, 0.0), bounds)[::2] / np.where(count > 0, count, np.nan)


def range_between(time_s: Floats, value: Floats, from_s: Floats, to_s: Floats) -> Floats:
    """Highest less lowest sample in each closed span of time; NaN where it holds fewer than two."""
    bounds, count = _bounds(time_s, from_s, to_s)
    padded = joined(value, 0.0)
    spread = np.maximum.reduceat(padded, bounds)[::2] - np.minimum.reduceat(padded, bounds)[::2]
    return np.where(count > 1, spread, np.nan)


def _bounds(time_s: Floats, from_s: Floats, to_s: Floats) -> tuple[Ints, Ints]:
    """Each span's first index and the one after its last, interleaved for `reduceat`; and its count of samples."""
    bounds = np.empty(2 * from_s.size, dtype=np.int64)
    bounds[::2], bounds[1::2] = time_s.searchsorted(from_s), time_s.searchsorted(to_s, side="right")
    return bounds, bounds[1::2] - bounds[::2]


def joined(values: Floats, last: float) -> Floats:
    """The values with one more at the end."""
    return np.concatenate((values, (last,)))


def zero_for_nan(values: Floats) -> Floats:
    # Only NaN differs from itself.
    return np.where(values == values, values, 0.0)


def held_at(time_s: Floats, value: Floats, at_s: Floats) -> Floats:
    """The latest sample at each time, or the first sample before there is one."""
    return value[np.maximum(time_s.searchsorted(at_s, side="right") - 1, 0)]


def stretches(flag: Bools) -> tuple[Ints, Ints]:
    """For each unbroken stretch of True: its first index, and the index after its last."""
    padded = np.zeros(flag.size + 2, dtype=np.bool_)
    padded[1:-1] = flag
    changes = (padded[1:] != padded[:-1]).nonzero()[0]
    return changes[::2], changes[1::2]


def known(value: float, digits: int | None = None) -> float | None:
    """A figure for the results: None in place of NaN."""
    if value != value:
        return None
    return float(value) if digits is None else round(float(value), digits)
