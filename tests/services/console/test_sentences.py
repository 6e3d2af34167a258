"""A finding's sentence is written from its quantities, wherever the console shows it."""

import datetime as dt

import pytest
from playwright.sync_api import expect

from tests.support.results import recompute, step
from twin import Finding, Quantity, Status

pytestmark = pytest.mark.slow

# "12 m" is a name here, and no length: only the quantities may change.
TEMPLATE = "The 12 m main lost {volume} at {flow}."
QUANTITIES = {"volume": Quantity(2.0, "m3"), "flow": Quantity(30.0, "L/s")}
STORED = "The 12 m main lost 2.0 m3 at 30 L/s."
SHOWN = {"SI": "The 12 m main lost 2.0 m³ at 30 L/s.", "US": "The 12 m main lost 528 gal at 476 gpm."}


@pytest.fixture
def worded(site):
    """Heath Farm has an alarm and some planned work, of kinds that the table lacks."""
    now = dt.datetime.now(dt.UTC)
    words = {"message": STORED, "template": TEMPLATE, "quantities": QUANTITIES, "pump": None, "raised_at": now}
    findings = [Finding(kind="sudden_loss", severity="warning", **words)]
    findings.append(Finding(kind="slow_loss", severity="info", **words))
    status = Status(last_reading_at=now, silent_at=now + dt.timedelta(hours=1))
    recompute(site.store, [step(0, findings=findings, status=status)], "farm", now)


@pytest.mark.usefixtures("worded")
def test_each_page_follows_the_choice_of_units(page, site):
    (alarm,) = site.api.get("/api/v1/alarms?station=farm").json()
    for path in ("alarms", f"alarms/{alarm['id']}", "alarms/journal", "maintenance", "stations/farm"):
        page.goto(f"/#/{path}")
        for units, other in (("US", "SI"), ("SI", "US")):
            page.get_by_role("button", name=units, exact=True).click()
            expect(page.get_by_text(SHOWN[units]).first).to_be_visible()
            expect(page.get_by_text(SHOWN[other])).to_have_count(0)


@pytest.mark.usefixtures("worded")
def test_the_routes_give_the_stored_sentence_unless_asked(site):
    fields = {"alarms": "message", "alarms/journal": "note", "maintenance/work": "why"}
    fields["stations/farm/findings"] = "message"
    for route, field in fields.items():
        for query, expected in (({}, STORED), ({"sentences": "us"}, SHOWN["US"])):
            assert expected in [row[field] for row in site.api.get(f"/api/v1/{route}", params=query).json()], route
        assert site.api.get(f"/api/v1/{route}?sentences=imperial").status_code == 422
