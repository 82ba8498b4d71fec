"""Sparkplug B's protobuf payload: the fields that readings need. Protobuf skips the rest."""

import math
from collections.abc import Iterator
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from collector.mqtt.fields import to_number
from collector.mqtt.messages import Refusal

# Field numbers and types. Text is declared as bytes, so that one badly encoded name spoils no other metric.
_SCHEMA = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "Metric[]"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "template_value": (18, "Template"),
    },
    "Template": {"metrics": (2, "Metric[]"), "is_definition": (5, "bool")},
    "PropertySet": {"keys": (1, "bytes[]"), "values": (2, "PropertyValue[]")},
    "PropertyValue": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_BOOLEAN = 11
_GOOD_QUALITY = 192


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (number, declared) in fields.items():
            field = message.field.add(name=name, number=number)
            kind = declared.removesuffix("[]")
            field.label = field.LABEL_OPTIONAL if kind == declared else field.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
            if message_name == "Metric" and name.endswith("_value"):
                field.oneof_index = 0
        if message_name == "Metric":
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def parse(data: bytes) -> Any:
    try:
        return _Payload.FromString(data)
    except DecodeError:
        raise Refusal("unparsable", "a payload on a Sparkplug topic is not Sparkplug B") from None


def rebirth_request(now: float) -> bytes:
    payload = _Payload(timestamp=max(0, round(now * 1000)))
    payload.metrics.add(
        name=b"Node Control/Rebirth", timestamp=payload.timestamp, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())


def session_number(payload: Any) -> int | None:
    """The bdSeq that ties a death to its birth."""
    return next((metric.long_value or metric.int_value for metric in payload.metrics if metric.name == b"bdSeq"), None)


def leaves(name: bytes, metric: Any) -> Iterator[tuple[bytes, Any]]:
    """The metric itself, or the members of a template instance, named `instance/member`."""
    if not metric.HasField("template_value"):
        yield name, metric
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from leaves(name + b"/" + member.name, member)


def quality_problem(metric: Any) -> str | None:
    if metric.is_null:
        return "the node reports it as null"
    for key, value in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key.lower() == b"quality" and (code := value.int_value or value.long_value) != _GOOD_QUALITY:
            return f"the node reports quality {code}, where {_GOOD_QUALITY} is good"
    return None


def number(metric: Any, datatype: int) -> float:
    """The value, NaN if it is not finite."""
    field = metric.WhichOneof("value")
    value: Any = getattr(metric, field) if field else b""
    if field in ("int_value", "long_value"):
        # Senders differ in how far they extend the sign, so only the declared width counts.
        if bits := _SIGNED_BITS.get(datatype):
            half = 1 << (bits - 1)
            return float((value + half) % (2 * half) - half)
        if bits := _UNSIGNED_BITS.get(datatype):
            return float(value % (1 << bits))
        raise Refusal("not_a_number", f"an integer has Sparkplug data type {datatype}, so its sign is unknown")
    if not isinstance(value, bytes):
        return float(value) if math.isfinite(value) else math.nan
    if (parsed := to_number(value.decode(errors="replace"))) is None:
        raise Refusal("not_a_number", f"a metric of Sparkplug data type {datatype} holds no number")
    return parsed
