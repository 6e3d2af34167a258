"""The thread on which a worker does its job, and the sign of progress by which others can tell that it does."""

import logging
import sys
import threading
import time
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from services.store import DATABASE_ERRORS, describe_error

_STOPS_IN_S = 4.0

_log = logging.getLogger(__name__)


class Failure(NamedTuple):
    """`since_s` is when the first of the attempts failed, and `station` is where the last one was."""

    cause: str
    of_store: bool
    since_s: float
    station: str | None


class Work:
    """A job that one thread does again and again. `title` names it in a sentence, as "the twin worker"."""

    def __init__(self, title: str, *, hangs_after_s: float = 60.0, timer: Callable[[], float] = time.monotonic) -> None:
        self.title = title
        self.station: str | None = None
        self.failure: Failure | None = None
        self.hangs_after_s = hangs_after_s
        self._timer = timer
        self._progress_s: float | None = None  # None between attempts
        self._thread_id = 0

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """What is raised within is the `failure`, until a later attempt succeeds."""
        self._thread_id = threading.get_ident()
        self.progress()
        try:
            yield
        except BaseException as error:
            of_store = isinstance(error, DATABASE_ERRORS)
            cause = describe_error(error) if of_store else f"{type(error).__name__}: {describe_error(error)}"
            self.failure = Failure(
                cause, of_store, self.failure.since_s if self.failure else self._timer(), self.station
            )
            raise
        else:
            self.failure = None
        finally:
            self._progress_s = None

    def progress(self, station: str | None = None) -> None:
        """Say that a long attempt is getting on, and which station to blame if it now hangs."""
        self._progress_s, self.station = self._timer(), station

    def hung_for_s(self) -> float:
        """How long the attempt has gone without progress, once that is too long. Until then, 0."""
        since_s = self._progress_s
        stalled_s = 0.0 if since_s is None else self._timer() - since_s
        return stalled_s if stalled_s > self.hangs_after_s else 0.0

    def stack(self) -> str:
        frame = sys._current_frames().get(self._thread_id)
        return "".join(traceback.format_stack(frame)) if frame else ""

    def problem(self) -> str | None:
        """Why the job is not being done, if that is so."""
        if self.hung_for_s():
            where = f" on station {self.station}" if self.station else ""
            return f"{self.title} has hung{where} for more than {self.hangs_after_s:.0f} s"
        if failure := self.failure:
            return f"{self.title} {'cannot use the store:' if failure.of_store else 'failed with'} {failure.cause}"
        return None


class Loop(Work):
    """Calls `turn` until it is stopped, and rests for the seconds that each call returns.

    Nothing that `turn` raises ends the thread. A turn that may outlast `hangs_after_s` calls `progress` as it goes.
    """

    def __init__(
        self,
        title: str,
        turn: Callable[[], float],
        *,
        hangs_after_s: float = 60.0,
        after_error_s: float = 5.0,
        timer: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(title, hangs_after_s=hangs_after_s, timer=timer)
        self.stopping = threading.Event()
        self._turn = turn
        self._after_error_s = after_error_s
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, name=title.removeprefix("the "), daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Cut the present rest short or, during a turn, the next."""
        self._woken.set()

    def ask_to_stop(self) -> None:
        self.stopping.set()
        self._woken.set()

    def stop(self, within_s: float = _STOPS_IN_S) -> None:
        """A turn that has not ended by then is left behind."""
        self.ask_to_stop()
        if self._thread.is_alive():
            self._thread.join(within_s)

    def problem(self) -> str | None:
        return super().problem() if self._thread.is_alive() else f"{self.title} has stopped"

    def _run(self) -> None:
        while not self.stopping.is_set():
            self._woken.clear()
            try:
                with self.attempt():
                    rest_s = self._turn()
            except BaseException as error:  # SystemExit too, which would end the thread without a word
                rest_s, trace = self._after_error_s, not isinstance(error, DATABASE_ERRORS)
                _log.error("Will try again, as %s", self.problem(), exc_info=trace)
            if not self.stopping.is_set():
                self._woken.wait(rest_s)


def stop_all(loops: Collection[Loop]) -> None:
    """Side by side, so that many which hang take no longer than one."""
    ends_s = time.monotonic() + _STOPS_IN_S
    for loop in loops:
        loop.ask_to_stop()
    for loop in loops:
        loop.stop(max(0.0, ends_s - time.monotonic()))
