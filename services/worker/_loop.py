"""The thread on which a worker does its job, and the sign of progress by which others can tell that it does."""

import logging
import threading
import time
from collections.abc import Callable

from services.store import DATABASE_ERRORS, describe_error

_STOPS_IN_S = 5.0

_log = logging.getLogger(__name__)


class Loop:
    """Calls `turn` until it is stopped, and rests for the seconds that each call returns.

    Nothing that `turn` raises ends the thread: it is the loop's `problem` until a later turn succeeds. A turn that may
    outlast `hangs_after_s` calls `progress` as it goes. `title` names the loop in a sentence, as "the twin worker".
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
        self.title = title
        self.stopping = threading.Event()
        self.station: str | None = None
        self._turn = turn
        self._hangs_after_s = hangs_after_s
        self._after_error_s = after_error_s
        self._timer = timer
        self._progress_s: float | None = None  # None at rest
        self._error: str | None = None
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

    def progress(self, station: str | None = None) -> None:
        """Say that the turn is getting on, and which station to blame if it now hangs."""
        self._progress_s, self.station = self._timer(), station

    def hung_for_s(self) -> float:
        """How long the turn has gone without progress, once that is too long. Until then, 0."""
        since_s = self._progress_s
        stalled_s = 0.0 if since_s is None else self._timer() - since_s
        return stalled_s if stalled_s > self._hangs_after_s else 0.0

    def problem(self) -> str | None:
        """Why the job is not being done, if that is so."""
        if not self._thread.is_alive():
            return f"{self.title} has stopped"
        if self.hung_for_s():
            where = f" on station {self.station}" if self.station else ""
            return f"{self.title} has hung{where} for more than {self._hangs_after_s:.0f} s"
        return self._error

    def _run(self) -> None:
        while not self.stopping.is_set():
            self._woken.clear()
            self.progress()
            try:
                rest_s, self._error = self._turn(), None
            except BaseException as error:  # SystemExit too, which would end the thread without a word
                rest_s, self._error = self._after_error_s, f"{self.title} {_what_went_wrong(error)}"
                _log.error("%s, and will try again", self._error.replace("the", "The", 1), exc_info=error)
            self._progress_s = None
            if not self.stopping.is_set():
                self._woken.wait(rest_s)


def _what_went_wrong(error: BaseException) -> str:
    if isinstance(error, DATABASE_ERRORS):
        return f"cannot use the store: {describe_error(error)}"
    return f"failed with {type(error).__name__}: {describe_error(error)}"
