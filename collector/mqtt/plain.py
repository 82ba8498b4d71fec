"""Readings from payloads that are a bare number, JSON or line protocol."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

from collector.mqtt.dating import Dating
from collector.mqtt.layout import Layout, MarkCache
from collector.mqtt.marks import reports_failure
from collector.mqtt.messages import Findings, Message, Refusal, shown
from collector.mqtt.paths import MISSING, Match, as_text
from collector.mqtt.payloads import parse, to_number, unparsable
from collector.mqtt.quality import Judge
from collector.mqtt.stamps import NOTABLE_OFFSET, ClockOffset
from collector.notes import Notes
from collector.readings import Point, Reading, number_or_bit
from collector.settings import MqttSettings

_INSTANT = 0.001  # s


class _Tag(NamedTuple):
    layout: Layout
    judge: Judge
    dating: Dating


class PlainTopic:
    """Decodes one topic for all the tags on it."""

    def __init__(
        self,
        points: Sequence[Point],
        settings: MqttSettings,
        zone: tzinfo,
        findings: Findings,
        notes: Notes,
        *,
        take_retained: bool,
    ) -> None:
        self.tags = [point.tag for point in points]
        self.offset = ClockOffset()
        self._topic = points[0].address
        good_codes = {as_text(code).lower() for code in settings.good_quality}
        self._tags = [
            _Tag(layout, Judge(layout, good_codes, notes), Dating(layout, zone, settings.time_format, notes))
            for layout in map(Layout, points)
        ]
        self._findings = findings
        self._take_retained = take_retained
        self._last_stamp = -math.inf

    def decode(self, message: Message, now: float) -> list[Reading]:
        """Raises Refusal for the whole message; a fault in one value is reported, and spares the others."""
        if not message.payload:  # how a retained message is cleared
            return []
        parsed = parse(message.payload)
        if isinstance(parsed, str):
            return self._ended_by_text(parsed, message, now)
        readings: list[Reading] = []
        cache: MarkCache = {}
        fits = parsed == []
        for tag in self._tags:
            layout, own = tag.layout, []
            for document, match in self._matches(layout, parsed):
                if (read := self._read(tag, document, match, message, now, cache)) is not None:
                    own += read
                    fits = True
            readings += tag.dating.corrected(own, now, is_live=message.is_live)
            # Once a tag has been seen, a message may well carry only what changed, or come from another device.
            fits = fits or bool(layout.path.selection and not isinstance(parsed, float))
            if not layout.seen:
                self._findings.problems[layout.point.tag] = self._not_found(repr(layout.point.value_path or "value"))
        if not fits:
            self._findings.refuse(Refusal("no_value", self._not_found("value at any signal's path")), self.tags)
        if stamps := [time for _, time, value in readings if time != now and value == value]:
            self._last_stamp = max(stamps)
            if message.is_live:
                self.offset.note(self._last_stamp, now)
        return readings

    @property
    def knows_senders(self) -> bool:
        return all(layout.knows_senders for layout, _, _ in self._tags)

    @property
    def steady_offset(self) -> float | None:
        """How far the sender's clock is ahead, whether or not that is allowed for."""
        return -max(tag.dating.clock.lag for tag in self._tags) or self.offset.steady

    def _ended_by_text(self, text: str, message: Message, now: float) -> list[Reading]:
        """Unknown text ends a value only where it comes in that value's place."""
        self._findings.refuse(unparsable(message.payload or b""), self.tags)
        failed = reports_failure(text)
        return [
            Reading(layout.point.tag, self._end_time(now), math.nan)
            for layout, _, _ in self._tags
            if layout.seen and not message.redelivered and (layout.in_record if failed is None else failed)
        ]

    def _not_found(self, wanted: str) -> str:
        return f"a message on {self._topic} has no {wanted}; `foulcast check --live` lists the paths for value_path"

    @staticmethod
    def _matches(layout: Layout, parsed: Any) -> list[tuple[Any, Match]]:
        if isinstance(parsed, float):
            return [(None, Match(parsed))] if layout.point.value_path in (None, "value") else []
        # A list at the top is a batch of documents, unless the path itself starts in that list.
        documents = parsed if isinstance(parsed, list) and not layout.starts_in_list else (parsed,)
        return [(each, match) for each in documents if each is not None for match in layout.path.matches(each)]

    def _read(
        self, own: _Tag, document: Any, match: Match, message: Message, now: float, cache: MarkCache
    ) -> list[Reading] | None:
        """None where the message says nothing about the tag."""
        layout, tag = own.layout, own.layout.point.tag
        levels = layout.marks(match, cache)
        good, remark = own.judge.quality(document, match, levels)
        if match.value is MISSING and good is not False:
            return None
        layout.seen = True
        self._findings.rated[tag] = good is not None
        if good is False:
            number, problem, remark = math.nan, remark, None
        elif (value := to_number(match.value)) is None:
            number, problem = math.nan, f"{shown(match.value)} on {self._topic} is not a number"
            self._findings.refuse(Refusal("not_a_number", problem))
        else:
            number, problem = number_or_bit(value, layout.point.bit)
        self._findings.report(tag, problem)
        try:
            time = own.dating.time(document, match, levels, now, is_live=message.is_live)
            self._findings.caution(tag, remark, layout.mixed_senders(document, levels), own.dating.warning)
            return [Reading(tag, self._arrival(message, now) if time is None else time, number)]
        except Refusal as refusal:
            if problem and not message.redelivered:  # a failure often comes without a usable time
                return [Reading(tag, self._end_time(now), math.nan)]
            self._findings.refuse(refusal, [] if refusal.cause == "redelivered" else [tag])
            return []

    def _end_time(self, now: float) -> float:
        """After the last value, even where the sender's clock is a little ahead."""
        return max(now, min(self._last_stamp + _INSTANT, now + NOTABLE_OFFSET))

    def _arrival(self, message: Message, now: float) -> float:
        if message.retained and not self._take_retained:
            raise Refusal("retained", f"{self._topic} has only a retained value of unknown age; waiting for a new one")
        if message.redelivered:
            raise Refusal("redelivered", f"a value on {self._topic} came again without a time stamp, and was left out")
        return now
