"""Storage that takes prices as given, in a market that clears each period alone."""

from collections.abc import Mapping, Sequence

import numpy as np

from nashgrid.markets.dispatch.dispatch_program import UNCLEARABLE
from nashgrid.markets.errors import InputError, SolverError
from nashgrid.markets.limits.in_program import LevelModel, solve_within_limits
from nashgrid.markets.limits.levels import Levels, PriceNodes
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.ancillary.levels import at_nodes
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.rules import Rules
from nashgrid.markets.trade.storage_model import Store, add_storage

_WEAR = 1e-6  # for each MWh moved: of equally cheap schedules, the calmest is taken
_MORE_LOAD = 1e-5  # MW, whose cost is the highest of the prices that clear
_MISSING = 100  # the cost of a MWh that a store lacks at the end, in ranges from floor to cap


class StorageSchedule:
    """One LP over all periods: the least stated cost of some offers together with some stores.

    `injection` is by store and period. A line's limit is added in the periods that overload it.
    """

    def __init__(
        self, levels: Levels, rules: Rules, offers: Mapping[str, Offers], stores: Sequence[Store]
    ) -> None:
        program, periods = Program(), len(stores[0].highest)
        self._node = np.array([levels.nodes.index[store.bus] for store in stores])
        ends = np.array([np.column_stack([store.highest, store.lowest]) for store in stores])
        self._sides = program.columns(ends.shape, np.minimum(ends, 0), np.maximum(ends, 0))
        self._net = program.columns(ends.shape[:2], -np.inf)
        self._extra = program.columns(ends.shape[:2], 0.0, 0.0)
        program.put(program.constrain((-1, self._net), lower=0, upper=0)[..., None], self._sides)
        self._gains = np.array([[[-store.discharge_cost, 0.0]] for store in stores])
        program.gain(self._sides, self._gains - [_WEAR, -_WEAR])
        missed = program.columns((len(stores), 2), 0.0, 0.0)
        for store, sides, own in zip(stores, self._sides, missed, strict=True):
            last = add_storage(program, store.terms, sides, [False, True]).balance[-1]
            program.put(last, own, [1.0, -1.0])
        program.gain(missed, -_MISSING * (rules.price_cap - rules.price_floor))

        self._periods: list[LevelModel] = []
        for t, blocks in enumerate(
            blocks_by_period(levels.nodes, at_nodes(levels, offers), periods)
        ):
            plain = program.columns(len(blocks), blocks.lower, blocks.upper)
            program.gain(plain, -blocks.price)
            columns = np.concatenate([plain, self._net[:, t], self._extra[:, t]])
            nodes = np.concatenate([blocks.node, self._node, self._node])
            self._periods.append(LevelModel(program, levels.at(t), columns, nodes))
        self._solver = Solver(program, presolve=False)
        if (best := self._solve()).values is None:  # the market cannot fill or empty some store
            self._solver.set_bounds(missed, 0.0, np.inf)
            best = self._solve()
        if best.values is None:
            raise InputError(UNCLEARABLE)
        self._least_cost, found = -best.objective, best.values[self._net]
        found = np.clip(found, ends[..., 1], ends[..., 0])
        self.injection: Floats = np.where(np.abs(found) > MW_DUST, found, 0.0)

    def excess_cost(self, injection: Floats) -> float:
        """How much more than the least another schedule costs."""
        self._solver.set_bounds(self._net, injection, injection)
        objective = self._solve().objective
        self._solver.set_bounds(self._net, -np.inf, np.inf)
        return -objective - self._least_cost

    def prices(self) -> Floats:
        """What more load would cost at each store's bus, by period, if the stores could answer it."""
        solver = self._solver
        solver.set_gains(self._sides, self._gains)
        solver.set_bounds(self._extra, -_MORE_LOAD, -_MORE_LOAD)
        duals = self._solve().row_duals
        solver.set_bounds(self._extra, 0.0, 0.0)
        duals = self._solve().row_duals if duals is None else duals
        solver.set_gains(self._sides, self._gains - [_WEAR, -_WEAR])
        assert duals is not None
        return np.array([period.prices(duals)[self._node] for period in self._periods]).T

    def _solve(self) -> Solution:
        limited = self._periods if self._periods[0].level.has_limits else []
        if (solution := solve_within_limits(self._solver, limited)).bound == np.inf:
            raise SolverError("HiGHS could not schedule the storage")
        return solution


def blocks_by_period(nodes: PriceNodes, offers: Mapping[str, Offers], periods: int) -> list[Blocks]:
    """Everyone's blocks in each period, merged."""
    everyone = Offers.join(list(offers.values())).blocks(nodes, periods)
    return [blocks[blocks.mw != 0].merged()[0] for blocks in everyone]
