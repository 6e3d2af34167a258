"""The operator on shift."""

import datetime as dt
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from ingest import Fleet
from services.access import create_token
from tests.support.browser import PHONE, watched_page
from tests.support.results import finding, recompute, step
from tests.support.shift import Shift
from twin import Status

pytestmark = pytest.mark.slow


def alarm(page, name):
    return page.locator(".alarm").filter(has=page.get_by_role("link", name=name, exact=True))


def states(site, **query):
    return {row["kind"]: row["state"] for row in site.api.get("/api/v1/alarms", params=query).json()}


def test_the_queue_says_where_to_go_first_and_an_acknowledgement_can_be_undone(page, site):
    page.goto("/")
    first = page.locator(".situation").first
    expect(first.locator("header")).to_contain_text(re.compile("Ferry Quay.*Overflows in .*Go here first"))
    expect(first).to_contain_text("No pump is running")
    assert "overflows in" in site.api.get("/api/v1/alarms?station=quay").text
    expect(first).not_to_contain_text("overflows in")
    expect(alarm(page, "High level").get_by_role("button", name="Shelve")).to_have_count(0)
    expect(page.get_by_text("Simulated data")).to_be_visible()
    expect(page).to_have_title(re.compile(r"^\(3\) Alarms"))
    # The browser is in Tokyo.
    expect(alarm(page, "High level")).to_contain_text(re.compile(r"Raised .* MST\)"))

    ragged = alarm(page, "Blockage, p2")
    ragged.get_by_role("button", name="Acknowledge").dblclick(delay=150)
    expect(ragged).to_contain_text("Acknowledged by local")
    assert states(site)["blockage"] == "acknowledged"
    page.get_by_role("button", name="Undo").click()
    expect(ragged.locator(".state")).to_have_text("Unacknowledged")

    first.get_by_role("button", name="Acknowledge all 2").click()
    expect(page).to_have_title(re.compile(r"^\(1\) "))
    page.get_by_role("link", name="Journal").click()
    actions = page.get_by_role("row").filter(has_text="Tannery Row").locator("td[data-label=Action]")
    expect(actions).to_have_text(["Unacknowledged", "Acknowledged", "Raised"])
    page.get_by_role("link", name="Load").click()
    expect(page.locator(".tile").first).to_contain_text("in all")
    expect(page.locator(".chart .barlayer .point").first).to_be_attached()


def test_a_high_level_is_shown_with_its_likely_cause(page, site):
    site.fleet = Fleet(site.fleet.stations | {"mill": replace(site.fleet.stations["tannery"], id="mill")}, [])
    faults = finding(0, kind="blockage", pump="p1"), finding(1, severity="critical")
    Shift(site.store).twin_says(*faults, running=["p1", "p2"])
    page.goto("/#/alarms?station=mill")
    expect(alarm(page, "Blockage, p1")).to_contain_text("Likely cause")


def test_a_storm_is_one_card_that_does_not_bury_a_failed_station(page, site):
    model = site.fleet.stations["tannery"]
    wet = {f"wet{number}": replace(model, id=f"wet{number}", name=f"Wet {number}") for number in range(8)}
    site.fleet = Fleet(site.fleet.stations | wet, [])
    shift = Shift(site.store)
    for number, id in enumerate(wet):
        high = finding(0, severity="critical")
        shift.twin_says(high, station=id, time_to_overflow_min=9 - number, running=["p1", "p2"])

    page.goto("/")
    titles = ["Likely a storm: high levels at 8 stations", "Ferry Quay", "Tannery Row"]
    expect(page.get_by_role("heading", level=2)).to_have_text(titles)
    storm = page.locator(".situation").first
    expect(storm.get_by_role("link", name="Wet")).to_have_text(["Wet 7", "Wet 6", "Wet 5"])
    storm.get_by_role("link", name="Show 5 more, 5 critical").click()
    expect(storm.locator(".alarm")).to_have_count(8)
    storm.get_by_role("button", name="Acknowledge all 8").click()
    expect(page.get_by_text("11 alarms, 3 unacknowledged")).to_be_visible()
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("11 alarms, 11 unacknowledged")).to_be_visible()


def test_the_time_to_overflow_runs_down_when_a_station_stops_reporting(page, site):
    site.fleet = Fleet(site.fleet.stations | {"mill": replace(site.fleet.stations["quay"], id="mill")}, [])
    page.clock.install()

    def last_heard(minutes):
        at = dt.datetime.now(dt.UTC) - dt.timedelta(minutes=minutes)
        status = Status(last_reading_at=at, silent_at=at + dt.timedelta(minutes=15), time_to_overflow_min=10.0)
        recompute(site.store, [step(0, findings=[finding(0, severity="critical")], status=status)])

    last_heard(6)
    page.goto("/#/alarms?station=mill")
    header = page.locator(".situation header")
    expect(header).to_contain_text(re.compile("Overflows in [34] min.*Last reading [67] min ago"))
    last_heard(20)
    page.clock.fast_forward(10_000)
    expect(header).to_contain_text("May be spilling now")
    expect(header.locator(".badge.warning")).to_contain_text("Last reading 2")


def test_taking_a_pump_out_offers_the_faulty_one_and_warns_when_none_would_be_left(page):
    page.goto("/#/stations/tannery")
    dialog = page.get_by_role("dialog")
    page.get_by_role("button", name="Out of service").click()
    expect(page.get_by_label("What is out")).to_have_value("p2")
    expect(dialog).not_to_contain_text("Take care")
    page.get_by_label("What is out").select_option("p1")
    expect(dialog).to_contain_text("This leaves no sound pump (Blockage, p2).")
    page.get_by_label("Reason").fill("Rewinding")
    page.get_by_role("button", name="Take out of service").click()
    expect(dialog).to_have_count(0)
    page.get_by_role("button", name="Out of service").click()
    expect(dialog).to_contain_text("This leaves no working pump (p1 is out of service).")
    page.get_by_role("button", name="Cancel").click()
    page.goto("/#/alarms?station=tannery")
    expect(page.locator(".situation header")).to_contain_text("p1 out of service")


def test_the_keyboard_works_down_the_queue_and_keeps_its_place(page, site):
    more = {id: replace(site.fleet.stations["tannery"], id=id, name=id) for id in ("one", "two", "three")}
    site.watch_only(more | {"quay": site.fleet.stations["quay"]})
    for hour, id in enumerate(more):
        Shift(site.store).twin_says(finding(hour, kind="blockage", pump="p1"), station=id)
    page.goto("/")
    one, two, three = (page.locator(f"[data-key='station:{id}'] .alarm") for id in more)
    alarm(page, "High level").focus()
    page.keyboard.press("s")
    expect(page.get_by_text("cannot be shelved")).to_be_visible()

    one.focus()
    for row in (one, two):
        page.keyboard.press("a")
        expect(row).to_contain_text("Acknowledged by")
        page.keyboard.press("j")
    expect(three).to_be_focused()
    expect(page.get_by_role("heading", level=2)).to_have_text(["Ferry Quay", *more])

    page.keyboard.press("s")
    page.keyboard.type("Booked")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(two).to_be_focused()
    page.keyboard.press("u")
    expect(three).to_be_visible()
    expect(two).to_contain_text("Acknowledged by")

    page.keyboard.press("e")
    expect(page.get_by_role("heading", level=1)).to_have_text("two")
    page.go_back()
    expect(two).to_be_focused()


def test_shelving_by_keyboard_survives_a_refresh_in_mid_sentence(page, site):
    page.clock.install()
    page.goto("/#/alarms?station=tannery")
    ragged = alarm(page, "Blockage, p2")
    ragged.wait_for()
    page.keyboard.press("j")
    page.keyboard.press("a")
    expect(ragged).to_contain_text("Acknowledged by local")
    expect(ragged).to_be_focused()

    page.keyboard.press("s")
    page.keyboard.type("crew <b>booked")
    site.api.post(f"/api/v1/alarms/{ragged.get_attribute('data-key')}/unack")
    page.clock.fast_forward(10_000)
    expect(ragged.locator(".state")).to_have_text("Unacknowledged")
    page.keyboard.type("</b> for Tuesday")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("No alarm is in the queue")).to_be_visible()

    page.get_by_role("link", name="1 set aside").click()
    expect(ragged).to_contain_text("crew <b>booked</b> for Tuesday")
    ragged.get_by_role("button", name="Unshelve").click()
    expect(page.get_by_text("No alarm is shelved")).to_be_visible()
    assert "blockage" in states(site)


def test_a_notification_opened_on_a_phone_leads_through_login_to_its_alarm(browser, site):
    id = next(row["id"] for row in site.api.get("/api/v1/alarms").json() if row["kind"] == "blockage")
    operator, viewer = create_token(site.store, "ann", "operator"), create_token(site.store, "vic", "viewer")
    with watched_page(browser, site.url, **PHONE) as page:
        page.expected_errors.append("status of 401")

        def log_in(token):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button", name="Log in").tap()

        page.goto(f"/#/alarms/{id}")
        log_in("not a token")
        expect(page.get_by_text("The token is wrong")).to_be_visible()
        log_in(operator)
        expect(page.get_by_role("heading", level=1)).to_have_text("Blockage, p2 at Tannery Row")

        page.get_by_role("button", name="Add a note").tap()
        page.get_by_role("textbox", name="Note").fill("<script>lifted</script>")
        page.get_by_role("button", name="Add to the journal").tap()
        expect(page.get_by_role("row").filter(has_text="<script>lifted</script>")).to_contain_text("ann")

        page.get_by_role("button", name="Out of service").tap()
        page.get_by_label("Reason").fill("On the bench")
        page.get_by_role("button", name="Take out of service").tap()
        expect(page.locator("#alarm")).to_contain_text("Out of service: On the bench")
        page.get_by_role("button", name="Dismiss").tap()
        page.goto("/#/alarms/set-aside")
        page.get_by_role("button", name="Return to service").tap()
        expect(page.get_by_text("Every station and pump is in service")).to_be_visible()

        page.get_by_role("button", name="Log out").tap()
        page.goto("/#/alarms")
        expect(page.get_by_label("Token")).to_be_visible()
        assert page.get_by_text("Tannery Row").count() == 0
        log_in(viewer)
        expect(alarm(page, "Blockage, p2")).to_be_visible()
        expect(page.get_by_role("main").get_by_role("button")).to_have_count(0)


def test_the_console_says_when_it_is_stale_and_when_stations_are_unwatched(page, site):
    page.expected_errors += ["ERR_INTERNET_DISCONNECTED", "status of 503"]
    page.clock.install()
    page.goto("/")
    ragged = alarm(page, "Blockage, p2")
    ragged.wait_for()
    page.context.set_offline(True)
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("alert")).to_contain_text(re.compile("Stale data.*What you see is from"))
    ragged.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Not done.")).to_be_visible()

    site.problem = "not subscribed at the broker"
    page.context.set_offline(False)
    expect(page.get_by_role("alert")).to_have_text("Stations may be unwatched: not subscribed at the broker.")
    expect(ragged.locator(".state")).to_have_text("Unacknowledged")


def test_a_new_installation_says_how_to_connect_and_notices_the_first_reading(page, site):
    mill = replace(site.fleet.stations["tannery"], id="mill", name="Mill Lane")
    site.watch_only({})
    page.clock.install()
    page.goto("/")
    expect(page.get_by_role("region", name="Connect your first station")).to_contain_text("[[pumps]]")
    expect(page.get_by_role("alert")).to_be_empty()

    site.fleet = Fleet({"mill": mill}, [])
    page.clock.fast_forward(10_000)
    expect(page.get_by_text("mosquitto_pub -h 127.0.0.1 -p 41883 -q 1 -t wetwell/mill/telemetry")).to_be_visible()
    site.api.post("/api/v1/ingest/topics/wetwell/mil/telemetry", json={"level": "<b>"})
    page.get_by_role("link", name="refused messages").click()
    expect(page.get_by_role("row", name="wetwell/mil/telemetry")).to_contain_text("<b>")
    page.goto("/#/stations/mill")
    expect(page.get_by_text("No reading has arrived yet.")).to_be_visible()
    page.goto("/#/alarms")
    page.get_by_text("wetwell/mill/telemetry").wait_for()

    site.api.post("/api/v1/ingest/topics/wetwell/mill/telemetry", json={"level": 1.0}).raise_for_status()
    site.twin.run_due()
    page.clock.fast_forward(10_000)
    expect(page.get_by_text("No alarm is in the queue")).to_be_visible()
    page.goto("/#/stations/mill")
    expect(page.locator("#now")).to_contain_text("RunningNot knownno signal says whether p1 or p2 runs")
