"""Sparkplug B payloads, written byte by byte from the specification's field numbers, with no protobuf library."""

import struct

INT8, INT16, INT32, INT64, UINT16, UINT64, FLOAT, DOUBLE, BOOLEAN, STRING, TEMPLATE = (
    1,
    2,
    3,
    4,
    6,
    8,
    9,
    10,
    11,
    12,
    19,
)
_NUMBERS = {
    "alias": 2,
    "time": 3,
    "type": 4,
    "historical": 5,
    "transient": 6,
    "null": 7,
    "int": 10,
    "long": 11,
    "bool": 14,
}


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _number(field, number):
    return _varint(field << 3) + _varint(int(number))


def _block(field, content):
    return _varint(field << 3 | 2) + _varint(len(content)) + content


def metric(name=None, *, single=None, double=None, text=None, quality=None, members=None, **numbers):
    body = b"" if name is None else _block(1, name if isinstance(name, bytes) else name.encode())
    body += b"".join(_number(_NUMBERS[key], number) for key, number in numbers.items())
    if quality is not None:
        body += _block(9, _block(1, b"Quality") + _block(2, _number(1, INT32) + _number(3, quality)))
    if single is not None:
        body += _varint(12 << 3 | 5) + struct.pack("<f", single)
    if double is not None:
        body += _varint(13 << 3 | 1) + struct.pack("<d", double)
    if text is not None:
        body += _block(15, text.encode())
    if members is not None:
        body += _block(18, b"".join(members))
    return _block(2, body)


def payload(time_ms, seq, *metrics):
    return _number(1, time_ms) + b"".join(metrics) + (b"" if seq is None else _number(3, seq))


def compressed(body, algorithm=None, seq=None):
    named = b"" if algorithm is None else metric("algorithm", type=STRING, text=algorithm)
    return named + (b"" if seq is None else _number(3, seq)) + _block(4, b"SPBV1.0_COMPRESSED") + _block(5, body)
