"""Gathers the rows of each strike, and sums it up as a Batch."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimator.gauge import Columns, Fit, Flags
from estimator.pan.clean import CleanModel
from estimator.pan.strikes import Cut
from estimator.pan.temperature import graining_brix
from estimator.results import Batch
from estimator.spec import Floats, PanSpec

USUAL_MATCHED_BRIX = 85.0  # strikes of every grade pass it
CURVE_POINTS = 20
SHORTEST_STRIKE = 1200.0  # s; anything shorter is a steam-out or a false start

_SLOT, _SLOTS = 120.0, 720  # a strike is kept as means over two minutes, for up to a day
_MATCH_WIDTH = 0.12  # of the strike's range, around the matched point
_LEVEL_BAND = 0.04  # of the level's range, within which it counts as lowest or highest
_TIGHTENING_BRIX = 1.5


class _OpenStrike:
    def __init__(self, start: float, whole: bool, columns: int) -> None:
        self.start, self.end, self.whole = start, start, whole
        self.sums = np.zeros((0, 2 * columns))  # of each column's values, and then of their counts

    def add(self, time: Floats, values: Floats) -> None:
        slots = np.minimum((time - self.start) // _SLOT, _SLOTS - 1).astype(np.intp)
        if slots[-1] >= len(self.sums):
            self.sums = np.concatenate((self.sums, np.zeros((slots[-1] + 1 - len(self.sums), self.sums.shape[1]))))
        known = ~np.isnan(values)
        firsts = np.append(0, np.flatnonzero(slots[1:] != slots[:-1]) + 1)
        self.sums[slots[firsts]] += np.add.reduceat(
            np.concatenate((np.where(known, values, 0.0), known), axis=1), firsts
        )
        self.end = float(time[-1])


class StrikeRecorder:
    def __init__(self, spec: PanSpec) -> None:
        self._spec = spec
        self._open: _OpenStrike | None = None
        self.count = 0

    @property
    def matched_brix(self) -> float | None:
        """Without a Brix signal, strikes are compared where half of their steam is used."""
        return (self._spec.matched_brix or USUAL_MATCHED_BRIX) if "brix" in self._spec.sensors else None

    def follow(self, time: Floats, boiling: Flags, cut: Cut, columns: Columns) -> list[tuple[int, Batch]]:
        """The strikes that end within these rows."""
        values = np.stack(list(columns.values()), axis=1)
        finished = []
        turns = cut.begins | (cut.ends & ~np.append(False, cut.ends[:-1] & ~boiling[:-1]))
        edges = sorted({0, *np.flatnonzero(turns).tolist(), len(time)})
        for part in map(slice, edges, edges[1:]):
            row = part.start
            if self._open and turns[row]:
                if self._open.end - self._open.start >= SHORTEST_STRIKE:
                    finished.append((row, self._sum_up(self._open, list(columns))))
                self._open = None
            if cut.begins[row]:
                self._open = _OpenStrike(float(time[row] - cut.seconds[row]), bool(cut.whole[row]), len(columns))
            if self._open and boiling[part].any():
                self._open.add(time[part][boiling[part]], values[part][boiling[part]])
        self.count += len(finished)
        return finished

    def _sum_up(self, strike: _OpenStrike, names: list[str]) -> Batch:
        slots = strike.sums[strike.sums.any(axis=1)]
        totals = dict(zip(names, slots.sum(axis=0).tolist(), strict=False))
        course = _means(slots, names)
        course["seconds"] = course["time"] - strike.start
        duration = strike.end - strike.start
        superheat = course["superheat"][~np.isnan(course["superheat"])]
        figures: dict[str, float | None] = {
            "duration": duration,
            "steam": totals["steam"],
            **self._phases(course, duration),
            "superheat_time": totals["superheat_time"] if len(superheat) else None,
            "highest_superheat": float(superheat.max()) if len(superheat) else None,
            "matched_brix": self.matched_brix,
            **dict.fromkeys(("k", "k_clean", "rf")),
        }
        if not strike.whole:
            figures |= dict.fromkeys(("duration", "steam", "concentration_time"))
        measured = slots[~np.isnan(course["_log_k"])]
        if not len(measured):
            return Batch(start=strike.start, end=strike.end, figures=figures, refused="no row had a K")

        firsts = np.unique(np.linspace(0, len(measured), CURVE_POINTS, endpoint=False).astype(np.intp))
        points = _means(np.add.reduceat(measured, firsts), names)
        curve = {"seconds": points["time"] - strike.start, "k": np.exp(points["_log_k"])}
        curve |= {shown: points[name] for name, shown in (("_brix", "brix"), ("_steam", "steam")) if name in points}
        if "_level" in points:
            curve["level"] = 100 * points["_level"]
        curve |= {name: points[name] for name in names if name.startswith("_")}
        figures["k"] = self._at_match(curve, "k", figures["steam"])
        return Batch(start=strike.start, end=strike.end, figures=figures, curve=_as_tuples(curve))

    def finish(self, batch: Batch, model: CleanModel, fit: Fit | None) -> Batch:
        """Lay the strike over the clean curve, and drop the columns that only the model needs."""
        curve = {name: np.array(values) for name, values in batch.curve.items()}
        figures = dict(batch.figures)
        if curve and fit is not None:
            clean = fit.clean_resistance(model.response(curve))
            curve["k_clean"] = 1 / clean
            figures["k_clean"] = self._at_match(curve, "k_clean", figures["steam"])
            # An error of some per cent weighs least where the resistance is small, early in the strike.
            figures["rf"] = float(np.average(1 / curve["k"] - clean, weights=clean**-2))
        shown = {name: values for name, values in curve.items() if not name.startswith("_")}
        return replace(batch, figures=figures, curve=_as_tuples(shown))

    def _at_match(self, curve: Columns, name: str, steam: float | None) -> float | None:
        """By a straight line through the logarithms nearby. None if the strike was not measured there."""
        progress, match = (
            (curve["brix"], self.matched_brix) if "brix" in curve else (curve["steam"], steam and steam / 2)
        )
        if match is None or not progress.min() <= match <= progress.max():
            return None
        distance, logarithm = np.asarray(progress - match, dtype=float), np.log(curve[name])
        gaps = np.sort(np.abs(distance))
        width: float = max(_MATCH_WIDTH * float(np.ptp(progress)), float(gaps[:2].max()), 1e-9)
        weights: Floats = np.exp(-np.square(distance / width))
        weights /= weights.sum()
        centred = distance - weights @ distance
        slope = (weights * centred) @ logarithm / max(weights @ centred**2, 1e-12)
        return math.exp(weights @ logarithm - slope * (weights @ distance))

    def _phases(self, course: Mapping[str, Floats], duration: float) -> dict[str, float | None]:
        """Concentration lasts until the feed raises the level, growth until the level peaks, and then it tightens."""
        names = ("concentration_time", "growth_time", "tightening_time")
        marks = None
        if "_level" in course and (known := ~np.isnan(course["_level"])).sum() > 3:
            marks = _level_marks(course["_level"][known])
        if marks is None and "_brix" in course and (known := ~np.isnan(course["_brix"] + course["_temperature"])).any():
            brix = course["_brix"][known]
            graining = graining_brix(course["_temperature"][known], self._spec.purity)
            marks = _brix_marks(brix, np.minimum(graining, self._spec.liquor_brix or math.inf))
        if marks is None:
            return dict.fromkeys(names)
        seeding, full = course["seconds"][known][list(marks)].tolist()
        return dict(zip(names, (seeding, full - seeding, duration - full), strict=True))


def _level_marks(level: Floats) -> tuple[int, int] | None:
    peak = int(level.argmax())
    # Skips what is left of the charging, during which the level also rises.
    settled = min(peak, len(level) // 10, int(np.argmax(level[2:] <= level[:-2])))
    lowest = level[settled : peak + 1].min()
    if (span := level[peak] - lowest) < 0.1:
        return None
    seeding = np.flatnonzero(level[: peak + 1] <= lowest + _LEVEL_BAND * span)[-1]
    return int(seeding), int(np.flatnonzero(level >= level[peak] - _LEVEL_BAND * span / 2)[0])


def _brix_marks(brix: Floats, graining: Floats) -> tuple[int, int] | None:
    grained = brix >= graining
    if not grained.any():
        return None
    seeding = int(grained.argmax())
    return seeding, max(seeding, int((brix >= brix.max() - _TIGHTENING_BRIX).argmax()))


def _means(sums: Floats, names: list[str]) -> dict[str, Floats]:
    values, counts = np.split(sums, 2, axis=1)
    return dict(zip(names, (values / np.where(counts > 0, counts, np.nan)).T, strict=True))


def _as_tuples(curve: Columns) -> dict[str, tuple[float, ...]]:
    return {name: tuple(values.tolist()) for name, values in curve.items()}
