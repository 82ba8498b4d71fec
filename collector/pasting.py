"""What a server or a gateway calls its values, as text to paste into the plant file."""

import json
import re
from collections.abc import Mapping


def printable(text: str) -> str:
    """Someone else's text must not end a comment or steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def quoted(text: object) -> str:
    """A string of the plant file, in which ${NAME} would read the environment."""
    escaped = json.dumps(re.sub(r"\$(?=\{[A-Za-z_]\w*\})", "$$", str(text)), ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in escaped)


def inline_table(keys: Mapping[str, object]) -> str:
    """Keys without a value are left out."""
    return "{ " + ", ".join(f"{name} = {quoted(value)}" for name, value in keys.items() if value) + " }"
