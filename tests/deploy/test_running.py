"""What docs/deploy.md tells a user to do, done to the compose file's services as processes."""

import csv
import datetime as dt
import re
import signal
import ssl
import subprocess
import time

import httpx
import psycopg
import pytest

from tests.deploy.certificates import self_signed
from tests.deploy.stack import BIN, DEPLOY, IS_ROOT, Stack, read_variables
from tests.support import require_program, wait_for
from tests.support.grafana import Grafana

pytestmark = pytest.mark.slow

PARTS = ("broker", "ingest", "twin", "api")


@pytest.fixture(scope="module")
def stack():
    with Stack() as stack:
        stack.up(*PARTS)
        yield stack


def grafana_of(stack):
    """With the variables that Grafana's entrypoint hands to the image's own."""
    command = [word.replace("exec /run.sh", "exec env") for word in stack.command("grafana")]
    variables = dict(line.split("=", 1) for line in stack.exec("grafana", command).stdout.splitlines())
    return Grafana(variables), variables


def get(stack, path, token_file="admin-token"):
    token = stack.path("api", f"/secrets/{token_file}").read_text()
    url = f"http://{stack.address('api', 8000)}{path}"
    return httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=30).json()


def reload_broker(stack):
    before = stack.log("broker").count("Reloading config")
    stack.signal("broker", signal.SIGHUP)
    wait_for(lambda: stack.log("broker").count("Reloading config") > before)


def add_stations(stack, *ids):
    """Returns their passwords."""
    before = stack.log("ingest").count("Watching")
    for id in ids:
        file = stack.path("api", f"/stations/{id}.toml")
        file.write_text(f'id = "{id}"\n[[pumps]]\nid = "p1"\n')
        file.chmod(0o644)
    printed = stack.run("setup", "broker-login", "add", *ids)
    reload_broker(stack)
    wait_for(lambda: stack.log("ingest").count("Watching") > before)
    wait_for(lambda: set(ids) <= {row["id"] for row in get(stack, "/api/v1/stations")})
    return {row["username"]: row["password"] for row in csv.DictReader(printed.stdout.splitlines())}


def send(stack, user, password, topic, level, *options, port=1883):
    """What mosquitto_pub says. Under MQTT 5 the broker tells it of a refusal."""
    login = ["-u", user, "-P", password] if user else []
    address = ["-h", "127.0.0.1", "-p", str(stack.ports["broker", port])]
    message = ["-t", topic, "-m", f'{{"time": {time.time() - 5}, "level": {level}}}']
    command = [require_program("mosquitto_pub"), "-V", "5", "-q", "1", *address, *login, *message, *options]
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stderr.lower()


def levels(stack, id):
    return [row["value"] for row in get(stack, f"/api/v1/stations/{id}/readings?signal=level")]


def test_a_new_stations_reading_reaches_a_dashboard(stack):
    password = add_stations(stack, "mill-lane")["mill-lane"]
    grafana, _ = grafana_of(stack)
    assert grafana.panel("wetwell-station", "Level", station="mill-lane") == []

    assert send(stack, "mill-lane", password, "wetwell/mill-lane/telemetry", 1.55) == ""

    rows = wait_for(lambda: grafana.panel("wetwell-station", "Level", station="mill-lane"))
    assert {row["Level"] for row in rows} == {1.55}
    [station] = wait_for(lambda: [s for s in get(stack, "/api/v1/stations") if s["id"] == "mill-lane" and s["status"]])
    assert (station["status"]["level_m"], station["simulated"]) == (1.55, False)
    assert all(map(stack.healthy, ("db", *PARTS)))
    wait_for(lambda: grafana.firing("wetwell-down") == [])


def test_a_station_publishes_only_as_itself_and_reads_nothing(stack):
    passwords = add_stations(stack, "north", "south")
    own = stack.path("ingest", "/secrets/broker-password").read_text()
    monitor = stack.path("broker", "/mosquitto/secrets/monitor-password").read_text()
    south = "wetwell/south/telemetry"
    for user, password in [("north", passwords["north"]), ("wetwell", own), ("_monitor", monitor)]:
        assert "not authorized" in send(stack, user, password, south, 9)
    for user, password in [("south", passwords["north"]), (None, None)]:
        assert "not authori" in send(stack, user, password, south, 9)
    assert send(stack, "south", passwords["south"], south, 1, "--retain") == ""
    assert wait_for(lambda: levels(stack, "south")) == [1]

    def retained_for(user, password):
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", "1883", "-u", user, "-P", password, "-t", south, "-C", "1"]
        return stack.exec("broker", [*command, "-W", "20" if user == "wetwell" else "2"], check=False).stdout

    assert '"level": 1' in retained_for("wetwell", own)
    assert retained_for("north", passwords["north"]) == ""


def test_a_login_is_replaced_and_removed(stack):
    old, topic = add_stations(stack, "quay")["quay"], "wetwell/quay/telemetry"
    new = stack.run("setup", "broker-login", "add", "--replace", "quay").stdout.splitlines()[1].split(",")[1]
    stack.run("setup")  # as at each start
    reload_broker(stack)
    assert "not authori" in send(stack, "quay", old, topic, 1)
    assert send(stack, "quay", new, topic, 2) == ""
    stack.run("setup", "broker-login", "remove", "quay")
    reload_broker(stack)
    assert "not authori" in send(stack, "quay", new, topic, 3)


def test_grafana_can_only_read_and_has_no_other_secret(stack):
    _, variables = grafana_of(stack)
    with httpx.Client(base_url=variables["WETWELL_API_URL"], trust_env=False, timeout=30) as http:
        assert http.get("/api/v1/stations").status_code == 401
        http.headers["Authorization"] = f"Bearer {variables['WETWELL_VIEWER_TOKEN']}"
        assert http.get("/api/v1/stations").status_code == 200
        assert http.post("/api/v1/alarms/1/ack").status_code == 403
    files = [variables[f"GF_SECURITY_{name}__FILE"] for name in ("ADMIN_PASSWORD", "SECRET_KEY")]
    password, key = (stack.exec("grafana", ["cat", file]).stdout for file in files)
    assert len(key) == 32
    assert f"first password {password}\n" in stack.run("setup", "secrets", "show").stdout
    if IS_ROOT:
        admin_token = str(stack.path("api", "/secrets/admin-token"))
        assert "denied" in stack.exec("grafana", ["cat", admin_token], check=False).stderr


def test_the_store_is_a_hypertable_of_an_ordinary_user_with_a_password(stack):
    url = stack.localized("api", stack.services["api"]["environment"]["WETWELL_DB"])
    with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
        psycopg.connect(url, password="wetwell")
    database = stack.db.url("wetwell")
    assert stack.db.execute("SELECT hypertable_name FROM timescaledb_information.hypertables", database) == [
        ("readings",)
    ]
    assert stack.db.execute("SELECT rolsuper FROM pg_roles WHERE rolname = 'wetwell'") == [(False,)]

    stack.path("db", "/secrets/wetwell-password").unlink()
    stack.run("setup")
    assert stack.run("api", "token", "list", check=False).returncode == 2
    stack.db.run_script(stack.services["db"], stack.path("db", "/secrets"))
    assert "grafana" in stack.run("api", "token", "list").stdout


def test_the_running_stack_is_backed_up_and_restored(stack):
    add_stations(stack, "leat")
    assert "holds the store as it was at" in stack.run("twin", "backup", "/tmp/backup.zip").stdout
    stack.run("twin", "restore", "/tmp/backup.zip", "--db", "sqlite:////tmp/copy.db", "--stations", "/tmp/stations")
    assert (
        stack.path("twin", "/tmp/stations/leat.toml").read_text()
        == stack.path("twin", "/stations/leat.toml").read_text()
    )


def test_health_checks_fail_with_their_services_and_queued_readings_survive(stack):
    password = add_stations(stack, "brook")["brook"]
    assert stack.stop("ingest") == 0
    assert not stack.healthy("ingest")
    assert send(stack, "brook", password, "wetwell/brook/telemetry", 0.8) == ""
    assert stack.stop("broker") == 0
    assert not stack.healthy("broker")
    stack.start("broker", "ingest")
    assert wait_for(lambda: levels(stack, "brook")) == [0.8]

    stack.db.stop()
    assert not any(map(stack.healthy, ("db", "ingest", "twin", "api")))
    stack.db.start()
    for name in ("db", *PARTS):
        stack.wait_until_healthy(name)


def test_a_monitor_sees_a_stopped_twin_through_the_api(stack):
    def fleet_status():
        return httpx.get(f"http://{stack.address('api', 8000)}/healthz/fleet", trust_env=False, timeout=30).status_code

    add_stations(stack, "weir")
    wait_for(lambda: fleet_status() == 200)
    assert stack.stop("twin") == 0
    wait_for(lambda: fleet_status() == 503)
    assert stack.healthy("api")
    assert "no twin worker is running" in get(stack, "/healthz")["problems"]
    stack.start("twin")
    wait_for(lambda: fleet_status() == 200)


def test_tls_for_stations_and_people(stack):
    require_program("caddy")
    stack.use("compose.yaml", "compose.tls.yaml", PUBLIC_URL="https://localhost", GRAFANA_URL="https://localhost:3443")
    certificate = self_signed(stack.path("setup", "/tls"))
    stack.run("setup")
    stack.stop("broker")
    stack.start("broker", "proxy")
    password, topic = add_stations(stack, "heath")["heath"], "wetwell/heath/telemetry"
    assert send(stack, "heath", password, topic, 1.1, "--cafile", certificate, port=8883) == ""
    assert wait_for(lambda: levels(stack, "heath")) == [1.1]

    token = re.search(r"token (\S+)", stack.run("setup", "secrets", "show").stdout)[1]
    with httpx.Client(verify=ssl.create_default_context(cafile=certificate), trust_env=False, timeout=30) as http:
        for host in ("localhost", "127.0.0.1"):
            origin = f"https://{host}:{stack.ports['proxy', 8443]}"
            assert http.get(f"{origin}/api/v1/stations").status_code == 401
            login = http.post(f"{origin}/api/v1/session", json={"token": token}, headers={"Origin": origin})
            assert "secure" in login.headers["set-cookie"].lower()
            assert "heath" in http.get(f"{origin}/api/v1/stations").text
        # No Grafana runs, so this shows only where the proxy looks for it.
        assert http.get(f"https://{stack.address('proxy', 3443)}/").status_code == 502
        wait_for(lambda: stack.address("grafana", 3000) in stack.log("proxy"))

    renewed = self_signed(certificate.parent)
    stack.run("setup")
    reload_broker(stack)
    assert send(stack, "heath", password, topic, 1.2, "--cafile", renewed, port=8883) == ""
    stack.stop("proxy")
    assert not stack.healthy("proxy")
    stack.wait_until_healthy("ingest")


def test_the_demo_refuses_a_real_deployment(stack):
    refusal = stack.run("demo", check=False)
    assert refusal.returncode == 2
    assert "--env-file demo.env" in refusal.stderr


def test_the_demo_publishes_simulated_stations_through_the_broker():
    with Stack(read_variables(DEPLOY / "demo.env")) as demo:
        demo.up("broker", "ingest", "api")
        logins = {file.name: file for file in demo.path("demo", "/logins").iterdir()}
        assert logins.keys() == {row["id"] for row in get(demo, "/api/v1/stations")}
        for id in logins.keys() - {"ferry-quay"}:  # one is enough, and this one reports every 30 s
            logins[id].unlink()
        assert not demo.healthy("demo")
        demo.start("demo")

        def received():
            token = demo.path("ingest", "/secrets/grafana-token").read_text()
            url = f"http://{demo.address('ingest', 8000)}/metrics"
            metrics = httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=30).text
            time.sleep(0.5)
            return float(re.search(r"(?m)^wetwell_ingest_batch_seconds_count (\S+)", metrics)[1])

        wait_for(received, timeout=120)
        assert "u'ferry-quay'" in demo.log("broker")
        assert get(demo, "/api/v1/rejects") == []
        assert all(row["simulated"] for row in get(demo, "/api/v1/stations"))
        rows = grafana_of(demo)[0].panel("wetwell-station", "Level", station="ferry-quay")
        assert rows[-1]["time"] - rows[0]["time"] > dt.timedelta(hours=23)
        assert demo.stop("demo") == 0


def test_the_systemd_unit_ingests_with_its_environment_file(stack):
    """The unit's command and variables, on the stack's secrets and servers. Its sandbox is not run."""
    unit = (DEPLOY / "systemd/wetwell@.service").read_text().replace("%i", "ingest")
    variables = dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", unit)) | read_variables(DEPLOY / "systemd/wetwell.env")
    for name, value in variables.items():
        value = value.replace("/etc/wetwell/secrets", str(stack.path("setup", "/secrets")))
        value = value.replace("/etc/wetwell/stations", str(stack.path("api", "/stations")))
        variables[name] = value.replace("127.0.0.1:1883", stack.address("broker", 1883))
    # The database is reached over TCP in place of its socket, and the port is the one that the health check asks.
    variables |= {"PGHOST": "127.0.0.1", "PGPORT": str(stack.db.port), "PGUSER": "wetwell"}
    variables |= {"PGPASSWORD": stack.path("db", "/secrets/wetwell-password").read_text()}
    variables |= {"WETWELL_PORT": str(stack.ports["ingest", 8000])}
    command = re.search(r"(?m)^ExecStart=(.*)", unit)[1].replace("/opt/wetwell/bin", str(BIN)).split()
    password = add_stations(stack, "yard")["yard"]
    stack.stop("ingest")
    assert send(stack, "yard", password, "wetwell/yard/telemetry", 0.7) == ""
    process = subprocess.Popen(command, env=variables)
    try:
        assert wait_for(lambda: levels(stack, "yard"), timeout=90) == [0.7]
        stack.wait_until_healthy("ingest")
    finally:
        process.terminate()
    assert process.wait(60) == 0
    stack.start("ingest")
