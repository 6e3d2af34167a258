"""The findings that are open, and those that cleared today."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from twin._base.calendar import stamp
from twin._results.kinds import Kind
from twin._results.rows import Finding, Severity
from twin._results.sentences import Phrase, phrase

# Stands in a sentence for a pump that no signal names. Its findings are the station's. No pump's id holds a space.
ANY_PUMP = "One of the pumps"


@dataclass(slots=True)
class FindingLog:
    """A rule reports a finding as often as it likes: only one of a kind is open for a pump, or for the station."""

    open: list[Finding]
    cleared: list[Finding] = field(default_factory=list)

    def find(self, kind: Kind, pump: str | None = None) -> Finding | None:
        pump = None if pump == ANY_PUMP else pump
        for each in self.open:
            if each.kind == kind and each.pump == pump:
                return each
        return None

    def report(
        self,
        kind: Kind,
        pump: str | None,
        severity: Severity,
        at_s: float,
        message: Phrase | str,
        figures: tuple[float | None, float | None, str | None],
        **evidence: float | None,
    ) -> Finding:
        """Raise a finding, or bring the open one up to date. `figures` are observed, expected and their unit."""
        words = phrase("{message}", message=message)
        earlier = self.find(kind, pump)
        if earlier:
            self.open.remove(earlier)
        self.open.append(
            Finding(
                kind=kind.value,
                pump=None if pump == ANY_PUMP else pump,
                severity=severity,
                raised_at=earlier.raised_at if earlier else stamp(at_s),
                message=words.written(),
                template=words.template if words.quantities else None,
                quantities=words.quantities,
                observed=_rounded(figures[0]),
                expected=_rounded(figures[1]),
                unit=figures[2],
                evidence={name: shown for name, value in evidence.items() if (shown := _rounded(value)) is not None},
            )
        )
        return self.open[-1]

    def clear(self, kind: Kind, pump: str | None, at_s: float) -> None:
        if finding := self.find(kind, pump):
            self.open.remove(finding)
            finding.cleared_at = max(stamp(at_s), finding.raised_at)
            self.cleared.append(finding)

    def spans_s(self, kinds: Collection[str], pump: str | None = None) -> list[tuple[float, float]]:
        """When findings of these kinds were open today. With a pump: its own and the station's."""
        return [
            (each.raised_at.timestamp(), each.cleared_at.timestamp() if each.cleared_at else math.inf)
            for each in (*self.open, *self.cleared)
            if each.kind in kinds and (pump is None or each.pump in (pump, None))
        ]


def within(spans_s: list[tuple[float, float]], at_s: float) -> bool:
    return any(from_s <= at_s <= to_s for from_s, to_s in spans_s)


def _rounded(value: float | None) -> float | None:
    return round(float(value), 3) if value is not None and math.isfinite(value) else None
