"""Text to numbers, with the decimal mark settled from all of a file's values: 1,234 alone could be either."""

import polars as pl

from ingest.files._common.report import Report, first_of

UNDER_LIMIT = r"^(<=?|≤)\s*"
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GAPS = r"\s'’"  # noqa: RUF001
_CURE = "Give --decimal-comma or --decimal-point, or export the numbers with decimal points only"


def _form(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_GAPS}][0-9]{{3}})+([{decimal}][0-9]*)?"
    return rf"^[-+]?({grouped}|[0-9]*([{decimal}][0-9]*)?([eE][-+]?[0-9]+)?)$"


class DecimalMark:
    """The first place of each kind of evidence, from a file's cells."""

    def __init__(self, separator: str) -> None:
        self._is_comma_separated = separator == ","
        self._first: dict[str, str] = {}

    def gather(self, cells: pl.DataFrame, is_small: bool) -> None:
        """From `line` and `cell`. Values that are `is_small` never reach a thousand."""
        cell = pl.col("cell")
        either = cell.str.contains(_EITHER)
        sure = pl.lit(True) if is_small else ~either
        tests = {}
        for mark, other in (",.", ".,"):
            if not cells["cell"].str.contains(mark, literal=True).any():
                continue
            has_mark = cell.str.contains(mark, literal=True) & cell.str.contains("[0-9]")
            tests[mark] = has_mark & sure & cell.str.contains(_form(mark, other))
            tests[f"either{mark}"] = has_mark & ~sure
            tests[other] = tests.get(other, pl.lit(False)) | cell.str.contains(
                rf"^[-+]?[0-9]{{1,3}}([{mark}][0-9]{{3}}){{2,}}$"
            )
        if not is_small and not self._is_comma_separated:
            tests["hundreds"] = cell.str.contains(r"^[1-9][0-9]{2}$")
        wanted = {kind: test for kind, test in tests.items() if kind not in self._first}
        unsigned = cells.lazy().with_columns(cell.str.strip_chars_start("<=≤ \N{MINUS SIGN}"))
        for kind, test in wanted.items():
            if (found := unsigned.filter(test).head(1).collect()).height:
                self._first[kind] = first_of(found)

    def is_comma(self, given: bool | None, report: Report) -> bool:
        comma, point = self._first.get(","), self._first.get(".")
        either = self._first.get("either,") or self._first.get("either.")
        if given is not None and (against := point if given else comma) and not (comma and point):
            option = "--decimal-comma" if given else "--decimal-point"
            raise report.refusal(f"{against} cannot be read with {option}. Leave that option out")
        if given is None and comma and point and either:
            raise report.refusal(
                f"{comma} has a decimal comma, but {point} a decimal point, so {either} can be read two ways. {_CURE}"
            )
        # Beside 987, 1.012 is as likely a thousand and twelve.
        in_doubt = "either," in self._first or (either and "hundreds" in self._first)
        if given is None and in_doubt and not comma and not point:
            raise report.refusal(
                f"{either} may have a decimal mark or a thousands separator, and no other value settles it. {_CURE}"
            )
        is_comma = bool(comma) if given is None else given
        if is_comma:
            report.note("numbers read with a decimal comma" + (" or point, as each is written" if point else ""))
        return is_comma


def as_numbers(cells: pl.Series, decimal_comma: bool, is_small: bool = False) -> pl.Series:
    """Null where a cell is no number. One that can be read only one way is, whatever the file's mark."""
    if not decimal_comma and not (plain := cells.cast(pl.Float64, strict=False)).has_nulls():
        return plain
    cell = pl.col("cell")
    ways = []
    for decimal, thousands in (",.", ".,") if decimal_comma else (".,", ",."):
        digits = cell.str.replace_all(rf"[{thousands}{_GAPS}]", "").str.replace(decimal, ".", literal=True)
        fits = cell.str.contains(_form(decimal, "" if is_small else thousands))
        ways.append(pl.when(fits).then(digits).cast(pl.Float64, strict=False))
    distinct = (
        cells.unique()
        .to_frame("text")
        .with_columns(cell=pl.col("text").str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-"))
    )
    return cells.replace_strict(distinct["text"], distinct.select(pl.coalesce(ways)).to_series(), default=None)
