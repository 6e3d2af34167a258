"""Stage 5: cells to a signal's values."""

from typing import NamedTuple

import polars as pl

from ingest._states import ANY_CONTACT_WORDS, ON_OFF_WORDS, contact_words
from ingest.files._common.report import Report, quoted
from ingest.files._values.impossible import Bounds, within, without_full_scale
from ingest.files._values.numbers import UNDER_LIMIT, as_numbers
from twin import SignalSource, Station
from twin.signals import SIGNALS, Signal, signal_row

_NO_VALUE_MARKS = [-888.88, -999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0, -9999.9, -9999.99, -32767.0, -32768.0]
_NO_VALUE_MARKS += [-99999.0, -99999.9, -999999.0]
_LARGEST = 1e30  # controllers write the largest float for no value
_SMALL = {row.name for row in SIGNALS if row.size == "small"}


class Spelling(NamedTuple):
    """How a file writes its values. With `any_state`, words for states are read whatever the signal.

    `by_date` has the signals that are read from a file whose rows have no time of day.
    """

    decimal_comma: bool = False
    true_is_minus_one: bool = False
    any_state: bool = False
    by_date: frozenset[str] = frozenset()


class Values(NamedTuple):
    """`rows` have `time_us` and `value`. `impossible` counts the numbers that were left out."""

    rows: pl.DataFrame
    impossible: int = 0


def is_small(signal: str, source: SignalSource) -> bool:
    """Whether a value of a thousand or more, as written, is out of the question."""
    return signal.rpartition(".")[2] in _SMALL and abs(source.scale) >= 0.1


def row_of(signal: str, station: Station) -> Signal:
    """A survey reads every column under its own name, which may be no signal's."""
    try:
        return signal_row(signal, station)
    except KeyError:
        return Signal(signal, signal, "", "station", (-_LARGEST, _LARGEST))


def read_values(
    rows: pl.DataFrame, name: str, row: Signal, source: SignalSource, bounds: Bounds, spelling: Spelling, report: Report
) -> Values:
    """Of the rows whose `cell` holds a reading. An empty cell is no reading, and no fault."""
    is_state = row.nature == "state"
    if rows["cell"].has_nulls():
        rows = rows.drop_nulls("cell")
    value, cell = pl.col("value"), pl.col("cell")
    if rows["cell"].dtype == pl.String:
        rows = rows.with_columns(value=as_numbers(rows["cell"], spelling.decimal_comma, is_small(row.name, source)))
        if rows["value"].has_nulls() and (is_state or spelling.any_state):
            words = ON_OFF_WORDS | (ANY_CONTACT_WORDS if spelling.any_state else contact_words(row, source))
            state = cell.str.to_lowercase().replace_strict(words, default=None, return_dtype=pl.Float64)
            rows = rows.with_columns(value.fill_null(state))
        if rows["value"].has_nulls() and (spelling.any_state or (row.unit == "h" and source.scale == 1)):
            # With no signal to go by, two digits are as likely a time of day.
            rows = rows.with_columns(value.fill_null(_hours(cell, least_digits=3 if spelling.any_state else 1)))
        # Only a concentration lies between zero and its limit: half of a level's "<0.5" would be a made-up reading.
        if rows["value"].has_nulls() and row.nature == "concentration":
            rows = _with_half_limits(rows, name, spelling.decimal_comma, report)
    else:
        rows = rows.with_columns(value=cell)
    if is_state and spelling.true_is_minus_one:
        rows = rows.with_columns(value.replace(-1, 1))
    # Most columns are sound throughout, and their extremes show it. NaN fails both comparisons.
    numbers = rows["value"].to_numpy()
    if numbers.size and not is_state:
        least, most = numbers.min(), numbers.max()
        if least > max(_NO_VALUE_MARKS) and most <= _LARGEST and bounds.hold(least, most):
            return Values(rows.select("time_us", "value"))
    faults = {
        "not on, off, or a number from 0 to 1" if is_state else "not a number": (
            ~(value.is_between(0, 1) if is_state else value.is_between(-_LARGEST, _LARGEST))
        ).fill_null(True),
        "a mark for no value": (value <= max(_NO_VALUE_MARKS)) & value.is_in(_NO_VALUE_MARKS),
    }
    for reason, is_faulty in faults.items():
        if rows.select(is_faulty.any()).item():
            report.skipped(rows.filter(is_faulty).select("line", "cell"), "value", f"{reason} in {quoted(name)}")
            rows = rows.filter(~is_faulty)
    if is_state:
        return Values(rows.select("time_us", "value"))
    possible = within(without_full_scale(rows, name, bounds, report), name, bounds, report)
    return Values(possible.select("time_us", "value"), rows.height - possible.height)


def _hours(cell: pl.Expr, least_digits: int) -> pl.Expr:
    """An hour meter's 4071:48 or 4071:48:00."""
    parts = cell.str.extract_groups(rf"^([0-9]{{{least_digits},7}}):([0-5][0-9])(?::([0-5][0-9])(?:[.,][0-9]+)?)?$")
    hours, minutes, seconds = (parts.struct[at].cast(pl.Float64) for at in range(3))
    return hours + minutes / 60 + seconds.fill_null(0) / 3600


def _with_half_limits(rows: pl.DataFrame, name: str, decimal_comma: bool, report: Report) -> pl.DataFrame:
    """A laboratory writes <0.1 for less than it can detect."""
    limit = as_numbers(rows["cell"].str.replace(UNDER_LIMIT, ""), decimal_comma)
    is_under = (rows["cell"].str.contains(UNDER_LIMIT) & (limit > 0) & limit.is_finite()).fill_null(False)
    under = rows.filter(is_under).select("line", "cell")
    report.tally(under, "took half the detection limit for ", "value", f" under it in {quoted(name)}")
    return rows.with_columns(value=pl.when(is_under).then(limit / 2).otherwise("value"))
