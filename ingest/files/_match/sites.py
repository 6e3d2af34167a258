"""A column that says which station each row is of."""

import polars as pl

from ingest.files._common.names import squeezed
from ingest.files._common.report import Report, listed
from ingest.files._match.matching import Matcher


class Sites:
    """Gathers from a file's rows block by block, and then picks this station's."""

    def __init__(self, column_name: str, matcher: Matcher, report: Report) -> None:
        self._name, self._matcher, self._report = column_name, matcher, report
        self._tags: dict[str, set[str]] = {}
        self._own: list[str] = []

    def gather(self, rows: pl.DataFrame) -> None:
        """From `site`, and `tag` in a long file."""
        is_long = "tag" in rows.columns
        pairs = rows.select("site", tag=pl.col("tag") if is_long else pl.lit("")).drop_nulls()
        for site, tag in pairs.unique(maintain_order=True).rows():
            tags = self._tags.setdefault(site, set())
            if not is_long or self._matcher.signals(tag):
                tags.add(tag)

    def settle(self) -> None:
        """Sites that have tags of their own, as a well and its pumps may, need no telling apart."""
        station = self._matcher.station
        names = {squeezed(name) for name in (station.id, station.name) if name}
        tags: dict[str, set[str]] = {}
        for site, its in self._tags.items():
            tags.setdefault(squeezed(site), set()).update(its)
        if len(tags) < 2:
            return
        self._own = [site for site in self._tags if squeezed(site) in names]
        if not self._own and sum(map(len, tags.values())) > len(set().union(*tags.values())):
            raise self._report.refusal(
                f"the column {self._name!r} holds several stations, {listed(self._tags)}, and none is {station.id!r}. "
                "Give this station one of those as its id or name, or export its rows alone"
            )

    def own_rows(self, table: pl.DataFrame) -> pl.DataFrame:
        if self._own:
            is_own = pl.col("site").is_in(self._own).fill_null(False)
            reason = f"{self._name!r} is not {self._own[0]!r}"
            self._report.skipped(table.filter(~is_own).select("line", "site"), "row", reason)
            table = table.filter(is_own)
        return table.drop("site")
