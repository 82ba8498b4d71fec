"""What has been learned about a source's tags, kept in a file so that a restart does not unlearn it."""

import json
import logging
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)


class Notes:
    """Numbers by name. A file that is lost or damaged only means learning again."""

    def __init__(self, file: Path | None, *, keep: bool) -> None:
        self._file = file if keep else None
        self._notes: dict[str, float] = {}
        self._is_saved = True
        with suppress(OSError, ValueError, TypeError, AttributeError):
            self._notes = {name: float(note) for name, note in json.loads(file.read_bytes() if file else "{}").items()}

    def get(self, name: str) -> float:
        return self._notes.get(name, 0.0)

    def set(self, name: str, note: float) -> None:
        if note != self.get(name):
            self._notes[name], self._is_saved = note, False

    def save(self) -> None:
        if self._is_saved or self._file is None:
            return
        self._is_saved = True
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            partial = self._file.with_suffix(".partial")
            partial.write_text(json.dumps(self._notes), encoding="ascii")
            partial.replace(self._file)
        except OSError as error:
            log.warning("cannot write %s (%s), so marks and clocks are learned anew at a start", self._file, error)
            self._file = None
