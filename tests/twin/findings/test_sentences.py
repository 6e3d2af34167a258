import math

import pytest
from pydantic import TypeAdapter

from twin import Finding, Quantity
from twin._findings.finding_log import FindingLog
from twin._results.sentences import phrase
from twin.kinds import Kind, sentence

JSON = TypeAdapter(Finding)


def stored(message):
    log = FindingLog([])
    log.report(Kind.BLOCKAGE, "p1", "warning", 0.0, message, (None, None, None))
    return JSON.validate_json(JSON.dump_json(log.open[0]))


@pytest.mark.parametrize(
    ("quantity", "si", "us"),
    [
        (Quantity(10.04, "L/s"), "10.0 L/s", "159 gpm"),
        (Quantity(3.048, "m", "hundredths"), "3.05 m", "10.00 ft"),
        (Quantity(0.6, "m/s", "as_given"), "0.6 m/s", "1.97 ft/s"),
        (Quantity(100.0, "m3"), "100 m3", "26,400 gal"),
        (Quantity(25.0, "°C"), "25 °C", "77 °F"),
        (Quantity(12.0, "A"), "12.0 A", "12.0 A"),
        (Quantity(1.1499, "L/s"), "1.1 L/s", "18.2 gpm"),
        (Quantity(1.2501, "L/s"), "1.3 L/s", "19.8 gpm"),
    ],
)
def test_a_quantity_is_written_in_either_system(quantity, si, us):
    finding = stored(phrase("It is {figure}.", figure=quantity))
    assert finding.message == sentence(finding) == f"It is {si}."
    assert sentence(finding, "us") == f"It is {us}."


@pytest.mark.parametrize("pump", ["{flow}", "}{", "{0.__class__}", "5 L/s"])
def test_a_pumps_id_stays_text(pump):
    inner = phrase("{pump} delivers {flow}", pump=pump, flow=Quantity(30.0, "L/s"))
    assert sentence(stored(phrase("{inner}.", inner=inner)), "us") == f"{pump} delivers 476 gpm."
    assert sentence(stored(f"{pump} has stopped."), "us") == f"{pump} has stopped."


def test_a_finding_stored_without_a_template_keeps_its_message():
    old = '{"kind": "blockage", "pump": "p1", "severity": "info", "raised_at": "2026-01-01T00:00Z", "message": "9 L/s"}'
    assert sentence(JSON.validate_json(old), "us") == "9 L/s"


def test_a_figure_that_is_no_number_does_not_spoil_the_stored_finding():
    assert stored(phrase("{level}", level=Quantity(math.inf, "m"))).quantities == {}
