"""Pending, firing and resolved, on whatever clock the caller passes in."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True, slots=True)
class Episode:
    """One spell of firing."""

    kind: str
    time: float
    resolved: float | None = None


@dataclass(frozen=True, slots=True)
class Rule:
    """How long, in seconds, a condition must hold to fire, and be absent to resolve."""

    fire_after: float = 0.0
    resolve_after: float = 0.0


@dataclass
class Timeline:
    """The alerts of one subject."""

    episodes: list[Episode] = field(default_factory=list)
    _firing: dict[str, int] = field(default_factory=dict)  # kind: its place in episodes
    _changing_since: dict[str, float] = field(default_factory=dict)

    def observe(self, kind: str, time: float, condition: bool | None, rule: Rule) -> None:
        """Take one observation. None, for "cannot tell" or "inside the hysteresis band", never resolves an alert."""
        firing = kind in self._firing
        if condition is None or condition == firing:
            self._changing_since.pop(kind, None)
            return
        since = self._changing_since.setdefault(kind, time)
        if time - since < (rule.resolve_after if firing else rule.fire_after):
            return
        del self._changing_since[kind]
        if firing:
            place = self._firing.pop(kind)
            self.episodes[place] = replace(self.episodes[place], resolved=time)
        else:
            self._firing[kind] = len(self.episodes)
            self.episodes.append(Episode(kind, time))

    def firing(self) -> dict[str, Episode]:
        return {kind: self.episodes[place] for kind, place in self._firing.items()}

    def pending(self) -> dict[str, float]:
        """Kinds whose condition holds but has not held long enough, and since when."""
        return {kind: since for kind, since in self._changing_since.items() if kind not in self._firing}
