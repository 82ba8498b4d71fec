"""The fields with which gateways mark a value: its quality, an error in its place, its time and its sender.

Keys are compared in lower case and without separators, so `StatusCode` and `status_code` are one key.
"""

import re
from collections.abc import Callable, Collection
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from collector.mqtt.paths import as_text
from collector.mqtt.payloads import to_number


class Role(Enum):
    QUALITY = auto()  # whatever is not known to be good is bad
    STATUS = auto()  # may be about something else, such as "running", so only clear words count
    Q = auto()  # a quality, or a flow
    GOOD_FLAG = auto()
    ERROR = auto()
    TIME = auto()
    OTHER_TIME = auto()  # as in created_at; it is pointed out, and never used unasked
    SENDER = auto()
    VALUE = auto()


QUALITY_ROLES = (Role.QUALITY, Role.STATUS, Role.Q, Role.GOOD_FLAG, Role.ERROR)
TIME_ROLES = (Role.TIME, Role.OTHER_TIME)
_KEYS = {
    Role.QUALITY: "quality qualities qualitycode qualitystring qual dataquality opcquality statuscode qc",
    Role.STATUS: "status statustext",
    Role.Q: "q",
    Role.GOOD_FLAG: "valid isvalid good isgood ok success connected online",
    Role.ERROR: "error errors err errorcode errcode errormessage errmsg haserror bad isbad invalid stale isstale",
    Role.TIME: "sourcetimestamp timestamp timestampms ts t time datetime servertimestamp",  # the most telling first
    Role.OTHER_TIME: "at date stamp epoch utc",
    Role.SENDER: "nodeid tagname tag id name device deviceid devicename node nodename group groupname sensor sensorid "
    "asset assetid machineid slaveid unitid topic publisherid datasetwriterid datasetwritername collectionid "
    "gatewayid stationid station serialnumber serial sn mac imei deveui",
    Role.VALUE: "value val v body",
}
_ROLES = {word: role for role, words in _KEYS.items() for word in words.split()}
_ORDER = list(_ROLES)
NESTED = {"properties", "tags", "deviceInfo"}  # where Ignition keeps the quality; Telegraf and ChirpStack the sender
_WORD_GAP = re.compile(r"[-_./ ]|(?<=[a-z0-9])(?=[A-Z])")
_GOOD_WORD = re.compile(r"(status)?good|(true|ok|valid|success|normal|online|connected)\b")
_BAD_WORD = re.compile(r"(status)?(bad|uncertain)|false|err|fail|fault|invalid|stale|timeout|offline|disconnected")
_UNMISTAKABLE_WORD = re.compile(r"(status)?(bad|uncertain)|invalid")
_NO_ERROR = re.compile(r"|-|0+|0x0+|false|none|null|ok|good|success|no.?errors?|\[\]|\{\}")
_CODE = re.compile(r"-?[0-9]{1,20}|(?P<hex>0x[0-9a-f]{1,8})")
_CODE_IN_TEXT = re.compile(r"\(0x([0-9a-f]{1,8})\)$")  # Telegraf ends a sentence with the OPC UA status
_UNCERTAIN = 0x4000_0000  # OPC UA's status codes are good below this
_REMEMBERED_KEYS, _LONGEST_KEY = 4096, 250


class Mark(NamedTuple):
    role: Role
    word: str  # the key, normalised
    about: str  # "TT1" for the key TT1_quality; empty for the key quality; the key itself if quality_path names it
    key: str
    content: Any


@lru_cache(_REMEMBERED_KEYS)
def _meaning(key: str) -> tuple[Role, str, str] | None:
    for about, start in [(0, 0), *(gap.span() for gap in _WORD_GAP.finditer(key))]:
        if (word := re.sub(r"[-_@ ]", "", key[start:].lower())) in _ROLES:
            return _ROLES[word], word, key[:about]
    return None


def meaning(key: str) -> tuple[Role, str, str] | None:
    """The key's role, its normal form, and the name of the value that it is about."""
    return _meaning(key) if len(key) <= _LONGEST_KEY else None


def is_value_key(key: str) -> bool:
    """Whether it is a general word such as `value`, so that its object is the record of one tag."""
    return (meant := meaning(key.rpartition(".")[2])) is not None and meant[0] is Role.VALUE and not meant[2]


def marks_in(node: dict[str, Any]) -> list[Mark]:
    marks = [Mark(*meant, key, content) for key, content in node.items() if (meant := meaning(key))]
    for name in sorted(NESTED.intersection(node)):
        if isinstance(inner := node[name], dict):
            marks += [
                mark._replace(key=f"{name}.{mark.key}") for mark in marks_in(inner) if mark.role not in TIME_ROLES
            ]
    return marks


def is_sender(mark: Mark) -> bool:
    """A number is a sender only under a key that says so: "sensor": 21.5 is a value."""
    if mark.role is not Role.SENDER or mark.about or not isinstance(mark.content, str | float):
        return False
    return mark.word.endswith("id") or to_number(mark.content) is None


def most_telling(mark: Mark) -> tuple[bool, int]:
    """A sort key."""
    return not mark.about, _ORDER.index(mark.word)


def _opc_da(code: float) -> bool:
    return code == 1 or 192 <= code <= 255


def _opc_ua(code: float) -> bool:
    return 0 <= code < _UNCERTAIN and not 1 < code < 192 and not 400 <= code < 600  # those are bad in OPC DA or HTTP


def _siemens(code: float) -> bool:
    """Industrial Edge gives the top two bits of the OPC DA code."""
    return code in (2, 3) or 192 <= code <= 255


_CODES: dict[str, Callable[[float], bool]] = {"statuscode": _opc_ua, "qc": _siemens}


def reports_failure(text: str) -> bool | None:
    """For a whole payload that is text, such as "I/O Timeout" or "online". None where its words do not say."""
    text = text[:_LONGEST_KEY].lower()
    return True if _BAD_WORD.search(text) else False if _GOOD_WORD.match(text) else None


class Sense(NamedTuple):
    good: bool | None  # by the usual meaning of its key; None where it says nothing about quality
    is_unmistakable: bool = False  # a word or a standard says so, whatever the gateway


def sense(mark: Mark, good_codes: Collection[str] = (), *, in_record: bool = True) -> Sense:
    """`good_codes` are in lower case. Their numbers replace the usual numbers, and their words the usual words."""
    role, content, is_good_code = mark.role, mark.content, _CODES.get(mark.word, _opc_da)
    if role is Role.ERROR:
        content = content.get("code", content) if isinstance(content, dict) else content
        text = as_text(content).strip().lower()
        return Sense(bool(_NO_ERROR.fullmatch(text)) or (mark.about == mark.key and text in good_codes))
    if isinstance(content, dict):
        parts = {key.strip("_").lower(): part for key, part in content.items()}
        is_good_code = _opc_ua if "code" in parts else is_good_code
        order = ("code", "value", "symbol", "name") if good_codes else ("symbol", "name", "code", "value")
        content = next((parts[key] for key in (*order, "validity") if key in parts), None)
    if content is None or (role is Role.STATUS and isinstance(content, bool)):
        return Sense(None)
    text = as_text(content).strip().lower()
    if role is Role.GOOD_FLAG:
        good = {"true": True, "1": True, "false": False, "0": False}.get(text)
        return Sense(good, in_record and text == "false" and mark.word.endswith("valid"))
    is_quality = role is Role.QUALITY or (role is Role.Q and in_record)
    if digits := _CODE.fullmatch(text):
        code = int(text, 16 if digits["hex"] else 10)
        if not is_quality:
            return Sense(False if role is Role.STATUS and code >= _UNCERTAIN else None)
        if text in good_codes or str(code) in good_codes:
            return Sense(True)
        is_replaced = is_good_code is not _opc_ua and any(map(_CODE.fullmatch, good_codes))
        return Sense(is_good_code(code) and not is_replaced, role is Role.QUALITY and code >= _UNCERTAIN)
    if text in good_codes:
        return Sense(True)
    if in_text := _CODE_IN_TEXT.search(text):
        return Sense(int(in_text[1], 16) < _UNCERTAIN, True)
    if _GOOD_WORD.match(text):
        return Sense(role is not Role.QUALITY or all(map(_CODE.fullmatch, good_codes)))
    is_unmistakable = bool(_UNMISTAKABLE_WORD.match(text)) or (text == "false" and is_quality and in_record)
    return Sense(False if role is Role.QUALITY or _BAD_WORD.match(text) else None, is_unmistakable)
