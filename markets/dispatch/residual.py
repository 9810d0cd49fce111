"""The market as one bidder meets it: what the others' blocks do for any injection of its own."""

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.dispatch.dispatch_program import UNCLEARABLE, Dispatch, DispatchProgram
from nashgrid.markets.errors import InputError, SolverError
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.trade.blocks import Blocks

_ROUNDING = 1e-14  # of the sum of the sizes of all costs


@dataclass(frozen=True)
class Tangent:
    """The market's cost is at least `intercept - prices @ q` at every injection q.

    That holds by the duals. Where it was taken, the cost may lie up to `gap` above it.
    """

    intercept: float
    prices: Floats
    gap: float = 0.0

    def at(self, injection: Floats) -> float:
        """The height of the tangent."""
        return float(self.intercept - self.prices @ injection)


@dataclass(frozen=True)
class Wall:
    """The grid can take an injection q only if `normal @ q <= reach`."""

    normal: Floats
    reach: float


class ResidualMarket:
    """The least stated cost of the others' blocks as a function of injections at `nodes`.

    That cost is convex and piecewise linear, and its slopes are minus the prices at those nodes.
    It is measured from `base_cost`, its value at no injection.
    """

    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes
        self._cost, self._distance = DispatchProgram(checked=True), DispatchProgram(checked=True)
        self._own = np.arange(len(nodes))

    def load(self, level: LowerLevel, others: Blocks) -> Tangent:
        """Face new blocks. Returns the tangent at no injection."""
        self._blocks = Blocks.join([self._at_own_nodes(0.0, 0.0), others])
        self._level = level
        self._cost.load(level, self._blocks)
        self._distance_loaded = False
        base = self._cost.solve()
        if base is None:
            raise InputError(f"without this bidder, {UNCLEARABLE}; so nothing limits its price")
        self._base = base.injection
        self.base_cost = float(self._blocks.price @ base.injection)
        return self._tangent(base, np.zeros(len(self.nodes)))

    def probe(self, injection: Floats) -> Tangent | Wall:
        """The tangent at `injection`, or a wall that cuts it off if the grid cannot take it."""
        self._cost.set_bounds(self._own, injection, injection)
        dispatch = self._cost.solve()
        return self._wall(injection) if dispatch is None else self._tangent(dispatch, injection)

    def _tangent(self, dispatch: Dispatch, injection: Floats) -> Tangent:
        prices, gap = dispatch.prices[self.nodes], self._gap(dispatch, self._blocks.price)
        cost = self._blocks.price @ (dispatch.injection - self._base)
        return Tangent(float(cost - gap + prices @ injection), prices, gap)

    @staticmethod
    def _gap(dispatch: Dispatch, price: Floats) -> float:
        """How far the checked bound lies from the solver's optimum, beyond rounding."""
        rounding = _ROUNDING * float(np.abs(price) @ np.abs(dispatch.injection))
        return max(dispatch.solution.bound - dispatch.solution.objective - rounding, 0.0)

    def _wall(self, injection: Floats) -> Wall:
        """A tangent to the MW that must be spilled or made up for the grid to take `injection`.

        It comes from checked duals, so it holds even if the solver was wrong to refuse the injection.
        """
        blocks = self._blocks
        if not self._distance_loaded:
            free = Blocks(blocks.node, blocks.mw, np.zeros(len(blocks)), blocks.priced)
            slack = [self._at_own_nodes(0.0, price) for price in (1.0, -1.0)]
            self._distance.load(self._level, Blocks.join([free, *slack]))
            endless, zero = np.full(len(self.nodes), np.inf), np.zeros(len(self.nodes))
            self._distance.set_bounds(len(blocks) + self._own, zero, endless)
            self._distance.set_bounds(len(blocks) + len(self.nodes) + self._own, -endless, zero)
            self._distance_loaded = True
        self._distance.set_bounds(self._own, injection, injection)
        dispatch = self._distance.solve()
        if dispatch is None:
            raise SolverError("HiGHS could not measure how far an injection overloads the grid")
        distance = -dispatch.solution.bound
        normal = -dispatch.prices[self.nodes]
        return Wall(normal, float(normal @ injection - distance))

    def _at_own_nodes(self, mw: float, price: float) -> Blocks:
        count = len(self.nodes)
        return Blocks(self.nodes, np.full(count, mw), np.full(count, price), np.ones(count, bool))
