"""Adds up what a unit's fouling costs. It keeps heat and steam only, so that a new price needs no rework."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator.losses import Load, Loss, batches_of, counted_rf, load_at, loss, noise_floor, steam_while_down
from estimator.results import Estimate, Outlook, Update
from estimator.spec import DAY, HOUR, Floats, Spec
from foulcast.plant.economy import PricesTable

CAMPAIGN_BREAK = 45 * DAY  # without an estimate, after which the totals start afresh
_USUAL_ESTIMATES, _USUAL_SECONDS = 72, 3 * DAY  # the newest, of which the usual load is the mean


def summed(days: Floats, rates: Floats) -> Floats:
    """The integral along the last axis, up to each of `days`."""
    parts = (rates[..., 1:] + rates[..., :-1]) / 2 * np.diff(days)
    return np.concatenate((np.zeros_like(rates[..., :1]), parts.cumsum(axis=-1)), axis=-1)


@dataclass(frozen=True)
class UsualLoad:
    """How a unit has been run lately, to put a cost on R_f that is still to come."""

    spec: Spec
    load: Load
    busy: float  # share of its running time in which it heats; below 1 for batches
    floor: float  # R_f that cannot be told from clean

    def totals(self, days: Floats, rf: Floats) -> Floats:
        """Heat (J), steam (kg) and hotter steam (kg K), a row each, summed up to each of `days` along `rf`."""
        losses = (loss(self.spec, self.load, value if value > self.floor else 0.0) for value in rf.tolist())
        rates = np.array([(found.power, found.steam, found.hotter_steam) for found in losses]).T
        return summed(days, rates * DAY * self.busy)

    def per_day(self, rf: Floats) -> Floats:
        """Steam (kg) and hotter steam (kg K), a row each, that a running day at each `rf` costs."""
        losses = (loss(self.spec, self.load, value) for value in rf.tolist())
        return np.array([(found.steam, found.hotter_steam) for found in losses]).T * DAY * self.busy

    def steam_while_down(self, beside: int) -> float:
        """Exhaust steam, kg/s, that a cleaning costs, with so many other units of its bank running."""
        return steam_while_down(self.load, beside)


class _BatchClock:
    """Seconds of heating behind each estimate of a unit that rests between batches."""

    def __init__(self) -> None:
        self._last_row = math.inf
        self._carried = 0.0

    def seconds(self, spec: Spec, update: Update) -> list[float]:
        time = update.measured.time
        if batches_of(spec) == "runs":
            # Each run that was not refused has given one row a K.
            runs = [batch for batch in update.batches if batch.refused is None]
            heated = [(run.end - run.start) * ((run.figures.get("temperature_change") or 0.0) > 0) for run in runs]
            steps = np.zeros(len(time))
            steps[np.isfinite(update.measured.k)] = heated
        else:
            steps = np.clip(np.diff(time, prepend=self._last_row), 0.0, HOUR) * np.isfinite(update.measured.duty)
        self._last_row = float(time[-1])
        total = self._carried + steps.cumsum()
        reached = np.concatenate(((0.0,), total[time.searchsorted([estimate.time for estimate in update.estimates])]))
        self._carried = float(total[-1] - reached[-1])
        return list(np.diff(reached).tolist())


class CostMeter:
    """Picklable, bounded in size, and indifferent to how its updates are cut."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._clock = _BatchClock() if batches_of(spec) else None
        self._since = self._time = -math.inf
        self._heat = self._steam = self._hotter = 0.0
        self._recent: deque[tuple[float, float, Load | None]] = deque(maxlen=_USUAL_ESTIMATES)
        self._newest: tuple[Estimate, Loss] | None = None
        self._usual: UsualLoad | None = None
        self._curve: tuple[float, Floats, Floats] | None = None  # when a forecast was made, its days and median R_f
        self._ahead: tuple[float, list[float]] | None = None  # the totals from that hour to the campaign's end

    def feed(self, update: Update) -> None:
        spec, estimates = self._spec, update.estimates
        heating = self._clock.seconds(spec, update) if self._clock else [estimate.running for estimate in estimates]
        for estimate, seconds in zip(estimates, heating, strict=True):
            if estimate.time - self._time > CAMPAIGN_BREAK:
                self._since, self._heat, self._steam, self._hotter = estimate.time, 0.0, 0.0, 0.0
            self._time, self._usual, self._ahead = estimate.time, None, None
            load = None if estimate.rf is None else load_at(spec, estimate)
            self._recent.append((estimate.running, seconds, load))
            if load is not None:
                found = loss(spec, load, counted_rf(estimate))
                self._heat += found.power * seconds
                self._steam += found.steam * seconds
                self._hotter += found.hotter_steam * seconds
                self._newest = (estimate, found)

    def usual(self) -> UsualLoad | None:
        if self._usual is None and self._newest is not None:
            running = heating = 0.0
            loads = []
            for seconds, heated, load in reversed(self._recent):
                running += seconds
                if load is not None:
                    heating += heated
                    loads.append(load)
                if running >= _USUAL_SECONDS and loads:
                    break
            if loads:
                mean = Load(*(sum(column) / len(loads) for column in zip(*loads, strict=True)))
                busy = min(heating / running, 1.0) if self._clock and running else 1.0
                self._usual = UsualLoad(self._spec, mean, busy, noise_floor(self._newest[0]))
        return self._usual

    def figures(
        self, prices: PricesTable, now: float, running: bool | None, outlook: Callable[[], Outlook | None]
    ) -> dict[str, float | None]:
        """`UnitResult.cost`. `running` is None where the data do not tell."""
        if self._newest is None:
            return {}
        (estimate, present), usual = self._newest, self.usual()
        if not running:
            present = Loss(0.0, 0.0, None if present.extra_temperature is None else 0.0)
        elif self._clock and usual:  # the newest hour's load depends on where in a batch it fell
            present = loss(self._spec, usual.load, counted_rf(estimate))
        day = DAY * (usual.busy if usual else 1.0)
        rates = {
            "power": present.power,
            "steam_rate": present.steam,
            "extra_temperature": present.extra_temperature,
            "money_per_day": prices.of_steam(present.steam * day, present.hotter_steam * day),
        }
        # The units beside one that stands by count for the whole bank's future.
        ahead = None if running is False and self._spec.make_up.may_stand_by else self._to_end(now, outlook)
        return {
            **(dict.fromkeys(rates) if running is None else rates),
            "net_share": usual.load.net_share if usual else None,
            "heat_so_far": self._heat,
            "steam_so_far": self._steam,
            "money_so_far": prices.of_steam(self._steam, self._hotter),
            "days_so_far": (now - self._since) / DAY,
            "heat_to_end": ahead[0] if ahead else None,
            "steam_to_end": ahead[1] if ahead else None,
            "money_to_end": prices.of_steam(ahead[1], ahead[2]) if ahead else None,
        }

    def _to_end(self, now: float, outlook: Callable[[], Outlook | None]) -> list[float] | None:
        """Along the median forecast, were the unit to run from now on and never be cleaned."""
        end, usual = self._spec.campaign_end, self.usual()
        forecast = self._newest[0].forecast if self._newest else None
        if end is None or usual is None or forecast is None or end - now > self._spec.horizon:
            return None
        if end <= now:
            return [0.0, 0.0, 0.0]
        hour = now // HOUR * HOUR
        if self._ahead is None or self._ahead[0] != hour:
            made = forecast.made or forecast.time
            if self._curve is None or self._curve[0] != made:
                if (found := outlook()) is None:
                    return None
                self._curve = (made, found.days, found.median)
            days = (self._time - made + np.linspace(0.0, end - hour, 41)) / DAY
            self._ahead = (hour, usual.totals(days, np.interp(days, *self._curve[1:]))[:, -1].tolist())
        return self._ahead[1]
