"""The daemon's side of alerts: takes results in, and keeps what was told and what is still to send."""

import json
import logging
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from alerts.board import Board, Entry, Event
from alerts.outbox import Message
from collector.readings import SourceHealth
from estimator.spec import DAY
from foulcast.errors import InputError, StoreError
from foulcast.language import current_language
from foulcast.outputs.control import ActiveAlert, source_key, station_key, unit_key
from foulcast.outputs.notify import messages, wording
from foulcast.outputs.notify.active_alerts import Snapshot, is_about_source, is_about_unit
from foulcast.outputs.notify.destinations import send_test, url_problems
from foulcast.outputs.notify.recipients import Recipients
from foulcast.outputs.notify.sources import SourceWatch
from foulcast.outputs.notify.stations import StationWatch
from foulcast.outputs.notify.troubles import Troubles
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.station_results import StationResult
from foulcast.planning.results import Plan
from foulcast.plant.alerts import KINDS, SEVERITY
from foulcast.plant.model import Plant
from foulcast.presentation.unit_view import UnitView, views

__all__ = ["Notifier", "send_test", "url_problems"]

log = logging.getLogger(__name__)

STATE_VERSION = 1
LONGEST_SHELF = 366 * DAY
SAVE_RETRY = 5.0
REFRESH_EVERY = 600.0  # s between saves of active alerts whose figures alone have changed


class Notifier:
    """Safe to call from any thread. `save` is called from threads of its own, one call at a time."""

    def __init__(
        self,
        plant: Plant,
        load: Callable[[], str | None],
        save: Callable[[str], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._plant = plant
        self._save = save
        self._clock = clock
        self._lock = threading.Lock()  # never held while saving or sending
        self._saving = threading.Lock()
        self._board = Board(plant.alerts.remind_every)
        self._sources = SourceWatch(plant)
        self._stations = StationWatch(plant)
        self._recipients = Recipients(plant, self._persist)
        self._dispatcher = self._recipients.dispatcher
        self._snapshot: Snapshot | None = None
        self._plan: Plan | None = None  # that the snapshot was made with
        self._closed: float | None = None  # the campaign_end that people have been told of
        self._troubles = Troubles()
        self._restore(load())
        self._saved = (self._board.revision, self._dispatcher.revision)
        self._save_problem: str | None = None
        self._wake = threading.Event()
        self._keeper: threading.Thread | None = None

    def update(
        self,
        units: Sequence[UnitResult],
        unsettled: Collection[str],
        sources: Mapping[str, SourceHealth],
        problems: Sequence[str] = (),
        stations: Sequence[StationResult] = (),
        plan: Plan | None = None,
        awaited: Collection[str] = (),
    ) -> None:
        """Queue what there is to tell. It waits for neither disk nor network.

        `awaited` are the units whose new planned dates will soon be there.
        """
        by_id = {unit.asset.id: unit for unit in units}
        with self._lock:
            now, known = self._clock(), self._board.entries
            alerting = [entry.alert.subject for entry in known.values() if is_about_source(entry.alert)]
            self._sources.update(now, by_id, unsettled, sources, alerting)
            shown, self._plan = self._views(units, plan), plan
            self._stations.update(stations, shown.values(), plan, unsettled, [entry.alert for entry in known.values()])
            self._snapshot = snapshot = Snapshot(
                plant=self._plant,
                now=now,
                units=by_id,
                views=shown,
                awaited=awaited,
                unsettled=unsettled,
                health=sources,
                sources=self._sources,
                stations=self._stations,
                known=known,
            )
            for event in self._board.update(now, snapshot.alerts(), snapshot.holds, snapshot.is_muted):
                self._tell(event, snapshot)
            self._tell_campaign_end(snapshot)
            self._tell_troubles(problems, now)
            self._recipients.post_digests(now)
            if self._saved != (self._board.revision, self._dispatcher.revision) and not self._save_problem:
                self._wake.set()

    def active(self) -> list[ActiveAlert]:
        """In the current language, the gravest first.

        An alert is left out where a worse one or a dead source stands for it, or a cleaning has overtaken it.
        """
        with self._lock:
            shown = [self._describe(entry) for entry in self._shown()]
        return sorted(shown, key=lambda alert: (list(SEVERITY).index(alert.kind), alert.time, alert.key))

    def firing(self) -> set[str]:
        """The keys of the active alerts, without those that the campaign's end has muted."""
        with self._lock:
            snapshot = self._snapshot
            return {e.alert.key for e in self._shown() if not (snapshot and snapshot.is_out_of_season(e.alert))}

    def acknowledge(self, key: str, who: str) -> ActiveAlert:
        with self._lock:
            entry = self._entry(key)
            self._board.acknowledge(key, who, self._clock())
            self._dispatcher.drop_reminders(key)
            alert = self._describe(entry)
        self._persist()
        return alert

    def shelve(self, key: str, seconds: float) -> ActiveAlert:
        """Send nothing about an alert for that long. Zero takes it off the shelf."""
        if not 0 <= seconds <= LONGEST_SHELF:
            raise InputError("an alert can be shelved for up to a year; zero takes it off the shelf")
        with self._lock:
            entry = self._entry(key)
            self._board.shelve(key, self._clock() + seconds)
            if seconds:
                self._dispatcher.drop_reminders(key)
            alert = self._describe(entry)
        self._persist()
        return alert

    def start(self) -> None:
        if self._keeper is None:
            self._keeper = threading.Thread(target=self._keep_saving, name="alert-state", daemon=True)
            self._keeper.start()
            self._dispatcher.start()

    def stop(self) -> None:
        """Within a few seconds. What is not yet sent is saved for the next start."""
        self._dispatcher.stop()
        keeper, self._keeper = self._keeper, None
        self._wake.set()
        if keeper:
            keeper.join()
        self._persist(refresh=True)

    @property
    def counters(self) -> dict[str, float]:
        """A message counts once for each destination, and each failed attempt counts."""
        return {"messages_sent": self._dispatcher.sent, "messages_failed": self._dispatcher.failed}

    @property
    def waiting(self) -> int:
        return self._dispatcher.waiting

    @property
    def problem(self) -> str | None:
        return " ".join(filter(None, [*self._dispatcher.problems, self._save_problem])) or None

    def _views(self, units: Sequence[UnitResult], plan: Plan | None) -> Mapping[str, UnitView]:
        """This runs each second, but a result lasts a step."""
        last = self._snapshot
        if last and plan is self._plan and all(last.units.get(unit.asset.id) is unit for unit in units):
            return last.views
        return {view.unit.asset.id: view for view in views(units, self._plant, plan)}

    def _shown(self) -> list[Entry]:
        return [e for e in self._board.shown() if not (self._snapshot and self._snapshot.is_overtaken(e.alert))]

    def _words(self, entry: Entry) -> tuple[str, str]:
        """An entry holds its English ones."""
        alert, snapshot = entry.alert, self._snapshot
        words = snapshot.words(alert) if snapshot and current_language() != "en" else (alert.title, alert.text)
        return wording.comes_and_goes(*words) if entry.comes_and_goes else words

    def _tell(self, event: Event, snapshot: Snapshot) -> None:
        alert, now = event.alert, snapshot.now

        def write() -> Message:
            if event.change == "resolved":
                return messages.ending_message(self._plant, alert, now, snapshot.ending(alert))
            words = self._words(self._board.entries[alert.key])
            return messages.alert_message(self._plant, alert, now, *words, reminder=event.change == "reminder")

        log.log(logging.WARNING if event.change == "raised" else logging.INFO, "%s", write().title)
        if event.change == "resolved":
            self._dispatcher.drop_reminders(alert.key)
        if event.change != "resolved" or self._plant.alerts.send_resolved:
            urgent = event.change == "raised" and SEVERITY[alert.kind] == "critical"
            self._recipients.post(write, event.audience, now, urgent=urgent)

    def _tell_campaign_end(self, snapshot: Snapshot) -> None:
        """Once: when the whole plant stands, or before that when the first alert is muted."""
        end = self._plant.site.campaign_end
        if self._closed == end or not snapshot.shut_down or self._sources.starting:
            return
        muted = any(snapshot.is_out_of_season(entry.alert) for entry in self._board.shown())
        if muted or len(snapshot.shut_down) == len(self._plant.assets):
            self._closed = end
            self._board.revision += 1
            log.info("The campaign has ended; no alerts are sent about units that stand")
            self._recipients.post(partial(messages.closing_message, snapshot), KINDS, snapshot.now, urgent=True)

    def _tell_troubles(self, problems: Sequence[str], now: float) -> None:
        for problem in self._troubles.news(problems, now):
            self._board.revision += 1
            write = partial(messages.trouble_message, self._plant, problem, now)
            self._recipients.post(write, ["daemon"], now, urgent=False)

    def _entry(self, key: str) -> Entry:
        if key not in self._board.entries:
            raise InputError(f"there is no active alert {key!r}; it may have ended")
        return self._board.entries[key]

    def _describe(self, entry: Entry) -> ActiveAlert:
        alert, (title, text) = entry.alert, self._words(entry)
        return ActiveAlert(
            key=alert.key,
            asset=alert.subject if is_about_unit(alert) else None,
            source=alert.subject if is_about_source(alert) else None,
            kind=alert.kind,
            severity=SEVERITY[alert.kind],
            time=alert.time,
            title=title,
            text=text,
            acknowledged_by=entry.acknowledged_by,
            acknowledged_at=entry.acknowledged_at,
            shelved_until=self._board.shelved_until(alert.key, self._clock()),
        )

    def _restore(self, text: str | None) -> None:
        if not text:
            return
        try:
            state = json.loads(text)
            if state["version"] > STATE_VERSION:
                raise StoreError("the stored alerts are from a newer release of foulcast; install that one again")
            board = Board.restore(state["board"], self._plant.alerts.remind_every)
            troubles = Troubles.restore(state)
            self._recipients.restore(state)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            log.error("the stored state of the alerts is damaged (%r); active alerts are sent again", error)
            return
        for old, new in self._renamings(state.get("former_ids", {})).items():
            board.rename(new, {unit_key(kind, old): unit_key(kind, new) for kind in KINDS})
        keys = {unit_key(kind, asset.id) for asset in self._plant.assets for kind in KINDS}
        keys |= {source_key(source.id) for source in self._plant.sources}
        keys |= {station_key(station.id) for station in self._plant.stations}
        board.entries = {key: entry for key, entry in board.entries.items() if key in keys}
        self._board, self._troubles, self._closed = board, troubles, state.get("closed")

    def _renamings(self, saved_former_ids: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """A unit's present id by its earlier one. A renaming may also have been taken back."""
        present = {asset.id for asset in self._plant.assets}
        pairs = [(old, asset.id) for asset in self._plant.assets for old in asset.former_ids]
        pairs += [(saved, old) for saved, former in saved_former_ids.items() for old in former]
        return {old: new for old, new in pairs if new in present and old not in present}

    def _keep_saving(self) -> None:
        while self._keeper is threading.current_thread():
            woken = self._wake.wait(SAVE_RETRY if self._save_problem else REFRESH_EVERY)
            self._wake.clear()
            self._persist(refresh=not woken)

    def _persist(self, *, refresh: bool = False) -> None:
        """Alerts and outboxes are saved as one, so after a crash no alert counts as told without its message."""
        with self._saving:
            with self._lock:
                revisions = (self._board.revision, self._dispatcher.revision)
                if revisions == self._saved and not (refresh and (self._board.entries or self._troubles.seen)):
                    return
                parts = {
                    "board": self._board.dump(),
                    **self._recipients.dump(),
                    **self._troubles.dump(),
                    "closed": self._closed,
                    "former_ids": {asset.id: asset.former_ids for asset in self._plant.assets if asset.former_ids},
                }
            try:
                self._save(json.dumps({"version": STATE_VERSION, **parts}))
            except Exception as error:  # noqa: BLE001 - whatever is wrong with the store, messages must go out
                if self._save_problem is None:
                    log.error("the state of the alerts cannot be saved: %s", error)
                self._save_problem = "The state of the alerts cannot be saved; a restart may repeat messages."
            else:
                self._saved, self._save_problem = revisions, None
