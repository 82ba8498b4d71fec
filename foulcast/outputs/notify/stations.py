"""An evaporator station's one alert: for its own date or, without one, for heavy scale. Its kind is cleaning_due."""

from collections.abc import Collection, Iterator, Sequence

from alerts.board import Alert
from alerts.timeline import Rule, Timeline
from foulcast.language import _
from foulcast.outputs.control import station_key
from foulcast.outputs.notify import names
from foulcast.outputs.notify.plan_lines import plan_lines, running_on, with_plan
from foulcast.outputs.notify.wording import Ending
from foulcast.pipeline.station_results import StationResult
from foulcast.pipeline.verdict import station_is_due
from foulcast.planning.results import Plan
from foulcast.plant.alerts import RULES
from foulcast.plant.model import Plant
from foulcast.presentation.station_view import StationView, station_view
from foulcast.presentation.stations import remarks
from foulcast.presentation.unit_view import UnitView

KIND = "cleaning_due"


def is_about_station(alert: Alert) -> bool:
    return alert.key == station_key(alert.subject)


class StationWatch:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._timeline = Timeline()  # by station
        self._views: dict[str, StationView] = {}
        self._scaled: set[str] = set()  # whose alert was last held up by scale, and not by a date

    def update(
        self,
        results: Sequence[StationResult],
        units: Collection[UnitView],
        plan: Plan | None,
        unsettled: Collection[str],
        known: Collection[Alert],
    ) -> None:
        """`known` are the alerts that stand, which may be from before a restart."""
        for alert in filter(is_about_station, known):
            if alert.subject not in self._views:
                self._timeline.observe(alert.subject, alert.time, True, Rule())
                self._scaled |= {alert.subject} if "scale" in alert.causes else set()
        for result in results:
            if not any(effect.id in unsettled for effect in result.station.effects):
                name = result.station.id
                view = self._views[name] = station_view(result, units, self._plant, plan, is_alerting=True)
                is_due = station_is_due(result, self._plant.alerts.lead_time)
                if view.scaled:
                    self._scaled.add(name)
                elif is_due:
                    self._scaled.discard(name)
                holds = bool(view.scaled) if name in self._scaled else is_due
                self._timeline.observe(name, result.as_of, holds, RULES[KIND])

    def is_known(self, station_id: str) -> bool:
        return station_id in self._views

    def alerts(self) -> Iterator[Alert]:
        for name, episode in self._timeline.firing().items():
            if view := self._views.get(name):
                title, text = self.words(name)
                causes = ("short",) if view.result.days == 0 else ("scale",) if name in self._scaled else ()
                key = station_key(name)
                yield Alert(key=key, kind=KIND, subject=name, time=episode.time, title=title, text=text, causes=causes)

    def words(self, station_id: str) -> tuple[str, str]:
        view, plant = self._views[station_id], self._plant
        result, headline = view.result, _("near its limit")
        if result.days == 0:
            headline = _("the syrup’s Brix cannot be reached")
        elif station_id in self._scaled:
            headline = _("heavy scale")
        elif (date := result.date_after(result.days)) is not None:
            headline = _("reaches its limit on {date}", date=names.day(plant, date))
        lines = [
            view.scale_words if view.scaled else None,
            *remarks(result, view.calendar),
            *plan_lines(plant, view.instruction),
            _what_to_do(view),
        ]
        return names.titled(result.station, with_plan(plant, headline, view.instruction)), names.text(lines)

    def ending(self, station_id: str) -> Ending:
        view = self._views[station_id]
        over = _("the scale is no longer heavy") if station_id in self._scaled else _("no longer near its limit")
        return Ending(names.titled(view.result.station, over), names.text(view.remarks()), True)


def _what_to_do(view: StationView) -> str | None:
    match view.instruction.order:
        case "clean_now":
            return _("What to do: boil it out now, and record the cleaning of each effect.")
        case "clean_as_planned" | "run_on":
            planned = _("What to do: boil it out as planned, and record the cleaning of each effect.")
            return running_on(view.instruction) or planned
        case "clean_soon" | "clean_before_limit":
            return _("What to do: plan a boil-out, and record the cleaning of each effect.")
        case "check":
            return _("What to do: check that the syrup still reaches its Brix. If it does not, plan a boil-out.")
    return None
