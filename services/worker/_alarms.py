"""What alarms need between the twin's passes: shelves that end, the watch on the service itself, and notifications."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from services.alarms import BrokerWatch, ClockWatch, Desk, IntakeWatch, OwnFaults
from services.notify import GIVE_UP_AFTER, Notifier
from services.store import Store
from services.worker._loop import Loop, stop_all
from twin import Station

_POLL_S = 1.0
_OWN_FAULTS_S = 4.0

_log = logging.getLogger(__name__)


class AlarmWorker:
    """Each route has a thread of its own, so that a server that hangs holds up no other.

    Until `store_is_steady`, neither the broker nor a worker is blamed for a lease that has lapsed.
    """

    def __init__(
        self,
        store: Store,
        notifiers: Sequence[Notifier],
        clock: Callable[[], dt.datetime],
        *,
        expects_ingest: bool,
        stations: Callable[[], Mapping[str, Station]] = dict,
        own_faults: OwnFaults | None = None,
        store_is_steady: Callable[[], bool] = lambda: True,
    ) -> None:
        self._store = store
        self._clock = clock
        self._store_is_steady = store_is_steady
        self._broker = BrokerWatch(store, clock(), expected=expects_ingest)
        self._intake = IntakeWatch(store, stations)
        self._clocks = ClockWatch(store)
        self.loops = [Loop("the alarm worker", self._keep_time)]
        self.loops += [Loop(f"the route {each.route.name}", partial(_notify, each)) for each in notifiers]
        if own_faults:
            self.loops.append(Loop("the watch on the service", partial(self._watch, own_faults)))

    def start(self) -> None:
        for loop in self.loops:
            loop.start()

    def stop(self) -> None:
        stop_all(self.loops)

    def problem(self) -> str | None:
        return next(filter(None, (loop.problem() for loop in self.loops)), None)

    def _keep_time(self) -> float:
        now = self._clock()
        Desk(self._store, now).store_expiries()
        self._intake.check(now)
        self._clocks.check(now)
        if self._store_is_steady():
            self._broker.check(self._clock())
        if count := self._store.outbox.give_up(now - GIVE_UP_AFTER, now):
            _log.error("Gave up on %d notifications, which could not be sent for a day", count)
        return _POLL_S

    def _watch(self, own_faults: OwnFaults) -> float:
        if self._store_is_steady():
            own_faults.check(self._clock())
        else:
            own_faults.forget()
        return _OWN_FAULTS_S


def _notify(notifier: Notifier) -> float:
    return 0.0 if notifier.step() else _POLL_S
