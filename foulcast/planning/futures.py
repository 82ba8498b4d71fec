"""Plays a rule out in many futures, with the plant's crews, spares and stops.

In the firm days all futures must act alike, by what is best on average. After that each goes by its own paces.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from foulcast.planning.courses import MEDIAN, PACES, SAFE
from foulcast.planning.future import Future
from foulcast.planning.roster import Roster
from foulcast.planning.rules import Rule
from foulcast.planning.unit import Run, UnitModel
from foulcast.planning.weights import Weights

_LIKENESS = 0.6  # correlation between the paces of a unit's first run and its later ones; assumed
_RUNS = 16  # with paces of their own; further runs repeat them


def _paces(unit: UnitModel, count: int) -> list[list[int]]:
    """For each future, of each run. The first future is the median; over the others the paces are evenly spread."""
    draws = np.random.default_rng(zlib.crc32(unit.asset.id.encode())).normal(size=(count, _RUNS))
    draws[:, 1:] = _LIKENESS * draws[:, :1] + np.sqrt(1 - _LIKENESS**2) * draws[:, 1:]
    ranks = draws.argsort(axis=0).argsort(axis=0)
    return [[MEDIAN] * _RUNS, *((2 * ranks + 1) * PACES // max(2 * count, 1)).tolist()]


def _urgency(unit: UnitModel, units: Sequence[UnitModel]) -> tuple[float, float]:
    """Smaller books first. A spare goes just before those that it would relieve."""
    if unit.stands_by:
        mates = [_urgency(other, units) for other in units if other.bank == unit.bank and not other.stands_by]
        days, share = min(mates, default=(np.inf, 0.0))
        return days, share - 1e-9
    return float(unit.present.life[SAFE]), -float(unit.present.share[MEDIAN, 0])


def _book_alike(runs: Mapping[Future, Run]) -> None:
    """One opening of the firm days for all futures, unless waiting to learn more is better on average."""
    unit, counted = next(iter(runs.values())).unit, list(runs)[1:] or list(runs)
    firm = int(unit.openings.searchsorted(unit.timetable.firm_until))
    table = np.array([future.ranks(replace(runs[future], is_shown=False)) for future in counted])
    waiting = fmean(ranks[future.best_free(unit, ranks, firm)] for future, ranks in zip(counted, table, strict=True))
    means = table[:, :firm].mean(axis=0)
    better = (opening for opening in means.argsort(kind="stable").tolist() if means[opening] < waiting)
    chosen = next((one for one in better if all(future.is_free(unit, one) for future in runs)), None)
    for future, run in runs.items():
        future.book(run, future.best_free(unit, future.ranks(run), firm) if chosen is None else chosen)


def _play(futures: Sequence[Future], units: Iterable[UnitModel], firm_until: float) -> None:
    for unit in units:
        _book_alike({future: future.first_run(unit) for future in futures})
    while futures[0].next_start < firm_until:
        _book_alike({future: future.clean_next() for future in futures})
    for future in futures:
        while future.next_start < np.inf:
            run = future.clean_next()
            future.book(run, future.best_free(run.unit, future.ranks(run), 0))


def play(rule: Rule, weights: Mapping[UnitModel, Weights], roster: Roster, count: int) -> list[Future]:
    """The median future, and then `count` that are equally likely."""
    units = list(weights)
    paces = {unit: _paces(unit, count) for unit in units}
    futures = [
        Future(rule, weights, roster, {unit: own[number] for unit, own in paces.items()}) for number in range(1 + count)
    ]
    in_order = sorted(units, key=lambda unit: _urgency(unit, units))
    # The boil-outs come first, as the other units are cleaned in them, and bodies are swapped between them.
    for is_boil_out in (True, False):
        _play(futures, (unit for unit in in_order if bool(unit.station) == is_boil_out), units[0].timetable.firm_until)
    return futures
