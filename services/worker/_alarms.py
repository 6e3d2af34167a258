"""What alarms need between the twin's passes: shelves that end, the watch on the broker, and notifications."""

import datetime as dt
import logging
import threading
from collections.abc import Callable, Mapping, Sequence

from services.alarms import BrokerWatch, ClockWatch, Desk, IntakeWatch
from services.notify import GIVE_UP_AFTER, Notifier
from services.store import Store, describe_error
from twin import Station

_POLL_S = 1.0
_POLL_AFTER_ERROR_S = 5.0

_log = logging.getLogger(__name__)


class AlarmWorker:
    """Each route has a thread of its own, so that a server that hangs holds up no other."""

    def __init__(
        self,
        store: Store,
        notifiers: Sequence[Notifier],
        clock: Callable[[], dt.datetime],
        *,
        expects_ingest: bool,
        stations: Callable[[], Mapping[str, Station]] = dict,
    ) -> None:
        self._store = store
        self._clock = clock
        self._broker = BrokerWatch(store, clock(), expected=expects_ingest)
        self._intake = IntakeWatch(store, stations)
        self._clocks = ClockWatch(store)
        jobs = {"alarms": self._keep_time} | {f"route {each.route.name}": each.step for each in notifiers}
        self._errors: dict[str, str | None] = dict.fromkeys(jobs)
        self._stopping = threading.Event()
        self._threads = [threading.Thread(target=self._run, args=job, name=job[0], daemon=True) for job in jobs.items()]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def problem(self) -> str | None:
        return next(filter(None, self._errors.values()), None)

    def _run(self, name: str, step: Callable[[], bool]) -> None:
        wait_s = 0.0
        while not self._stopping.wait(wait_s):
            try:
                wait_s = 0.0 if step() else _POLL_S
                self._errors[name] = None
            except Exception as error:
                _log.exception("The worker for %s failed, and will try again", name)
                self._errors[name] = f"the worker for {name} failed: {describe_error(error)}"
                wait_s = _POLL_AFTER_ERROR_S

    def _keep_time(self) -> bool:
        now = self._clock()
        Desk(self._store, now).store_expiries()
        self._intake.check(now)
        self._clocks.check(now)
        self._broker.check(now)
        if count := self._store.outbox.give_up(now - GIVE_UP_AFTER, now):
            _log.error("Gave up on %d notifications, which could not be sent for a day", count)
        return False
