"""Messages in, readings out, for all of a source's points. Knows nothing of the network."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING
from urllib.parse import quote

from collector.mqtt.addresses import SPARKPLUG, check_address, is_sparkplug, metric_address, node_filter
from collector.mqtt.messages import Findings, Message, Refusal, shown
from collector.mqtt.plain import PlainTopic
from collector.mqtt.stamps import ARRIVAL, notable, time_zone
from collector.notes import Notes
from collector.readings import Offer, Point, Reading
from collector.settings import MqttSettings

if TYPE_CHECKING:
    from collector.mqtt.sparkplug import EdgeNode

log = logging.getLogger(__name__)

_SPACING = 1e-6  # s between the arrival times of messages that were read together


class Decoder:
    def __init__(self, settings: MqttSettings, points: Sequence[Point], *, probing: bool = False) -> None:
        """A probe shows its findings itself, and takes retained values of unknown age too."""
        zone = time_zone(settings.timezone)
        file = settings.notes_dir and settings.notes_dir / f"{quote(settings.client_id, safe='')}.json"
        self._notes = Notes(file, keep=not probing)
        by_topic, by_node = defaultdict(list), defaultdict(list)
        for point in points:
            check_address(point)
            if is_sparkplug(point.address):
                by_node[metric_address(point)[:2]].append(point)
            else:
                by_topic[point.address].append(point)
        self.findings = Findings(logged=not probing)
        self._strays: set[bytes] = set()
        self._max_size = settings.max_message_size
        self.arrival = 0.0  # the time given to the last message, for values without a time stamp
        self._topics = {
            topic.encode(): PlainTopic(on_topic, settings, zone, self.findings, self._notes, take_retained=probing)
            for topic, on_topic in by_topic.items()
        }
        self._nodes: dict[tuple[bytes, ...], EdgeNode] = {}
        for (group, node), on_node in by_node.items():
            from collector.mqtt import sparkplug  # protobuf is loaded only where it is needed

            key = (SPARKPLUG.encode(), group.encode(), node.encode())
            self._nodes[key] = sparkplug.EdgeNode(on_node, settings.request_rebirth, self.findings)
        self.tags_by_filter = {topic.decode(): plain.tags for topic, plain in self._topics.items()}
        self.tags_by_filter |= {node.filter: node.tags for node in self._nodes.values()}

    @property
    def vouches(self) -> bool:
        """Whether a Sparkplug node is born, and so reports every change and its own death."""
        return any(node.born for node in self._nodes.values())

    @property
    def clock_skew(self) -> float | None:
        """That of the Sparkplug node whose clock is furthest off."""
        return max((node.skew for node in self._nodes.values() if node.skew is not None), key=abs, default=None)

    @property
    def largest_offset(self) -> float | None:
        """How far ahead the clock is that is furthest off, of a Sparkplug node or behind a topic's time stamps."""
        offsets = (self.clock_skew, *(topic.steady_offset for topic in self._topics.values()))
        return max((offset for offset in offsets if offset is not None), key=abs, default=None)

    def clock_problems(self, *, steady: bool = True) -> dict[str, str]:
        """By topic filter, where the time stamps are far off. A probe has no time to see whether that is steady."""
        problems = {}
        for name, topic in self._topics.items():
            if offset := notable(topic.offset.steady if steady else topic.offset.latest):
                problems[name.decode()] = (
                    f"the time stamps on {name.decode()} are {offset}; set the source's timezone to the sender's, "
                    f'such as "UTC", correct its clock, or set time_format = "{ARRIVAL}"'
                )
        for node in self._nodes.values() if steady else ():
            if offset := notable(node.skew):
                problems[node.filter] = f"the time stamps on {node.filter} are {offset}; set the node's clock"
        return problems

    @property
    def knows_senders(self) -> bool:
        return all(topic.knows_senders for topic in self._topics.values())

    def by_tag(self, by_filter: Mapping[str, str]) -> dict[str, str]:
        return {tag: text for topic, text in by_filter.items() for tag in self.tags_by_filter[topic]}

    def metric_offers(self) -> Iterator[Offer]:
        return (offer for node in self._nodes.values() for offer in node.offers())

    def connected(self, now: float) -> None:
        for node in self._nodes.values():
            node.connected(now)

    def decode(self, messages: Iterable[Message], now: float) -> list[Reading]:
        """Never raises: what cannot be read is counted in `findings`."""
        readings = []
        for message in messages:
            # Distinct times keep the order of values that have no time stamp. A clock set back is followed.
            self.arrival = self.arrival + _SPACING if 0 <= self.arrival - now < 1 else now
            reader = self._topics.get(message.topic) or self._node(message)
            if reader is None:
                self._strays.add(message.topic)
                continue
            try:
                if message.payload is None:
                    raise Refusal(
                        "too_large",
                        f"a message on {shown(message.topic.decode(errors='replace'))} is over {self._max_size} bytes; "
                        "send smaller ones, or raise max_message_size",
                    )
                readings += reader.decode(message, self.arrival)
            except Refusal as refusal:
                self.refuse(message, refusal, now)
            except Exception as error:  # left unacknowledged, it would come back for ever and block all behind it
                if "internal_error" not in self.findings.refused:
                    log.exception("Could not decode a message on %r", message.topic)
                self.refuse(message, Refusal("internal_error", f"decoding failed: {type(error).__name__}"), now)
        self._notes.save()
        return readings

    def refuse(self, message: Message, refusal: Refusal, now: float) -> None:
        reader = self._topics.get(message.topic)
        if node := self._node(message):
            node.missed(now)
        reader_tags = reader.tags if reader else node.tags if node and not node.born else ()
        self.findings.refuse(refusal, reader_tags)

    def expire(self, now: float) -> list[Reading]:
        """NaN readings for Sparkplug values in doubt, which another node's vouching would otherwise keep alive."""
        return [reading for node in self._nodes.values() for reading in node.expire(now)] if self.vouches else []

    def rebirth_requests(self, now: float) -> list[tuple[str, bytes]]:
        return [request for node in self._nodes.values() if (request := node.rebirth_request(now))]

    def take_strays(self) -> set[str]:
        """The filters behind messages that no point wants: the session has kept them from an earlier plant file."""
        topics = [topic.decode(errors="replace") for topic in self._strays if topic]
        self._strays.clear()
        return {
            node_filter(*topic.split("/")[1:4:2]) if is_sparkplug(topic) and topic.count("/") >= 3 else topic
            for topic in topics
        }

    def _node(self, message: Message) -> "EdgeNode | None":
        levels = message.topic.split(b"/", 4)
        return self._nodes.get((*levels[:2], *levels[3:4]))
