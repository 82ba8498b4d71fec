"""Hourly means into what the tracker takes, all at once, so that its hourly step stays lean."""

import math
from typing import NamedTuple

import numpy as np

from estimator.gauge import Columns, Gauge
from estimator.spec import DAY, Floats
from estimator.tracking.hours import Hours
from estimator.tracking.kalman import design_of


class Hour(NamedTuple):
    time: float
    begin: float
    resumed: float
    days: float  # running, since the hour before
    value: float  # 1/K and its clean first guess, as shares of the reference
    base: float
    noise: float
    uncertainty: float
    exposure: float
    load: float
    batch: float
    remeasured: float
    design: Floats
    pressure: tuple[float, ...]  # ln of the normalised pressure drop, and its terms; empty if it is not read
    point: dict[str, float]
    means: tuple[Columns, int]  # all columns, and this hour's place in them


def prepare(gauge: Gauge, hours: Hours, reference: float) -> list[Hour]:
    """`reference` is the 1/K of which values are to be shares."""
    count, means = len(hours), hours.means
    response, quality = gauge.response(means), gauge.quality(means)
    errors = np.array(quality.errors) / reference if len(quality.errors) else None
    growth = np.array(quality.error_growth) if len(quality.error_growth) else None
    design = np.nan_to_num(design_of(count, response.terms, errors, growth), posinf=0.0, neginf=0.0)

    def column(values: Floats | None, default: float) -> Floats:
        return np.full(count, default) if values is None else np.where(np.isfinite(values), values, default)

    numbers = (
        hours.time,
        hours.begin,
        hours.resumed,
        hours.running / DAY,
        means["_resistance"] / reference,
        column(response.base / reference, 1.0),
        np.maximum(column(quality.noise, 0.1), 1e-4),
        column(quality.uncertainty, math.nan),
        np.clip(column(quality.exposure, 1.0), 0.1, 10.0),
        column(quality.load, 0.0),
        column(quality.batch, math.nan),
        column(quality.remeasured, 0.0),
    )
    pressures: list[tuple[float, ...]] = [()] * count
    if quality.pressure is not None:
        pressures = list(zip(*np.array([np.log(quality.pressure), *quality.pressure_terms]).tolist(), strict=True))
    shown = {name: values for name, values in means.items() if not name.startswith("_")}
    if "juice_capacity" in shown:
        shown.setdefault("correction", np.ones(count))
    table = np.array(list(shown.values())).reshape(len(shown), count).T
    points = [dict(zip(shown, row, strict=True)) for row in table.tolist()]
    for place in np.isnan(table).any(axis=1).nonzero()[0].tolist():
        points[place] = {name: value for name, value in points[place].items() if not math.isnan(value)}
    places = [(means, place) for place in range(count)]
    return list(map(Hour._make, zip(*(a.tolist() for a in numbers), design, pressures, points, places, strict=True)))
