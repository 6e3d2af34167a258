"""One HTTP request, within a deadline."""

import ssl
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any
from urllib.error import URLError
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request, UnknownHandler

from services.notify._failure import DeliveryError, explain
from services.notify._line import Line

_DEADLINE_S = 10.0


class _OnLine(HTTPHandler, HTTPSHandler):
    def __init__(self, line: Line, tls: ssl.SSLContext | None) -> None:
        HTTPSHandler.__init__(self, context=tls)
        self._line = line

    def do_open(self, http_class: Any, req: Request, **arguments: Any) -> HTTPResponse:
        def connection(*place: Any, **options: Any) -> HTTPConnection:
            made: HTTPConnection = http_class(*place, **options)
            made._create_connection = self._line.connect  # type: ignore[attr-defined]
            return made

        return super().do_open(connection, req, **arguments)


def exchange(who: str, request: Request, tls: ssl.SSLContext | None, read_bytes: int = 0) -> tuple[int, bytes]:
    """The status, and at most so much of the body. `who` names the server in an error.

    A redirect is not followed: that would turn a POST into a GET, and a login page would pass for a delivery.
    """
    request.add_header("User-Agent", "wetwell")
    line, opener = Line(), OpenerDirector()
    for handler in (ProxyHandler(), UnknownHandler(), _OnLine(line, tls)):
        opener.add_handler(handler)

    def call() -> tuple[int, bytes]:
        with opener.open(request, timeout=_DEADLINE_S) as response:
            return response.status, response.read(read_bytes) if read_bytes else b""

    try:
        with line:
            return line.within(_DEADLINE_S, call)
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise DeliveryError(f"{who} was not reached: {explain(cause)}") from None


def deliver(who: str, request: Request, tls: ssl.SSLContext | None) -> None:
    status, _ = exchange(who, request, tls)
    if status // 100 != 2:
        raise DeliveryError(f"{who} answered HTTP {status}")
