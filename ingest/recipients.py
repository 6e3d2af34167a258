"""The file that says who is told of alarms. It may hold secrets, so no error repeats an address or a line of it."""

import base64
import re
import ssl
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ingest._config.keys import BadValueError, Keys, Reader, at, between, quantity, read_table
from ingest._errors import InputError
from ingest._text import as_utf8, read_bytes

__all__ = ["DOMAIN_NAME", "DeadMansSwitch", "MailServer", "OAuthClient", "Route", "load_routes", "load_switch"]

_FILE_LIMIT_BYTES = 1 << 20
_LEAST_KEY_BYTES = 24
_DAY_S = 86_400
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_ADDRESS = r"[A-Za-z0-9._%+'-]+@[A-Za-z0-9.-]+"
_LOOPBACK = r"localhost|::1|127(\.[0-9]+){3}"
DOMAIN_NAME = r"([A-Za-z0-9][A-Za-z0-9-]*\.)+[A-Za-z][A-Za-z0-9-]*"


@dataclass(frozen=True, kw_only=True)
class OAuthClient:
    token_url: str
    client_id: str
    client_secret: str = field(repr=False)
    scope: str = "https://outlook.office365.com/.default"
    tls: ssl.SSLContext | None = None


@dataclass(frozen=True, kw_only=True)
class DeadMansSwitch:
    """An outside monitor that raises its own alarm when the heartbeat to `url` stops."""

    url: str = field(repr=False)
    every_s: float = 60.0
    tls: ssl.SSLContext | None = None


@dataclass(frozen=True, kw_only=True)
class MailServer:
    host: str
    port: int
    sender: str
    security: str
    username: str | None = None
    password: str = field(default="", repr=False)
    tls: ssl.SSLContext | None = None
    ehlo_name: str | None = None
    oauth: OAuthClient | None = None


@dataclass(frozen=True, kw_only=True)
class Route:
    """Either `email` and `server`, or `webhook` and its signing `key`."""

    name: str
    severities: tuple[str, ...] = ("critical", "warning")
    after_s: float = 0.0
    repeat_s: float | None = None
    email: tuple[str, ...] = ()
    server: MailServer | None = None
    webhook: str = field(default="", repr=False)
    key: bytes = field(default=b"", repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def recipients(self) -> tuple[str | None, ...]:
        """A webhook's is None."""
        return self.email or (None,)


def load_routes(path: Path) -> list[Route]:
    """The files that it names are relative to it, and are read now."""
    return _load(path)[0]


def load_switch(path: Path) -> DeadMansSwitch | None:
    """The same file's [heartbeat], if it has one."""
    return _load(path)[1]


def _load(path: Path) -> tuple[list[Route], DeadMansSwitch | None]:
    data, assumed_code_page = as_utf8(read_bytes(path, _FILE_LIMIT_BYTES), str(path))
    if assumed_code_page and not re.sub(rb"#.*", b"", data).isascii():
        raise InputError(f"{path}: the file is not UTF-8, so its names may be garbled. Save it as UTF-8")
    try:
        document = tomllib.loads(re.sub(r"\r+\n?", "\n", data.decode().replace("\u00a0", " ")))
    except (ValueError, RecursionError) as error:
        place = "".join(re.findall(r" ?\(at line \d+, column \d+\)$", str(error)))
        raise InputError(f'{path}: not valid TOML{place}. Write each key once, as key = "value"') from None
    try:
        return _read(document, path.parent)
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read(document: dict[str, Any], folder: Path) -> tuple[list[Route], DeadMansSwitch | None]:
    keys: Keys = {
        "smtp": ("server", lambda table: _server(table, folder)),
        "heartbeat": ("switch", lambda table: _switch(table, folder)),
        "routes": ("routes", _same),
    }
    top = read_table(document, keys)
    if not isinstance(tables := top.get("routes"), list) or not tables:
        raise BadValueError("names nobody. Add a [[routes]] table")
    routes: list[Route] = []
    for number, table in enumerate(tables, 1):
        with at(f"routes[{number}]"):
            route = _route(table, top.get("server"), folder)
            if any(route.name == other.name for other in routes):
                raise BadValueError(f"{route.name!r} is taken. Give each route its own name", "name")
            routes.append(route)
    return routes, top.get("switch")


def _server(table: object, folder: Path) -> MailServer:
    keys: Keys = {
        "host": ("host", _text(r"[A-Za-z0-9.:_-]+", "a host's name or address")),
        "port": ("port", _port),
        "from": ("sender", _address),
        "security": ("security", _text("|".join(_PORTS), "starttls, tls or none")),
        "username": ("username", _text("[ -~]+", "ASCII text")),
        "password_file": ("password", _file(folder, _password)),
        "ca_file": ("tls", _file(folder, _authorities)),
        "ehlo_name": ("ehlo_name", _ehlo_name),
        "oauth": ("oauth", lambda table: _oauth(table, folder)),
    }
    fields = read_table(table, keys)
    fields.setdefault("port", _PORTS[fields.setdefault("security", "starttls")])
    if not {"host", "sender"} <= fields.keys():
        raise BadValueError("needs `host` and `from`. Add them")
    if "oauth" in fields:
        if "password" in fields:
            raise BadValueError("has both `password_file` and [smtp.oauth]. Keep one")
        fields.setdefault("username", fields["sender"])
    elif ("username" in fields) != ("password" in fields):
        raise BadValueError("`username` and `password_file` go together. Give both, or neither")
    if "username" in fields and fields["security"] == "none":
        raise BadValueError("a password or token is never sent in the clear. Use starttls or tls", "security")
    return MailServer(**fields)


def _oauth(table: object, folder: Path) -> OAuthClient:
    keys: Keys = {
        "token_url": ("token_url", _url),
        "client_id": ("client_id", _text("[!-~]+", "the application's id")),
        "client_secret_file": ("client_secret", _file(folder, _password)),
        "scope": ("scope", _text("[ -~]+", "ASCII text")),
        "ca_file": ("tls", _file(folder, _authorities)),
    }
    fields = read_table(table, keys)
    if not {"token_url", "client_id", "client_secret"} <= fields.keys():
        raise BadValueError("needs `token_url`, `client_id` and `client_secret_file`. Add them")
    place = urlsplit(fields["token_url"])
    if place.scheme == "http" and not re.fullmatch(_LOOPBACK, place.hostname):
        raise BadValueError("a secret is never sent in the clear. Use https://", "token_url")
    return OAuthClient(**fields)


def _switch(table: object, folder: Path) -> DeadMansSwitch:
    keys: Keys = {
        "url": ("url", _url),
        "every": ("every_s", quantity("s", between(5, 3600, "s"))),
        "ca_file": ("tls", _file(folder, _authorities)),
    }
    fields = read_table(table, keys)
    if "url" not in fields:
        raise BadValueError("needs the monitor's `url`. Add it")
    return DeadMansSwitch(**fields)


def _route(table: object, server: MailServer | None, folder: Path) -> Route:
    keys: Keys = {
        "name": ("name", _text(r"[^\x00-\x1f\x7f-\x9f]{1,64}", "one line of 1 to 64 characters")),
        "severities": ("severities", _some(_text("critical|warning", "critical or warning"))),
        "after": ("after_s", quantity("s", between(0, 7 * _DAY_S, "s"))),
        "repeat": ("repeat_s", quantity("s", between(60, 7 * _DAY_S, "s"))),
        "email": ("email", _some(_address)),
        "webhook": ("webhook", _url),
        "secret_file": ("key", _file(folder, _key)),
        "ca_file": ("tls", _file(folder, _authorities)),
    }
    fields = read_table(table, keys)
    if "name" not in fields:
        raise BadValueError('needs a name. Add one, as name = "duty"')
    if ("email" in fields) == ("webhook" in fields):
        raise BadValueError("needs either `email` or `webhook`. For both, write two routes")
    if ("webhook" in fields) != ("key" in fields):
        raise BadValueError("`webhook` and `secret_file` go together. Give both, or neither")
    if "email" in fields and (server is None or "tls" in fields):
        raise BadValueError("mail needs an [smtp] table, which holds any `ca_file` too")
    return Route(**fields, server=server if "email" in fields else None)


def _same(value: object) -> object:
    return value


def _text(pattern: str, wording: str) -> Reader:
    def read(value: object) -> str:
        if not isinstance(value, str) or not re.fullmatch(pattern, value.strip()):
            raise BadValueError(f"must be {wording}, in quotes")
        return value.strip()

    return read


_address = _text(_ADDRESS, "a bare mail address, such as duty@example.org")
_ehlo_name = _text(
    rf"{DOMAIN_NAME}|\[([0-9]{{1,3}}(\.[0-9]{{1,3}}){{3}}|IPv6:[0-9A-Fa-f:.]+)\]",
    "a full domain name, such as scada.example.org, or an address in brackets, such as [192.0.2.1]",
)


def _some(read_one: Reader) -> Reader:
    def read(value: object) -> tuple[object, ...]:
        if value == []:
            raise BadValueError("is empty. Give one value or more")
        return tuple(dict.fromkeys(map(read_one, value if isinstance(value, list) else [value])))

    return read


def _port(value: object) -> int:
    if not re.fullmatch("[0-9]{1,5}", str(value)) or not 0 < int(str(value)) < 65_536:
        raise BadValueError("must be a whole number from 1 to 65535")
    return int(str(value))


def _url(value: object) -> str:
    url: str = _text("https?://[!-~]+", "an http:// or https:// address with no spaces")(value)
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0 and "@" not in parts.netloc:
            return url
    except ValueError:
        pass
    raise BadValueError("needs a host, with no user name or password before it. Check the address")


def _file(folder: Path, read_text: Callable[[str], object]) -> Reader:
    def read(value: object) -> object:
        try:
            data, _ = as_utf8(read_bytes(folder / str(value), _FILE_LIMIT_BYTES), "")
        except (InputError, ValueError):
            # The value is not repeated: it may be the secret itself, put here by mistake.
            raise BadValueError("names no text file that can be read. Check the path and its permissions") from None
        return read_text(data.decode().strip("\r\n"))

    return read


def _password(text: str) -> str:
    if not re.fullmatch("[ -~]+", text):
        raise BadValueError("the file must hold the password on one line, in ASCII")
    return text


def _key(text: str) -> bytes:
    try:
        key = base64.b64decode(text.strip().removeprefix("whsec_"), validate=True)
    except ValueError:
        key = b""
    if len(key) < _LEAST_KEY_BYTES:
        raise BadValueError("the file must hold 24 bytes or more in base64. Make it with `openssl rand -base64 32`")
    return key


def _authorities(text: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cadata=text.encode("ascii", "ignore").decode() or "none")
    except (ssl.SSLError, ValueError):
        raise BadValueError("the file must hold PEM certificates") from None
