"""Runs each unit's pipeline over a whole stretch of readings, in memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from estimator.results import Batch, Estimate, Outlook
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.series import Series, milliseconds, step_end
from foulcast.pipeline.unit import UnitPipeline
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant

Progress = Callable[[float], None]

# Readings of one tag in a call: enough to hide the cost of a call, few enough to stay in the processor's cache.
CHUNK = 16_384


@dataclass(frozen=True)
class _Unit:
    pipeline: UnitPipeline
    result: UnitResult
    estimates: list[Estimate]
    batches: list[Batch]


class Replay:
    """Findings as they stand at `last`, in ms. `read` gives all the readings of a tag."""

    def __init__(
        self,
        plant: Plant,
        read: Callable[[str], Series],
        last: int,
        *,
        live: bool = False,
        recorded: Mapping[str, Sequence[float]] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.plant = plant
        self._step = milliseconds(plant.site.step)
        self._end = step_end(last, self._step)
        self._units: dict[str, _Unit] = {}
        for done, asset in enumerate(plant.assets, 1):
            pipeline = UnitPipeline(plant, asset, live=live)
            cleanings = sorted({*asset.cleaned, *(recorded or {}).get(asset.id, ())})
            self._units[asset.id] = self._work_out(
                asset, pipeline, {tag: read(tag) for tag in pipeline.tags}, cleanings
            )
            if progress:
                progress(done / len(plant.assets))

    def _work_out(
        self, asset: Asset, pipeline: UnitPipeline, readings: Mapping[str, Series], cleanings: Sequence[float]
    ) -> _Unit:
        densest = max((series.time for series in readings.values()), key=len)
        estimates: list[Estimate] = []
        batches: list[Batch] = []
        for until in sorted(
            {min(step_end(int(time), self._step), self._end) for time in densest[CHUNK::CHUNK]} | {self._end}
        ):
            chunk = {tag: series.between(pipeline.until, until) for tag, series in readings.items()}
            if update := pipeline.advance(chunk, until, cleanings):
                estimates += update.estimates
                batches += update.batches
        return _Unit(pipeline, pipeline.result(asset), estimates, batches)

    def _unit(self, asset_id: str) -> _Unit:
        return self._units[self.plant.asset(asset_id).id]

    def now(self) -> float:
        return self._end / 1000

    def units(self) -> list[UnitResult]:
        return [unit.result for unit in self._units.values()]

    def estimates(self, asset_id: str, start: float | None = None, end: float | None = None) -> list[Estimate]:
        found = self._unit(asset_id).estimates
        return [e for e in found if (start is None or e.time >= start) and (end is None or e.time <= end)]

    def batches(self, asset_id: str, newest: int | None = None) -> list[Batch]:
        return self._unit(asset_id).batches[-newest if newest else None :]

    def outlook(self, asset_id: str, *, flow_ratio: float = 1.0, rf_limit: float | None = None) -> Outlook | None:
        return self._unit(asset_id).pipeline.monitor.outlook(flow_ratio=flow_ratio, rf_limit=rf_limit)
