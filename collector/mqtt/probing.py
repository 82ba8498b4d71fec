"""A short look at what a broker has for each tag."""

import contextlib
import math
import secrets
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from collector.mqtt.addresses import is_sparkplug
from collector.mqtt.connection import Connection, LinkError, connect
from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message
from collector.readings import Clock, Point
from collector.settings import MqttSettings


@dataclass(frozen=True, kw_only=True)
class Sample:
    value: float | None = None
    quality: Literal["good", "bad", "none"] = "none"  # "none": nothing readable came
    time: float | None = None  # None for a retained value without a time stamp, whose age nobody knows
    retained: bool = False
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class Probe:
    samples: Mapping[str, Sample]  # by tag, one for every point
    problem: str | None = None  # why the broker could not be read
    clock_skew: float | None = None  # seconds that a Sparkplug node's clock is ahead


def probe(settings: MqttSettings, points: Sequence[Point], wait: float = 5.0, *, clock: Clock = time.time) -> Probe:
    """Listen until every tag has had a live value, for `wait` seconds at most. Raises only SettingsError.

    It has a client id and a clean session of its own, so a running daemon keeps its connection and its messages.
    """
    decoder = Decoder(settings, points)
    own = replace(settings, client_id=f"{settings.client_id[:15]}{secrets.token_hex(4)}", persistent=False)
    samples = {point.tag: Sample() for point in points}
    problem = None
    subscription_problems: dict[str, str] = {}
    try:
        with contextlib.closing(connect(own)) as connection:
            _listen(connection, decoder, samples, wait, clock)
            for topic, text in connection.problems().items():
                subscription_problems |= dict.fromkeys(decoder.tags_by_filter[topic], text)
    except LinkError as error:
        problem = str(error)
    problems = decoder.findings.problems | subscription_problems
    for point in points:
        silent = samples[point.tag].quality == "none" and not problem
        silence = f"nothing came on {point.address} in {wait:g} s; check the topic, and that this user may read it"
        samples[point.tag] = replace(samples[point.tag], problem=problems.get(point.tag, silence if silent else None))
    return Probe(samples=samples, problem=problem, clock_skew=decoder.clock_skew)


def _listen(connection: Connection, decoder: Decoder, samples: dict[str, Sample], wait: float, clock: Clock) -> None:
    deadline = time.monotonic() + wait
    decoder.connected(clock())
    connection.subscribe(decoder.tags_by_filter)
    while any(sample.quality == "none" or sample.retained for sample in samples.values()):
        if (left := deadline - time.monotonic()) <= 0:
            return
        if connection.subscribed:
            for topic, payload in decoder.rebirth_requests(clock()):
                connection.publish(topic, payload, qos=0)
        messages = connection.exchange(min(left, 1.0))
        connection.acknowledge(message.packet_id for message in messages if message.packet_id)
        for message in messages:
            samples.update(_samples(decoder, message, clock()))


def _samples(decoder: Decoder, message: Message, now: float) -> Iterable[tuple[str, Sample]]:
    # A retained value is worth showing here, though the daemon would not take it.
    retained = message.retained and not is_sparkplug(message.topic.decode(errors="replace"))
    readings = decoder.decode([message._replace(retained=False) if retained else message], now)
    for tag, stamp, value in sorted(readings, key=lambda reading: reading.time):
        known = None if retained and stamp == decoder.arrival else stamp
        if math.isnan(value):
            yield tag, Sample(quality="bad", time=known, retained=retained)
        else:
            yield tag, Sample(value=value, quality="good", time=known, retained=retained)
