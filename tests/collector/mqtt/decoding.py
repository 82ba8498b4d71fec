"""Payloads through the decoder, without a broker."""

import json
import math
import re
import tomllib

from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message
from collector.readings import Point
from collector.settings import MqttSettings

T0 = 1_756_684_800  # 2025-09-01T00:00:00Z
NOW = T0 + 5000.0


def decoder_for(*points, **settings):
    points = [Point(**{"tag": "T", "address": "t"} | point) for point in points or [{}]]
    return Decoder(MqttSettings(url="mqtt://127.0.0.1", client_id="c", **settings), points)


def read(decoder, payload, now=NOW, **flags):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    readings = decoder.decode([Message(b"t", data, **flags)], now)
    return [(tag, time, None if math.isnan(value) else value) for tag, time, value in readings]


def pasted(warning, key):
    """The first line for that key that a warning gives, as the plant file would read it."""
    return tomllib.loads(re.search(rf'{key} = ("[^"]*"|\[.*?\])', warning)[0])
