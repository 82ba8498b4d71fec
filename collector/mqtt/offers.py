"""The paths that a message offers, for a person who is writing the plant file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from collector.mqtt.marks import Mark, Role, is_sender, is_value_key, marks_in, most_telling
from collector.mqtt.messages import Refusal
from collector.mqtt.paths import Path, as_text, joined
from collector.mqtt.payloads import to_number
from collector.mqtt.stamps import to_time
from collector.readings import Offer, SettingsError

_LONGEST_LIST = 500  # items that are looked at


def offers(topic: str, parsed: Any) -> Iterator[Offer]:
    if isinstance(parsed, float):
        yield Offer(address=topic, value=parsed)
        return
    for path, time_path, value in _numbers(parsed, "", None, _selectors(parsed, is_item=False)):
        with suppress(SettingsError):  # a key that no path can spell
            Path.parse(path)
            yield Offer(address=topic, value_path=path, time_path=time_path, value=value)


def _numbers(node: Any, path: str, time_path: str | None, selectors: str = "") -> Iterator[tuple[str, Any, float]]:
    path += selectors
    if isinstance(node, dict):
        marks = [mark for mark in sorted(marks_in(node), key=most_telling) if not _may_be_a_value(mark, node)]
        if stamp := next((mark for mark in marks if mark.role is Role.TIME and not mark.about), None):
            found_unaided = stamp.key == "timestamp" or _is_time(stamp.content)
            time_path = None if found_unaided else joined(path, stamp.key)
        marked = {mark.key for mark in marks}
        for key, child in node.items():
            if key not in marked and key != "properties":
                yield from _numbers(child, joined(path, key), time_path)
    elif isinstance(node, list):
        for index, item in enumerate(node[:_LONGEST_LIST]):
            if isinstance(item, list) and len(item) == 2 and _is_time(item[0]):
                yield from _numbers(item[1], f"{path}[*].1", f"{path}[*].0")
            elif isinstance(item, dict) and (picks := _selectors(item, is_item=True) or _series(item, node)):
                yield from _numbers(item, path, time_path, picks)
            else:
                yield from _numbers(item, joined(path, str(index)), time_path)
    elif node is not None and (number := to_number(node)) is not None:
        yield path, time_path, number


def _may_be_a_value(mark: Mark, node: dict[str, Any]) -> bool:
    """In a flat message, `t` may be a temperature, `q` a flow and `status` a status word."""
    if mark.role is Role.OTHER_TIME or (mark.about and mark.about not in node):
        return True
    if mark.role is Role.TIME:
        return to_number(mark.content) is not None and not _is_time(mark.content)
    if mark.role in (Role.Q, Role.STATUS) and not any(map(is_value_key, node)):
        return isinstance(mark.content, float) or (mark.role is Role.STATUS and isinstance(mark.content, dict | bool))
    return mark.role is Role.VALUE or (mark.role is Role.SENDER and not is_sender(mark))


def _is_time(stamp: Any) -> bool:
    try:
        return bool(to_time(stamp, None, 0.0))
    except Refusal:
        return False


def _selectors(node: Any, *, is_item: bool) -> str:
    """A list item needs only its most telling name. At the top, `id` is often the message's own number."""
    marks = sorted(marks_in(node), key=most_telling) if isinstance(node, dict) else []
    names = [mark for mark in marks if is_sender(mark)]
    is_telegraf = "fields" in node and "tags" in node if names else False  # its `name` is the same for all devices
    names = names[:1] if is_item and not is_telegraf else [mark for mark in names if mark.key.lower() != "id"]
    return "".join(f"[{mark.key}={as_text(mark.content)}]" for mark in names if mark.content != "")


def _series(item: dict[str, Any], items: list[Any]) -> str:
    """Items with a time and no name are one tag's readings. Other items are told apart by their place."""
    timed = any(mark.role is Role.TIME and not _may_be_a_value(mark, item) for mark in marks_in(item))
    return "[*]" if timed or len(items) == 1 else ""
