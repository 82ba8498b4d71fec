"""The cheapest mornings for one who knows the future, never passes a limit, and has any number of crews.

The station's dates are found first, and then each line's around them. Boil-outs are not moved to suit the heaters, so
this is a little above the true least cost.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from benchmarks.follow_plan.factory import Books, Factory
from benchmarks.follow_plan.heaters import Line
from benchmarks.follow_plan.terms import DAYS, HOURS, STATION, Cleaning, Flags, Terms
from estimator.spec import Floats

RunFrom = Callable[[int], tuple[Floats, Flags]]  # from its first hour: each hour's cost, and whether it is over


def _daily_costs(run_from: RunFrom, hours_down: int) -> Floats:
    """By the day on which a run began, and the day of the campaign. A day over the limit is infinitely dear."""
    costs = np.zeros((DAYS, HOURS))
    for day in range(DAYS):
        since = 24 * day + (hours_down if day else 0)
        cost, over = run_from(since)
        costs[day, since:] = np.where(over, np.inf, cost)[since:]
    return np.asarray(costs.reshape(DAYS, DAYS, 24).sum(axis=2))


def _cheapest_mornings(unit: str, run_from: RunFrom, terms: Terms, fee: float, while_down: Floats) -> list[Cleaning]:
    hours_down = terms.hours_for(unit)
    until_end_of = _daily_costs(run_from, hours_down).cumsum(axis=1)
    cleaning = fee + while_down.reshape(DAYS, 24)[:, :hours_down].sum(axis=1)
    # The least cost up to each morning's cleaning, and the cleaning before it. The campaign's end is a free one.
    least, before = np.zeros(DAYS + 1), [0] * (DAYS + 1)
    for day in range(1, DAYS + 1):
        ways = least[:day] + until_end_of[:day, day - 1]
        before[day], least[day] = int(ways.argmin()), ways.min() + (cleaning[day] if day < DAYS else 0.0)
    found, day = [], DAYS
    while day := before[day]:
        found.append(Cleaning(24 * day, unit))
    return found[::-1]


def _heater_runs(line: Line, heater: int, terms: Terms, producing: Flags) -> RunFrom:
    def run_from(since: int) -> tuple[Floats, Flags]:
        share = np.pad(line.deposits[heater].run(since, producing), (since, 0))
        return line.steam_lost_by(share) * terms.steam_per_tonne * producing, (share > 1) & producing

    return run_from


def _cheapest_rotation(bank: Line, terms: Terms, producing: Flags) -> list[Cleaning]:
    """A state is the pair of heaters that run, and the day on which each began. One may be relieved each morning."""
    daily = [_daily_costs(_heater_runs(bank, heater, terms, producing), 0) for heater in range(3)]
    pairs = list(combinations(range(3), 2))
    least = {pair: np.full((DAYS, DAYS), np.inf) for pair in pairs}
    least[0, 1][0, 0] = 0.0
    relieved_began = {}  # by day, heater that stays and heater that is relieved; then by when the one that stays began
    for day in range(DAYS):
        swaps = []
        for pair in pairs if day else ():
            for axis, relieved in enumerate(pair):
                stays = pair[1 - axis]
                relieved_began[day, stays, relieved] = least[pair].argmin(axis=axis)
                swaps.append((stays, 3 - sum(pair), least[pair].min(axis=axis) + terms.cleaning_cost))
        for stays, spare, cost in swaps:
            costs = least[stays, spare] if stays < spare else least[spare, stays].T
            costs[:day, day] = cost[:day]
        for first, second in pairs:
            least[first, second] += daily[first][:, day, None] + daily[second][:, day]
    last = min(pairs, key=lambda pair: least[pair].min())
    began, found = dict(zip(last, divmod(int(least[last].argmin()), DAYS), strict=True)), []
    while any(began.values()):
        stays, newest = sorted(began, key=began.__getitem__)
        relieved, day = 3 - stays - newest, began.pop(newest)
        found.append(Cleaning(24 * day, bank.heaters[relieved], bank.heaters[newest]))
        began[relieved] = int(relieved_began[day, stays, relieved][began[stays]])
    return found


def clairvoyant(factory: Factory) -> Books:
    terms = factory.terms

    def station_run(since: int) -> tuple[Floats, Flags]:
        run = factory.station.run(since)
        return run.cost, (run.kelvin_short > 0) & ~terms.stopped

    found = _cheapest_mornings(
        STATION, station_run, terms, terms.boil_out_cost, np.where(terms.stopped, 0.0, terms.station_downtime)
    )
    producing = terms.producing(found)
    for line in factory.lone:
        runs, bypass = _heater_runs(line, 0, terms, producing), line.bypass_cost(terms) * producing
        found += _cheapest_mornings(line.name, runs, terms, terms.cleaning_cost, bypass)
    found += _cheapest_rotation(factory.bank, terms, producing)
    return factory.books(sorted(found, key=lambda cleaning: cleaning.start))
