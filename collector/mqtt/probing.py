"""A short look at what a broker has for each tag."""

import contextlib
import math
import secrets
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from collector.mqtt.addresses import is_sparkplug
from collector.mqtt.connection import Connection, connect
from collector.mqtt.decoder import Decoder
from collector.mqtt.messages import Message, Refusal
from collector.mqtt.offers import offers
from collector.mqtt.payloads import parse, to_text
from collector.readings import Clock, Offer, Point, Probe, Sample
from collector.settings import MqttSettings

_MOST_OFFERS = 1000  # of one topic
_LONGEST_EXAMPLE = 600  # bytes


def probe(settings: MqttSettings, points: Sequence[Point], wait: float = 5.0, *, clock: Clock = time.time) -> Probe:
    """Listen until every tag has had a live value, for `wait` seconds at most. Raises LinkError or SettingsError.

    It has a client id and a clean session of its own, so a running daemon keeps its connection and its messages.
    """
    decoder = Decoder(settings, points, probing=True)
    listener = _Listener(decoder, points, clock)
    own = replace(settings, client_id=f"{settings.client_id[:15]}{secrets.token_hex(4)}", persistent=False)
    with contextlib.closing(connect(own)) as connection:
        listener.listen(connection, wait)
    problems = decoder.findings.problems | decoder.by_tag(connection.problems())
    samples = {}
    for point in points:
        silence = f"nothing came on {point.address} in {wait:g} s; check the topic, and that this user may read it"
        sample = listener.samples.get(point.tag, Sample(value=None, quality="none", problem=silence))
        samples[point.tag] = replace(sample, problem=problems.get(point.tag, sample.problem))
    offered = [offer for by_path in listener.offers.values() for offer in by_path.values()]
    return Probe(
        samples=samples,
        clock_skew=decoder.clock_skew,
        cautions=[
            *decoder.clock_problems(steady=False).values(),
            *(f"{tag}: {caution}" for tag, caution in decoder.findings.cautions.items()),
        ],
        examples=listener.examples,
        offers=[*offered, *islice(decoder.metric_offers(), _MOST_OFFERS)],
    )


class _Listener:
    def __init__(self, decoder: Decoder, points: Sequence[Point], clock: Clock) -> None:
        self.samples: dict[str, Sample] = {}
        self.examples: dict[str, str] = {}
        self.offers: dict[str, dict[str | None, Offer]] = {}  # by topic and path
        self._awaited = {point.tag for point in points}
        self._decoder = decoder
        self._clock = clock

    def listen(self, connection: Connection, wait: float) -> None:
        deadline = time.monotonic() + wait
        self._decoder.connected(self._clock())
        connection.subscribe(self._decoder.tags_by_filter)
        while (self._awaited or not self._decoder.knows_senders) and (left := deadline - time.monotonic()) > 0:
            if connection.subscribed:
                for topic, payload in self._decoder.rebirth_requests(self._clock()):
                    connection.publish(topic, payload, qos=0)
            messages = connection.exchange(min(left, 1.0))
            connection.acknowledge(message.packet_id for message in messages if message.packet_id)
            for message in messages:
                self._take(message)

    def _take(self, message: Message) -> None:
        topic = message.topic.decode(errors="replace")
        if message.payload and not is_sparkplug(topic):
            self._note_offers(topic, message.payload)
        readings = self._decoder.decode([message], self._clock())
        for tag, stamp, value in sorted(readings, key=lambda reading: reading.time):
            quality = "bad" if math.isnan(value) else "good" if self._decoder.findings.rated[tag] else "not given"
            self.samples[tag] = Sample(
                value=None if math.isnan(value) else value,
                quality=quality + ", retained" * message.retained,
                time=None if message.retained and stamp == self._decoder.arrival else stamp,
            )
            if not message.retained:
                self._awaited.discard(tag)

    def _note_offers(self, topic: str, payload: bytes) -> None:
        self.examples[topic] = to_text(payload[:_LONGEST_EXAMPLE]) + "…" * (len(payload) > _LONGEST_EXAMPLE)
        by_path = self.offers.setdefault(topic, {})
        with contextlib.suppress(Refusal):
            for offer in offers(topic, parse(payload)):
                if len(by_path) >= _MOST_OFFERS:
                    return
                by_path[offer.value_path] = offer
