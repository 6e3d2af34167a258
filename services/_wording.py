"""A finding's sentence as a page shows it."""

from dataclasses import replace

from twin import Finding
from twin.kinds import sentence
from twin.units import System


def for_a_page(finding: Finding, system: System | None) -> str:
    """Written from its quantities in that system, with m³ for m3. With no system, it is the message as stored."""
    if system == "si":
        typeset = {name: replace(each, unit=each.unit.replace("m3", "m³")) for name, each in finding.quantities.items()}
        finding = replace(finding, quantities=typeset)
    return sentence(finding, system) if system else finding.message
