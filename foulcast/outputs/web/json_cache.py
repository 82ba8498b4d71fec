"""Keeps each unit's JSON, as programs ask for it far more often than a step renews it."""

from typing import Any

from foulcast.outputs.export.results import asset_json
from foulcast.pipeline.results import UnitResult


class JsonCache:
    """The JSON depends on the result alone, and any change makes a new result. Safe to call from any thread."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[UnitResult, dict[str, Any]]] = {}

    def get(self, unit: UnitResult) -> dict[str, Any]:
        """It is shared, so do not change it."""
        kept = self._kept.get(unit.asset.id)
        if kept is None or kept[0] is not unit:
            kept = self._kept[unit.asset.id] = unit, asset_json(unit)
        return kept[1]
