"""The load that cannot be served without some sellers, given the grid."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.markets.dispatch.dispatch_program import Dispatch, DispatchProgram
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, SOLVER_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.offers import Offers


class Unserved(NamedTuple):
    """By period: the MW, those if no branch had a limit, and the branches whose limits matter."""

    mw: Floats
    mw_with_no_limits: Floats
    lines: list[list[str]]


class Shortfall:
    """The least MW of load with no price that some offers leave unserved, whatever their prices."""

    def __init__(self, levels: Levels, offers: Mapping[str, Offers], periods: int) -> None:
        self._levels, self._names = levels, list(offers)
        owner = np.repeat(np.arange(len(offers)), [len(own) for own in offers.values()])
        joined = Offers.join(list(offers.values()))
        self._node = joined.labels("bus").numbered(levels.nodes.index)
        self._owner, self._period, self._periods = owner, joined.period - 1, periods
        self._supply = np.maximum(joined.injection, 0)
        self._load = np.where(joined.priced, 0.0, np.maximum(-joined.injection, 0))

    def without(self, absent: Mapping[str, ArrayLike]) -> Floats:
        """By period, when each named agent sells nothing: always (True), or in the periods marked."""
        return self.explained(absent).mw

    def explained(self, absent: Mapping[str, ArrayLike]) -> Unserved:
        """The same, with what the grid's limits have to do with it."""
        gone = np.zeros((len(self._names), self._periods), bool)
        for name, periods in absent.items():
            gone[self._names.index(name)] = periods
        level = self._levels.at(0)
        cell, size = self._period * level.nodes + self._node, self._periods * level.nodes
        supply, load = (
            totals(cell, mw, size).reshape(-1, level.nodes)
            for mw in (self._supply * ~gone[self._owner, self._period], self._load)
        )
        parts = level.part[:, None] == np.unique(level.part)
        short = free = np.maximum((load - supply) @ parts, 0).sum(axis=1)
        lines: list[list[str]] = [[] for _ in short]
        if level.has_limits or level.carriers:
            program = DispatchProgram()
            found = [
                _on_grid(program, self._levels.at(t), supply[t], load[t]) for t in range(len(load))
            ]
            short, lines = np.array([mw for mw, _ in found]), [names for _, names in found]
        return Unserved(np.where(short > MW_TOLERANCE, short, 0.0), free, lines)


def _on_grid(
    program: DispatchProgram, level: LowerLevel, supply: Floats, load: Floats
) -> tuple[float, list[str]]:
    """Supply is free, and each MW of load is worth 1. A grid that cannot be run serves nothing."""
    mw, node = np.r_[supply, -load], np.tile(np.arange(len(load)), 2)
    blocks = Blocks(node, mw, 1.0 * (mw < 0), np.ones(len(mw), bool))[mw != 0]
    program.load(level, blocks)
    if (dispatch := program.solve()) is None:
        return float(load.sum()), []
    return float(load.sum() + dispatch.injection @ blocks.price), _bottlenecks(program, dispatch)


def _bottlenecks(program: DispatchProgram, dispatch: Dispatch) -> list[str]:
    """The limits that have a shadow price, and the branches whose every piece one way has one."""
    level, reduced_costs = program.model.level, dispatch.solution.reduced_costs
    assert reduced_costs is not None
    rows, carriers = (
        np.setdiff1d(program.shadow_prices(dispatch)[0], level.equalities),
        level.grid.carriers,
    )
    wanted = reduced_costs[program.model.carried[: len(carriers)]] > SOLVER_TOLERANCE
    way = 2 * carriers.branch + (carriers.direction > 0)
    branches = np.unique(np.setdiff1d(way, way[~wanted]) // 2)
    limits = (level.name(row) for row in rows.tolist())
    names = [str(limit).removeprefix("line ") for limit in limits]
    return names + [level.grid.branches[branch].name for branch in branches]
