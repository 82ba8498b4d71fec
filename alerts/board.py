"""Which alerts people have been told of, and when to tell them again. Times are seconds on the caller's clock."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

RELAPSE = 12 * 3600.0  # an alert that is back sooner comes and goes; it then ends only after this long away


@dataclass(frozen=True, kw_only=True)
class Alert:
    """Something that is wrong now."""

    key: str
    kind: str
    subject: str
    time: float  # when it began; late data may move it
    title: str
    text: str
    evidence: float = 0.0  # time of the newest data that show it
    follows_an_end: bool = False  # an earlier spell of the same key has ended
    causes: tuple[str, ...] = ()  # one that is new is news, even after an acknowledgement
    covered_by: str | None = None  # key of the worse or wider alert that speaks for this one


@dataclass(kw_only=True)
class Entry:
    alert: Alert
    told_at: float | None = None
    causes_told: list[str] = field(default_factory=list)
    acknowledged_by: str | None = None
    acknowledged_at: float | None = None
    comes_and_goes: bool = False
    away_since: float | None = None


@dataclass(frozen=True)
class Event:
    """Something to tell."""

    change: Literal["raised", "reminder", "resolved"]
    alert: Alert
    audience: frozenset[str]  # it concerns whoever follows one of these kinds


class Board:
    def __init__(self, remind_every: float | None = None) -> None:
        self.entries: dict[str, Entry] = {}
        self.revision = 0  # rises with each change that must survive a restart
        self._remind_every = remind_every
        # Kept apart from the entries, so that a shelf also silences an alert that comes and goes.
        self._shelves: dict[str, float] = {}
        self._ended: dict[str, float] = {}  # when each recent end was told

    def update(
        self,
        now: float,
        present: Iterable[Alert],
        held: Callable[[Alert], bool],
        muted: Callable[[Alert], bool] = lambda _: False,
    ) -> list[Event]:
        """Take all that is wrong now.

        An alert that is `held` stays as it is: not raised, repeated or resolved. One that is `muted` is not told of.
        """
        self._shelves = {key: until for key, until in self._shelves.items() if until > now}
        self._ended = {key: time for key, time in self._ended.items() if abs(now - time) < RELAPSE}
        alerts = {alert.key: alert for alert in present}
        away = [entry for key, entry in self.entries.items() if key not in alerts and not held(entry.alert)]
        ended = [entry for entry in away if self._has_ended(entry, now)]
        events = [
            Event("resolved", entry.alert, self._audience(entry.alert))
            for entry in ended
            if entry.told_at is not None and self._is_audible(entry.alert) and not muted(entry.alert)
        ]
        self._ended |= {event.alert.key: now for event in events}
        for entry in ended:
            del self.entries[entry.alert.key]
        entries = [self._take(alert, now) for alert in alerts.values() if not held(alert)]
        events += [event for entry in entries if not muted(entry.alert) and (event := self._due(entry, now))]
        self.revision += bool(events or ended)
        return events

    def shown(self) -> list[Entry]:
        """Those that are there now, and that no other alert speaks for."""
        return [e for e in self.entries.values() if e.alert.covered_by is None and e.away_since is None]

    def acknowledge(self, key: str, who: str, now: float) -> None:
        """End the reminders. The first acknowledgement is the one that is kept."""
        entry = self.entries[key]
        if entry.acknowledged_at is None:
            entry.acknowledged_by, entry.acknowledged_at = who, now
            self.revision += 1

    def shelve(self, key: str, until: float) -> None:
        self._shelves[key] = until
        self.revision += 1

    def shelved_until(self, key: str, now: float) -> float | None:
        return self._shelves[key] if self._shelves.get(key, now) > now else None

    def rename(self, subject: str, keys: Mapping[str, str]) -> None:
        """A subject has a new name. `keys` has its alerts' new keys, by the old ones."""
        for key in keys.keys() & self.entries.keys():
            entry = self.entries.pop(key)
            cover = entry.alert.covered_by
            entry.alert = replace(
                entry.alert, key=keys[key], subject=subject, covered_by=cover and keys.get(cover, cover)
            )
            self.entries.setdefault(keys[key], entry)
        self._shelves = {keys.get(key, key): until for key, until in self._shelves.items()}
        self._ended = {keys.get(key, key): time for key, time in self._ended.items()}

    def dump(self) -> dict[str, Any]:
        entries = [asdict(entry) for entry in self.entries.values()]
        return {"entries": entries, "shelves": dict(self._shelves), "ended": dict(self._ended)}

    @classmethod
    def restore(cls, state: Mapping[str, Any], remind_every: float | None = None) -> Self:
        board = cls(remind_every)
        for entry in state["entries"]:
            alert = Alert(**entry["alert"] | {"causes": tuple(entry["alert"]["causes"])})
            board.entries[alert.key] = Entry(**entry | {"alert": alert})
        board._shelves = {key: float(until) for key, until in state["shelves"].items()}
        board._ended = {key: float(time) for key, time in state.get("ended", {}).items()}
        return board

    def _has_ended(self, entry: Entry, now: float) -> bool:
        if entry.away_since is None or entry.away_since > now:
            entry.away_since = now
        return not entry.comes_and_goes or now - entry.away_since >= RELAPSE

    def _take(self, alert: Alert, now: float) -> Entry:
        entry = self.entries.get(alert.key)
        if entry is None:
            entry = self.entries[alert.key] = Entry(alert=alert, comes_and_goes=alert.key in self._ended)
            self.revision += 1
        # A start that moves is the same alert. It is another only if the old one ended, and this began, unseen.
        pause = alert.time - max(entry.alert.evidence, entry.alert.time) if alert.follows_an_end else 0.0
        if pause > 0 and (not entry.comes_and_goes or (pause >= RELAPSE and entry.away_since is None)):
            entry = self.entries[alert.key] = Entry(alert=alert, comes_and_goes=pause < RELAPSE)
            self.revision += 1
        if new_causes := [cause for cause in alert.causes if cause not in entry.causes_told]:
            entry = Entry(alert=alert, causes_told=entry.causes_told + new_causes, comes_and_goes=entry.comes_and_goes)
            self.entries[alert.key] = entry
            self.revision += 1
        if entry.alert.covered_by != alert.covered_by:
            self.revision += 1
            if entry.told_at is not None:
                entry.told_at = now
        entry.alert, entry.away_since = alert, None
        return entry

    def _due(self, entry: Entry, now: float) -> Event | None:
        if not self._is_audible(entry.alert):
            return None
        if entry.told_at is None:
            entry.told_at = now
            return Event("raised", entry.alert, self._audience(entry.alert))
        entry.told_at = min(entry.told_at, now)  # the clock may have been set back
        if entry.acknowledged_at is None and self._remind_every and now - entry.told_at >= self._remind_every:
            entry.told_at = now
            return Event("reminder", entry.alert, frozenset([entry.alert.kind]))
        return None

    def _is_audible(self, alert: Alert) -> bool:
        return alert.covered_by is None and alert.key not in self._shelves

    def _audience(self, alert: Alert) -> frozenset[str]:
        """Whoever was told of an alert also learns how the one that took its place begins and ends."""
        covered = (e.alert for e in self.entries.values() if e.alert.covered_by == alert.key and e.told_at is not None)
        return frozenset([alert.kind, *(other.kind for other in covered)])
