"""What is wrong in the plant at one moment, and what cannot be judged yet."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from alerts.board import Alert, Entry
from collector.readings import SourceHealth
from foulcast.language import _
from foulcast.outputs.control import source_key, station_key, unit_key
from foulcast.outputs.notify import wording
from foulcast.outputs.notify.sources import SourceWatch
from foulcast.outputs.notify.stations import StationWatch, is_about_station
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.verdict import open_anomalies
from foulcast.plant.alerts import ALERT_KINDS, FOULING_KINDS, SEVERITY, UnitAlertKind
from foulcast.plant.model import Plant
from foulcast.presentation.unit_view import UnitView

_KINDS: dict[str, UnitAlertKind] = {kind: kind for kind in ALERT_KINDS}


def is_about_source(alert: Alert) -> bool:
    return alert.key == source_key(alert.subject)


def is_about_unit(alert: Alert) -> bool:
    return alert.key == unit_key(alert.kind, alert.subject)


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    plant: Plant
    now: float
    units: Mapping[str, UnitResult]
    views: Mapping[str, UnitView]
    awaited: Collection[str]  # units whose new planned dates are on their way
    unsettled: Collection[str]
    health: Mapping[str, SourceHealth]
    sources: SourceWatch
    stations: StationWatch
    known: Mapping[str, Entry]  # the alerts as they stood before

    @cached_property
    def shut_down(self) -> set[str]:
        """The units that stand because the campaign is over."""
        end = self.plant.site.campaign_end
        return {name for name, unit in self.units.items() if unit.is_shut_down(end, self.now)}

    def alerts(self) -> Iterator[Alert]:
        for outage in self.sources.outages.values():
            title, text = wording.outage(outage)
            key = source_key(outage.source)
            yield Alert(key=key, kind="no_data", subject=outage.source, time=outage.time, title=title, text=text)
        yield from self.stations.alerts()
        for unit in self.units.values():
            if unit.asset.id not in self.unsettled:
                yield from self._unit_alerts(unit)

    def words(self, alert: Alert) -> tuple[str, str]:
        """Title and text in the current language. Those of an alert that cannot be judged now stay as they were."""
        if is_about_source(alert):
            outage = self.sources.outages.get(alert.subject)
            return wording.outage(outage) if outage else (alert.title, alert.text)
        if is_about_station(alert):
            return (alert.title, alert.text) if self.holds(alert) else self.stations.words(alert.subject)
        unit = self.units.get(alert.subject)
        if unit is None or alert.subject in self.unsettled or alert.kind not in unit.active:
            return alert.title, alert.text
        return self._unit_words(alert.subject, _KINDS[alert.kind])

    def is_overtaken(self, alert: Alert) -> bool:
        """Whether it still fires although the verdict has dropped it, as in the first hours after a cleaning."""
        unit = self.units.get(alert.subject) if is_about_unit(alert) else None
        if unit is None or not self.views[alert.subject].has_limit:  # the station's alert covers it
            return False
        return alert.kind in unit.active and alert.kind not in self.views[alert.subject].verdict.alerts

    def is_muted(self, alert: Alert) -> bool:
        return self.is_out_of_season(alert) or self._awaits_plan(alert)

    def _awaits_plan(self, alert: Alert) -> bool:
        """A warning's first message waits a little, so as to give the planned cleaning. A critical one never does."""
        if not self.awaited or alert.kind not in FOULING_KINDS or SEVERITY[alert.kind] == "critical":
            return False
        is_told = alert.key in self.known and self.known[alert.key].told_at is not None
        return not is_told and any(name in self.awaited for name in self._unit_ids(alert))

    def _unit_ids(self, alert: Alert) -> Collection[str]:
        if is_about_station(alert):
            return [effect.id for one in self.plant.stations if one.id == alert.subject for effect in one.effects]
        return self.sources.unit_ids[alert.subject] if is_about_source(alert) else [alert.subject]

    def is_out_of_season(self, alert: Alert) -> bool:
        return bool(self.shut_down) and self.shut_down.issuperset(self._unit_ids(alert))

    def holds(self, alert: Alert) -> bool:
        """Whether the alert must for now be neither sent nor resolved."""
        if is_about_source(alert):
            return alert.subject in self.sources.doubtful
        if is_about_station(alert):
            return not self.stations.is_known(alert.subject)
        unit = self.units.get(alert.subject)
        if unit is None or alert.subject in self.unsettled:
            return True
        if alert.kind not in unit.active:
            return self._may_not_end(unit, alert)
        if alert.kind == "no_data":
            own = self.sources.of_unit[alert.subject]
            unclear = self.sources.starting or not (self.sources.doubtful | self.sources.recovering).isdisjoint(own)
            return unclear and self.sources.outages.keys().isdisjoint(own)
        return self.is_overtaken(alert)

    def ending(self, alert: Alert) -> wording.Ending:
        name = alert.subject
        if is_about_source(alert):
            own = self.sources.unit_ids[name]
            return wording.outage_over(name, [self.units[unit_id] for unit_id in own if unit_id in self.units])
        if is_about_station(alert):
            return self.stations.ending(name)
        return wording.unit_alert_over(
            self.plant, self.units[name], self.views[name].verdict, _KINDS[alert.kind], alert.time
        )

    def _may_not_end(self, unit: UnitResult, alert: Alert) -> bool:
        if alert.kind == "cleaning_due" and "limit_reached" in unit.active:
            return False  # it is covered, below
        if alert.kind == "cleaning_due" and "limit_reached" in unit.pending:
            return True
        # Without data, only an end that was seen in earlier data counts.
        seen_to_end = any(e.kind == alert.kind and (e.resolved or 0) >= alert.time for e in unit.episodes)
        return unit.state == "no_data" and (alert.kind == "no_data" or not seen_to_end)

    def _unit_alerts(self, unit: UnitResult) -> Iterator[Alert]:
        active = unit.active
        for kind, episode in active.items():
            yield self._unit_alert(unit, _KINDS[kind], episode.time)
        outgrown = self.known.get(unit_key("cleaning_due", unit.asset.id))
        if outgrown and "limit_reached" in active and "cleaning_due" not in active:
            yield replace(outgrown.alert, covered_by=unit_key("limit_reached", unit.asset.id))

    def _unit_words(self, name: str, kind: UnitAlertKind) -> tuple[str, str]:
        title, text = wording.unit_alert(view := self.views[name], kind, self.health)
        if kind in FOULING_KINDS and name in self.awaited and not view.instruction.is_in_plan:
            text += "\n" + _("Note: the plan is still being worked out, and may give a later time. See the page.")
        return title, text

    def _unit_alert(self, unit: UnitResult, kind: UnitAlertKind, time: float) -> Alert:
        status = unit.status
        title, text = self._unit_words(unit.asset.id, kind)
        newest = status.estimate.time if kind in FOULING_KINDS and status.estimate else status.time
        return Alert(
            key=unit_key(kind, unit.asset.id),
            kind=kind,
            subject=unit.asset.id,
            time=time,
            title=title,
            text=text,
            evidence=unit.as_of if kind == "no_data" or newest is None else newest,
            follows_an_end=any(other.kind == kind and other.resolved is not None for other in unit.episodes),
            causes=_causes(unit, kind),
            covered_by=self._cover(unit, kind),
        )

    def _cover(self, unit: UnitResult, kind: str) -> str | None:
        view = self.views[unit.asset.id]
        if kind in FOULING_KINDS and view.station and not view.has_limit:
            return station_key(view.station.id)
        if kind == "cleaning_due" and "limit_reached" in unit.active:
            return unit_key("limit_reached", unit.asset.id)
        dead = [source for source in self.sources.of_unit[unit.asset.id] if source in self.sources.outages]
        return source_key(dead[0]) if kind == "no_data" and dead else None


def _causes(unit: UnitResult, kind: UnitAlertKind) -> tuple[str, ...]:
    """They hold no times, which late data may move."""
    if kind == "sensor_fault":
        return tuple(sorted({fault.signal for fault in unit.status.faults if fault.end is None}))
    kinds = [anomaly.kind for anomaly in open_anomalies(unit)] if kind == "anomaly" else []
    return tuple(f"{name} {kinds[:place].count(name)}" for place, name in enumerate(kinds))
