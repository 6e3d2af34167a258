"""Where the broker is."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import SplitResult, unquote, urlsplit

from ingest import InputError
from ingest.mqtt._access import Access

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_HTTPS_PORT = 443


@dataclass(frozen=True)
class Address:
    """Safe to log: neither str nor repr shows the credentials. Only a WebSocket has a `path`, with any query."""

    host: str
    port: int
    tls: bool
    access: Access
    path: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme = ("ws" if self.path else "mqtt") + ("s" if self.tls else "")
        return f"{scheme}://{host}:{self.port}{(self.path or '').partition('?')[0]}"


def parse_address(url: str, access: Access | None = None) -> Address:
    """Raises InputError for whatever can be seen to be wrong without connecting."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise _bad_url("has a host or port that cannot be read") from None
    if parts.scheme not in _DEFAULT_PORTS:
        raise _bad_url("does not start with mqtt://, mqtts://, ws:// or wss://")
    if not parts.hostname or " " in parts.hostname:
        raise _bad_url("names no valid host")
    if port == 0:
        raise _bad_url("has port 0")
    path = _path(parts)
    access = access or Access()
    if parts.password and not (parts.username or access.username):
        raise _bad_url("has a password but no user")
    if parts.username and access.username:
        raise InputError("The broker's user is given both in the URL and by --broker-username. Keep one.")
    if sum(map(bool, (parts.password, access.password, access.password_file))) > 1:
        raise InputError(
            "The broker's password is given twice. Keep one of the URL, WETWELL_BROKER_PASSWORD and "
            "--broker-password-file."
        )
    access = replace(
        access,
        username=unquote(parts.username or "") or access.username or None,
        password=unquote(parts.password or "") or access.password or None,
    )
    if parts.scheme == "mqtts" and port == _HTTPS_PORT and not access.alpn:
        # AWS IoT has a name of its own for clients that bring a certificate.
        at_aws = access.cert and parts.hostname.endswith((".amazonaws.com", ".amazonaws.com.cn"))
        access = replace(access, alpn="x-amzn-mqtt-ca" if at_aws else "mqtt")
    tls = parts.scheme in ("mqtts", "wss")
    address = Address(parts.hostname, port or _DEFAULT_PORTS[parts.scheme], tls, access, path)
    _check_access(address)
    return address


def _path(parts: SplitResult) -> str | None:
    if parts.scheme in ("mqtt", "mqtts"):
        if parts.path.strip("/") or parts.query or parts.fragment:
            raise _bad_url("goes on after the host and port")
        return None
    path = (parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else "")
    # What comes before an @ may be the end of a password.
    if parts.fragment or not re.fullmatch(r"[!-~]+", path) or "@" in path:
        raise _bad_url("has a path with @, #, a space or a letter that needs percent-encoding")
    return path


def _check_access(address: Address) -> None:
    access = address.access
    if access.read_password() and not access.username:
        raise InputError("The broker's password needs a user: give --broker-username.")
    if access.key and not access.cert:
        raise InputError("--broker-key needs its certificate: give --broker-cert.")
    if access.alpn and not re.fullmatch(r"[!-~]{1,255}", access.alpn):
        raise InputError("--broker-alpn must be one name in ASCII, such as mqtt or x-amzn-mqtt-ca.")
    if address.tls:
        access.tls_context()
    elif access.ca or access.cert or access.alpn:
        plain = "ws" if address.path else "mqtt"
        raise InputError(
            f"Certificates or ALPN are given, but {plain}:// is not encrypted. Start the broker URL with {plain}s://."
        )


def _bad_url(fault: str) -> InputError:
    # No part of the URL is quoted: in a malformed one, any part may be the password.
    return InputError(
        f"The broker URL {fault}. Write it as mqtt://host:1883, mqtts://user:password@host:8883 or "
        "wss://host:443/mqtt, with any / ? # in the password as %2F %3F %23."
    )
