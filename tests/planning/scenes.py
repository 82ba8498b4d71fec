"""Plants whose forecasts and losses are simple enough to work out on paper."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.special import ndtr, ndtri

from alerts.timeline import Episode
from estimator.properties import steam
from estimator.results import Cleaning, Estimate, Forecast, Outlook, Reason, Status
from estimator.spec import DAY
from foulcast.pipeline.results import UnitResult
from foulcast.planning import make_plan
from foulcast.plant.load import parse_plant
from foulcast.times import iso

NOW = datetime(2025, 10, 1, 6, tzinfo=UTC).timestamp()  # the start of a working day
LIMIT = 3e-5
SPREAD = 0.2  # of the logarithm of the days to the limit
PRICED = "[prices]\nsteam_per_tonne = 1\n"
COSTS = f"{PRICED}[plan]\ncleaning_cost = 1000\n"
SURE = 1e-3  # a spread that leaves no doubt
JUICE = 100.0  # kg/s that a station usually takes
_DAYS = np.linspace(0, 365, 1461)
# Such an effect takes 10 K when clean, and 3 K more at its limit. Both are in proportion to the juice flow.
_EFFECT = {
    "usual_effect_duty": 9e7,
    "usual_k_clean": 1e4,
    "k_clean_per_kelvin": 0.0,
    "k_clean_per_load": 0.0,
    "usual_boiling_temperature": 100.0,
    "usual_vapour_temperature": 100.0,
    "usual_brix": 60.0,
    "usual_juice_flow": JUICE,
    "usual_feed_brix": 15.0,
}


def day(time):
    return (time - NOW) / DAY


def stop(start, end, more=""):
    return f"\n[[plan.stop]]\nstart = {iso(NOW + start * DAY)}\nend = {iso(NOW + end * DAY)}\n{more}\n"


def station(keys="", room=None):
    """To end a scene's tables. Its effects come first among the units. With two clean ones it has `room` K to spare."""
    if room is not None:
        keys += f'\nmax_steam_pressure = "{float(steam.saturation_pressure(120.0 + room))} Pa"'
    signals = {"juice_flow": "t/h", "brix": "%", "juice_temperature": "degC", "steam_pressure": "kPa"}
    lines = (f'signals.{name} = {{ unit = "{unit}" }}' for name, unit in signals.items())
    return "\n".join(['\n[[station]]\nid = "S"', keys, *lines])


@dataclass(frozen=True)
class Unit:
    """R_f grows evenly to the limit in `life` days, and the loss with it, to `loss` tonnes of steam a day."""

    id: str
    life: float
    age: float = 0.0  # days since it was clean
    loss: float = 0.0
    keys: str = ""
    leftover: float = 0.0  # days of growth that a cleaning leaves
    learning: bool = False
    state: str = "ok"
    silent_for: float = 0.0  # days since the forecast, at which it had that age
    cleaned_since: bool = False
    pressure_days: float | None = None
    steam_days: float | None = None
    down: float = 0.0  # t/h of steam that it costs to clean it, alone
    is_effect: bool = False
    spread: float = SPREAD
    floor: float = 0.0  # R_f that cannot be told from clean
    provisional: bool = False

    def safe_age(self, confidence=0.9):
        return self.life * np.exp(self.spread * ndtri(1 - confidence))

    def chance_over(self, age):
        return ndtr(np.log(np.maximum(age, 1e-9) / self.life) / self.spread)

    def tonnes(self, age, days):
        return self.loss * ((age + days) ** 2 - age**2) / (2 * self.life)

    def per_day(self, rf):
        return np.array([1000 * self.loss * rf / LIMIT, 0 * rf])

    def steam_while_down(self, beside):
        return self.down / 3.6 / (1 + beside)

    def forecast(self, days):
        return Forecast(time=NOW - self.silent_for * DAY, days=days, days_low=None, days_high=None)

    def outlook(self):
        rf = LIMIT * (self.age + _DAYS) / self.life
        return Outlook(
            forecast=self.forecast(self.life - self.age),
            rf_limit=LIMIT,
            days=_DAYS,
            low=rf,
            median=rf,
            high=rf,
            chance_over=self.chance_over(self.age + _DAYS),
            next_median=LIMIT * (self.leftover + _DAYS) / self.life,
            next_chance_over=self.chance_over(self.leftover + _DAYS),
        )

    def result(self, asset):
        forecast = self.forecast(max(self.life - self.age, 0.0))
        estimate = Estimate(
            **dict.fromkeys(("k_clean", "k_uncertainty", "rf_sigma", "limit_relation")),
            time=forecast.time,
            running=3600.0,
            k=3000.0,
            rf=LIMIT * self.age / self.life,
            rf_limit=LIMIT,
            baseline="learned",
            forecast=forecast,
            provisional=self.provisional,
        )
        episodes = ()
        if days := self.steam_days:
            estimate.steam_forecast = Forecast(time=NOW, days=days, days_low=days, days_high=days)
        if days := self.pressure_days:
            estimate.dp_forecast = Forecast(time=NOW, days=days, days_low=0.9 * days, days_high=1.1 * days)
            episodes = (Episode(kind="pressure_drop", time=NOW),)
        times = [forecast.time - self.age * DAY - 1, *([NOW] if self.cleaned_since else [])]
        stands = self.state == "stopped"
        status = Status(
            **dict.fromkeys(("time", "k", "k_clean", "limit_relation")),
            **dict.fromkeys(("cycles", "faults"), ()),
            reason=Reason.STOPPED if stands else Reason.NONE,
            k_time=forecast.time - DAY * stands,
            baseline="learned",
            estimate=estimate,
            rf_limit=LIMIT,
            limits={},
            cleanings=tuple(Cleaning(time=time, origin="recorded") for time in times),
            details=_EFFECT if self.is_effect else {},
        )
        return UnitResult(asset=asset, as_of=NOW, state=self.state, status=status, episodes=episodes, usual_load=self)

    @property
    def table(self):
        if self.is_effect:
            head = f'[[station.effect]]\nid = "{self.id}"\narea = "900 m2"'
            return f'{head}\n{self.keys}\nsignals.vapour_pressure = {{ unit = "kPa" }}'
        signals = {"juice_in": "degC", "juice_out": "degC", "steam_temperature": "degC", "juice_flow": "t/h"}
        lines = (f'signals.{name} = {{ unit = "{unit}" }}' for name, unit in signals.items())
        return "\n".join(
            [f'[[heater]]\nid = {json.dumps(self.id)}\nheating = "steam"\narea = "60 m2"', self.keys, *lines]
        )


class Scene:
    """Findings at NOW, `days` before the campaign's end."""

    def __init__(self, units, days, tables="", site=""):
        end = "" if days is None else f"campaign_end = {iso(NOW + days * DAY)}"
        self.plant = parse_plant(
            "\n".join([f'[plant]\nname = "Works"\n{end}\n{site}', tables, *(u.table for u in units)])
        )
        self._units = {unit.id: unit for unit in units}

    def now(self):
        return NOW

    def units(self):
        return [self._units[asset.id].result(asset) for asset in self.plant.assets]

    def outlook(self, asset_id):
        return None if self._units[asset_id].learning else self._units[asset_id].outlook()


def planned(*scene, **settings):
    return make_plan(Scene(*scene, **settings))


def most_at_once(cleanings):
    return max(sum(other.start <= one.start < other.end for other in cleanings) for one in cleanings)


def starts(plan, asset_id):
    return [day(cleaning.start) for cleaning in plan.cleanings if cleaning.asset.id == asset_id]
