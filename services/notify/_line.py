"""A deadline for a whole call to an outside server. A socket's timeout is renewed by each byte, and DNS has none."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Self, TypeVar

_T = TypeVar("_T")


class Line:
    """Leaving it cuts the connections made through `connect`, and so ends any call that was given up."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sockets: list[socket.socket] = []
        self._is_cut = False

    def within(self, deadline_s: float, call: Callable[[], _T]) -> _T:
        """Raises TimeoutError when the time is up, wherever the call has got to."""
        outcome: Future[_T] = Future()

        def run() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=run, name="outside call", daemon=True).start()
        if not wait([outcome], deadline_s).done or isinstance(outcome.exception(), TimeoutError):
            raise TimeoutError(None, f"no whole answer in {deadline_s:g} s")
        return outcome.result()

    def connect(self, address: tuple[str, int], timeout_s: float, *_: object) -> socket.socket:
        made = socket.create_connection(address, timeout_s)
        with self._lock:
            if self._is_cut:
                made.close()
                raise TimeoutError
            self._sockets.append(made.dup())  # TLS takes the original over
        return made

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._is_cut = True
        for each in self._sockets:
            with each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
