"""Follows the stored readings and keeps every unit's results up to date. Time is an argument."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from alerts.timeline import Episode
from estimator.spec import DAY, HOUR
from foulcast.daemon.problems import Problems
from foulcast.daemon.runner import UnitRunner
from foulcast.errors import DamageError, StoreError
from foulcast.outputs.influx import schema
from foulcast.outputs.influx.payloads import Payloads
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.series import milliseconds
from foulcast.pipeline.station import station_result
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.presentation.station_view import station_view
from foulcast.presentation.unit_view import views
from foulcast.store import Store
from foulcast.store.checkpoints import HOUR_MS
from foulcast.store.readings import Follower, Records
from foulcast.store.renamed import PlantReadings, life_tags

# In seconds:
GRACE = 2.0  # a step stays open this long for readings on their way
RETRY_FAILED_UNIT = 60.0
FLUSH_OVER = 8.0  # without old readings, after which a gateway's buffer counts as emptied
FLUSH_PAUSED = 60.0  # the same, while they have not come to within a day of the present
LONGEST_FLUSH = 900.0  # a source that is always far behind must not hold alerts back for good
COMPACT_EVERY = 300.0
STATE_HELD_AFTER = 120.0  # without results, after which InfluxDB is given the unit's last known state at each step

COMPACT_AT = 400_000  # readings
BLOCKS_THINNED_AT_ONCE = 50


class Engine:
    """For one thread at a time, but for `runners[...].result` and `.outlook`, `events` and `is_catching_up`."""

    def __init__(self, plant: Plant, store: Store, problems: Problems, pace: float = 1.0) -> None:
        self.payloads = Payloads(plant) if plant.influxdb else None
        self.follower = Follower(store.database)
        self.tag_ids = store.readings.tag_ids([*(signal.tag for signal in plant.signals), *life_tags(plant)])
        readings = PlantReadings(plant, self.follower, self.tag_ids)
        self.runners = {a.id: UnitRunner(plant, a, store, readings, self.payloads) for a in plant.assets}
        self.reworks = 0
        self.events: Mapping[str, object] = {}  # each unit's recorded ones
        self._plant = plant
        self._plan_sent: Plan | None = None
        self._pace = pace
        self._store = store
        self._problems = problems
        self._step = milliseconds(plant.site.step)
        self._retention = plant.site.raw_retention
        self._readers: dict[int, list[UnitRunner]] = defaultdict(list)
        for runner in self.runners.values():
            for number in (number for tag in runner.tags for number in readings.numbers[tag]):
                self._readers[number].append(runner)
        self._assets, self._stations = plant.assets, plant.stations
        self._stations_sent: dict[str, object] = {}
        self._log_revision = -1
        self._target = self._held_at = 0
        self._compacted = -math.inf
        self._failed: dict[str, float] = {}
        self._flushes: dict[str, tuple[float, float]] = {}  # when old readings began to come, and count as over

    def results(self) -> list[UnitResult]:
        return [runner.result for runner in self.runners.values()]

    @property
    def is_failing_throughout(self) -> bool:
        return len(self._failed) == len(self.runners)

    def behind(self) -> list[str]:
        return [name for name, runner in self.runners.items() if not runner.is_at(self._target)]

    def is_catching_up(self) -> bool:
        return any(name not in self._failed for name in self.behind())

    def unsettled(self, now: float) -> set[str]:
        """Units whose alerts may still be overtaken by readings on their way."""
        flushing = {name for name, (began, over) in self._flushes.items() if now < min(over, began + LONGEST_FLUSH)}
        return flushing.union(self.behind())

    def work(
        self, now: float, current_plan: Callable[[], Plan | None] = lambda: None, alerting: Collection[str] = ()
    ) -> tuple[list[UnitResult], bool]:
        """One bounded round. Gives the units that have a new result or plan, and whether there is more to do at once.

        `alerting` has the ids of the stations with an alert.
        """
        self._target = milliseconds(now - GRACE * self._pace) // self._step * self._step
        try:
            self._store.database.check_in_place()
            self._prepare(now)
            took_many = self._follow(now)
            due = [name for name in self.behind() if abs(now - self._failed.get(name, -math.inf)) > RETRY_FAILED_UNIT]
            done = [name for name in due if self._advance(self.runners[name], now)]
            plan, units = current_plan(), self.results()  # only now, as a new result may have made the plan wrong
            if plan is not self._plan_sent:
                done = [name for name, runner in self.runners.items() if runner.is_at(self._target)]
                self._stations_sent.clear()
            renewed = [self.runners[name].result for name in done]
            if self.payloads:
                self._store.outbox.add(self.payloads.state([*renewed, *self._held_states()], plan, units))
                self._store.outbox.add(self._station_payloads(self.payloads, plan, alerting))
            self._plan_sent = plan
            tidying = self._tidy(now)
        except StoreError:
            self._stations_sent.clear()
            for runner in self.runners.values():
                runner.drop()
            raise
        return renewed, took_many or tidying or self.is_catching_up()

    def _prepare(self, now: float) -> None:
        log = self._store.log
        revision = log.revision()
        if revision != self._log_revision or not all(runner.is_prepared for runner in self.runners.values()):
            cleanings, events = log.cleanings(self._assets), log.events(self._assets)
            for name, runner in self.runners.items():
                runner.prepare(cleanings[name], events[name], now)
            self._log_revision, self.events = revision, events
        if self._store.outbox.resending:
            with self._store.database.transaction():
                erase = self._store.outbox.take_resending() == "replace"
                for runner in self.runners.values():
                    runner.begin_again(erase=erase, also=[schema.EVENTS])

    def _held_states(self) -> list[UnitResult]:
        """Units that have failed or are long at work. The dashboards must not lose them."""
        if self._held_at == self._target:
            return []
        self._held_at, held = self._target, []
        for name in self.behind():
            unit, is_failed = self.runners[name].result, name in self._failed
            if is_failed or self._target - self._step > milliseconds(unit.as_of + STATE_HELD_AFTER * self._pace):
                alert = (Episode("no_data", unit.as_of),) * (is_failed and "no_data" not in unit.active)
                # Just before the step's end, so that its true state, if that still comes, is the newer point.
                time = (self._target - 1) / 1000
                held.append(replace(unit, as_of=time, state="no_data", episodes=unit.episodes + alert))
        return held

    def _station_payloads(self, payloads: Payloads, plan: Plan | None, alerting: Collection[str]) -> list[bytes]:
        """A station's date takes some work, so it is renewed by the hour and when one of its effects changes."""
        found = []
        for station in self._stations:
            runners = [self.runners[effect.id] for effect in station.effects]
            if not all(runner.is_at(self._target) or runner.asset.id in self._failed for runner in runners):
                continue
            units, topic = [runner.result for runner in runners], f"station {station.id}"
            is_alerting = station.id in alerting
            basis = (
                self._target // HOUR_MS,
                is_alerting,
                [(u.state, u.status.estimate, u.status.cleanings) for u in units],
            )
            if basis != self._stations_sent.get(station.id):
                self._stations_sent[station.id] = basis
                try:
                    result = station_result(station, units, lambda name: self.runners[name].outlook())
                    effects = views(units, self._plant, plan)
                    found += payloads.station(station_view(result, effects, self._plant, plan, is_alerting=is_alerting))
                except Exception as error:  # noqa: BLE001 (the units' own results must go on)
                    self._problems.report(topic, f"{topic!r} has no date: a fault in foulcast ({error!r})", trace=True)
                else:
                    self._problems.clear(topic)
        return found

    def _follow(self, now: float) -> bool:
        reported = max(runner.reported for runner in self.runners.values())
        if self.follower.is_rewritten:
            with self._store.database.transaction():
                self._outdate(self.follower.take_rewrites(), UnitRunner.readings_replaced, reported, now)
        records = self.follower.look()
        if len(records):
            if len(late := self.follower.without_repeats(records[records["time"] <= reported])):
                with self._store.database.transaction():
                    self._outdate(late, UnitRunner.outdate, reported, now)
            self.follower.accept(records)
        return self.follower.has_more

    def _outdate(self, records: Records, outdate: Callable[[UnitRunner, int], bool], reported: int, now: float) -> None:
        for runner, (earliest, latest) in self._spans(records).items():
            self.reworks += outdate(runner, earliest)
            if earliest <= reported and now - earliest / 1000 > HOUR + self._step / 1000:
                self._note_flush(runner.asset.id, latest / 1000, now)

    def _note_flush(self, name: str, reached: float, now: float) -> None:
        began, over = self._flushes.get(name, (now, now))
        patience = FLUSH_PAUSED if now - reached > DAY else FLUSH_OVER
        self._flushes[name] = (began if now - over < LONGEST_FLUSH else now, now + patience * self._pace)

    def _spans(self, late: Records) -> dict[UnitRunner, tuple[int, int]]:
        """The earliest and the latest of each unit's readings."""
        late = late[np.argsort(late["time"])]
        tags, firsts = np.unique(late["tag"], return_index=True)
        lasts = -1 - np.unique(late["tag"][::-1], return_index=True)[1]
        spans: dict[UnitRunner, tuple[int, int]] = {}
        for tag, first, last in zip(tags.tolist(), *late["time"][np.array((firsts, lasts))].tolist(), strict=True):
            for runner in self._readers.get(tag, ()):
                earliest, latest = spans.get(runner, (first, last))
                spans[runner] = min(first, earliest), max(last, latest)
        return spans

    def _advance(self, runner: UnitRunner, now: float) -> bool:
        name = runner.asset.id
        try:
            runner.advance(self._target)
        except StoreError as error:
            if not isinstance(error, DamageError):
                raise
            self._fail(runner, now, f"unit {name!r} has no new results: {error}", trace=False)
        except Exception as error:  # noqa: BLE001 (one unit's failure must not stop the others)
            self._fail(runner, now, f"unit {name!r} has no new results: a fault in foulcast ({error!r})", trace=True)
        else:
            self._failed.pop(name, None)
            if runner.is_at(self._target):
                self._problems.clear(f"unit {name}")
        return runner.is_at(self._target)

    def _fail(self, runner: UnitRunner, now: float, text: str, *, trace: bool) -> None:
        runner.drop()
        runner.result = replace(runner.result, state="no_data")
        self._failed[runner.asset.id] = now
        self._problems.report(f"unit {runner.asset.id}", text, grave=True, partial=True, trace=trace)

    def _tidy(self, now: float) -> bool:
        if self.follower.waiting > COMPACT_AT or abs(now - self._compacted) > COMPACT_EVERY * self._pace:
            self.follower.compact()
            self._compacted = now
        before = milliseconds(now - self._retention)
        return self.follower.blocks.thin(before, self._step, BLOCKS_THINNED_AT_ONCE) == BLOCKS_THINNED_AT_ONCE
