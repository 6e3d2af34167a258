"""A station, ingest, the twin and the watch on clocks, on a clock that the test moves. Times are seconds after T0."""

import json

from ingest.payloads import Decoder, Message
from services.alarms import BrokerWatch, ClockWatch
from services.worker import TwinWorker
from tests.support.results import T0_US, at
from twin import Pump, Station, WetWell

HOUR, DAY = 3600, 86_400
YEAR = 365.25 * DAY
WELL = WetWell(stop_level_m=0.5, start_level_m=1.5, high_level_m=2.0, overflow_level_m=3.0)
MILL = Station(id="mill", pumps=(Pump(id="p1"),), wet_well=WELL)


def time_at(seconds):
    return at(seconds / HOUR)


def epoch_ms(seconds):
    return T0_US // 1000 + round(seconds * 1000)


class Clocked:
    def __init__(self, store, station=MILL):
        self.store, self.stations, self.now_s = store, {station.id: station}, 0
        self.twin = TwinWorker(store, lambda: self.stations, clock=lambda: time_at(self.now_s))
        self.watch = ClockWatch(store)

    def message(self, payload, topic="wetwell/mill/telemetry", **flags):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        return Message(topic, body, epoch_ms(self.now_s) * 1000, **flags)

    def publish(self, *messages, store=None):
        (store or self.store).add_batch(Decoder().decode(messages, self.stations))

    def send(self, at_s, dated_s, store=None, **values):
        """One message, after the watch has had its turn."""
        self.wait_until(at_s)
        self.publish(self.message({"time": epoch_ms(dated_s), **(values or {"level": 1.0})}), store=store)

    def history(self, from_s, until_s, every_s=600):
        """True readings, the last of them live."""
        self.now_s = until_s
        rows = [{"time": epoch_ms(s), "level": 1 + s // every_s % 3 / 10} for s in range(from_s, until_s + 1, every_s)]
        self.publish(self.message(rows))

    def wait_until(self, at_s, *, twin=False):
        self.now_s = at_s
        self.watch.check(time_at(at_s))
        if twin:
            self.twin.run_due()
            BrokerWatch(self.store, time_at(at_s), expected=False).check(time_at(at_s))

    def alarm(self, after_s=0):
        """The finding of the standing `wrong_clock`, if there is one so much later."""
        self.wait_until(self.now_s + after_s)
        return next((each.finding for each in self.store.alarms.open() if each.finding.kind == "wrong_clock"), None)

    def calls(self):
        """Each time that somebody was asked to look."""
        entries = reversed(self.store.alarms.journal())
        asked = (each for each in entries if each.state == "unacknowledged" and not each.historical)
        return [(each.kind, each.severity) for each in asked]

    def levels(self):
        rows = self.store.record("mill").readings("level")
        return {round(time.timestamp() - T0_US / 1e6, 3): level for time, level in rows}
