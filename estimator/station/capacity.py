"""The exhaust temperature that a station needs for a juice flow, as its effects scale up.

The feed, the syrup's Brix and the bleeds set each effect's duty Q, whatever the scale. From the last vapour upward,
each effect then takes its boiling-point elevation and Q / Σ (A / (1/K_cl + R_f)), summed over its bodies that run.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.spec import Floats


@dataclass(frozen=True, kw_only=True)
class UsualBody:
    """A body at the usual operating point. W, W/(m² K) and °C."""

    id: str
    area: float
    effect_duty: float  # with the bodies in parallel
    k_clean: float
    k_clean_per_kelvin: float  # d ln K_cl / dt
    k_clean_per_load: float  # d ln K_cl / d ln (juice flow)
    boiling_temperature: float
    vapour_temperature: float
    brix: float
    juice_flow: float  # this and the next are the station's feed
    feed_brix: float

    @classmethod
    def of(cls, body_id: str, area: float, details: Mapping[str, float | str | None]) -> Self | None:
        """From its `Status.details`; None before it has a clean K."""
        if "usual_k_clean" not in details:
            return None
        figures = {name.removeprefix("usual_"): value for name, value in details.items() if isinstance(value, float)}
        return cls(id=body_id, area=area, **{name: figures[name] for name in list(cls.__dataclass_fields__)[2:]})


def needed_temperature(
    stages: Sequence[Sequence[UsualBody]],
    rf: Mapping[str, Floats],
    last_vapour: float,
    extra_duty: float = 0.0,
    load: Floats | float = 1.0,
) -> Floats:
    """Of the exhaust steam, °C, for each entry of the bodies' `rf`. Each effect passes `extra_duty` more, in W.

    `load` is the juice flow over the usual one. The bleeds, and so all duties, are in proportion to it.
    """
    vapour = np.asarray(last_vapour)
    for bodies in reversed(stages):
        first, conductance = bodies[0], np.zeros(())
        warmer = vapour - first.vapour_temperature
        for body in bodies:
            k_clean = body.k_clean * np.exp(body.k_clean_per_kelvin * np.clip(warmer, -30.0, 30.0))
            k_clean = k_clean * load**body.k_clean_per_load
            conductance = conductance + body.area / (1 / k_clean + np.maximum(rf[body.id], 0.0))
        vapour = first.boiling_temperature + warmer + load * (first.effect_duty + extra_duty) / conductance
    return vapour


def first_crossing(days: Floats, values: Floats, limit: float) -> float | None:
    """The first of `days` at which `values` reach `limit`, between points too; None if they never do."""
    place = int(np.argmax(values >= limit))
    if not values[place] >= limit:
        return None
    return float(np.interp(limit, values[place - 1 : place + 1], days[place - 1 : place + 1])) if place else 0.0
