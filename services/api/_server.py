"""Uvicorn on a thread, so that the process decides about signals."""

import errno
import socket
import threading
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI

from ingest import InputError

_SHUTDOWN_S = 3


class HttpServer:
    """Takes its port when it is made, so that a clash shows before anything else has started. Port 0 picks one."""

    def __init__(self, host: str, port: int) -> None:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host or "127.0.0.1", port), family=family)
        except (OSError, OverflowError, TypeError) as error:
            if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
                raise InputError(f"Port {port} is in use. Stop what has it, or choose another with --port.") from None
            raise InputError(
                f"Cannot listen on {host}:{port}: {error}. "
                "Give --host an address of this machine, and --port a number from 1024 to 65535."
            ) from None
        # asyncio does this only for sockets that it makes; without it, each reply on a kept connection waits 40 ms.
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address, port = self._listener.getsockname()[:2]
        self.is_loopback = ip_address(address).is_loopback
        address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
        self.url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    def start(self, app: FastAPI) -> None:
        """Returns once requests are answered."""
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=_SHUTDOWN_S
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([self._listener],), name="http", daemon=True)
        self._running = server, thread
        thread.start()
        while not server.started:
            thread.join(0.01)
            if not thread.is_alive():
                raise RuntimeError("the HTTP server did not start")

    def stop(self) -> None:
        if self._running is not None:
            server, thread = self._running
            server.should_exit = True
            thread.join(_SHUTDOWN_S + 1)  # a request may be held up in the database
        self._listener.close()
