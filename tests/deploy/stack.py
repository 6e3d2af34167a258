"""The compose files' services as processes, with no Docker.

Commands, variables, users and health checks are read from the files. A container's paths become those of its volumes
in a temporary folder, and its addresses become free ports on loopback.
"""

import os
import pwd
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import yaml

from tests.support import Timescale, require_program, wait_for

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
BIN = Path(sys.executable).parent
IS_ROOT = os.geteuid() == 0

_PORTS = {
    "db": [5432],
    "broker": [1883, 8883],
    "ingest": [8000],
    "twin": [8000],
    "api": [8000],
    "grafana": [3000],
    "proxy": [8443, 3443, 2080],
}


def read_variables(path):
    return dict(re.findall(r"(?m)^(\w+)=(.*)$", path.read_text()))


def dockerfile(instruction):
    return re.findall(rf"(?m)^{instruction} (.*)$", (DEPLOY / "Dockerfile").read_text())[-1]


def load_services(files=("compose.yaml",), variables=None):
    """Later files replace a command, add to other lists, and update mappings."""
    services = {}
    for file in files:
        for name, more in _interpolated(yaml.safe_load((DEPLOY / file).read_text()), variables or {})[
            "services"
        ].items():
            service = services.setdefault(name, {})
            for key, value in more.items():
                if key in service and isinstance(value, dict):
                    value = service[key] | value
                elif key in service and isinstance(value, list) and key != "command":
                    value = service[key] + value
                service[key] = value
    return services


def _interpolated(node, variables):
    def value_of(match):
        name, how, default = match.groups()
        if name is None:
            return "$"
        if name in variables and (variables[name] or how == "-"):
            return variables[name]
        assert how != ":?", f"{name}: {default}"
        return default

    if isinstance(node, dict):
        return {key: _interpolated(value, variables) for key, value in node.items()}
    if isinstance(node, list):
        return [_interpolated(value, variables) for value in node]
    return re.sub(r"\$\$|\$\{(\w+)(:-|-|:\?)([^}]*)\}", value_of, node) if isinstance(node, str) else node


@cache
def _others_can_run_wetwell():
    try:
        return not subprocess.run(
            [BIN / "wetwell", "--version"], user=10001, group=10001, capture_output=True
        ).returncode
    except PermissionError:
        return False


class Database(Timescale):
    """Stands for the image: its server, with the service's options, its first-start script and its password rule."""

    def set_up(self, service, secrets):
        self._settings += tuple(each for each in service["command"][1:] if each != "-c")
        self._settings += ("timescaledb.license=apache",)  # Debian has no other edition
        self.start()
        rules = "host all postgres 127.0.0.1/32 trust\nhost all all all scram-sha-256\n"
        self._run("tee", self._folder / "pg_hba.conf", stdin=rules.encode())
        self.execute("SELECT pg_reload_conf()")
        self.run_script(service, secrets)

    def run_script(self, service, secrets):
        # The server may be in a chroot, so its secrets are copied in.
        for file in secrets.iterdir():
            self._run("tee", self._folder / file.name, stdin=file.read_bytes())
        [script] = [each.partition(":")[0] for each in service["volumes"] if ":/docker-entrypoint-initdb.d/" in each]
        text = (DEPLOY / script).read_text().replace("/secrets/", f"{self._folder}/")
        self.program("psql", "-X", "-v", "ON_ERROR_STOP=1", self.url(), stdin=text.encode())

    def remove(self):
        self.__exit__()


class Stack:
    """Under root, each process runs as its container's user, if that user can reach the program."""

    def __init__(self, variables=None):
        self.variables = variables or {}
        self.services = load_services(variables=self.variables)
        self.db = Database()
        self._processes = {}
        self._cleanup = ExitStack()
        self.ports = {(name, port): self._reserve_port() for name, ports in _PORTS.items() for port in ports}
        self.db.port = self.ports["db", 5432]
        # Not under pytest's own folder, which other users cannot enter.
        self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wetwell-stack-")))
        self.folder.chmod(0o755)
        # setup has each volume of secrets in one folder.
        mounts = (each.split(":") for each in self.services["setup"]["volumes"])
        self._volumes = {source: self.folder / target[1:] for source, target, *_ in mounts if source[0] != "."}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._cleanup:
            for process in self._processes.values():
                process.kill()
                process.wait(30)

    def use(self, *files, **variables):
        self.services = load_services(files, self.variables | variables)

    def up(self, *names):
        self.run("setup")
        self._cleanup.callback(self.db.remove)
        self.db.set_up(self.services["db"], self.path("db", "/secrets"))
        self.start(*names)

    def start(self, *names):
        for name in names:
            for needed, terms in self.services[name]["depends_on"].items():
                if terms["condition"] == "service_healthy":
                    self.wait_until_healthy(needed)
            with (self.folder / f"{name}.log").open("ab") as log:
                self._processes[name] = subprocess.Popen(**self._call(name, self.command(name)), stdout=log, stderr=log)
        for name in names:
            self.wait_until_healthy(name)

    def stop(self, name):
        """Returns the exit status."""
        self._processes[name].terminate()
        status = self._processes[name].wait(60)
        del self._processes[name]
        return status

    def signal(self, name, number):
        self._processes[name].send_signal(number)

    def command(self, name, arguments=()):
        service = self.services[name]
        entrypoint = yaml.safe_load(dockerfile("ENTRYPOINT")) if self._is_ours(name) else []
        return [*service.get("entrypoint", entrypoint), *(arguments or service.get("command", ()))]

    def run(self, name, *arguments, check=True):
        """As `docker compose run`."""
        return self.exec(name, self.command(name, arguments), check=check)

    def exec(self, name, command, *, check=True):
        done = subprocess.run(**self._call(name, command), capture_output=True, text=True, timeout=120)
        assert not (check and done.returncode), done.stderr
        return done

    def healthy(self, name):
        form, *command = self.services[name]["healthcheck"]["test"]
        if name == "db":
            try:
                return bool(self.db.program(*(self.localized(name, word) for word in command)))
            except AssertionError:
                return False
        return not self.exec(name, {"CMD": command, "CMD-SHELL": ["sh", "-c", *command]}[form], check=False).returncode

    def wait_until_healthy(self, name):
        def check():
            if process := self._processes.get(name):
                try:
                    process.wait(0.5)
                except subprocess.TimeoutExpired:
                    pass
                else:
                    raise AssertionError(f"{name} ended:\n{self.log(name)}")
            return self.healthy(name)

        wait_for(check, timeout=180, what=f"{name} to be healthy")

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def address(self, name, port):
        return f"127.0.0.1:{self.ports[name, port]}"

    def path(self, name, inside):
        return Path(self.localized(name, inside))

    def localized(self, name, text, mounts=None):
        changes = {target: str(path) for target, path in (mounts or self._mounts(name)).items()}
        changes |= {f"{host}:{port}": self.address(host, port) for host, port in self.ports}
        changes |= {str(port): str(free) for (host, port), free in self.ports.items() if host == name}
        changes |= {"0.0.0.0": "127.0.0.1"}
        if name == "broker":
            changes |= {f"listener {port}": f"listener {self.ports[name, port]} 127.0.0.1" for port in _PORTS[name]}
        anything = "|".join(map(re.escape, sorted(changes, key=len, reverse=True)))
        return re.sub(rf"(?<![\w.])({anything})(?![\w-])", lambda match: changes[match[0]], text)

    def _reserve_port(self):
        """Bound but not listening: its service can take it, and no other test is given it in the meantime."""
        holder = self._cleanup.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def _mounts(self, name):
        service, mounts, to_copy = self.services[name], {}, []
        for source, target, *_ in (each.split(":") for each in service["volumes"]):
            if source[0] == ".":
                mounts[target] = path = self.folder / "binds" / re.sub(r"\W", "_", source)
                if not path.exists():
                    to_copy.append((DEPLOY / source, path))
            else:
                mounts[target] = path = self._volumes.get(source, self.folder / "volumes" / source)
                if not path.exists():
                    self._new_folder(path, None if source in self._volumes else name)
        if name == "setup":
            mounts["/secrets"] = self.folder / "secrets"
        for target in service.get("tmpfs", ()):
            mounts[target] = path = self.folder / "tmpfs" / name
            self._new_folder(path, name)
        for source, path in to_copy:
            self._new_folder(path, None)
            # What a developer keeps in the folders that git ignores is no part of a test.
            if source.is_dir() and source.name not in ("notify", "tls") and source != DEPLOY / "stations":
                for file in filter(Path.is_file, source.rglob("*")):
                    copy = path / file.relative_to(source)
                    self._new_folder(copy.parent, None)
                    copy.write_text(self.localized(name, file.read_text(), mounts))
                    copy.chmod(0o644)
        return mounts

    def _new_folder(self, path, owner):
        for each in (*reversed(path.relative_to(self.folder).parents), path):
            if not (self.folder / each).exists():
                (self.folder / each).mkdir()
                (self.folder / each).chmod(0o755)
        if owner and (user := self._user(owner)):
            shutil.chown(path, user["user"], user["group"])

    def _is_ours(self, name):
        return self.services[name]["image"] == self.services["setup"]["image"]

    def _user(self, name):
        if not IS_ROOT or (self._is_ours(name) and not _others_can_run_wetwell()):
            return {}
        user, group = map(int, self.services[name].get("user", dockerfile("USER")).split(":"))
        return {"user": user, "group": group, "extra_groups": []}

    def _call(self, name, command):
        if not IS_ROOT:
            command = [re.sub(r"(?<=^--owner=)(\w+)=\d+", rf"\1={pwd.getpwuid(os.geteuid())[0]}", w) for w in command]
        program = BIN / command[0] if command[0] in ("wetwell", "python") else require_program(command[0])
        variables = {key: self.localized(name, value) for key, value in self.services[name]["environment"].items()}
        return {
            "args": [program, *(self.localized(name, word) for word in command[1:])],
            "env": {"PATH": os.environ["PATH"], **variables},
            "cwd": self.folder,
            **self._user(name),
        }
