"""An evaporator station as JSON. Flows are in kg/s, temperatures in °C, and differences in K."""

from typing import Any

from foulcast.outputs.export.instructions import cleaning_json
from foulcast.pipeline.station_results import EffectResult
from foulcast.presentation.station_view import StationView
from foulcast.times import iso, iso_or_none


def _effect_json(effect: EffectResult) -> dict[str, Any]:
    return {"id": effect.asset.id} | {name: value for name, value in vars(effect).items() if name != "asset"}


def station_json(view: StationView) -> dict[str, Any]:
    result = view.result
    days = {"": result.days, "_low": result.days_low, "_high": result.days_high}
    return {
        "id": result.station.id,
        "name": result.station.label,
        "time": iso(result.as_of),
        **{name: getattr(result, name) for name in ("juice_flow", "exhaust_steam", "economy", "spare_kelvin")},
        **{f"days{part or '_to_limit'}": count for part, count in days.items()},
        **{f"limit_date{part}": iso_or_none(result.date_after(count)) for part, count in days.items()},
        "capacity": result.capacity,
        "wanted_flow": result.wanted_flow,
        "instruction": view.instruction.order,
        "planned_cleaning": cleaning_json(view.instruction.cleaning),
        "no_date": result.no_date,
        "best_to_clean": result.best_to_clean and result.best_to_clean.id,
        "effects": [_effect_json(effect) for effect in result.effects],
    }
