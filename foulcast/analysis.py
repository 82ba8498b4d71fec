"""Results from history files or a DataFrame. Nothing is stored or sent."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from collector.history import History, ReadOptions, read_frame, read_history
from estimator.results import Batch, Estimate, Outlook
from foulcast.errors import InputError
from foulcast.export import SERIES_COLUMNS, results_json, series_values
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.series import Series, milliseconds, step_end
from foulcast.pipeline.unit import UnitPipeline
from foulcast.plant.assets import Asset
from foulcast.plant.load import load_plant
from foulcast.plant.model import Plant

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]
Progress = Callable[[float], None]

# Readings of one tag in a call: enough to hide the cost of a call, few enough to stay in the processor's cache.
CHUNK = 16_384
READING_SHARE = 0.2  # of the progress bar


@dataclass(frozen=True)
class _Unit:
    pipeline: UnitPipeline
    result: UnitResult
    estimates: list[Estimate]
    batches: list[Batch]


class Analysis:
    """What a history shows. `notes` say what was left out of it, and why."""

    def __init__(self, plant: Plant, history: History, progress: Progress | None = None) -> None:
        self.plant = plant
        self.notes = history_notes(plant, history)
        self.left_out = history.left_out
        readings = {tag: Series(series.time, series.value) for tag, series in history.series.items()}
        last = max(int(series.time[-1]) for series in readings.values() if len(series.time))
        self._end = step_end(last, milliseconds(plant.site.step))
        self._units: dict[str, _Unit] = {}
        for done, asset in enumerate(plant.assets, 1):
            self._units[asset.id] = self._work_out(asset, readings)
            if progress:
                progress(done / len(plant.assets))

    def _work_out(self, asset: Asset, readings: Mapping[str, Series]) -> _Unit:
        pipeline = UnitPipeline(self.plant, asset, live=False)
        own = {tag: readings[tag] for tag in pipeline.tags if tag in readings}
        densest = max((series.time for series in own.values()), key=len, default=())
        step = milliseconds(self.plant.site.step)
        estimates: list[Estimate] = []
        batches: list[Batch] = []
        for until in sorted({step_end(int(time), step) for time in densest[CHUNK::CHUNK]} | {self._end}):
            chunk = {tag: series.between(pipeline.until, until) for tag, series in own.items()}
            if update := pipeline.advance(chunk, until, asset.cleaned):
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

    def to_json(self) -> dict[str, Any]:
        """What `foulcast analyze --json` prints."""
        return results_json(self) | {"notes": self.notes}

    def series(self) -> "pd.DataFrame":
        """What `foulcast analyze --series` writes: a row for each unit and running hour."""
        import pandas as pd

        rows = [(e.time, name, *series_values(e)) for name, unit in self._units.items() for e in unit.estimates]
        frame = pd.DataFrame(rows, columns=SERIES_COLUMNS).astype(dict.fromkeys(SERIES_COLUMNS[2:], float))
        return frame.assign(time=pd.to_datetime((frame["time"] * 1000).round().astype("int64"), unit="ms", utc=True))


def history_notes(plant: Plant, history: History) -> list[str]:
    """What was left out of the history, and the units and optional signals that it does not hold.

    Raises InputError where it holds part of what a unit needs, as that is nearly always a misspelt tag.
    """

    def describe(asset: Asset, name: str) -> str:
        tag = asset.signals[name].tag
        hint = (
            f"did you mean {nearest!r}?" if (nearest := history.missing[tag]) else "check its `tag` in the plant file"
        )
        return f"{asset.kind} {asset.id!r}: {name}: the history has no tag {tag!r}; {hint}"

    notes: list[str] = []
    errors: list[str] = []
    for asset in plant.assets:
        absent = [name for name, signal in asset.signals.items() if signal.tag in history.missing]
        present = set(asset.signals) - set(absent)
        usable = all(present & set(group.split()) for group in asset.signal_rules()[0])
        shared = {signal.tag for other in plant.assets if other is not asset for signal in other.signals.values()}
        if usable or any(asset.signals[name].tag not in shared for name in present):
            (notes if usable else errors).extend(describe(asset, name) for name in absent)
        else:
            notes.append(describe(asset, absent[0]) + " The unit is left without data.")
    if errors or not any(len(series.time) for series in history.series.values()):
        raise InputError("\n".join(errors or [*notes, *history.notes, "the history holds no reading for this plant"]))
    return [*history.notes, *notes]


def read_plant_history(
    plant: Plant,
    history: "pd.DataFrame | FilePath | Sequence[FilePath]",
    progress: Progress | None = None,
    **read_options: Any,
) -> History:
    tags = list(dict.fromkeys(signal.tag for signal in plant.signals))
    options = ReadOptions(**{"timezone": plant.site.timezone, **read_options})
    if isinstance(history, str | os.PathLike):
        history = [history]
    if isinstance(history, Sequence):
        return read_history([Path(path) for path in history], tags, options, progress=progress)
    return read_frame(history, tags, options)


def analyze(
    plant: Plant | FilePath,
    history: "pd.DataFrame | FilePath | Sequence[FilePath]",
    *,
    progress: Progress | None = None,
    **read_options: Any,
) -> Analysis:
    """Work out K, R_f and the forecasts from a DataFrame or from history files.

    A DataFrame has a column for each tag, in the plant file's units, and its times in the index or in a column.
    `read_options` are those of the command, such as `date_order="dmy"`. `progress` is called with the share done.
    """
    plant = plant if isinstance(plant, Plant) else load_plant(plant, offline=True)
    report = progress or (lambda _: None)
    read = read_plant_history(plant, history, lambda share: report(READING_SHARE * share), **read_options)
    return Analysis(plant, read, lambda share: report(READING_SHARE + (1 - READING_SHARE) * share))
