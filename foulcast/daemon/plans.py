"""Keeps the one cleaning plan that every output shows, and renews it in the background."""

import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from estimator.spec import HOUR
from foulcast.daemon.plan_worker import make_plan_in_worker
from foulcast.daemon.problems import Problems
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import open_anomalies
from foulcast.planning.planner import make_plan
from foulcast.planning.results import Plan, StationPlan, UnitPlan
from foulcast.plant.alerts import FOULING_KINDS
from foulcast.presentation.instruction import AT_HAND

# In seconds by the daemon's clock:
RENEWED_AFTER = HOUR
SHOWN_FOR = 3 * HOUR
# In real seconds, however fast the daemon's clock runs:
REST = 30.0  # before a plan that is only old is renewed, and after a failure
LONGEST_AWAITED = 60.0
STUCK_AFTER = 600.0

REST_AFTER_CHANGE = 10.0  # times the work that the last plan took
MOST_UNITS_HERE = 12  # a smaller plant's plan costs less than starting a process for it


class _Premises(NamedTuple):
    facts: object  # a change makes the unit's dates wrong
    alerts: object  # a change only asks for a new look: an alert tells of what the last hours have shown already


def _premises(unit: UnitResult, events: object) -> _Premises:
    status, anomalies = unit.status, [found.kind for found in open_anomalies(unit)]
    facts = status.cleanings, events, anomalies, unit.forecast is None, status.estimate and status.estimate.blocked
    return _Premises(facts, unit.active.keys() & FOULING_KINDS)


def _cpu_time() -> float:
    return time.thread_time() + os.times().children_user


def _without(plan: Plan, names: frozenset[str]) -> Plan:
    """With those units left out, and the stations that they belong to."""
    stations = {one.id for one in plan.plant.stations if any(effect.id in names for effect in one.effects)}
    names |= {unit.asset.id for unit in plan.units if unit.station in stations}
    return replace(
        plan,
        cleanings=tuple(one for one in plan.cleanings if one.asset.id not in names),
        units=tuple(
            UnitPlan(asset=one.asset, verdict="left_out", remark="") if one.asset.id in names else one
            for one in plan.units
        ),
        stations=tuple(
            StationPlan(station=one.station, verdict="left_out", remark="") if one.station.id in stations else one
            for one in plan.stations
        ),
    )


class Plans:
    """Safe to call from any thread. Only `whole` ever waits for the planner."""

    def __init__(
        self,
        findings: Findings,
        problems: Problems,
        *,
        events: Callable[[], Mapping[str, object]],
        is_catching_up: Callable[[], bool],
        pace: float = 1.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`events` gives each unit's recorded events, which its result does not show."""
        self._findings, self._problems, self._clock = findings, problems, clock
        self._events, self._is_catching_up = events, is_catching_up
        self._shown_for = SHOWN_FOR + 2 * REST * pace
        self._changed = threading.Condition()
        self._plan: Plan | None = None
        self._part: tuple[frozenset[str], Plan] | None = None  # of `_plan`, without those units
        self._seen: dict[str, tuple[UnitResult, object, _Premises]] = {}
        self._made_for: Mapping[str, _Premises] = {}
        self._began: float | None = None  # of the work in hand
        self._wanted_since: float | None = None
        self._ended, self._took = -math.inf, 0.0

    @property
    def failed(self) -> bool:
        return "plan" in self._problems

    def current(self) -> Plan | None:
        """A unit whose dates have become wrong is left out until the next plan. Without a change, the same object."""
        with self._changed:
            if self._plan is None or abs(self._findings.now() - self._plan.time) > self._shown_for:
                return None
            wrong = frozenset(name for name, now in self._look().items() if now.facts != self._made_for[name].facts)
            if not wrong:
                return self._plan
            if self._part is None or self._part[0] != wrong:
                self._part = wrong, _without(self._plan, wrong)
            return self._part[1]

    def whole(self, patience: float) -> Plan | None:
        """The current plan if it leaves nothing out. Otherwise it waits up to `patience` seconds for the next."""

        def is_settled() -> bool:
            is_whole = self._plan is not None and self.current() is self._plan
            if not is_whole:
                self._renew(is_asked_for=True)
            return is_whole or (self.failed and self._began is None)

        with self._changed:
            self._changed.wait_for(is_settled, patience)
            return self._plan if self.current() is self._plan else None

    def renew(self) -> set[str]:
        """Begin a new plan if one is due. Gives the units whose new dates are worth a short wait."""
        with self._changed:
            self._renew(is_asked_for=False)
            self._changed.notify_all()
            if self._began is not None and self._clock() - self._began > STUCK_AFTER:
                self._problems.report("plan", "there is no cleaning plan, as the planner is stuck; restart foulcast")
            if self.failed or self._wanted_since is None or self._clock() - self._wanted_since > LONGEST_AWAITED:
                return set()
            known = self._made_for if self.current() else {}
            return {name for name, now in self._look().items() if now != known.get(name)}

    def _look(self) -> dict[str, _Premises]:
        """This runs each second, but a result lasts a step."""
        events = self._events()
        for unit in self._findings.units():
            name, own = unit.asset.id, events.get(unit.asset.id)
            if name not in self._seen or self._seen[name][0] is not unit or self._seen[name][1] is not own:
                self._seen[name] = unit, own, _premises(unit, own)
        return {name: seen[2] for name, seen in self._seen.items()}

    def _is_old(self, plan: Plan) -> bool:
        """A new plan would move a start that has just passed, so the crew is first given time to begin."""
        due = plan.time + RENEWED_AFTER
        due = max([due, *(one.start + AT_HAND for one in plan.cleanings if one.firm and one.start <= due)])
        return not plan.time - HOUR < self._findings.now() < due

    def _renew(self, *, is_asked_for: bool) -> None:
        premises, now = self._look(), self._clock()
        is_wrong = premises != self._made_for or (self._plan is not None and self.current() is None)
        if not (is_wrong or self._plan is None or self._is_old(self._plan)):
            self._wanted_since = None
            return
        if self._wanted_since is None:
            self._wanted_since = now
        rest = 0.0 if is_asked_for else REST_AFTER_CHANGE * self._took
        rest = rest if is_wrong and not self.failed else max(rest, REST)
        if self._began is None and now - self._ended >= rest and not self._is_catching_up():
            self._began = now
            try:
                threading.Thread(target=self._work, args=(premises,), name="plan", daemon=True).start()
            except RuntimeError as error:  # the system has no thread to spare
                self._fail(error)
                self._take(None, premises, 0.0)

    def _work(self, premises: Mapping[str, _Premises]) -> None:
        began, plan = _cpu_time(), None
        try:
            is_small = len(self._findings.units()) <= MOST_UNITS_HERE
            plan = (make_plan if is_small else make_plan_in_worker)(self._findings)
        except Exception as error:  # noqa: BLE001 (every output can do without a plan)
            self._fail(error)
        self._take(plan, premises, _cpu_time() - began)

    def _fail(self, error: Exception) -> None:
        self._problems.report("plan", f"there is no cleaning plan: a fault in foulcast ({error!r})", trace=True)

    def _take(self, plan: Plan | None, premises: Mapping[str, _Premises], took: float) -> None:
        with self._changed:
            if plan:
                self._problems.clear("plan")
            self._plan, self._part, self._made_for = plan, None, premises
            self._began, self._wanted_since, self._ended, self._took = None, None, self._clock(), took
            self._changed.notify_all()
