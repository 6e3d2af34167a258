"""The part of Sparkplug B's wire format that we read. Other fields are skipped as unknown."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from ingest.payloads._problems import Unreadable

# Text is declared as bytes, so that one name in bad UTF-8 costs only its own metric. [] marks a repeated field.
_MESSAGES = {
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "Metric[]"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_transient": (6, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "template_value": (18, "Template"),
    },
    "Properties": {"keys": (1, "bytes[]"), "values": (2, "Property[]")},
    "Property": {"is_null": (2, "bool"), "int_value": (3, "uint32"), "long_value": (4, "uint64")},
    "Template": {"metrics": (2, "Metric[]"), "is_definition": (5, "bool")},
}
_BOOLEAN = 11


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="wetwell", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        if message_name == "Metric":
            message.oneof_decl.add(name="value")
        for name, (number, declared) in fields.items():
            kind = declared.removesuffix("[]")
            field = message.field.add(name=name, number=number)
            field.label = field.LABEL_OPTIONAL if kind == declared else field.LABEL_REPEATED
            if kind in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".wetwell.{kind}"
            else:
                field.type = field.Type.Value(f"TYPE_{kind.upper()}")
            if message_name == "Metric" and name.endswith("_value"):
                field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("wetwell.Payload"))


_Payload = _payload_class()


def parse(payload: bytes) -> Any:
    try:
        return _Payload.FromString(payload)
    except DecodeError:
        raise Unreadable("the payload is not Sparkplug B: send its protobuf, whole") from None


def rebirth_request(time_ms: int) -> bytes:
    payload = _Payload(timestamp=time_ms)
    payload.metrics.add(name=b"Node Control/Rebirth", timestamp=time_ms, datatype=_BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())
