"""The simulated fleet's reports, published at QoS 1 as they fall due.

The packets are made here, since a client library would take a large part of the processor that is being measured.
"""

import json
import socket
import struct
import threading
import time

from tests.bench._fleet import ORIGINALS, PERIOD_S, station_id

_TICK_S = 0.02
# MQTT 3.1.1: a clean session with no client id and no keep-alive.
_CONNECT, _CONNACK = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00", b"\x20\x02\x00\x00"
_PUBLISH_QOS_1, _PUBACK_BYTES = 0x32, 4


class Outstations(threading.Thread):
    """Reports from the fleet's start until `stop`, or for `seconds` at most.

    `high_due_s` is when each flooded station's first high reading is due. None is sent before it is due, so a delay
    that is counted from then is never too short. `late_s` is the most that one was sent after it.
    """

    def __init__(self, fleet, port, seconds):
        super().__init__(daemon=True)
        self.high_due_s, self.readings_sent, self.late_s = {}, 0, 0.0
        self._port, self._signals, self._reports = port, len(fleet.signals), []
        self._stopping = threading.Event()
        span_s, alarm_m = (fleet.start_s, fleet.start_s + seconds), fleet.station.wet_well.high_level_m
        originals = [fleet.record(number).between(*span_s) for number in range(ORIGINALS)]
        usual = [payloads_of(record) for record in originals]
        for number in range(fleet.count):
            record, payloads = originals[number % ORIGINALS], usual[number % ORIGINALS]
            # An original's copies send one after another, so that the broker sees an even stream.
            due_s = record.time_s + number / fleet.count * PERIOD_S / ORIGINALS
            if number in fleet.blocked:
                record = fleet.record(number).between(*span_s)
                due_s, payloads = record.time_s, payloads_of(record)
            elif number in fleet.flooded:
                record = fleet.with_flood(number, record)
                payloads = payloads_of(record)
                self.high_due_s[station_id(number)] = due_s[record.readings()["level"].value >= alarm_m][0]
            topic = f"wetwell/{station_id(number)}/telemetry".encode()
            self._reports += [(at_s, topic, each) for at_s, each in zip(due_s.tolist(), payloads, strict=True)]
        self._reports.sort(reverse=True)

    def stop(self):
        self._stopping.set()
        self.join()

    def run(self):
        with socket.create_connection(("127.0.0.1", self._port)) as broker, broker.makefile("rb") as replies:
            broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            broker.sendall(_CONNECT)
            assert replies.read(len(_CONNACK)) == _CONNACK
            reports, awaited = self._reports, 0
            while reports and not self._stopping.wait(_TICK_S):
                replies.read(_PUBACK_BYTES * awaited)
                now_s, first_s, packets = time.time(), reports[-1][0], []
                while reports and reports[-1][0] <= now_s and len(packets) < 5000:
                    packets.append(_publish(*reports.pop()[1:], packet_id=len(packets) + 1))
                if awaited := len(packets):
                    broker.sendall(b"".join(packets))
                    self.readings_sent += awaited * self._signals
                    self.late_s = max(self.late_s, time.time() - first_s)
            replies.read(_PUBACK_BYTES * awaited)


def _publish(topic, payload, packet_id):
    more, low = divmod(len(topic) + len(payload) + 4, 128)
    length = bytes((low | 128, more)) if more else bytes((low,))
    return b"%c%b%b%b%b%b" % (
        _PUBLISH_QOS_1,
        length,
        struct.pack(">H", len(topic)),
        topic,
        packet_id.to_bytes(2),
        payload,
    )


def payloads_of(record):
    return [
        json.dumps({"time": round(time_s * 1000), **dict(zip(record.signals, values, strict=True))}).encode()
        for time_s, values in zip(record.time_s.tolist(), record.values.T.tolist(), strict=True)
    ]
