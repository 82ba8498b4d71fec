"""The solver and the whole planner against a search of every possibility."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csc_array

from foulcast.planning import make_plan
from foulcast.planning.network import Network
from foulcast.planning.solver import solve
from tests.planning.scenes import PRICED, Scene, Unit, starts, stop


def subsets(items):
    return [chosen for count in range(len(items) + 1) for chosen in itertools.combinations(items, count)]


@pytest.mark.parametrize("seed", range(20))
def test_the_solver_finds_the_cheapest_routes_through_random_networks(seed):
    random, units, openings = np.random.default_rng(seed), 3, 5
    nodes = np.arange(openings + 2)
    reach = nodes - nodes[:, None]
    costs = [np.where(reach > 0, random.uniform(0.2, 3, reach.shape) * reach**2, np.inf) for _ in range(units)]
    usages = [np.vstack([random.permutation(np.eye(openings)) for _ in range(2)]) for _ in range(units)]
    capacity = random.integers(1, 3, 2 * openings).astype(float)

    def cost(unit, route):
        return sum(costs[unit][a, b] for a, b in itertools.pairwise([0, *(k + 1 for k in route), openings + 1]))

    routes = subsets(range(openings))
    totals, used = np.zeros(1), np.zeros((1, len(capacity)))
    for unit in range(units):
        totals = np.add.outer(totals, [cost(unit, route) for route in routes]).ravel()
        used = (used[:, None] + [usages[unit][:, list(route)].sum(axis=1) for route in routes]).reshape(len(totals), -1)

    networks = list(map(Network, costs))
    found = solve(networks, list(map(csc_array, usages)), capacity, scale=100, tolerance=1e-8, seconds=200)
    assert (
        sum(usage[:, route].sum(axis=1) for usage, route in zip(usages, found.routes, strict=True)) <= capacity
    ).all()
    assert sum(map(cost, range(units), found.routes)) == pytest.approx(totals[(used <= capacity).all(axis=1)].min())
    assert found.excess < 1e-4


DAYS, STOP, DOWNTIME = 9, (4, 4.75), 3.0


def running(start, end):
    return end - start - max(min(end, STOP[1]) - max(start, STOP[0]), 0)


def money(unit, fee, length, days):
    """Of cleaning on those days; None where that breaks a rule for this unit alone."""
    runs = [running(a, b) for a, b in zip([0, *(day + length for day in days)], [*days, DAYS], strict=True)]
    ages = [unit.age] + [0] * len(days)
    needless = days and unit.age + running(0, DAYS) <= unit.safe_age()
    over = any(age + run > unit.safe_age() for age, run in zip(ages, runs, strict=True))
    if needless or over or min(runs[1:-1], default=1) < 1 - 1e-9 or (days and days[-1] + length > DAYS):
        return None
    cleaning = sum(fee + 24 * DOWNTIME * running(day, day + length) for day in days)
    return cleaning + sum(map(unit.tonnes, ages, runs))


QUARTERS = np.arange(0, DAYS, 0.25)
STOPPED = (STOP[0] <= QUARTERS) & (STOP[1] > QUARTERS)


def down(days, length):
    return sum(((day <= QUARTERS) & (day + length > QUARTERS) for day in days), np.zeros(len(QUARTERS), dtype=np.int8))


def least_cost(units, fees, lengths, limits):
    """Over every combination of the units' days that keeps within `limits`: the first two's, and then all units'."""
    totals, busy = np.zeros(1), np.zeros((1, len(QUARTERS)), dtype=np.int8)
    for number, (unit, fee, length) in enumerate(zip(units, fees, lengths, strict=True)):
        costs = {days: cost for days in subsets(range(DAYS)) if (cost := money(unit, fee, length, days)) is not None}
        if not costs:
            return np.inf
        totals = np.add.outer(totals, list(costs.values())).ravel()
        busy = (busy[:, None] + np.array([down(days, length) for days in costs])).reshape(-1, len(QUARTERS))
        kept = (busy <= limits[number > 1]).all(axis=1)
        totals, busy = totals[kept], busy[kept]
    return totals.min(initial=np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_is_the_cheapest_that_keeps_every_rule_or_says_that_there_is_none(seed):
    random = np.random.default_rng(seed)
    crews, fees, lengths = random.choice([1, 1, 2]), random.integers(20, 200, 3), random.choice([0.5, 1, 1.5], 3)
    units = []
    for number, life in enumerate(random.uniform(4, 15, 3)):
        keys = f'cleaning_cost = {fees[number]}\ncleaning_duration = "{24 * lengths[number]} h"'
        units.append(Unit(f"U{number}", life, life * random.uniform(0.2, 0.76), random.uniform(10, 300), keys))
    rules = f'[plan]\nat_once = {crews}\nworking_day = "12 h"\nnot_together = [["U0", "U1"]]'
    tables = f"{PRICED}downtime_per_hour = {DOWNTIME}\n{rules}{stop(*STOP, 'at_once = 2')}"
    plan = make_plan(Scene(units, DAYS, tables), tolerance=1e-7, seconds=200)

    limits = np.where(STOPPED, 2, 1), np.where(STOPPED, 2, crews)
    least = least_cost(units, fees, lengths, limits)
    choice = [starts(plan, unit.id) for unit in units]
    busy = np.cumsum(list(map(down, choice, lengths)), axis=0)
    assert (busy[[1, -1]] <= limits).all()
    assert bool(plan.warnings) == (least == np.inf)
    if least < np.inf:
        assert sum(map(money, units, fees, lengths, choice)) == pytest.approx(least, rel=1e-4)
        assert plan.outcomes[0].total == pytest.approx(least, rel=1e-4)
