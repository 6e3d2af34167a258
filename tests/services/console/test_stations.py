"""The engineer who asks why, and the planner."""

import datetime as dt
import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from ingest import Fleet
from tests.support.browser import PHONE, watched_page
from tests.support.planning import day, station, steps
from tests.support.results import recompute

pytestmark = pytest.mark.slow


def traces(section):
    chart = section.locator(".chart").first
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".trace").first).to_be_attached()
    return chart.evaluate("(chart) => chart.data")


def test_an_alarm_opens_the_chart_that_proves_it_in_either_units(page):
    page.goto("/#/alarms?station=tannery")
    page.get_by_role("link", name="Evidence").click()
    runs = page.locator("#runs")
    expect(runs.get_by_role("heading", level=2)).to_be_focused()
    expect(runs.get_by_text("finding raised")).to_be_in_viewport()
    p1, p2, *_ = traces(runs)
    assert p2["name"] == "p2 (has a finding)"
    assert [p1["y"][-1], p2["y"][0], p2["y"][-1]] == pytest.approx([30, 30, 21], abs=2)

    flow = page.locator("#design").get_by_role("row", name="p2 flow")
    expect(flow).to_contain_text("Blockage")
    expect(flow.get_by_role("cell").first).to_have_text("30")
    page.get_by_role("button", name="US", exact=True).click()
    expect(flow.get_by_role("cell").first).to_have_text("476")
    expect(runs.get_by_text("Flow (gpm)")).to_be_visible()
    assert traces(runs)[1]["y"][-1] == pytest.approx(15.8503 * p2["y"][-1], rel=1e-4)
    expect(runs.locator(".evidence")).to_contain_text(re.compile(r"\d+\sgpm, \d+% under its \w+ \d+\sgpm"))
    expect(runs.locator(".evidence")).not_to_contain_text("L/s")
    page.reload()
    expect(runs.get_by_text("Flow (gpm)")).to_be_visible()


def test_a_link_with_a_range_is_drawn_in_the_stations_zone_and_can_be_zoomed(page):
    end = dt.datetime.now(dt.UTC).replace(minute=0, second=0, microsecond=0) - dt.timedelta(days=2)
    start = end - dt.timedelta(hours=4)
    page.goto(f"/#/stations/quay?from={start.timestamp():.0f}000&to={end.timestamp():.0f}000&section=level")
    level, *lanes = traces(page.locator("#level"))
    assert level["x"][0].startswith(f"{start.astimezone(ZoneInfo('America/Phoenix')):%Y-%m-%dT%H:%M}")
    assert [min(level["y"]), max(level["y"])] == pytest.approx([0.6, 1.5], abs=0.15)
    assert [lane["name"] for lane in lanes if lane["x"]] == ["p1", "p2"]
    expect(page.locator("#level").get_by_text("start 1.50")).to_be_visible()

    box = page.locator("#level .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page).not_to_have_url(re.compile("section"))
    zoomed_s = [int(ms) / 1000 - start.timestamp() for ms in re.search(r"from=(\d+)&to=(\d+)", page.url).groups()]
    assert zoomed_s == pytest.approx([3600, 7200], abs=60)


def test_a_chart_far_down_the_page_waits_until_it_is_printed(page):
    page.goto("/#/stations/tannery")
    traces(page.locator("#level"))
    far = page.locator("#daily .trace")
    assert far.count() == 0
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert far.count() > 0


def test_names_stay_text_and_what_is_not_known_says_why(page, site):
    name = site.fleet.stations["odd"].name
    page.goto("/#/stations")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    page.locator("#runs").scroll_into_view_if_needed()
    expect(page.locator("#level .y2tick")).to_have_text(["<i>p1", "<i>p2"])
    expect(page.locator("#runs .legendtext")).to_have_text(["<i>p1", "<i>p2"])
    expect(page.locator("#flow")).to_contain_text("Not known: needs the well's shape")
    expect(page.locator("#curves")).to_contain_text("needs force_main.length, diameter and static_head")
    expect(page.locator("#design").get_by_text("Not known: needs the well's shape: wet_well")).to_have_count(1)
    expect(page.locator("#sulfide")).to_contain_text("needs force_main.length")
    assert page.get_by_role("main").locator("img").count() == 0
    assert not re.search("NaN|undefined|null|Infinity", page.get_by_role("main").inner_text())


def test_one_station_is_found_among_two_thousand_while_the_list_refreshes(page, site):
    model = site.fleet.stations["tannery"]
    more = {f"s{number}": replace(model, id=f"s{number}", name=f"Château {number}") for number in range(2000)}
    site.fleet = Fleet(site.fleet.stations | more, [])
    page.clock.install()
    page.goto("/")
    page.locator(".situation").first.wait_for()
    page.keyboard.press("/")
    names = page.get_by_role("rowheader")
    expect(names).to_have_count(60)
    assert names.all_inner_texts()[:2] == ["Ferry Quay", "Tannery Row"]

    page.keyboard.type("chateau 199")
    expect(names).to_have_count(12)
    del more["s199"]
    site.fleet = Fleet(more, [])
    page.clock.fast_forward(10_000)
    expect(names).to_have_count(11)
    page.keyboard.type("7\n")
    expect(page.get_by_role("heading", level=1)).to_have_text("Château 1997")
    page.go_back()
    expect(page.get_by_role("searchbox")).to_have_value("chateau 1997")


def test_the_planner_follows_the_work_list_to_sulfide_and_logs_a_service(page, site):
    page.expected_errors.append("status of 422")
    page.goto("/#/maintenance")
    septic = page.get_by_role("listitem").filter(has_text="Heath Farm").filter(has_text="Sulfide load")
    expect(septic).to_contain_text("entry-safety")
    septic.get_by_role("link", name="Evidence").click()
    sulfide = page.locator("#sulfide")
    expect(sulfide.get_by_role("heading", level=2)).to_be_in_viewport()
    expect(sulfide.locator("> .gas-note")).to_have_text(
        site.api.get("/api/v1/stations/farm/days").json()[0]["gas_note"]
    )
    _, by_hour, limit = traces(sulfide)
    assert len(by_hour["y"]) == 24
    assert min(by_hour["y"]) > limit["y"][0] == 8

    page.get_by_role("button", name="Log a service").click()
    page.get_by_label("Part").select_option("p2")
    page.get_by_label("Note").fill("=rags")
    page.get_by_label("When").fill("2999-01-01T00:00")
    page.get_by_role("button", name="Log it").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).not_to_be_empty()
    when = (dt.datetime.now(ZoneInfo("Europe/London")) - dt.timedelta(days=3)).replace(
        hour=9, minute=30, second=0, microsecond=0
    )
    page.get_by_label("When").fill(f"{when:%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Log it").click()
    page.locator("#flow").scroll_into_view_if_needed()
    expect(page.locator("#flow").get_by_text("p2 cleared")).to_be_visible()
    (event,) = site.api.get("/api/v1/service-events").json()
    assert (event["note"], dt.datetime.fromisoformat(event["at"])) == ("=rags", when)

    site.twin.run_due()
    page.goto("/#/maintenance/log")
    expect(page.get_by_role("heading", level=1)).to_have_text("Maintenance")
    expect(page.get_by_role("listitem")).to_contain_text(re.compile(r"Flow regained: \W?0[.\d]* ±"))
    page.get_by_role("button", name="Withdraw").click()
    page.get_by_role("dialog").get_by_role("button", name="Withdraw").click()
    expect(page.get_by_text("No service has been logged")).to_be_visible()
    page.get_by_role("link", name="Reports").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").first.click()
    assert "Heath Farm" in download.value.path().read_text()


def test_the_flow_trend_shows_its_limit_and_forgets_the_overhaul_date_after_an_overhaul(page, site):
    worn = {"flow_lps": 28.0, "baseline_flow_lps": 30.0, "trend_pct_per_month": -3.0}
    worn |= {"overhaul_earliest": dt.date(2026, 5, 1)}
    site.fleet = Fleet({"mill": station()}, [])
    recompute(site.store, steps([day(number, p1=worn) for number in range(4)]))
    page.goto("/#/stations/mill?section=flow")
    flow = page.locator("#flow")
    expect(flow).to_contain_text("Overhaul due from 1 May 2026")
    drawn = {trace.get("name"): trace["y"][-1] for trace in traces(flow)}
    assert (drawn["p1 baseline"], drawn["p1 overhaul limit"]) == (30, 27)

    overhaul = {"kind": "overhauled", "pump": "p1", "at": "2026-03-04T00:00:00Z"}
    site.api.post("/api/v1/stations/mill/service-events", json=overhaul).raise_for_status()
    page.reload()
    expect(flow).to_contain_text("p1 has a new baseline from 4 Mar 2026")
    expect(flow).not_to_contain_text("Overhaul due")


def test_a_leak_is_proved_by_two_fills_of_which_only_one_that_bulges_is_marked(page):
    page.goto("/#/maintenance/reports")
    span, shaded = page.evaluate("""async () => {
        const { refillRange, refillMarks } = await import("./console/view/charts/refill.js");
        const { unitsOf } = await import("./console/view/units.js");
        const minute = 60000;
        const runs = [0, 12, 24, 36].map((at) => ({ start: at * minute, end: (at + 2) * minute }));
        const evidence = { kind: "check_valve_leak", raised_at: 36 * minute, evidence: {} };
        const fill = (from, levels) => levels.map((m, at) => ({ time: (from + 2 * at) * minute, min: m, max: m }));
        const level = [...fill(14, [0, 1, 2, 3, 4, 5]), ...fill(26, [0, 2, 3, 3.7, 4.4, 5])];
        const look = { units: unitsOf("si"), ink: { "warning-mark": "#aa7700" } };
        const { shapes } = refillMarks({ evidence, runs, level, description: { timezone: "UTC" } }, look);
        const { from, to } = refillRange(evidence, runs, { from: 0 });
        return [[from / minute, to / minute], shapes.map(({ x0, x1 }) => [x0.slice(11), x1.slice(11)])];
    }""")
    assert span == pytest.approx([11.8, 38.2])
    assert shaded == [["00:26:00", "00:28:00"]]


def test_a_stations_own_contact_goes_by_its_name(page):
    page.goto("/#/maintenance/reports")
    names = page.evaluate("""async () => {
        const { findingName } = await import("./console/view/kinds.js");
        return [{ kind: "contact_door_open" }, { kind: "contact_hot", pump: "p1" }].map(findingName);
    }""")
    assert names == ["Door open", "Hot, p1"]


def test_every_page_fits_a_phone_and_a_bad_link_says_so(browser, site):
    pages = {"alarms": "Alarms", "stations": "Stations", "alarms/journal": "Alarms", "stations/quay": "Ferry Quay"}
    pages |= {"maintenance": "Maintenance", "alarms/load": "Alarms", "maintenance/pumps": "Maintenance"}
    pages |= {"alarms/999": "Not found", "stations/farm?from=x&to=9&figure=constructor&finding=no": "Heath Farm"}
    pages |= {"stations/%E0": "Not found", "alarms/set-aside": "Alarms", "stations/quy": "Not found"}
    with watched_page(browser, site.url, **PHONE) as page:
        page.expected_errors.append("status of 404")
        for path, title in pages.items():
            page.goto(f"/#/{path}")
            expect(page.get_by_role("heading", level=1)).to_have_text(title)
            assert page.locator("html").evaluate("(html) => html.scrollWidth") <= PHONE["viewport"]["width"], path
        expect(page.get_by_text("Did you mean 'quay'?")).to_be_visible()


def test_a_station_fits_a_phone_in_a_wide_font(browser, site):
    with watched_page(browser, site.url, **PHONE) as page:
        page.goto("/#/stations/tannery")
        expect(page.locator("#design table, #rules table")).to_have_count(4)
        page.locator("body").evaluate("(body) => (body.style.letterSpacing = '0.2em')")
        assert page.locator("html").evaluate("(html) => html.scrollWidth") <= PHONE["viewport"]["width"]


def test_the_station_sections_need_only_data(page, site):
    rows = {
        name: site.api.get(f"/api/v1/stations/tannery/{name}").json() for name in ("days", "runs", "findings", "curves")
    }
    rows["level"] = site.api.get("/api/v1/stations/tannery/chart").json()
    (rows["description"],) = site.api.get("/api/v1/stations/tannery/description").json()
    page.goto("/#/maintenance/reports")
    drawn = page.evaluate(
        """async (data) => {
        const { stationSections } = await import("./console/view/station/index.js");
        const { unitsOf } = await import("./console/view/units.js");
        const { inkOf } = await import("./console/view/plot.js");
        const range = { from: Date.parse(data.level[0].time), to: Date.parse(data.level.at(-1).end) };
        const report = document.createElement("div");
        const look = { units: unitsOf("si"), ink: inkOf(document.body) };
        report.append(...stationSections({ ...data, range }, look).filter(Boolean));
        return [".chart", "a, button"].map((selector) => report.querySelectorAll(selector).length);
    }""",
        rows,
    )
    assert drawn == [7, 0]


def test_wall_times_follow_a_clock_change(page):
    page.goto("/#/maintenance/reports")
    times = page.evaluate("""async () => {
        const { wall, fromWall, timeText } = await import("./console/view/time.js");
        return [
            wall("2026-03-29T00:59:00Z", "Europe/London"),
            wall("2026-03-29T01:00:00Z", "Europe/London"),
            new Date(fromWall("2026-03-08 03:30", "America/New_York")).toISOString(),
            timeText("2026-01-01T00:00:00Z", "America/St_Johns").slice(0, 18),
        ];
    }""")
    assert times == ["2026-03-29T00:59:00", "2026-03-29T02:00:00", "2026-03-08T07:30:00.000Z", "31 Dec 2025, 20:30"]
