"""The daemon: starts its parts, drives the engine, and answers the page."""

import logging
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from collector.readings import Clock
from estimator.events import Event
from estimator.results import Batch, Estimate, Outlook
from estimator.spec import DAY, Rows
from foulcast.daemon.clock import GuardedClock
from foulcast.daemon.engine import Engine
from foulcast.daemon.intake import Intake
from foulcast.daemon.plans import Plans
from foulcast.daemon.plant_watch import PlantWatch
from foulcast.daemon.problems import Problems
from foulcast.daemon.sources import Sources
from foulcast.errors import StoreError
from foulcast.outputs.control import ActiveAlert, Health, alerting_stations
from foulcast.outputs.influx.payloads import count_points
from foulcast.outputs.influx.sender import Sender
from foulcast.outputs.notify.notifier import Notifier
from foulcast.outputs.station_cache import StationCache
from foulcast.outputs.web.server import WebServer
from foulcast.pipeline.results import UnitResult
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.store import Store
from foulcast.store.log import Action, LogEntry, check_signature

logger = logging.getLogger(__name__)

# In seconds:
TICK = 1.0
LONGEST_PAUSE = 10.0
STALLED_AFTER = 120.0
FIRST_RESULTS_WITHIN = 6.0  # the page waits this long at the start, so as not to open on blanks
NEW_STORE_SHOWN = DAY
ALERTS_WRITTEN_EVERY = 60.0

REST = 5.0  # times a round's own length, so that a stream of late readings cannot take the whole core
LOW_DISK = 500_000_000  # bytes


class Daemon:
    """Runs in background threads from `start` to `stop`, or inside `with`. It is the page's `Control`."""

    def __init__(
        self,
        plant: Plant,
        clock: Clock | None = None,
        *,
        serve: bool = True,
        pace: float = 1.0,
        plant_file: Path | None = None,
    ) -> None:
        """`pace` is how many times faster than real time `clock` runs. `plant_file` is watched for edits."""
        self._watch = PlantWatch(plant_file, plant) if plant_file else None
        self._pace = pace
        self.plant = plant
        self.url: str | None = None
        self._problems = Problems()
        self.now: Clock = clock or GuardedClock(self._problems)
        self._serve = serve
        self._parts = ExitStack()
        self._working = threading.Lock()
        self._stopping = threading.Event()
        self._last_round = time.monotonic()
        self._reporting = threading.Lock()
        self._alerts_written: tuple[object, ...] = ()
        self._dropped = 0

    def start(self) -> None:
        with ExitStack() as parts:
            self._start(parts)
            self._parts = parts.pop_all()

    def _start(self, parts: ExitStack) -> None:
        plant, now = self.plant, self.now
        self.store = store = parts.enter_context(Store(plant.data_dir, as_daemon=True))
        if isinstance(now, GuardedClock) and (earlier := store.results.span()):
            now.resume(*earlier)
        self._started = now()
        if store.seal and store.seal.store_was_lost:
            self._problems.report(
                "new store",
                f"the store that foulcast last used in {plant.data_dir} is gone, and it has begun a new one; "
                "to get the history back, stop foulcast and restore a backup",
            )
        self._engine = engine = Engine(plant, store, self._problems, self._pace)
        self._plans = Plans(
            self, self._problems, events=lambda: engine.events, is_catching_up=engine.is_catching_up, pace=self._pace
        )
        # After a step of the clock, a source's stamp is good by either our time or the system's.
        latest = (lambda: max(now(), time.time())) if isinstance(now, GuardedClock) else now
        self._intake = Intake(store.readings, self._problems, latest)
        self.sources = Sources(plant, self._engine, self._intake, now)
        self._sender = Sender(plant, store.outbox) if plant.influxdb else None
        recall, remember = store.database.recall, store.database.remember
        self._stations = StationCache(self)
        self._notifier = Notifier(plant, lambda: recall("alerts"), lambda state: remember("alerts", state), now)
        self.sync(FIRST_RESULTS_WITHIN)
        if self._serve:
            web = WebServer(self)
            web.start()
            parts.callback(web.stop)
            self.url = web.url
        for part in (self._sender, self._notifier, self._intake, self.sources):
            if part is not None:
                part.start()
                parts.callback(part.stop)
        # The sources still acknowledge what the intake writes as they stop.
        parts.callback(self._intake.flush, 2.0)
        thread = threading.Thread(target=self._run, name="engine", daemon=True)
        thread.start()
        parts.callback(thread.join)
        parts.callback(self._stopping.set)

    def stop(self) -> None:
        self._parts.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def sync(self, timeout: float = 120.0) -> bool:
        """Work until the results hold every reading taken so far. False when the time ran out."""
        deadline = time.monotonic() + timeout
        if self._intake.is_running and not self._intake.flush(timeout):
            return False
        while self._round():
            if time.monotonic() > deadline:
                return False
        if self._intake.is_running:
            self._report()
        return True

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() - self._last_round > STALLED_AFTER or not self._intake.is_running

    def _run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            began = time.thread_time()
            try:
                has_more = self._round()
                self._report()
            except Exception as error:  # noqa: BLE001 (the readings keep being stored, and the next round may succeed)
                self._problems.report(
                    "fault", f"no new results: a fault in foulcast ({error!r})", grave=True, trace=True
                )
                pause = LONGEST_PAUSE
            else:
                self._problems.clear("fault")
                rest = min(REST * (time.thread_time() - began), LONGEST_PAUSE)
                pause = 0.01 if has_more else max(rest, TICK - time.time() % TICK)

    def _round(self) -> bool:
        alerting = alerting_stations(self.plant, self._notifier.firing())
        with self._working:
            try:
                renewed, has_more = self._engine.work(self.now(), self.plan, alerting)
                if renewed:
                    self._record_health()
                if self.store.seal:
                    self.store.seal.renew()
            except StoreError as error:
                self._problems.report("store", str(error), grave=True)
                renewed, has_more = [], False
            else:
                if renewed:
                    self._problems.clear("store")
            self._last_round = time.monotonic()
        self.sources.publish(renewed, self.plan())
        if self._sender and (renewed or has_more):
            self._sender.wake()
        return has_more

    def _report(self) -> None:
        with self._reporting:
            self._look_around()
            self._update_alerts()

    def _look_around(self) -> None:
        if self.now() - self._started > NEW_STORE_SHOWN:
            self._problems.clear("new store")
        if self._watch:
            self._watch.look()
            if self._watch.problem:
                self._problems.report("plant file", self._watch.problem)
            else:
                self._problems.clear("plant file")

    def _update_alerts(self) -> None:
        with self._working:
            units, unsettled = self._engine.results(), self._engine.unsettled(self.now())
        try:
            stations = self._stations.get()
            self._problems.clear("stations")
        except Exception as error:  # noqa: BLE001 (the units' alerts must still go out)
            stations = []
            self._problems.report("stations", f"no station has a date: a fault in foulcast ({error!r})", trace=True)
        troubles = self._problems.texts(only_grave=True)
        awaited = self._plans.renew()
        self._notifier.update(units, unsettled, self.sources.health(), troubles, stations, self.plan(), awaited)
        self._record_alerts(bool(troubles))

    def _record_alerts(self, has_trouble: bool) -> None:
        """Grafana's rules repeat these, so they are written at each change and also from time to time."""
        if not (self._engine.payloads and self._sender):
            return
        now, firing = self.now(), self._notifier.firing()
        state = firing, has_trouble, now // max(self.plant.site.step, ALERTS_WRITTEN_EVERY)
        if state != self._alerts_written:
            with suppress(StoreError):  # the next round reports it, and Grafana finds the daemon silent
                self.store.outbox.add(self._engine.payloads.alerts(firing, has_trouble, now))
                self._alerts_written = state
            self._sender.wake()

    def _record_health(self) -> None:
        if not (self._engine.payloads and self.plant.influxdb):
            return
        self.store.outbox.add(self._engine.payloads.health(self.health(), self.alerts()))
        while self.store.outbox.size() > self.plant.influxdb.max_backlog:
            oldest = self.store.outbox.oldest(100, self.store.outbox.size() - self.plant.influxdb.max_backlog)
            self.store.outbox.remove([number for number, _ in oldest])
            self._dropped += sum(count_points(payload) for _, payload in oldest)
            self._problems.report(
                "backlog",
                "InfluxDB's backlog reached max_backlog; its oldest points are dropped. "
                "Raise max_backlog, then run `foulcast resend`",
            )
        if self.store.outbox.size() < self.plant.influxdb.max_backlog / 2:
            self._problems.clear("backlog")

    def health(self) -> Health:
        now, sender = self.now(), self._sender
        used, free = self.store.disk_use()
        behind = [unit for unit in self.units() if now - unit.as_of > self.plant.site.step + STALLED_AFTER * self._pace]
        stalled = time.monotonic() - self._last_round > STALLED_AFTER
        problems = [
            "the daemon has stalled and works out no results; restart it" if stalled else None,
            *self._problems.texts(),
            sender and sender.problem,
            self._notifier.problem,
            f"only {free // 10**6} MB are free on the disk of data_dir" if free < LOW_DISK else None,
            f"the results of {len(behind)} of the units are still being worked out" if behind else None,
        ]
        counters = {**(sender.counters if sender else {}), **self._notifier.counters}
        try:
            backlog = self.store.outbox.size()
        except StoreError:
            backlog = 0
        return Health(
            time=now,
            started=self._started,
            working=not (self._problems.stop_everything or self._engine.is_failing_throughout or stalled),
            problems=tuple(problem for problem in problems if isinstance(problem, str)),
            restart_needed="plant file" in self._problems,
            sources=self.sources.health(),
            counters={
                **counters,
                "readings_stored": self._intake.stored,
                "readings_refused": self._intake.refused,
                "reworks": self._engine.reworks,
                "influx_points_dropped": self._dropped + counters.get("influx_points_dropped", 0),
            },
            gauges={
                "influx_backlog_bytes": backlog,
                "messages_waiting": self._notifier.waiting,
                "store_bytes": used,
                "disk_free_bytes": free,
                "lag_seconds": now - min(unit.as_of or self._started for unit in self.units()),
            },
        )

    def units(self) -> list[UnitResult]:
        return self._engine.results()

    def estimates(self, asset_id: str, start: float | None = None, end: float | None = None) -> list[Estimate]:
        return self.store.results.estimates(self.plant.asset(asset_id).id, start, end)

    def batches(self, asset_id: str, newest: int | None = None) -> list[Batch]:
        return self.store.results.batches(self.plant.asset(asset_id).id, newest)

    def outlook(self, asset_id: str, *, flow_ratio: float = 1.0, rf_limit: float | None = None) -> Outlook | None:
        return self._engine.runners[self.plant.asset(asset_id).id].outlook(flow_ratio, rf_limit)

    def rows(self, asset_id: str, start: float, end: float | None = None) -> Rows:
        with self._working:
            return self._engine.runners[self.plant.asset(asset_id).id].rows(start, self.now() if end is None else end)

    def plan(self) -> Plan | None:
        return self._plans.current()

    def whole_plan(self, patience: float) -> Plan | None:
        return self._plans.whole(patience)

    @property
    def plan_failed(self) -> bool:
        return self._plans.failed

    def alerts(self) -> list[ActiveAlert]:
        return self._notifier.active()

    def acknowledge(self, key: str, who: str, note: str = "") -> None:
        check_signature(who, note)
        self._log_alert(self._notifier.acknowledge(key, who), "acknowledged", who, note)

    def shelve(self, key: str, seconds: float, who: str, note: str = "") -> None:
        check_signature(who, note)
        self._log_alert(self._notifier.shelve(key, seconds), "shelved" if seconds else "unshelved", who, note)

    def _log_alert(self, alert: ActiveAlert, action: Action, who: str, note: str) -> None:
        until = alert.shelved_until if action == "shelved" else None
        self.store.log.add(
            at=self.now(), who=who, action=action, asset=alert.asset, alert=alert.kind, time=until, note=note
        )

    def record_cleaning(self, asset_id: str, time: float | None, who: str, note: str = "") -> LogEntry:
        asset = self.plant.asset(asset_id)
        return self._reworked(self.store.log.record_cleaning(asset, time, at=self.now(), who=who, note=note))

    def withdraw_cleaning(self, asset_id: str, entry_id: int, who: str, note: str = "") -> LogEntry:
        asset = self.plant.asset(asset_id)
        return self._reworked(self.store.log.withdraw_cleaning(asset, entry_id, at=self.now(), who=who, note=note))

    def record_event(self, asset_id: str, event: Event, who: str, note: str = "") -> LogEntry:
        asset = self.plant.asset(asset_id)
        return self._reworked(self.store.log.record_event(self.plant, asset, event, at=self.now(), who=who, note=note))

    def withdraw_event(self, asset_id: str, entry_id: int, who: str, note: str = "") -> LogEntry:
        asset = self.plant.asset(asset_id)
        return self._reworked(self.store.log.withdraw_event(asset, entry_id, at=self.now(), who=who, note=note))

    def _reworked(self, entry: LogEntry) -> LogEntry:
        self.sync(2 * LONGEST_PAUSE)
        return entry

    def log(self, asset_id: str | None = None) -> list[LogEntry]:
        return self.store.log.entries(None if asset_id is None else self.plant.asset(asset_id))
