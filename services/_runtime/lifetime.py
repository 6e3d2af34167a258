"""A service as a whole process: signals, threads that die, and an exit that nothing can hold up."""

import faulthandler
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Protocol

_STOPS_IN_S = 24.0
_FROZEN_S = 180.0
_TICK_S = 0.1
# A thread that comes back from the database waits this long for a busy one, many times in each batch and each look.
_SWITCH_S = 0.001
_BROKEN = 1
_STDERR = 2

_log = logging.getLogger(__name__)


class Runnable(Protocol):
    def start(self) -> None: ...
    def give_up_starting(self) -> None: ...
    def stop(self) -> None: ...
    def note_death(self, thread: str, error: BaseException | None) -> None: ...
    def reason_to_exit(self) -> str | None: ...


def run_until_signalled(service: Runnable, on_ready: Callable[[], object]) -> None:
    """Start, and stop on SIGTERM or SIGINT. A second signal has its usual effect. A service that breaks exits with 1.

    The main thread only waits, since a signal's handler cannot run while that thread is held up in the database.
    """
    usual = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    log_crash = threading.excepthook
    signalled = False

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        nonlocal signalled  # not an Event: its lock may be held by the code that the signal interrupts
        signalled = True
        restore()

    def on_crash(crash: threading.ExceptHookArgs) -> None:
        log_crash(crash)
        service.note_death(crash.thread.name if crash.thread else "?", crash.exc_value)

    for number in usual:
        signal.signal(number, on_signal)
    threading.excepthook = on_crash
    sys.setswitchinterval(_SWITCH_S)
    starting, status = _in_background("start", service.start), 0
    try:
        while not signalled and not wait([starting], _TICK_S).done:
            pass
        if not signalled:
            starting.result()
            gc.freeze()  # looking through all that is loaded by now would hold up every thread for 100 ms or more
            on_ready()
            status = _watch(service, lambda: signalled)
    finally:
        restore()
        _stop(service, starting, status)
        threading.excepthook = log_crash


def _watch(service: Runnable, is_signalled: Callable[[], bool]) -> int:
    renew_s = 0.0
    try:
        while not is_signalled():
            if time.monotonic() > renew_s:
                # This one needs no interpreter, so it also ends a process in which one call holds up every thread.
                faulthandler.dump_traceback_later(_FROZEN_S, exit=True, file=_STDERR)
                renew_s = time.monotonic() + _FROZEN_S / 10
            if reason := service.reason_to_exit():
                _log.critical("Exiting, to be restarted, as %s", reason)
                return _BROKEN
            time.sleep(_TICK_S)
        return 0
    finally:
        faulthandler.cancel_dump_traceback_later()


def _stop(service: Runnable, starting: Future[object], status: int) -> None:
    def stop() -> None:
        service.give_up_starting()
        wait([starting])
        service.stop()

    stopping = _in_background("stop", stop)
    if not wait([stopping], _STOPS_IN_S).done:
        _log.error("Exiting with some work still held up after %.0f s. Nothing acknowledged is lost", _STOPS_IN_S)
        os._exit(status)
    if status:
        os._exit(status)  # the interpreter's own ending could wait for what has hung
    stopping.result()


def _in_background(name: str, call: Callable[[], object]) -> Future[object]:
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return outcome
