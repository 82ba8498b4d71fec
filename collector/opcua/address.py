"""Node addresses, in the text form of OPC 10000-6."""

import base64
import re
from dataclasses import dataclass
from urllib.parse import unquote
from uuid import UUID

from collector.readings import SettingsError

Identifier = int | str | UUID | bytes

_FORM = re.compile(r"(?:nsu=(?P<uri>.+?);|ns=(?P<index>[0-9]{1,5});)?(?P<kind>[isgb])=(?P<identifier>.+)", re.DOTALL)


@dataclass(frozen=True)
class Address:
    """`namespace` is a URI, or an index, which a server may give to another namespace when it restarts."""

    namespace: str | int
    identifier: Identifier

    def __str__(self) -> str:
        if isinstance(self.namespace, str):
            prefix = f"nsu={self.namespace.replace('%', '%25').replace(';', '%3B')};"
        else:
            prefix = f"ns={self.namespace};" if self.namespace else ""
        match self.identifier:
            case int():
                return f"{prefix}i={self.identifier}"
            case str():
                return f"{prefix}s={self.identifier}"
            case UUID():
                return f"{prefix}g={self.identifier}"
            case bytes():
                return f"{prefix}b={base64.b64encode(self.identifier).decode()}"


def _identifier(kind: str, text: str) -> Identifier:
    if kind == "s":
        return text
    if kind == "g":
        return UUID(text.strip())
    if kind == "b":
        return base64.b64decode(text.strip(), validate=True)
    if not 0 <= int(text) < 2**32:
        raise ValueError(text)
    return int(text)


def parse_address(text: str) -> Address:
    """Read an address such as "nsu=urn:plant;s=TT101". Raises SettingsError, with the fix."""
    match = _FORM.fullmatch(text.lstrip())
    if not match or int(match["index"] or 0) >= 2**16:
        raise SettingsError(
            f"{text!r} is not an OPC UA address; write one such as 'nsu=urn:plant;s=TT101' or 'nsu=urn:plant;i=1001', "
            "as `foulcast browse` lists them"
        )
    try:
        identifier = _identifier(match["kind"], match["identifier"])
    except ValueError:
        wanted = {"i": "a whole number below 2^32", "g": "a GUID", "b": "Base64"}[match["kind"]]
        raise SettingsError(f"in {text!r}, {match['kind']}= must be followed by {wanted}; a name follows s=") from None
    return Address(unquote(match["uri"]) if match["uri"] else int(match["index"] or 0), identifier)
