"""The Kalman filter, with sudden steps found by CUSUM and then taken whole."""

import math
from typing import NamedTuple

from estimator.spec import HOUR
from estimator.tracking.kalman import FIRST_RATE_DAYS, LEVEL, Kalman, Observation
from estimator.tracking.noise import CLIP
from estimator.tracking.since_stop import Memento, SinceStop

_DRIFT, _ALARM, _LONGEST_RUN = 0.8, 8.0, 30
_WATCHES = 3  # earlier stops that are still followed after another
_BATCH_ALARMS = (6.0, 24.0)
_STOP_BONUS = 4.0  # in squared sigmas: a step is likelier in a stop than beside one
_TIDY = 0.004  # share of wild observations below which a single one is worth showing


class Step(NamedTuple):
    """A sudden change of level."""

    before: float
    rate: float  # before it
    time: float  # of the first observation after it
    resumed: float | None  # the end of the stop or gap in which it happened
    days: float  # of exposure since


class _Run(NamedTuple):
    """Observations that lean one way, and the filter as it stood before them."""

    before: Memento
    quiet_since: float  # a stop that ended before this cannot explain them
    previous: float  # when the observation before them began
    observations: list[Observation]
    scores: list[float]


class Filter(Kalman):
    _run: _Run | None = None
    count = 0  # of observations
    _watches: tuple[SinceStop, ...] = ()
    _sum = 0.0  # the CUSUM, signed
    _calm_days = 0.0  # since the latest step
    _begins = (math.inf, math.inf)  # of the two observations before

    def suspected_level(self) -> float | None:
        """A far lower level that the observations since a stop show, before there are enough to be sure."""
        run = self._run
        if run is None or self.sigmas > -CLIP or min(run.scores) > -1.5 * CLIP or self.noise.wild_share > _TIDY:
            return None
        return self.residual if run.observations[-1].resumed > run.quiet_since else None

    def observe(self, observation: Observation) -> Step | None:
        before = (self.state, self.covariance, self.batch_error)
        self.count += 1
        if observation.resumed > self._begins[1]:
            likely = [watch for watch in self._watches if watch.sigmas > 1][-_WATCHES:]
            self._watches = (*likely, SinceStop(before, self.level, self.covariance.item(LEVEL, LEVEL), self.limit))
        # What has leant one way so plainly is not noise.
        score = self.update(observation, learn=abs(self._sum) < _ALARM / 3)
        self._calm_days += observation.days
        step = self._follow_run(observation, score, before)
        if self._watches:
            verdicts = [(watch, watch.add(observation, self)) for watch in self._watches]
            self._watches = tuple(watch for watch, fell in verdicts if fell is not False)
            watch, fell = max(verdicts, key=lambda verdict: verdict[0].sigmas)
            if fell:
                return self._let_go(watch.before, watch.observations, 0, after_stop=True)
        return step

    def _follow_run(self, observation: Observation, score: float, before: Memento) -> Step | None:
        run = self._run
        begins, self._begins = self._begins, (self._begins[1], observation.begin)
        lean = score / math.sqrt(self.noise.inflation)
        if run is not None:
            moved = self._sum + lean - math.copysign(_DRIFT, self._sum)
            if moved * self._sum > 0 and len(run.scores) < _LONGEST_RUN:
                self._sum = moved
                run.observations.append(observation)
                run.scores.append(self.sigmas)
                return self._take_step(run) if abs(moved) > self._alarm(run) else None
            if max(map(abs, run.scores)) >= CLIP or len(run.scores) >= _LONGEST_RUN:
                self.noise.count_wild()
        self._sum, self._run = 0.0, None
        if abs(lean) > _DRIFT:
            self._sum = lean - math.copysign(_DRIFT, lean)
            self._run = _Run(before, *begins, [observation], [self.sigmas])
        return None

    def _alarm(self, run: _Run) -> float:
        """A pan has bad hours and bad strikes, but its deposit steps only down, and only in a stop."""
        if math.isnan(run.observations[-1].batch):
            return _ALARM
        after_stop = run.observations[-1].resumed > run.quiet_since
        return _BATCH_ALARMS[0] if self._sum < 0 and after_stop else _BATCH_ALARMS[1]

    def _take_step(self, run: _Run) -> Step:
        """At the place where the level most likely moved."""
        observations, count = run.observations, len(run.scores)
        quiet = [run.quiet_since, run.quiet_since, *(o.begin for o in observations)]
        after_stop = [o.resumed > since for o, since in zip(observations, quiet, strict=False)]
        # A step is as likely at any moment, so the longer a wait for an observation, the likelier within it.
        waits = [
            max(o.begin - before, HOUR) for o, before in zip(observations, [run.previous, *quiet[2:]], strict=False)
        ]
        odds = [_STOP_BONUS * stop + 2 * math.log(wait) for stop, wait in zip(after_stop, waits, strict=True)]
        scores = [min(max(score, -2 * CLIP), 2 * CLIP) for score in run.scores]
        first = max(range(count), key=lambda i: sum(scores[i:]) ** 2 / (count - i) + odds[i])
        return self._let_go(run.before, observations, first, after_stop=after_stop[first])

    def _let_go(self, before: Memento, observations: list[Observation], first: int, *, after_stop: bool) -> Step:
        """Go back, let the level go at the `first` of the observations, and take in the rest again."""
        missed = self.surprise
        self.state, self.covariance, self.batch_error = before
        for observation in observations[:first]:
            self.update(observation)
        moved, days = observations[first], sum(o.days for o in observations[first:])
        step = Step(self.level, self.rate, moved.begin, moved.resumed if after_stop else None, days)
        # A level that runs away from the filter again and again is a rate that it has missed.
        self.release(max(missed, 0.0) / max(self._calm_days, 0.1))
        for observation in observations[first:]:
            self.update(observation)
        return step

    def release(self, missed_rate: float = 0.0) -> None:
        """Forget the level and be less sure of the rate, as after a cleaning."""
        self.forget(math.hypot(self.limit / FIRST_RATE_DAYS / 2, missed_rate))
        self._run, self._watches, self._sum, self._calm_days = None, (), 0.0, 0.0

    def anchor(self, observation: Observation, days: float) -> None:
        super().anchor(observation, days)
        self._run, self._watches, self._sum = None, (), 0.0
