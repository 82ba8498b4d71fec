"""What one unit's cleaning dates would cost and risk. Times are Unix seconds."""

from dataclasses import dataclass

import numpy as np

from estimator.spec import HOUR, Floats
from foulcast.pipeline.results import UnitResult
from foulcast.planning.curves import Curve
from foulcast.planning.timetable import Timetable
from foulcast.plant.assets import Asset

SHORTEST_RUN = 1.0  # running days between two cleanings


@dataclass(frozen=True, kw_only=True)
class Stretches:
    """An entry for the run up to each cleaning, and one for the run from the last to the plan's end."""

    share_of_limit: Floats
    chance_over: Floats
    days_over: Floats
    steam: Floats
    hotter_steam: Floats


@dataclass(frozen=True)
class UnitModel:
    result: UnitResult
    present: Curve
    cleaned: Curve
    timetable: Timetable

    @property
    def asset(self) -> Asset:
        return self.result.asset

    @property
    def duration(self) -> float:
        return self.timetable.duration(self.asset)

    @property
    def risk(self) -> float:
        """The chance of passing the limit that a stretch may have."""
        return 1 - self.timetable.plant.plan.confidence

    @property
    def safe_until(self) -> float:
        """If it is not cleaned; infinite if beyond the plan."""
        return self.timetable.after_running(self.asset, self.timetable.start, self.present.days_until(self.risk))

    @property
    def lasts(self) -> bool:
        return self.safe_until >= self.timetable.end

    @property
    def cleaning_helps(self) -> bool:
        """False where even a cleaned unit is likely to be over its limit at once."""
        return self.cleaned.days_until(self.risk) >= SHORTEST_RUN

    @property
    def fee(self) -> float | None:
        """What a cleaning costs without its downtime."""
        own = self.asset.cleaning_cost
        return self.timetable.plant.plan.cleaning_cost if own is None else own

    def cleaning_costs(self, starts: Floats) -> Floats | None:
        hours = self.timetable.downtime(self.asset, starts) / HOUR
        return None if self.fee is None else self.fee + hours * self.timetable.plant.prices.downtime_per_hour

    def clock(self, starts: Floats) -> tuple[Floats, Floats]:
        """In running days: when a stretch begins, now and after each cleaning; and ends, at each and at the end."""
        table = self.timetable
        begins, ends = np.concatenate(([table.start], starts + self.duration)), np.append(starts, table.end)
        return table.running_days(self.asset, begins), table.running_days(self.asset, ends)

    def stretches(self, starts: Floats) -> Stretches:
        begins, ends = self.clock(starts)
        days = np.maximum(ends - begins, 0.0)

        def reached(name: str) -> Floats:
            parts = (self.present, days[:1]), (self.cleaned, days[1:])
            return np.concatenate([curve.at(getattr(curve, name), part) for curve, part in parts])

        return Stretches(**{name: reached(name) for name in Stretches.__dataclass_fields__})
