"""Sparkplug B's wire format, from a JSON text that has the names of its protobuf fields."""

import json
import struct

METRIC = {
    "name": 1,
    "alias": 2,
    "timestamp": 3,
    "datatype": 4,
    "is_historical": 5,
    "is_null": 7,
    "properties": (9, {"keys": 1, "values": (2, {"type": 1, "int_value": 3})}),
    "int_value": 10,
    "long_value": 11,
    "float_value": 12,
    "double_value": 13,
    "boolean_value": 14,
    "string_value": 15,
}
METRIC["template_value"] = (18, {"metrics": (2, METRIC)})
PAYLOAD = {"timestamp": 1, "metrics": (2, METRIC), "seq": 3}
FIXED = {"float_value": (5, "<f"), "double_value": (1, "<d")}


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _fields(content, schema):
    for key, values in content.items():
        number, inner = schema[key] if isinstance(schema[key], tuple) else (schema[key], None)
        for value in values if isinstance(values, list) else [values]:
            if key in FIXED:
                yield _varint(number << 3 | FIXED[key][0]) + struct.pack(FIXED[key][1], value)
            elif isinstance(value, int):
                yield _varint(number << 3) + _varint(value)
            else:
                data = b"".join(_fields(value, inner)) if inner else value.encode()
                yield _varint(number << 3 | 2) + _varint(len(data)) + data


def encode(text):
    return b"".join(_fields(json.loads(text), PAYLOAD))
