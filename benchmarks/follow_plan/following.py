"""The closed loop: foulcast reads the factory and plans, and the crew does what is firm."""

from collections.abc import Iterator, Mapping

import foulcast
from benchmarks.follow_plan.factory import Factory
from benchmarks.follow_plan.plant_file import plant_text
from benchmarks.follow_plan.station import EFFECTS
from benchmarks.follow_plan.terms import DAYS, HOURS, ROW_TIMES, STATION, Cleaning, hour_of, time_of
from estimator.results import Outlook
from estimator.spec import Floats
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.series import Series, milliseconds
from foulcast.pipeline.unit import UnitPipeline
from foulcast.planning.results import Plan, PlannedCleaning

FIRST_PLAN = 4  # day


class Watch:
    """Findings that grow with the readings, as the daemon's do. No hour is analysed twice."""

    def __init__(self, factory: Factory) -> None:
        self.plant = foulcast.parse_plant(plant_text(factory))
        self._factory, self._hour = factory, 0
        self._pipelines = {asset.id: UnitPipeline(self.plant, asset, live=False) for asset in self.plant.assets}

    def advance(self, hour: int, done: list[Cleaning]) -> None:
        hours, terms = slice(self._hour, hour), self._factory.terms
        readings = _series(self._factory.readings(done, hours), hours)
        for asset in self.plant.assets:
            unit = STATION if asset.id in EFFECTS else asset.id
            logged = [time_of(cleaning.start + terms.hours_for(unit)) for cleaning in done if cleaning.unit == unit]
            self._pipelines[asset.id].advance(readings, milliseconds(time_of(hour)), [*asset.cleaned, *logged])
        self._hour = hour

    def now(self) -> float:
        return time_of(self._hour)

    def units(self) -> list[UnitResult]:
        return [self._pipelines[asset.id].result(asset, prices=self.plant.prices) for asset in self.plant.assets]

    def outlook(self, asset_id: str) -> Outlook | None:
        return self._pipelines[asset_id].monitor.outlook()


def _series(readings: Mapping[str, Floats], hours: slice) -> dict[str, Series]:
    times = (1000 * ROW_TIMES[hours]).astype("int64")
    return {tag: Series(times, values) for tag, values in readings.items()}


def orders(plan: Plan) -> Iterator[tuple[Cleaning, PlannedCleaning]]:
    """Its cleanings in the factory's terms. A boil-out is one, though the plan lists it for each effect."""
    seen = set()
    for planned in plan.cleanings:
        unit = STATION if planned.asset.id in EFFECTS else planned.asset.id
        cleaning = Cleaning(hour_of(planned.start), unit, planned.relieved_by.id if planned.relieved_by else None)
        if cleaning not in seen:
            seen.add(cleaning)
            yield cleaning, planned


def follow(factory: Factory, every: int) -> tuple[list[Cleaning], list[Plan]]:
    """The cleanings done, and the plans, which are made an hour before work on every so many days."""
    watch, done, plans = Watch(factory), list[Cleaning](), list[Plan]()
    for day in range(FIRST_PLAN, DAYS, every):
        now = 24 * day - 1
        watch.advance(now, done)
        plans.append(foulcast.make_plan(watch))
        next_plan = min(now + 24 * every, HOURS)
        done += [cleaning for cleaning, planned in orders(plans[-1]) if planned.firm and cleaning.start < next_plan]
    return done, plans
