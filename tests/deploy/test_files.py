"""What the files in deploy/ promise, where only an engine or systemd could show it."""

import re
import shutil
import subprocess
import tomllib

import pytest
import yaml

from tests.deploy.stack import BIN, DEPLOY, ROOT, dockerfile, load_services
from tests.support import require_program

FILES = ("compose.yaml", "compose.tls.yaml")
SERVICES = load_services(FILES, {"PUBLIC_URL": "https://a.example", "GRAFANA_URL": "https://b.example"})
DAEMONS = sorted(SERVICES.keys() - {"setup"})


def user_of(name):
    return SERVICES[name].get("user", dockerfile("USER")).partition(":")[0]


def mounts_of(name):
    return [each.split(":") for each in SERVICES[name]["volumes"]]


@pytest.mark.parametrize("name", DAEMONS)
def test_each_service_is_pinned_watched_restarted_and_not_root(name):
    service = SERVICES[name]
    assert service["image"] == SERVICES["setup"]["image"] or re.search(r":\d+\.\d+\.\d+", service["image"])
    assert service["healthcheck"]["test"]
    assert service["restart"] == "unless-stopped"
    assert int(user_of(name)) > 0
    assert not [key for key in service["environment"] if re.search("(PASSWORD|TOKEN.*|KEY)(?<!_FILE)$", key)]


@pytest.mark.parametrize("name", DAEMONS)
def test_each_service_owns_the_secrets_that_it_mounts(name):
    owners = dict(word.split("=")[1:] for word in SERVICES["setup"]["command"][2:])
    parts = {source: target.removeprefix("/secrets/") for source, target, *_ in mounts_of("setup")}
    mounted = {(owners[parts[source]], *mode) for source, _, *mode in mounts_of(name) if source.endswith("-secrets")}
    assert mounted == {(user_of(name), "ro")}


def test_only_tls_is_published_beyond_loopback_and_the_database_not_at_all():
    ports = {port for service in SERVICES.values() for port in service.get("ports", ())}
    assert {port for port in ports if not port.startswith("127.0.0.1:")} == {"8883:8883", "443:8443", "3443:3443"}
    assert "ports" not in SERVICES["db"]
    networks = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["networks"]
    assert all(networks[name].get("internal") for name in SERVICES["db"]["networks"])


def test_each_mount_is_a_volume_a_shipped_path_or_the_users_own():
    volumes = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["volumes"]
    own = {f".{line.rstrip('/')}" for line in (DEPLOY / ".gitignore").read_text().split()}
    sources = {mount[0] for name in SERVICES for mount in mounts_of(name)}
    assert {source for source in sources if source[0] != "."} == volumes.keys()
    assert [source for source in sources - own if source[0] == "." and not (DEPLOY / source).exists()] == []


def test_grafana_finds_its_dashboards_where_they_are_mounted():
    mounted = {target: DEPLOY / source for source, target, *_ in mounts_of("grafana")}
    [providers] = mounted["/etc/grafana/provisioning"].glob("dashboards/*.y*ml")
    [provider] = yaml.safe_load(providers.read_text())["providers"]
    folder, _, home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"].rpartition("/")
    assert folder == provider["options"]["path"]
    assert (mounted[folder] / home).is_file()


def test_the_example_lists_every_setting_with_its_default():
    text = "".join((DEPLOY / file).read_text() for file in FILES)
    used = set(re.findall(r"\$\{(\w+):?-([^}]*)\}", text)) - {("SIMULATED", "false"), ("NOTIFY", "")}
    listed = set(re.findall(r"(?m)^#(\w+)=(.*)", (DEPLOY / "env.example").read_text()))
    assert used <= listed
    assert {name for name, _ in listed - used} == {"NOTIFY", "COMPOSE_FILE"}


def test_the_image_is_built_from_all_that_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], project["project"]["readme"]}
    allowed = set(re.findall(r"(?m)^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text()))
    assert allowed == needed | {"pyproject.toml", "constraints.txt", "LICENSE"}


def test_every_part_is_told_of_the_routes_and_restarted_without_limit():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert all("WETWELL_NOTIFY" in services[part]["environment"] for part in ("ingest", "twin", "api"))
    unit = (DEPLOY / "systemd/wetwell@.service").read_text().splitlines()
    assert {"Restart=always", "StartLimitIntervalSec=0"} <= set(unit)


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    shutil.copytree(DEPLOY / "systemd", tmp_path, dirs_exist_ok=True)
    unit = tmp_path / "wetwell@.service"
    unit.write_text(unit.read_text().replace("/opt/wetwell/bin", str(BIN)))
    command = [require_program("systemd-analyze"), "verify", tmp_path / "wetwell.target", unit]
    done = subprocess.run(command, capture_output=True, text=True)
    # A misspelt key is only a warning. Other lines may be about the machine's own units.
    assert (done.returncode, [line for line in done.stderr.splitlines() if "wetwell" in line]) == (0, [])


def test_a_plain_host_keeps_no_path_of_the_image():
    files = [DEPLOY / "mosquitto/mosquitto.conf", DEPLOY / "mosquitto/tls/mosquitto.conf"]
    text = subprocess.check_output(["sed", "-f", DEPLOY / "systemd/mosquitto-paths.sed", *files], text=True)
    assert " /mosquitto" not in text
    assert re.findall(r"(?m)^(?:listener|include_dir) (.*)", text) == ["1883 127.0.0.1", "8883"]
