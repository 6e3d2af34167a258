"""How to be let in at the broker. Files are read for each connection, so a renewed secret needs no restart."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NoReturn

from ingest import InputError
from ingest._text import read_bytes

_MAX_CREDENTIAL_BYTES = 65_535


@dataclass(frozen=True, kw_only=True)
class Access:
    """`ca` replaces the system's authorities. `cert` may hold its own key. With no `version`, 5 is tried first.

    `alpn` is the protocol that TLS asks for by name, where a port serves more than MQTT.
    """

    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    version: Literal["5", "3.1.1"] | None = None
    alpn: str | None = None

    def read_password(self) -> str | None:
        if self.password_file is None:
            return self.password
        data = read_bytes(self.password_file, _MAX_CREDENTIAL_BYTES)
        try:
            lines = data.decode("utf-8-sig").strip("\r\n").splitlines()
        except UnicodeDecodeError:
            lines = []
        if len(lines) != 1:
            raise InputError(f"{self.password_file}: must hold the broker's password on one line, in UTF-8")
        return lines[0]

    def tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca)
        except OSError as error:
            raise InputError(f"{self.ca}: {_fault(error)}. Give --broker-ca a file of PEM certificates") from None
        if self.cert is not None:
            try:
                context.load_cert_chain(self.cert, self.key, password=self._refuse_passphrase)
            except OSError as error:
                files = f"{self.cert}, {self.key}" if self.key else self.cert
                raise InputError(
                    f"{files}: {_fault(error)}. Give --broker-cert a PEM certificate, and --broker-key its key"
                ) from None
        if self.alpn:
            context.set_alpn_protocols([self.alpn])
        return context

    def _refuse_passphrase(self) -> NoReturn:
        # OpenSSL would ask for it at the terminal, and a service has none.
        raise InputError(f"{self.key or self.cert}: the key has a passphrase. Remove it with `openssl pkey`")


def _fault(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return "the key is another certificate's" if error.reason == "KEY_VALUES_MISMATCH" else "cannot be used for TLS"
    return f"cannot be read ({error.strerror})"
