"""One unit's R_f hour by hour: its clean reference, its cleanings and when to forecast."""

import math
from collections.abc import Sequence

from estimator import relations
from estimator.gauge import Gauge
from estimator.results import Baseline, Estimate, Forecast, Outlook
from estimator.spec import DAY, HOUR, HeaterSpec, UnitSpec
from estimator.tracking.cycles import SAME_STOP, CycleTable
from estimator.tracking.filter import RATE, SCALE, Filter, Observation, Step
from estimator.tracking.forecaster import Forecaster
from estimator.tracking.limits import limits_of
from estimator.tracking.prepare import Hour
from estimator.tracking.pressure import NO_PRESSURE, PressureTrack

STILL_CLEAN = 2.0  # running days after a cleaning, within which the clean reference can be learned
_FORECAST_AGE = 6 * HOUR
_DATA_SHEET_SIGMA, _MOST_SENSOR_SIGMA = 0.035, 0.05  # shares of the clean 1/K
_UNSEEN_FLOW_SIGMA = 0.05  # share of 1/K for each unit of ln(flow) outside the range seen
_SETTLING_HOURS = 24  # for which a limit that rests on a new reference is still refined


class Tracker:
    def __init__(
        self, spec: UnitSpec, gauge: Gauge, first: Sequence[Hour], reference: float, age: float | None
    ) -> None:
        """The `first` hours are then to be passed to `step`. `age` is the running days since a known cleaning."""
        self._spec, self._hydraulic, self.reference = spec, gauge.hydraulic_limit, reference
        clean = age is not None and age <= STILL_CLEAN
        self.baseline: Baseline = "learned" if clean else "datasheet" if spec.design_k else "first_seen"
        self._age = age if age is not None and clean else 0.0
        self.limits = limits_of(spec, self._hydraulic, 1 / reference)
        limit = self.limits.rf / reference
        guess = min(max(gauge.rate_guess / reference if gauge.rate_guess else limit / 60, limit / 120), limit / 20)
        self._flows = (min(hour.load for hour in first), max(hour.load for hour in first))
        observations = [self._observation(hour, 0.0) for hour in first]
        self.filter = Filter(observations, limit, guess, absolute=self.baseline == "datasheet")
        self.forecaster = Forecaster(spec, self.filter, reference, from_clean=clean)
        self.cycles = CycleTable(first[0].begin)
        self._pressure = (
            PressureTrack(spec, clean=clean) if isinstance(spec, HeaterSpec) and first[0].pressure else None
        )
        self._cleaned = first[0].begin if clean else -math.inf  # the latest cleaning that was acted on
        self._anchored = self._cleaned
        self._rises: tuple[float, float] = (0.0, -math.inf)  # sudden ones in this cycle: sum, and time of the latest
        self._hours, self._days, self._settled = 0, 0.0, 0
        self._pooled = -math.inf
        self._forecasts: tuple[Forecast | None, Forecast | None] = (None, None)
        self._basis: tuple[float, float, float] | None = None  # time, R_f and its sigma at the newest forecast
        self._over = False
        self.scale = 0.0

    def _observation(self, hour: Hour, doubt: float) -> Observation:
        days = hour.days * hour.exposure
        return Observation(hour.value, hour.base, hour.design, hour.noise, doubt, days, hour.begin, hour.resumed)

    def step(self, hour: Hour, recorded: float | None = None, *, quiet: bool = False) -> Estimate:
        """Take an hour, and the latest cleaning `recorded` since the hour before. `quiet` leaves out the forecast."""
        track, reference = self.filter, self.reference
        if not self._hours:
            hour = hour._replace(days=self._age)
        self._hours += 1
        self._days += hour.days
        unseen = self._unseen(hour.load) * _UNSEEN_FLOW_SIGMA * hour.base
        observation = self._observation(hour, unseen * unseen)
        if recorded is not None and recorded - self._cleaned <= SAME_STOP and self._cleaned in self.cycles.detected:
            recorded = None
        if recorded is not None:
            before = track.level
            track.release()
            track.observe(observation)
            self._begin_cycle(recorded, before, min(hour.days, (hour.begin - recorded) / DAY), observation)
        elif step := track.observe(observation):
            self._explain(step, observation)
        self.forecaster.add(observation, hour.days)
        if self._settled < _SETTLING_HOURS:
            self._settled += 1
            self.limits = limits_of(self._spec, self._hydraulic, math.exp(-track.state[SCALE]) / reference)

        suspected = track.suspected_level()
        level, rate = track.state[:2].tolist()
        rf, limit = level * reference, self.limits.rf
        clean = max(track.clean(hour.base, hour.design), 0.05 * hour.base)
        self.scale = math.log(clean / hour.base) - self._response(hour)
        sigma = math.hypot(track.sigma, unseen)
        if self.baseline == "datasheet":
            sigma = math.hypot(sigma, _DATA_SHEET_SIGMA * clean, min(_MOST_SENSOR_SIGMA, hour.uncertainty) * clean)
        sigma *= reference
        self.cycles.note(hour.time, hour.days, rf, rate * reference, limit)
        if hour.time - self._pooled > _FORECAST_AGE or self._hours <= _SETTLING_HOURS or self._over != (rf >= limit):
            self._pooled, self._over = hour.time, rf >= limit
            self.forecaster.flush(observation)
            if not quiet:
                self._forecast(hour, rf, sigma)
        if suspected is not None:
            rf, sigma = suspected * reference, rf - suspected * reference
        dp = self._pressure.observe(hour.time, hour.days, hour.pressure, rf, limit) if self._pressure else NO_PRESSURE
        return Estimate(
            time=hour.time,
            running=hour.days * DAY if self._hours > 1 else 0.0,
            k=1 / (hour.value * reference),
            k_clean=1 / (clean * reference),
            k_uncertainty=None if math.isnan(hour.uncertainty) else hour.uncertainty,
            rf=rf,
            rf_sigma=sigma,
            rf_limit=limit,
            limit_relation=self.limits.relation,
            baseline=self.baseline,
            forecast=self._forecasts[0],
            steam_forecast=self._forecasts[1],
            thickness=relations.deposit_thickness(max(rf, 0.0), self._spec.deposit_conductivity),
            dp_ratio=dp.ratio,
            dp_ratio_sigma=dp.sigma,
            dp_margin=dp.margin,
            dp_thickness=dp.thickness,
            dp_forecast=dp.forecast,
            witness=dp.witness,
            point=hour.point,
        )

    def _response(self, hour: Hour) -> float:
        state = self.filter.state
        return float(hour.design[0].dot(state) - state[SCALE])

    def _unseen(self, load: float) -> float:
        """How far outside the flows seen so far; each hour there makes it more familiar."""
        low, high = self._flows
        if low <= load <= high:
            return 0.0
        self._flows = (low + 0.1 * min(load - low, 0.0), high + 0.1 * max(load - high, 0.0))
        return max(low - load, load - high)

    def _explain(self, step: Step, observation: Observation) -> None:
        """A fall is a cleaning when it is large, follows a stop, and does not merely undo a sudden rise."""
        track, (risen, risen_at) = self.filter, self._rises
        limit, fall = track.limit, step.before - track.level
        if step.resumed is None:
            is_cleaning = fall - risen > max(0.5 * limit, 0.6 * step.before) and step.before > 0.4 * limit
        else:
            net = fall - (risen if step.time - risen_at < DAY else 0.0)
            if self.baseline == "learned":
                is_cleaning = net > max(0.2 * limit, 0.25 * step.before) and step.before > 0.15 * limit
            else:
                is_cleaning = net > max(0.4 * limit, 0.25 * step.before)
        time = step.time if step.resumed is None else step.resumed
        if time - self._cleaned <= SAME_STOP and fall > 0.2 * limit and self._cleaned not in self.cycles.detected:
            # The record was a few hours early.
            self.cycles.restart()
            self._reset(step.days, observation, defines_clean=self._anchored == self._cleaned)
        elif is_cleaning and fall > 3 * track.sigma and time - self._cleaned > SAME_STOP / 2:
            self.cycles.detect(time)
            self._begin_cycle(time, step.before, step.days, observation)
        else:
            self._rises = (max(risen - fall, 0.0), step.time if fall < 0 else risen_at)
            self.forecaster.stepped(fall)
            self._pooled = -math.inf

    def _begin_cycle(self, time: float, before: float, days_since: float, observation: Observation) -> None:
        track = self.filter
        cleaner = track.level < -max(0.25 * track.limit, 4 * track.sigma)
        defines_clean = days_since <= STILL_CLEAN and (self.baseline != "learned" or cleaner)
        self.cycles.clean(time, before * self.reference, days_since, defines_clean=defines_clean)
        self._cleaned = time
        self._reset(days_since, observation, defines_clean=defines_clean)

    def _reset(self, days_since: float, observation: Observation, *, defines_clean: bool) -> None:
        if defines_clean:
            self.filter.anchor(observation, days_since)
            self.baseline, self._anchored, self._settled = "learned", self._cleaned, 0
        self.forecaster.cleaned(max(days_since - observation.days, 0.0))
        if self._pressure:
            self._pressure.cleaned(defines_clean=defines_clean)
        self._rises, self._pooled = (0.0, -math.inf), -math.inf

    def _forecast(self, hour: Hour, rf: float, sigma: float) -> None:
        """None until a day's running, a plain trend or the limit itself gives grounds for one."""
        track, limit = self.filter, self.limits.rf
        plain = self._hours >= 6 and track.state[RATE] ** 2 > 16 * track.covariance[RATE, RATE]
        if not (self._basis or plain or rf >= limit or (self._days - self._age >= 1.0 and self._hours >= 4)):
            return
        prospect = self.forecaster.prospect(sigma)
        steam = None
        if not math.isnan(hour.steam_limit):
            steam = self.forecaster.forecast(prospect, hour.time, rf, hour.steam_limit)
        self._forecasts = (self.forecaster.forecast(prospect, hour.time, rf, limit), steam)
        self._basis = (hour.time, rf, sigma)

    def outlook(self, flow_ratio: float, rf_limit: float | None) -> Outlook | None:
        if self._basis is None:
            return None
        limit = self.limits.rf if rf_limit is None else rf_limit
        ratio = flow_ratio if isinstance(self._spec, HeaterSpec) else 1.0
        return self.forecaster.outlook(*self._basis, limit, self.cycles.usual_leftover(), ratio)
