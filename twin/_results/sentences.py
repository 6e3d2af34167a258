"""A finding's sentence: a template and the quantities in it, from which it is written in SI or in US units."""

import math
from dataclasses import dataclass, field, replace
from string import Formatter

from twin._base.wording import figure
from twin._results.rows import Finding, Quantity
from twin.units import System, shown_in


@dataclass(frozen=True, slots=True)
class Phrase:
    """Words with a `{name}` for each quantity. A brace that is only text is doubled, as `str.format` has it."""

    template: str
    quantities: dict[str, Quantity] = field(default_factory=dict)

    def written(self, system: System = "si") -> str:
        return self.template.format_map({name: _written(each, system) for name, each in self.quantities.items()})


def phrase(wording: str, /, **parts: object) -> Phrase:
    """Fill in `wording` as `str.format` does, but keep a place for each `Quantity`, also within a nested `Phrase`.

    `wording` must be the rule's own words. Whatever comes from a user, such as a pump's id, goes in `parts`.
    """
    template = ""
    quantities: dict[str, Quantity] = {}
    for words, name, spec, _ in Formatter().parse(wording):
        template += _as_text(words)
        if name is None:
            continue
        part = parts[name]
        if isinstance(part, Quantity):
            part = _place_for(name, part)
        if isinstance(part, Phrase):
            template += part.template
            quantities |= part.quantities
        else:
            template += _as_text(format(part, spec or ""))
    return Phrase(template, quantities)


def sentence(finding: Finding, system: System = "si") -> str:
    """The finding's message in SI or US units. Without a template it is the message as it stands."""
    if finding.template is None:
        return finding.message
    return Phrase(finding.template, finding.quantities).written(system)


def _as_text(words: str) -> str:
    return words.replace("{", "{{").replace("}", "}}")


def _place_for(name: str, quantity: Quantity) -> Phrase:
    """Keeps three decimals, like a finding's other figures, unless rounding twice would change the last digit shown."""
    shown = _written(quantity, "si")
    if not math.isfinite(quantity.value):  # JSON could not hold it
        return Phrase(shown)
    exact = float(quantity.value)
    short = replace(quantity, value=round(exact, 3))
    return Phrase(f"{{{name}}}", {name: short if _written(short, "si") == shown else replace(quantity, value=exact)})


def _written(quantity: Quantity, system: System) -> str:
    unit = shown_in(quantity.unit, system)
    value, converted = unit.of(quantity.value), unit.label != quantity.unit
    if converted and abs(value) >= 1000:
        number = f"{float(f'{value:.3g}'):,.0f}"  # a conversion adds digits, but no precision
    elif quantity.rounding == "as_given":
        number = f"{value:.3g}" if converted else f"{value:g}"
    else:
        number = f"{value:.2f}" if quantity.rounding == "hundredths" else figure(value)
    return f"{number} {unit.label}"
