"""Stands in for a cloud broker's limits, which Mosquitto cannot be given. It speaks MQTT 5, and delivers nothing."""

import socketserver
import struct
import threading

_CONNECT, _SUBSCRIBE, _UNSUBSCRIBE = 1, 8, 10
_NOT_AUTHORISED, _QUOTA_EXCEEDED = 0x87, 0x97


class StrictBroker(socketserver.ThreadingTCPServer):
    """Has one session. It hangs up on more than 8 filters in a packet, and refuses more than 50 in all."""

    daemon_threads = True

    def __init__(self, *, expiry_s=None, wildcards=True):
        super().__init__(("127.0.0.1", 0), _Client)
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        self.expiry_s, self.wildcards = expiry_s, wildcards
        self.has_session, self.filters = False, set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def grant(self, topic_filter):
        if "+" in topic_filter and not self.wildcards:
            return _NOT_AUTHORISED
        if len(self.filters | {topic_filter}) > 50:
            return _QUOTA_EXCEEDED
        self.filters.add(topic_filter)
        return 1


class _Client(socketserver.StreamRequestHandler):
    def handle(self):
        broker = self.server
        while first := self.rfile.read(1):
            kind, body = first[0] >> 4, self.rfile.read(self._length())
            if kind == _CONNECT:
                properties = b"" if broker.expiry_s is None else struct.pack("!BI", 0x11, broker.expiry_s)
                self._send(0x20, bytes([broker.has_session, 0, len(properties)]) + properties)
                broker.has_session = True
            elif kind in (_SUBSCRIBE, _UNSUBSCRIBE):
                filters = list(_filters(body[3:], with_options=kind == _SUBSCRIBE))
                if len(filters) > 8:
                    return
                if kind == _UNSUBSCRIBE:
                    broker.filters -= set(filters)
                codes = [broker.grant(each) if kind == _SUBSCRIBE else 0 for each in filters]
                self._send(kind + 1 << 4, body[:2] + bytes([0, *codes]))

    def _length(self):
        byte = self.rfile.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self._length()

    def _send(self, first, body):
        self.wfile.write(bytes([first, len(body)]) + body)


def _filters(data, *, with_options):
    while data:
        end = 2 + int.from_bytes(data[:2])
        yield data[2:end].decode()
        data = data[end + with_options :]
