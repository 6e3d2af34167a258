"""Every shipped query, sent to a running demo with a viewer's token.

It is one test, because each process of a parallel run would otherwise start a demo of its own.
"""

import datetime as dt
import signal
from collections import defaultdict

import httpx
import pytest

from services.access import create_token
from services.store import Store
from tests.support import wait_for
from tests.support.demo import demo, welcome_of
from tests.support.grafana import Grafana, alert_rules, dashboards, default_range, read, targets
from tests.support.tokens import bearer

pytestmark = pytest.mark.slow

YEAR = dt.timedelta(days=365)
# No station of the demo has these troubles or sensors. tests/services/api/panels/test_panel_routes.py stages each.
NOT_IN_THE_DEMO = {
    "Silent stations": {"Station", "Last reading", "station"},
    "Not on the map": {"Station", "station"},
    "Not known, and why": {"Figures"},
    "Chattering": {"Station", "Times", "Last", "station"},
    "Measured H₂S (not an entry-safety reading)": {"Mean", "Peak"},
}


def test_every_query_gets_what_it_declares_and_a_renamed_column_fails(tmp_path):
    with demo(tmp_path) as process:
        _, (url, *_) = welcome_of(process, tmp_path)
        with Store(f"sqlite:///{next(tmp_path.rglob('demo.db'))}") as store:
            viewer, admin = (create_token(store, role, role) for role in ("viewer", "admin"))
        grafana = Grafana({"WETWELL_API_URL": url, "WETWELL_VIEWER_TOKEN": viewer})
        assert "SIMULATED" in grafana.check_health()[0]["summary"]
        shelve_an_alarm(grafana, url, viewer, admin)
        hear_from_the_flooding_well(grafana, url, admin)

        replies = every_reply(grafana)
        for kind, name, target, own in replies:
            check_rows_are_there(kind, name, target, own)
            check_renaming_fails(target, max(own, key=len))
        check_alerts(grafana, url)

        stranger = Grafana({"WETWELL_API_URL": url, "WETWELL_VIEWER_TOKEN": "wrong"})
        assert stranger.firing("wetwell-down") == "Alerting"
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
    assert {uid: grafana.firing(uid) for uid in alert_rules()} == {
        "wetwell-down": "Alerting",
        "wetwell-urgent-alarm": "KeepLast",
        "wetwell-degraded": "KeepLast",
    }


def shelve_an_alarm(grafana, url, viewer, admin):
    alarm = next(row["alarm"] for row in grafana.panel("wetwell-alarms", "Queue") if row["station"] == "brook-end")
    for token, status in ((viewer, 403), (admin, 200)):
        shelf = {"reason": "Floats on order", "hours": 8}
        reply = httpx.post(f"{url}/api/v1/alarms/{alarm}/shelve", json=shelf, headers=bearer(token), trust_env=False)
        assert reply.status_code == status


def hear_from_the_flooding_well(grafana, url, admin):
    """An alarm alerts only once a live reading shows it, and that station may be minutes from its next."""
    (now,) = grafana.panel("wetwell-station", "Now", station="orchard-close")
    topic = f"{url}/api/v1/ingest/topics/wetwell/orchard-close/telemetry"
    httpx.post(topic, json={"level": now["Level"] + 0.01}, headers=bearer(admin), trust_env=False).raise_for_status()


def every_reply(grafana):
    """Each query for every choice of its variables over the dashboard's range, and over a year too."""
    replies = []
    for uid, board in dashboards().items():
        choices = [{}]
        for name in (variable["name"] for variable in board["templating"]["list"]):
            choices = [
                chosen | {name: row["__value"]} for chosen in choices for row in grafana.panel(uid, name, **chosen)
            ]
        assert len({chosen["station"] for chosen in choices}) == 14
        for kind, name, target in targets(board):
            used = [variable for variable in choices[0] if f"${{{variable}}}" in str(target)]
            distinct = {tuple(chosen[variable] for variable in used): chosen for chosen in choices}.values()
            own = [grafana.send(target, chosen, default_range(board)) for chosen in distinct]
            # The demo's visits and slow findings are older than a day, and each is at one station.
            own += [
                grafana.send(target, chosen, YEAR) for chosen in (distinct if kind == "annotation" else choices[:1])
            ]
            replies.append((kind, name, target, own))
    return replies


def check_rows_are_there(kind, name, target, replies):
    known = defaultdict(int)
    tables = [read(target, reply) for reply in replies]
    # Only a station's own marks, the current of one that measures none, and the float station's level may be missing.
    if kind != "annotation" and name != "Current":
        assert sum(not rows for rows in tables) == (name == "Level"), name
    for rows in tables:
        for row in rows:
            for column, value in row.items():
                known[column] += value is not None
    never = {column["text"] for column in target["columns"] if not known[column["text"]]}
    assert never <= NOT_IN_THE_DEMO.get(name, set()), name


def check_renaming_fails(target, reply):
    for column in target["columns"] if reply else ():
        key = column["selector"]
        renamed = [{f"{name}_2" if name == key else name: value for name, value in row.items()} for row in reply[:1]]
        with pytest.raises(AssertionError, match=f"the rows have no '{key}'"):
            read(target, renamed)


def check_alerts(grafana, url):
    urgent = wait_for(lambda: grafana.firing("wetwell-urgent-alarm"), timeout=120, what="a live reading of a fault")
    critical = {row["alarm"] for row in grafana.panel("wetwell-alarms", "Queue") if row["Severity"] == "critical"}
    for labels in urgent:
        assert labels["alarm"] in critical and labels["console_url"] == f"{url}/#/alarms/{labels['alarm']}"
    assert grafana.firing("wetwell-down") == grafana.firing("wetwell-degraded") == []
