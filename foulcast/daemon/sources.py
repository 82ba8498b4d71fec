"""The plant file's sources, made live."""

import json
from collections.abc import Iterable, Mapping
from urllib.parse import quote

from collector.readings import Clock, Publisher, Source, SourceHealth
from foulcast.daemon.engine import Engine
from foulcast.daemon.intake import Intake, SourceSink
from foulcast.outputs.export.instructions import instruction_json
from foulcast.outputs.export.results import asset_json
from foulcast.pipeline.results import UnitResult
from foulcast.pipeline.series import milliseconds, vouched_tag
from foulcast.planning.results import Plan
from foulcast.plant.model import Plant
from foulcast.plant.sources import SourceTable
from foulcast.presentation.unit_view import view


def _sink(plant: Plant, table: SourceTable, engine: Engine, intake: Intake) -> SourceSink:
    step = milliseconds(plant.site.step)
    marks = engine.follower.newest(engine.tag_ids[vouched_tag(table.id)])
    vouched = marks.time[marks.value > 0]
    return SourceSink(
        intake=intake,
        source=table.id,
        tag_ids=engine.tag_ids,
        step=step,
        marks_heard=table.kind.readings_prove_life,
        # The newest step may have been vouched for only in part.
        vouched_until=(int(vouched[-1]) - step) / 1000 if len(vouched) else None,
    )


class Sources:
    def __init__(self, plant: Plant, engine: Engine, intake: Intake, clock: Clock) -> None:
        self.sinks = {table.id: _sink(plant, table, engine, intake) for table in plant.sources}
        self._live: dict[str, Source] = {}
        self._publishers = []
        self._plant, self._engine = plant, engine
        for table in plant.sources:
            if (points := plant.points(table)) or table.results_topic:
                source = self._live[table.id] = plant.settings(table).source(points, self.sinks[table.id], clock)
                if table.results_topic and isinstance(source, Publisher):
                    self._publishers.append((source, table.results_topic.rstrip("/")))

    def start(self) -> None:
        for source in self._live.values():
            source.start()

    def stop(self) -> None:
        for source in self._live.values():
            source.stop()

    def health(self) -> Mapping[str, SourceHealth]:
        return {name: source.health() for name, source in self._live.items()}

    def publish(self, units: Iterable[UnitResult], plan: Plan | None) -> None:
        """Each unit's present figures, as flat JSON retained under `results_topic`, for the control system to show."""
        for source, topic in self._publishers:
            for unit in units:
                content = asset_json(unit) | instruction_json(view(unit, self._plant, plan, self._engine.results()))
                cleaning = content.pop("planned_cleaning") or {}
                content |= {f"planned_{key}": cleaning.get(key) for key in ("start", "firm")}
                content |= {f"verdict_{key}": value for key, value in content["verdict"].items()}
                figures = {key: value for key, value in content.items() if not isinstance(value, list | dict)}
                level = "".join(quote(c, safe="") if c in "/+#%" else c for c in unit.asset.id)
                source.publish(f"{topic}/{level}", json.dumps(figures | {"alerts": list(unit.active)}).encode(), True)
