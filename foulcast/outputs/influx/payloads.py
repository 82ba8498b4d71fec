"""Results as payloads for the outbox. No I/O and no clock: the same results always give the same bytes."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.events import Event
from estimator.results import Outlook
from foulcast.language import speaking
from foulcast.outputs.control import ActiveAlert, Health, source_key, station_key, unit_key
from foulcast.outputs.influx import curve, fields, schema
from foulcast.outputs.influx.annotations import annotations
from foulcast.outputs.influx.envelope import Forget, UnreadablePayload, pack_forget, pack_lines, unpack
from foulcast.outputs.influx.lines import Stamps, field_set, line, series, table_lines
from foulcast.outputs.influx.written import Note
from foulcast.pipeline.results import UnitResult, UnitUpdate
from foulcast.pipeline.series import milliseconds
from foulcast.pipeline.verdict import decide
from foulcast.planning.results import Plan
from foulcast.plant.alerts import ALERT_KINDS
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant
from foulcast.presentation.station_view import StationView
from foulcast.presentation.unit_view import view

ROWS_AT_ONCE = 20_000  # bounds the text held in memory


def count_points(payload: bytes) -> int:
    """0 for a deletion, or a payload that cannot be read."""
    try:
        content = unpack(payload)
    except UnreadablePayload:
        return 0
    return 0 if isinstance(content, Forget) else len(content)


class Payloads:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._specs = {asset.id: plant.spec(asset) for asset in plant.assets}
        self._places = fields.juice_line(plant)
        self.step = milliseconds(plant.site.step)

    def update(self, unit: UnitResult, update: UnitUpdate, live_after: int | None = None) -> list[bytes]:
        """Rows, estimates and batches. `unit` is the state at the update's end."""
        rows = chain(self._fouling(unit.asset, update), self._signals(unit.asset, update))
        return pack_lines(chain(rows, self._findings(unit, update)), live_after)

    def state(
        self, units: Sequence[UnitResult], plan: Plan | None = None, among: Sequence[UnitResult] = ()
    ) -> list[bytes]:
        """What the overview reads. `among` are all of the plant's units."""
        return pack_lines(
            line(
                self._series(schema.UNIT_STATE, unit.asset),
                {
                    **fields.unit_state(view(unit, self._plant, plan, among)),
                    **self._places.get(unit.asset.id, {}),
                    "dashboard": schema.uid("unit", self._plant.name, unit.asset.id),
                },
                milliseconds(unit.as_of),
            )
            for unit in units
        )

    def alerts(self, firing: Collection[str], has_trouble: bool, time: float) -> list[bytes]:
        """What the alert rules read. `firing` has the keys of the daemon's alerts."""
        plant, stamp = self._plant, milliseconds(time)
        subjects: list[tuple[dict[str, str], Mapping[Any, str]]] = [
            *(({"asset": one.id}, {kind: unit_key(kind, one.id) for kind in ALERT_KINDS}) for one in plant.assets),
            *(({"station": one.id}, {"cleaning_due": station_key(one.id)}) for one in plant.stations),
            *(({"source": one.id}, {"no_data": source_key(one.id)}) for one in plant.sources),
        ]
        lines = [
            line(
                series(schema.ALERT_STATE, plant=plant.name, **tags),
                {k: key in firing for k, key in keys.items()},
                stamp,
            )
            for tags, keys in subjects
        ]
        return pack_lines([*lines, line(series(schema.ALERT_STATE, plant=plant.name), {"daemon": has_trouble}, stamp)])

    def notes(self, unit: UnitResult, recorded: Sequence[Event]) -> frozenset[Note]:
        """The points that `events` writes."""
        return frozenset(
            Note(note.event, note.what, milliseconds(note.start), None if note.end is None else milliseconds(note.end))
            for note in annotations(self._plant, unit, recorded)
        )

    def events(
        self,
        unit: UnitResult,
        recorded: Sequence[Event] = (),
        edges: Sequence[float] = (),
        live_after: int | None = None,
    ) -> list[bytes]:
        """Every cleaning, alert, fault, anomaly and event. `edges` are times at which alerts once began or ended."""
        with speaking(self._plant.site.language):
            notes = list(annotations(self._plant, unit, recorded))
        lines = [
            line(
                self._series(schema.EVENTS, unit.asset, event=note.event, what=note.what),
                note.fields,
                milliseconds(note.start),
            )
            for note in notes
        ]
        return pack_lines(chain(lines, self._alert_history(unit, [*_alert_changes(unit, 0.0), *edges])), live_after)

    def forecast(self, unit: UnitResult, outlook: Outlook | None) -> list[bytes]:
        """The curve from now on. None withdraws the one before, and so does a forecast that cannot be trusted."""
        outlook = outlook if decide(unit).share is not None else None
        origin = unit.as_of if outlook is None or unit.state == "stopped" else outlook.forecast.time
        return pack_lines(
            line(self._series(measurement, unit.asset), values, stamp)
            for measurement, layout in ((schema.FORECAST, curve.in_the_future), (schema.CURVE, curve.at_issue))
            for values, stamp in layout(unit.asset, outlook, origin, unit.as_of)
        )

    def station(self, shown: StationView) -> list[bytes]:
        found = shown.result
        stamp, own = milliseconds(found.as_of), found.station.id
        lines = [
            line(series(schema.STATION, plant=self._plant.name, station=own), fields.station(self._plant, shown), stamp)
        ]
        for effect in found.effects:
            lines.append(line(self._series(schema.EFFECTS, effect.asset, station=own), fields.effect(effect), stamp))
        return pack_lines(lines)

    def health(self, health: Health, alerts: Sequence[ActiveAlert]) -> list[bytes]:
        stamp, dead = milliseconds(health.time), {alert.source for alert in alerts}
        lines = [
            line(
                series(schema.SOURCES, plant=self._plant.name, source=name), fields.source(source, name in dead), stamp
            )
            for name, source in health.sources.items()
        ]
        lines.append(line(series(schema.DAEMON, plant=self._plant.name), fields.daemon(health, alerts), stamp))
        return pack_lines(lines)

    def forget(
        self, asset_id: str, after: int, until: int, measurements: Sequence[str] = schema.REWORKED
    ) -> list[bytes]:
        """Have the unit's results in that span, in ms, deleted where the server can."""
        return [pack_forget(Forget(self._plant.name, asset_id, after, until, measurements))]

    def _series(self, measurement: str, asset: Asset, **tags: str) -> str:
        return series(measurement, plant=self._plant.name, asset=asset.id, kind=asset.kind, **tags)

    def step_ends(self, times: ArrayLike) -> Stamps:
        ends: Stamps = -(-np.rint(np.asarray(times, float) * 1000).astype(np.int64) // self.step) * self.step
        return ends

    def _fouling(self, asset: Asset, update: UnitUpdate) -> Iterator[str]:
        measured, head = update.measured, self._series(schema.FOULING, asset)
        texts = [
            field_set(fields.beside_k(asset, estimate)) for estimate in (update.estimate_before, *update.estimates)
        ]
        stood = np.searchsorted([estimate.time for estimate in update.estimates], measured.time, side="right")
        # Without an area, K·A takes the place of K.
        name, factor = ("ka", area) if (area := asset.conductance(1.0)) else ("k", 1.0)
        # A batch's estimate may fall on a row without a K.
        wanted = np.flatnonzero(np.isfinite(measured.k) | (np.diff(stood, prepend=0) > 0))
        for start in range(0, len(wanted), ROWS_AT_ONCE):
            rows = wanted[start : start + ROWS_AT_ONCE]
            columns = {name: factor * measured.k[rows], f"{name}_clean": factor * measured.k_clean[rows]}
            more = [texts[place] for place in stood[rows].tolist()]
            yield from table_lines(head, columns, self.step_ends(measured.time[rows]), more)

    def _signals(self, asset: Asset, update: UnitUpdate) -> Iterator[str]:
        head = self._series(schema.SIGNALS, asset)
        for start in range(0, len(update.rows), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            columns = {name: values[part] for name, values in update.rows.signals.items()}
            columns["reason"] = update.measured.reason[part].astype(float)
            yield from table_lines(head, columns, self.step_ends(update.rows.time[part]))

    def _findings(self, unit: UnitResult, update: UnitUpdate) -> Iterator[str]:
        times = [estimate.time for estimate in update.estimates]
        head = self._series(schema.ESTIMATES, unit.asset)
        for estimate, stamp in zip(update.estimates, self.step_ends(times).tolist(), strict=True):
            yield line(
                head,
                {**fields.hourly(unit.asset, estimate), **fields.loss(self._specs[unit.asset.id], estimate)},
                stamp,
            )
        for batch in update.batches:
            yield line(self._series(schema.BATCHES, unit.asset), fields.batch(batch), milliseconds(batch.end))
        if len(update.rows):
            times += _alert_changes(unit, float(update.rows.time[0]))
        yield from self._alert_history(unit, times)

    def _alert_history(self, unit: UnitResult, times: Iterable[float]) -> Iterator[str]:
        head = self._series(schema.ALERT_HISTORY, unit.asset)
        for stamp in np.unique(self.step_ends(list(times))).tolist():
            yield line(head, fields.alert_flags(unit.episodes, stamp / 1000), stamp)


def _alert_changes(unit: UnitResult, since: float) -> list[float]:
    edges = (time for episode in unit.episodes for time in (episode.time, episode.resolved))
    return [time for time in edges if time is not None and time >= since]
