"""Collects a check's steps and rules, and what each missing key would unlock."""

import dataclasses
import math
from typing import Literal

from twin._model.limits import Limits
from twin.calculation import Calculation
from twin.check._results import Rule, Unlock
from twin.check._unknown import Unknown, Value, lacking, or_none

_SETTINGS = {setting.metadata["key"]: setting for setting in dataclasses.fields(Limits)}
# Duty points are solved no closer than this, so a station that was sized to a limit meets it.
_SAME = 5e-4


class Sheet:
    def __init__(self, work: Calculation, limits: Limits) -> None:
        self.work, self._limits = work, limits
        self.rules: list[Rule] = []
        self._waiting: dict[str, dict[str, None]] = {}

    @property
    def unlocks(self) -> list[Unlock]:
        """The key that unlocks most comes first."""
        unlocks = [Unlock(key=key, unlocks=list(subjects)) for key, subjects in self._waiting.items()]
        return sorted(unlocks, key=lambda each: -len(each.unlocks))

    def waits(self, subject: str, value: Value | None) -> None:
        for key in value.keys if isinstance(value, Unknown) else ():
            self._waiting.setdefault(key, {})[subject] = None

    def step(self, name: str, label: str, formula: str, value: Value, unit: str = "") -> Value:
        self.work.step(name, label, value.reason if isinstance(value, Unknown) else formula, or_none(value), unit)
        return value

    def hold(
        self,
        rule: str,
        label: str,
        value: Value,
        unit: str,
        bound: Literal["at_least", "at_most"],
        limit: Value,
        *,
        setting: str | None = None,
        pump: str | None = None,
        of: str | None = None,
    ) -> None:
        """`setting` is the key under [limits], if not the rule's name; a pump's own key; or the dotted key of what
        the limit follows from. `of` names a pipe.
        """
        key, lacks = setting or rule, lacking(value, limit)
        self.waits(label[0].lower() + label[1:], lacks)
        held, edge = or_none(value), or_none(limit)
        if held is not None and edge is not None and math.isclose(held, edge, rel_tol=_SAME):
            held = edge
        default = _SETTINGS.get(key)
        is_default = default is not None and getattr(self._limits, default.name) == default.default
        source = default.metadata["source"] if default and is_default else "station"
        path = f"limits.{key}" if default else f"pumps.{key}"
        if "." in key:
            path, source = key, "wetwell"
        self.work.limit(
            rule,
            f"{label}, {of or pump}" if of or pump else label,
            held,
            unit,
            at_least=edge if bound == "at_least" else None,
            at_most=edge if bound == "at_most" else None,
            source=f"{path} ({source})",
            note=lacks.reason.capitalize() if lacks else "",
        )
        shown = self.work.limits[-1]
        figures = {"value": value, "limit": limit, "ok": lacks}
        self.rules.append(
            Rule(
                rule=rule,
                label=shown.label,
                value=rounded(shown.value),
                limit=rounded(getattr(shown, bound)),
                ok=shown.met,
                unit=unit,
                bound=bound,
                setting=path,
                source=source,
                pump=pump,
                unknown={name: each.reason for name, each in figures.items() if isinstance(each, Unknown)},
            )
        )


def rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")
