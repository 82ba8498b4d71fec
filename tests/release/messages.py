"""Plays a case of corpus/messages to the decoder of the foulcast that Python finds first."""

import math
import re
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import foulcast
from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message
from tests.release import sparkplug

START = 1_759_320_000  # 2025-10-01T12:00:00Z; all other times here are seconds after it
ZONE, TOPIC = "Europe/Kyiv", "plant/h1"
DELIVERY = ("topic", "encoding", "retained", "redelivered", "restart")  # keys of a step
PLANT = """
[plant]
name = "Corpus"
timezone = "{zone}"
[[source]]
id = "field"
url = "mqtt://127.0.0.1:1"
{source}
[[heater]]
id = "H1"
heating = "steam"
area = "60 m2"
[heater.signals]
juice_in = {{ tag = "A", unit = "degC"{signal} }}
juice_out = {{ tag = "B", unit = "degC"{second} }}
steam_temperature.unit = "degC"
juice_flow.unit = "t/h"
"""


class Sent(NamedTuple):
    step: dict
    arrival: float
    stamp: float
    value: float
    payload: str


def plant_text(case):
    def live(keys):
        address = "" if "address" in keys else f'address = "{TOPIC}"'
        return ", ".join(["", 'source = "field"', *filter(None, [address, keys])])

    second = live(case["second"]) if "second" in case else ""
    return PLANT.format(zone=ZONE, source=case.get("source", ""), signal=live(case.get("signal", "")), second=second)


def _filled(payload, count, value, stamp):
    def fill(found):
        name, shift = found[1], int(found[2] or 0)
        moment = datetime.fromtimestamp(START + stamp + shift, UTC)
        if name.startswith("%"):
            return moment.astimezone(ZoneInfo(ZONE)).strftime(name)
        if name.startswith("n%"):
            return str(count % int(name[2:]) + shift)
        ms = round(moment.timestamp() * 1000)
        times = {"s": ms // 1000, "ms": ms, "minute": ms // 60_000 * 60, "iso": f"{moment:%Y-%m-%dT%H:%M:%S}Z"}
        return str((times | {"v": value + shift, "n": count + shift})[name])

    return re.sub(r"<(v|n|n%\d+|s|ms|minute|iso|%[^>]*[a-zA-Z])([-+]\d+)?>", fill, payload)


def sequence(case):
    sent = []
    for step in case["send"]:
        every, payloads = step.get("every", 5), step["payload"]
        payloads = [payloads] if isinstance(payloads, str) else payloads
        first = step.get("at", sent[-1].arrival + 5 if sent else 0)
        for place in range(step.get("count", len(payloads))):
            arrival, value = round(first + place * every, 3), 50 + len(sent) / 4
            stamp = round(first - step.get("age", 0) + place * step.get("stamp_every", every), 3)
            payload = _filled(payloads[place % len(payloads)], len(sent), value, stamp)
            sent.append(Sent(step, arrival, stamp, value, payload))
    return sent


def given(case):
    """All that the outcome depends on."""
    return plant_text(case), [(s.arrival, s.payload, [s.step.get(key) for key in DELIVERY]) for s in sequence(case)]


def _message(sent):
    topic, flags = sent.step.get("topic", TOPIC), {key: key in sent.step for key in ("retained", "redelivered")}
    if topic.startswith("spBv1.0/"):
        return Message(topic.encode(), sparkplug.encode(sent.payload), **flags)
    return Message(topic.encode(), sent.payload.encode(sent.step.get("encoding", "utf-8")), **flags)


def replay(case, folder):
    """For each message its readings, as [tag, time, value or None]; and the decoder afterwards."""
    plant = foulcast.parse_plant(plant_text(case), folder=folder)
    plant.data_dir.mkdir()
    (source,) = plant.sources
    decoder, step, readings = None, None, []
    for sent in sequence(case):
        if decoder is None or (sent.step is not step and "restart" in sent.step):
            decoder = Decoder(plant.settings(source), plant.points(source))
            decoder.connected(START + sent.arrival)
        step, read = sent.step, decoder.decode([_message(sent)], START + sent.arrival)
        readings.append([[r.tag, round(r.time - START, 3), None if math.isnan(r.value) else r.value] for r in read])
    return readings, decoder


def outcome(case, folder):
    """None where the release refuses the case's plant file."""
    try:
        return replay(case, folder)[0]
    except foulcast.PlantError:
        return None
