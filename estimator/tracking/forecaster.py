"""Feeds the growth laws with R_f a few times a day, and turns them into dates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator import relations
from estimator.results import Forecast, Outlook
from estimator.spec import DAY, Floats, UnitSpec
from estimator.tracking.filter import Filter
from estimator.tracking.growth import Growth
from estimator.tracking.kalman import Observation
from estimator.tracking.prospect import Belief, Prospect

_RECENT_DAYS = 3.0  # of operating points, on which the laws' levels rest
_OUTLOOK_POINTS = 80
_AT_ONCE = 24  # forecasts; more would leave the processor's cache


class Question(NamedTuple):
    """When will R_f, as it is at `time`, reach `limit`?"""

    belief: Belief
    time: float
    rf: float
    limit: float


class Forecaster:
    def __init__(self, spec: UnitSpec, track: Filter, reference: float, *, from_clean: bool) -> None:
        """`reference` is the 1/K of which the filter's values are shares."""
        self._spec, self._filter = spec, track
        self._unit = track.limit * reference  # the R_f that the laws count in; the limit itself may be refined
        self.growth = Growth(track.level / track.limit, track.rate / track.limit, from_clean=from_clean)
        self._recent: tuple[float, Floats, float] | None = None  # mean base and design, and the clean value there
        self._days = self._exposed = 0.0
        self._empty()

    def _empty(self) -> None:
        self._weight = self._levels = self._moments = 0.0

    def add(self, observation: Observation, days: float) -> None:
        """Pool the observation that the filter has just taken."""
        track = self._filter
        self._days += days
        self._exposed += observation.days
        self._weight += track.weight
        self._levels += track.weight * track.residual
        self._moments += track.weight * self._exposed

    def cleaned(self, days_since: float) -> None:
        self.growth.clean(self._filter.level / self._filter.limit)
        self._days = self._exposed = days_since
        self._recent = None
        self._empty()

    def stepped(self, change: float) -> None:
        self.growth.shift(0.0, (change / self._filter.limit) ** 2)
        self._empty()

    def flush(self, observation: Observation) -> None:
        """Pass the pool on, as one level at the time of the newest `observation`."""
        track, limit = self._filter, self._filter.limit
        if not self._weight:
            return
        base, design = observation.base, observation.design
        if self._recent is not None:
            usual_base, usual_design, clean = self._recent
            self.growth.shift((clean - track.clean(usual_base, usual_design)) / limit)
            share = -math.expm1(-self._days / _RECENT_DAYS)
            base, design = usual_base + share * (base - usual_base), usual_design + share * (design - usual_design)
        self._recent = (base, design, track.clean(base, design))
        lag = self._exposed - self._moments / self._weight
        level = self._levels / self._weight + lag * track.rate
        exposure = self._exposed / self._days if self._days > 0 else 1.0
        self.growth.observe(self._days, exposure, level / limit, 1 / (self._weight * limit * limit))
        self._days = self._exposed = 0.0
        self._empty()

    def belief(self, rf_sigma: float, exposure_ratio: float = 1.0) -> Belief:
        return self.growth.belief(rf_sigma / self._unit, exposure_ratio)

    def forecasts(self, questions: Sequence[Question]) -> list[Forecast]:
        found: list[Forecast] = []
        for first in range(0, len(questions), _AT_ONCE):
            some = questions[first : first + _AT_ONCE]
            found += self._answers(Prospect([question.belief for question in some]), some)
        return found

    def _answers(self, prospect: Prospect, questions: Sequence[Question]) -> list[Forecast]:
        end = self._spec.campaign_end
        times, limits = np.array([(question.time, question.limit / self._unit) for question in questions]).T
        quantiles = prospect.days_to(limits, self._spec.horizon / DAY)
        over = np.ones(len(times))
        if end is not None:
            over = prospect.chance_over(limits, np.maximum(end - times, 0.0)[None] / DAY)[:, 0]
        found = []
        for (_, time, rf, limit), (low, days, high), chance, law, rate in zip(
            questions, quantiles, over.tolist(), prospect.laws, prospect.rates.tolist(), strict=True
        ):
            if rf >= limit:
                low, days, chance = 0.0, 0.0, 1.0
            found.append(
                Forecast(
                    time=time,
                    days=days,
                    days_low=low,
                    days_high=high,
                    chance_of_lasting=1 - chance if end is not None and end > time else None,
                    law=law,
                    rate=rate * self._unit,
                    made=time,
                )
            )
        return found

    def outlook(
        self, time: float, rf: float, sigma: float, limit: float, leftover: float, flow_ratio: float
    ) -> Outlook:
        exposure = flow_ratio**relations.GROWTH_VELOCITY_EXPONENT
        question = Question(self.belief(sigma, exposure), time, rf, limit)
        now = Prospect([question.belief])
        after = Prospect([self.growth.belief_after_cleaning(leftover / self._unit, exposure)])
        days = self._spec.horizon / DAY * np.linspace(0, 1, _OUTLOOK_POINTS) ** 2.5
        low, median, high = now.levels(days) * self._unit
        over, next_over = (p.chance_over(np.array([limit / self._unit]), days[:, None])[0] for p in (now, after))
        return Outlook(
            forecast=self._answers(now, [question])[0],
            rf_limit=limit,
            days=days,
            low=low,
            median=median,
            high=high,
            chance_over=np.ones(len(days)) if rf >= limit else over,
            next_median=after.levels(days, (0.5,))[0] * self._unit,
            next_chance_over=next_over,
        )


def counted_down(forecast: Forecast, time: float, days: float) -> Forecast:
    """The same forecast at `time`, after so many running `days`."""
    low, middle, high = forecast.days_low, forecast.days, forecast.days_high
    return Forecast(
        time=time,
        days=middle and (middle - days if middle > days else 0.0),
        days_low=low and (low - days if low > days else 0.0),
        days_high=high and (high - days if high > days else 0.0),
        chance_of_lasting=forecast.chance_of_lasting,
        law=forecast.law,
        rate=forecast.rate,
        made=forecast.made,
    )
