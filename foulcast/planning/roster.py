"""Who is busy when: the crews, and the groups of units that may not be down together.

Two cleanings overlap only if one holds the other's start. So time is cut at every opening, and a span of time is a set
of bits in an integer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.gauge import Flags
from foulcast.planning.unit import UnitModel

_SLACK = 1e-3  # s

Lanes = list[list[int]]  # for each resource, the busy times of each of its crews or places


class _Need(NamedTuple):
    resource: int
    when: int  # a unit that stands in a planned stop needs no place in its groups


def _bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class Roster:
    def __init__(self, units: Sequence[UnitModel], *, limit_crews: bool = True) -> None:
        table = units[0].timetable
        edges = [time for stop in table.stops for time in (stop.start, stop.end)]
        times = np.unique(np.concatenate([*(unit.openings for unit in units), edges]))
        banks = dict.fromkeys(unit.bank for unit in units if unit.bank and not unit.station)
        groups = [(ids, 1) for ids in table.plant.plan.not_together]
        groups += [(bank.ids, max(len(bank.standing_by), 1)) for bank in banks]
        stopped = {name: table.is_stopped(name, times) for ids, _ in groups for name in ids}
        # While one of a group stands in a planned stop, it counts as down.
        places = [table.crews(times), *(most - sum(stopped[name] for name in ids) for ids, most in groups)]
        self._empty = [
            [_bits(np.asarray(free <= lane)) for lane in range(min(int(np.max(free, initial=1)), len(units)))]
            for free in places
        ]
        self._spans: dict[UnitModel, list[int]] = {}
        self._needs: dict[UnitModel, list[_Need]] = {}
        for unit in units:
            firsts, lasts = (times.searchsorted(unit.openings + late).tolist() for late in (0, unit.duration - _SLACK))
            self._spans[unit] = [(1 << last) - (1 << first) for first, last in zip(firsts, lasts, strict=True)]
            self._needs[unit] = [_Need(0, -1)] * (limit_crews and not unit.station)  # the operators do a boil-out
            for resource, (ids, _) in enumerate(groups, 1):
                if name := next((member.asset.id for member in unit.members if member.asset.id in ids), None):
                    self._needs[unit].append(_Need(resource, _bits(stopped[name] == 0)))

    def empty(self) -> Lanes:
        return [list(lanes) for lanes in self._empty]

    def is_free(self, lanes: Lanes, unit: UnitModel, opening: int) -> bool:
        span = self._spans[unit][opening]
        return all(any(not busy & span & when for busy in lanes[resource]) for resource, when in self._needs[unit])

    def take(self, lanes: Lanes, unit: UnitModel, opening: int) -> None:
        for resource, when in self._needs[unit]:
            span, own = self._spans[unit][opening] & when, lanes[resource]
            own[next(lane for lane, busy in enumerate(own) if not busy & span)] |= span
