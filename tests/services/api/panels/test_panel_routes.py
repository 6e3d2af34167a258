"""What an operator sees in each panel, in states that the demo does not reach. The queries are the shipped ones."""

import datetime as dt
from dataclasses import replace

import pytest

from ingest import Fleet
from services.access import Gate, create_token
from services.api import Context, HttpServer, create_app
from tests.support import planning
from tests.support.grafana import Grafana, alert_rules, dashboards, default_range, read, targets
from tests.support.results import add, at, finding, recompute, status, step
from tests.support.shift import Shift
from twin import Day, Pump, PumpDay, Run, Station, WetWell
from twin.sulfide import GAS_NOTE

pytestmark = pytest.mark.slow

PUMPS = Pump(id="p1"), Pump(id="p2")
FLEET, STATION, SULFIDE, ALARMS = (f"wetwell-{name}" for name in ("fleet", "station", "sulfide", "alarms"))
YEAR = dt.timedelta(days=365)


@pytest.fixture
def grafana(api, store, world):
    stations(world, "mill")
    secret = create_token(store, "grafana", "viewer")
    api.headers["Authorization"] = f"Bearer {secret}"
    return Grafana({"WETWELL_API_URL": str(api.base_url), "WETWELL_VIEWER_TOKEN": secret}, lambda: world.now)


def stations(world, *ids, **more):
    world.fleet = Fleet({id: Station(id=id, pumps=PUMPS, **more) for id in ids}, [])


def hours(rows, *names):
    return [(round((row["time"] - at(0)) / dt.timedelta(hours=1), 3), *(row[name] for name in names)) for row in rows]


def changes(rows, pump):
    lane = [(round(hour, 1), state) for hour, name, state in hours(rows, "pump", "Running") if name == pump]
    return [point for point, last in zip(lane, [(None, "none"), *lane], strict=False) if point[1] != last[1]]


@pytest.mark.parametrize("ids", [(), ("mill",)], ids=["no station", "no reading"])
def test_a_new_installation_shows_no_error_and_never_reads_as_unanswered(grafana, world, ids):
    stations(world, *ids)
    for uid, board in dashboards().items():
        chosen = {}
        unanswered = [each["title"] for each in board["panels"] if "No answer" in str(each.get("fieldConfig"))]
        for kind, name, target in targets(board):
            rows = read(target, grafana.send(target, chosen, default_range(board)))
            if kind == "variable":
                chosen[name] = rows[0]["__value"]
            assert rows or name not in unanswered, (uid, name)


def test_when_all_is_well_each_list_says_so_and_no_alert_fires(grafana, store):
    add(store, (10, 1.0))
    Shift(store).twin_says(level_m=1.0)
    assert grafana.panel(FLEET, "wetwell") == [{"Service": "Watching 1 station"}]
    assert grafana.panel(FLEET, "Stations now") == [
        {"Critical": 0, "Warning": 0, "Silent": 0, "Not analysed": 0, "Not judged": 0, "Pumps OK": 0, "OK": 1}
    ]
    for uid, title in (
        *((FLEET, title) for title in ("Time to overflow", "Silent stations")),
        *((ALARMS, title) for title in ("Queue", "Set aside", "Chattering")),
        ("wetwell-pumps", "Work list"),
    ):
        (row,) = grafana.panel(uid, title)
        (text,) = filter(None, row.values())
        assert text.startswith("No ")
    assert "alarm queue" in grafana.panel("wetwell-pumps", "Work list")[0]["Why"]
    assert [grafana.firing(uid) for uid in alert_rules()] == [[], [], []]


def test_trouble_in_the_service_shows_in_the_banner_and_fires_one_rule(grafana, store, world):
    def seen():
        (banner,) = grafana.panel(FLEET, "wetwell")
        return banner["Service"], [uid for uid in alert_rules() if grafana.firing(uid)]

    world.fleet = replace(world.fleet, errors=["quay.toml: no id"])
    assert seen() == ("Degraded: quay.toml: no id", ["wetwell-degraded"])
    world.ingest_problem = "the broker is away"
    assert seen() == ("Not watching: the broker is away (and 1 more: see /healthz)", ["wetwell-down"])

    stations(world, "mill")
    world.ingest_problem = None
    add(store, (10, 1.0))
    world.now = dt.datetime.now(dt.UTC) + dt.timedelta(minutes=3)
    assert seen()[0].startswith("Not watching: readings have waited") and seen()[1] == ["wetwell-down"]


def test_losing_most_stations_is_amber_and_losing_all_is_red(grafana, api, store, world):
    stations(world, "a", "b", "c", "unheard")
    shift = Shift(store)

    def seen(*silent):
        for id in "abc":
            findings = [finding(4, kind="overflow", severity="critical")] if id == "a" else []
            shift.twin_says(*findings, station=id, heard=5 if id in silent else 10)
        (banner,) = grafana.panel(FLEET, "wetwell")
        firing = [uid for uid in ("wetwell-degraded", "wetwell-down") if grafana.firing(uid)]
        return banner["Service"].partition(": check")[0], firing, api.get("/healthz/fleet").status_code

    for id in "abc":
        add(store, (5, 1.0), station=id)
    assert seen("a") == ("Watching 4 stations", [], 200)
    assert seen("a", "b") == ("Degraded: 2 of 3 stations are silent", ["wetwell-degraded"], 200)
    assert seen("a", "b", "c") == ("Not watching: every station is silent", ["wetwell-down"], 503)
    assert api.get("/healthz").status_code == 200


def test_an_api_with_no_ingest_worker_is_down_and_links_go_to_the_public_address(store, world):
    context = Context(store=store, fleet=lambda: world.fleet)
    secret, server = create_token(store, "grafana", "viewer"), HttpServer("127.0.0.1", 0)
    server.start(create_app(context, gate=Gate(store, context.clock, public_url="https://wetwell.example.org/")))
    try:
        grafana = Grafana({"WETWELL_API_URL": server.url, "WETWELL_VIEWER_TOKEN": secret})
        assert grafana.firing("wetwell-down") == [{}]
        assert grafana.panel(ALARMS, "console")[0]["__value"] == "https://wetwell.example.org"
    finally:
        server.stop()


def test_the_fleet_is_by_urgency_and_a_silent_station_shows_no_old_level(grafana, store, world):
    stations(world, "fine", "quiet", "ragged", "rising", "spilling", "unheard")
    world.fleet.stations["rising"] = replace(world.fleet.stations["rising"], latitude=0.0, longitude=0.0)
    shift = Shift(store)
    for id, findings, more in (
        ("fine", [], {}),
        ("quiet", [], {"heard": 5}),
        ("ragged", [finding(9, kind="blockage", pump="p1")], {}),
        ("rising", [], {"time_to_overflow_min": 40.0}),
        ("spilling", [finding(9, kind="overflow", severity="critical")], {}),
    ):
        add(store, (5, 1.0), station=id)
        shift.twin_says(*findings, station=id, level_m=1.0, **more)
    rows = grafana.panel(FLEET, "Stations by urgency")
    assert [(row["station"], row["Overflows in"], row["Level"]) for row in rows] == [
        ("spilling", 0, 1),
        ("rising", 40, 1),
        ("quiet", None, None),
        ("ragged", None, 1),
        ("unheard", None, None),
        ("fine", None, 1),
    ]
    silent = grafana.panel(FLEET, "Silent stations")
    assert [(row["Station"], row["station"], row["Last reading"]) for row in silent] == [
        ("quiet", "quiet", at(5)),
        ("unheard", "unheard", None),
    ]
    assert [row["station"] for row in grafana.panel(FLEET, "Time to overflow")] == ["spilling", "rising"]
    assert [row["station"] for row in grafana.panel(FLEET, "Map")] == ["rising"]
    unmapped = grafana.panel(FLEET, "Not on the map")
    assert [row["station"] for row in unmapped] == ["spilling", "quiet", "ragged", "unheard", "fine"]
    assert {row["Why"] for row in unmapped} == {"Its file needs latitude and longitude."}


def test_an_urgent_alert_keeps_its_identity_until_the_fault_ends_or_is_shelved(grafana, store, world):
    shift, dry = Shift(store), finding(9.9, kind="no_flow", pump="p2", severity="critical")
    shift.twin_says(dry, finding(9.9, kind="short_cycling"))
    (labels,) = grafana.firing("wetwell-urgent-alarm")
    assert (labels["station_name"], labels["fault"]) == ("mill", "no flow (p2)")
    shift.desk().acknowledge([int(labels["alarm"])], None)
    shift.twin_says(replace(dry, message="Worse now"), time_to_overflow_min=12.0)
    assert grafana.firing("wetwell-urgent-alarm") == [labels]
    shift.desk().shelve(int(labels["alarm"]), "Crew on site", dt.timedelta(hours=1))
    assert grafana.firing("wetwell-urgent-alarm") == []
    world.now = at(11.5)
    assert len(grafana.firing("wetwell-urgent-alarm")) == 1
    shift.twin_says(replace(dry, cleared_at=at(11.4)), hour=11.5)
    assert grafana.firing("wetwell-urgent-alarm") == []


def test_chattering_and_the_worst_hour_survive_a_year(grafana, store):
    shift, past = Shift(store), []
    for hour in (6.1, 6.4, 6.7):
        shift.twin_says(*past, finding(hour), hour=hour)
        past.append(finding(hour, hour + 0.1))
        shift.twin_says(*past, hour=hour + 0.1)
        shift.desk().acknowledge([row.alarm.id for row in shift.queue().alarms], None)
    assert grafana.panel(ALARMS, "Chattering") == [
        {"Station": "mill", "What": "high level", "Times": 3, "Last": at(6.7), "station": "mill"}
    ]
    load = grafana.panel(ALARMS, "Alarms over time", YEAR)
    assert len(load) <= 1501 and max(row["In the hour"] for row in load) == 3


def test_a_year_of_level_keeps_its_peak_and_its_gap(grafana, store, world):
    stations(world, "mill", wet_well=WetWell(start_level_m=1.5))
    readings = [(hour, 1.0) for hour in range(-8700, 0) if not -3000 < hour < -2900]
    add(store, *readings, (-5000.5, 3.3), (-4000.5, 0.2))
    rows = grafana.panel(STATION, "Level", YEAR, station="mill")
    assert 1000 < len(rows) <= 1501 and {row["Start"] for row in rows} == {1.5}
    known = [row for row in rows if row["Level"] is not None]
    assert (max(row["Level"] for row in known), min(row["Lowest in step"] for row in known)) == (3.3, 0.2)
    (gap,) = (row["time"] for row in rows if row["Level"] is None)
    assert at(-3000) < gap <= at(-2994)


def test_an_hourly_station_is_drawn_without_gaps(grafana, store):
    add(store, *((hour, 1.0) for hour in range(10)))
    assert [row["Level"] for row in grafana.panel(STATION, "Level", station="mill")] == [1.0] * 10


def test_currents_sent_at_different_times_are_held_but_not_through_silence(grafana, store):
    add(store, (9.0, 20.0), (9.25, 0.0), (9.5, 0.0), (9.75, 21.0), signal="p1.current")
    add(store, (9.1, 19.0), signal="p2.current")
    rows = grafana.panel(STATION, "Current", station="mill")
    assert [row["Current"] for row in rows if row["pump"] == "p1"] == [20, 20, 20, 0, 0, 21]
    assert [row["Current"] for row in rows if row["pump"] == "p2"] == [None, 19, None, None, None, None]


def test_a_pump_is_running_stopped_or_not_heard(grafana, store):
    readings = [(minute / 60, 0.0) for minute in range(8 * 60) if not 4 * 60 <= minute < 6 * 60]
    for signal in ("p1.current", "p2.current"):
        add(store, *readings, signal=signal)
    runs = [Run(pump="p1", start=at(1), end=at(1.5)), Run(pump="p1", start=at(7), end=None)]
    recompute(store, [step(0, runs, status=status(8))])
    rows = grafana.panel(STATION, "Pump states", station="mill")
    assert changes(rows, "p1") == [(0, 0), (1, 100), (1.5, 0), (4, None), (6, 0), (7, 100), (8, None)]
    assert changes(rows, "p2") == [(0, 0), (4, None), (6, 0), (8, None)]


def test_a_run_of_weeks_shows_but_not_beyond_what_the_twin_has_seen(grafana, store):
    add(store, *((minute / 60, 9.0) for minute in range(10 * 60)), signal="p1.current")
    recompute(store, [step(0, [Run(pump="p1", start=at(-500), end=None)], status=status(8))])
    assert changes(grafana.panel(STATION, "Pump states", station="mill"), "p1") == [(0, 100), (8, None)]


def test_many_runs_become_daily_shares_and_many_hours_keep_their_peak(grafana, store, world):
    days = [planning.day(number, hourly_inflow_lps=[2.0] * 24) for number in range(300)]
    days[100].hourly_inflow_lps[7] = 50.0
    steps = planning.steps(days)
    steps[0].runs.extend(Run(pump="p1", start=at(n / 100), end=at(n / 100 + 0.005)) for n in range(1501))
    recompute(store, steps)
    world.now = at(24 * 300)
    assert {row["Running"] for row in grafana.panel(STATION, "Pump states", YEAR, station="mill")} == {20.83, None}
    inflow = grafana.panel(STATION, "Inflow", YEAR, station="mill")
    assert len(inflow) <= 1501
    assert {(row["Inflow"], row["Highest hour"]) for row in inflow} == {(2, 2), (11.6, 50)}


def test_a_day_holds_from_local_midnight_and_a_missing_one_is_a_gap(grafana, store, world):
    stations(world, "mill", timezone="America/New_York")
    days = [planning.day(number, h2s_mean_ppm=1.0, h2s_max_ppm=float(number)) for number in (5, 7, 8)]
    recompute(store, planning.steps(days))
    world.now = at(24 * 8 + 12)
    rows = grafana.panel(SULFIDE, "Measured H₂S (not an entry-safety reading)", station="mill")
    # The clocks go forward on day 7.
    assert hours(rows, "Peak") == [(125, 5), (149, 5), (149, None), (173, 7), (196, 8), (204, 8)]
    assert {(row["Mean"], row["Limit"]) for row in rows} == {(1, 10), (None, 10)}


def test_a_figure_that_no_day_has_is_explained(grafana, store):
    pumps = {"p2": PumpDay(run_hours=1.0, unknown={"kwh_per_m3": "needs voltage", "head_m": "not on this dashboard"})}
    recompute(store, planning.steps([Day(date=at(0).date(), coverage=1.0, pumps=pumps)]))
    rows = grafana.panel("wetwell-pumps", "Not known, and why", station="mill")
    assert rows == [{"Why": "needs voltage", "Figures": "p2.kwh_per_m3"}]


def test_the_worst_main_is_by_load_over_the_last_week(grafana, store, world):
    stations(world, "big", "strong")
    for id, figures in (("big", {"pumped_m3": 2000.0}), ("strong", {"sulfide_mg_l": 3.0})):
        days = [planning.day(0, sulfide_mg_l=90.0), *(planning.day(number, **figures) for number in range(1, 10))]
        recompute(store, planning.steps(days), id)
    world.now = at(24 * 9 + 23)
    rows = grafana.panel(SULFIDE, "Worst mains (modelled; not an entry-safety reading)", YEAR)
    assert [(row["station"], row["Load a day"], row["Sulfide"], row["Corrosion"], row["Note"]) for row in rows] == [
        ("big", 2.0, 1.0, "moderate", GAS_NOTE),
        ("strong", 0.6, 3.0, "severe", GAS_NOTE),
    ]


def test_marks_keep_text_as_text_and_gas_carries_its_note(grafana, store, world):
    Shift(store).twin_says(finding(8, kind="high_h2s"), finding(7, kind="low_velocity", severity="info"))
    mill = world.fleet.stations["mill"]
    store.service_log.add(mill, "p1", "cleared", at(9), who="ann", note="<b>rags</b> & wipes", now=at(9))
    (alarm,), (slow,), (visit,) = (
        grafana.panel(STATION, name, station="mill")
        for name in ("Alarms", "Findings for the planner", "Service events")
    )
    assert (alarm["time"], alarm["timeEnd"], alarm["text"]) == (at(8), at(10), f"high_h2s {GAS_NOTE}")
    assert (slow["time"], slow["timeEnd"], slow["tags"]) == (at(7), at(7), "low_velocity,info")
    assert "&lt;b&gt;rags&lt;/b&gt; &amp; wipes" in visit["text"]
    assert GAS_NOTE in grafana.panel(ALARMS, "Queue")[0]["What"]


def test_a_wrong_station_or_pump_is_named_and_the_future_is_empty(grafana, api, store):
    add(store, (9, 1.0))
    recompute(store, [step(0, status=status(9))])
    assert "Did you mean 'mill'" in api.get("/api/v1/panels/level?station=mil").json()["detail"]
    assert "Give one of p1, p2" in api.get("/api/v1/panels/pump-days?station=mill&pump=p3").json()["detail"]
    for route in ("level", "running", "inflow", "days", "alarms/load"):
        assert api.get(f"/api/v1/panels/{route}?station=mill&from=2031-01-01T00:00:00Z").json() == []
