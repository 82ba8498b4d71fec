"""The mean temperature difference of a plate pack."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from estimator.gauge import Places
from estimator.spec import Floats

_LOG_RATIOS = np.linspace(-4.0, 4.0, 161)
_LOG_NTUS = np.linspace(-4.0, 3.0, 281)
_LEAST_CORRECTION = 0.4  # below it F is too steep a function of the temperatures to measure with


def log_mean_difference(one_end: ArrayLike, other_end: ArrayLike) -> Floats:
    """Logarithmic mean of the temperature differences at the two ends, K. NaN unless both are above zero."""
    a, b = np.asarray(one_end, dtype=float), np.asarray(other_end, dtype=float)
    with np.errstate(all="ignore"):
        excess = (a - b) / b + 1e-30  # keeps equal ends from giving 0/0
        return np.where((a > 0) & (b > 0), b * excess / np.log1p(excess), np.nan)


def counterflow_effectiveness(ntu: Floats, ratio: Floats) -> Floats:
    """A stream's temperature change over the inlet difference. `ratio` is its capacity rate over the other's."""
    gap = np.where(np.abs(1 - ratio) < 1e-9, 1e-9, 1 - ratio)
    growth = np.expm1(np.minimum(ntu * gap, 50.0)) / gap
    return np.asarray(growth / (1 + growth))


def correction_factor(ntu: ArrayLike, ratio: ArrayLike, juice_passes: int, hot_passes: int) -> Floats:
    """F, by which a multi-pass pack's mean difference falls short of the counterflow one.

    `ntu` is the juice's rise over the log-mean difference, and `ratio` the hot side's drop over the juice's rise.
    The pack is taken to have many plates and to be piped for overall counterflow, so that equal numbers of passes
    give 1. NaN where such a pack cannot reach these temperatures.
    """
    ntus, ratios = np.asarray(ntu, dtype=float), np.asarray(ratio, dtype=float)
    if juice_passes == hot_passes:
        return np.ones(np.broadcast(ntus, ratios).shape)
    table = _corrections(juice_passes, hot_passes)
    known = (ntus > 0) & (ratios > 0)
    row, down = _cell(np.where(known, ratios, 1.0), _LOG_RATIOS)
    column, across = _cell(np.where(known, ntus, 1.0), _LOG_NTUS)
    upper, lower = (table[r, column] * (1 - across) + table[r, column + 1] * across for r in (row, row + 1))
    factor = upper * (1 - down) + lower * down
    return np.where(known & (factor >= _LEAST_CORRECTION), factor, np.nan)


def _cell(value: Floats, grid: Floats) -> tuple[Places, Floats]:
    place = np.clip((np.log(value) - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.001)
    cell = place.astype(np.intp)
    return cell, place - cell


@cache
def _corrections(juice_passes: int, hot_passes: int) -> Floats:
    """F by capacity ratio and apparent counterflow NTU."""
    ratio, ntu = np.meshgrid(np.exp(_LOG_RATIOS), np.exp(np.linspace(-4.2, 4.0, 165)), indexing="ij")
    effect = np.maximum(*(_pack_effectiveness(ntu, ratio, juice_passes, hot_passes, turn) for turn in (0, 1)))
    apparent = effect / log_mean_difference(1 - effect, 1 - ratio * effect)
    table = []
    for true, seen in zip(ntu, apparent, strict=True):
        rising = np.logical_and.accumulate(np.diff(seen, prepend=0.0) > 0)
        table.append(np.interp(_LOG_NTUS, np.log(seen[rising]), (seen / true)[rising], right=np.nan))
    return np.array(table)


def _pack_effectiveness(ntu: Floats, ratio: Floats, juice_passes: int, hot_passes: int, turn: int) -> Floats:
    """Where a juice pass overlaps a hot pass, the flow is purely counter or parallel; streams mix between passes.

    The unknowns are the temperatures before each pass and after the last, with juice entering at 0 and hot at 1.
    """
    local_ntu, local_ratio = ntu / juice_passes, ratio * juice_passes / hot_passes
    counter = counterflow_effectiveness(local_ntu, local_ratio)
    parallel = -np.expm1(-local_ntu * (1 + local_ratio)) / (1 + local_ratio)
    first_hot, size = juice_passes + 1, juice_passes + hot_passes + 2
    system = np.tile(np.eye(size) - np.eye(size, k=-1), (*ntu.shape, 1, 1))
    system[..., first_hot, first_hot - 1] = 0
    for i in range(juice_passes):
        for j in range(hot_passes):
            overlap = min((i + 1) / juice_passes, 1 - j / hot_passes) - max(i / juice_passes, 1 - (j + 1) / hot_passes)
            heat = max(overlap, 0.0) * juice_passes * (counter if (i + j + turn) % 2 else parallel)
            for row, gain in ((i + 1, heat), (first_hot + j + 1, -heat * ratio)):
                system[..., row, first_hot + j] -= gain
                system[..., row, i] += gain
    return np.asarray(np.linalg.solve(system, np.eye(size)[first_hot])[..., juice_passes])
