"""Proved bounds on the market's duals, from which every big-M follows."""

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_GAP, MONEY_ROUNDING
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.merit_order import MeritOrder
from nashgrid.markets.trade.rules import Rules


@dataclass(frozen=True, eq=False)
class MarketProgram:
    """The others' LP as a bidder meets it, with the rows `matrix @ x + by_node @ injection`.

    Its columns are the carriers and then the blocks. Lines that cannot bind are left out, and so is
    every part of the grid that no line or link joins to the bidder.
    """

    matrix: Floats
    by_node: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats


class DualBounds:
    """Bounds that hold whatever a bidder offers within `lower` and `upper` at `nodes`.

    By strong duality, the others' surpluses and the network's rents add up to the stated welfare
    less the bidder's own surplus. So they are at most the welfare with no lines, no losses, and the
    bidder's boldest offers. The duals that keep to this form a polytope, and an LP bounds each.
    Once the `budget` is spent, every bound is infinite.
    """

    def __init__(
        self,
        level: LowerLevel,
        rules: Rules,
        others: Blocks,
        nodes: Ints,
        lower: Floats,
        upper: Floats,
        budget: Budget = UNLIMITED,
    ) -> None:
        near = np.isin(level.part, level.part[nodes])
        others = others[near[others.node]]
        everyone = Blocks.join([others, _boldest(rules, nodes, lower, upper)])
        rows = _rows_that_may_bind(level, everyone)
        rows = rows.chosen(np.flatnonzero(rows.matrix[:, level.carriers :][:, near].any(axis=1)))
        own, by_node = np.split(rows.matrix, [level.carriers], axis=1)
        carriers = own.any(axis=0)
        none = np.zeros(carriers.sum())
        self.market = market = MarketProgram(
            np.hstack([own[:, carriers], by_node[:, others.node]]),
            by_node,
            rows.lower,
            rows.upper,
            np.r_[none, others.lower],
            np.r_[level.sizes[carriers], others.upper],
            np.r_[none, others.price],
        )
        # With one price, the highest that clears is lowest when the bidder floods the market.
        self.lowest_price = -np.inf
        if len(by_node) == 1 and not carriers.any():
            flooded = Blocks.join([others, _boldest(rules, nodes, 0 * lower, upper)])
            self.lowest_price = float(_cleared(flooded, rules)[1])

        program = Program()
        self._duals = program.columns(len(by_node), -np.inf)
        self._prices = program.columns(level.nodes, -np.inf)
        program.put_matrix(
            program.constrain((-1, self._prices), lower=0, upper=0), self._duals, by_node.T
        )
        surplus, rent = program.columns(len(market.cost)), program.columns(len(by_node), -np.inf)
        far = market.lower + market.upper
        earns = program.constrain((1, surplus), lower=-far * market.cost)
        program.put_matrix(earns, self._duals, -far[:, None] * market.matrix.T)
        for bound in (market.row_lower, market.row_upper):
            program.constrain((1, rent), (bound, self._duals), lower=0)
        welfare = program.rows(
            (), upper=_most_welfare(rules, everyone, level) * (1 + MONEY_ROUNDING) + MONEY_GAP
        )
        program.put(welfare, np.r_[surplus, rent])
        self._solver, self._rules, self._budget = Solver(program, checked=True), rules, budget
        self._trading = np.unique(everyone.node)

    def span(self, weights: Floats) -> tuple[float, float]:
        """The least and the greatest value of `weights @ duals`. Either may be infinite."""
        return -self._most(-weights), self._most(weights)

    def _most(self, weights: Floats) -> float:
        """Where the others leave prices open, some bus that trades has one within the floor and cap."""
        solver = self._solver
        solver.set_gains(self._duals, weights)
        if np.isfinite(most := self._finite_bound()):
            return most
        found = [-np.inf]
        for price in self._prices[self._trading]:
            solver.set_bounds(price, self._rules.price_floor, self._rules.price_cap)
            found.append(self._finite_bound())
            solver.set_bounds(price, -np.inf, np.inf)
            if found[-1] == np.inf:
                break
        return max(found) if max(found) > -np.inf else np.inf

    def _finite_bound(self) -> float:
        """One that the solver's own optimum bears out. One far above that would be no use as an M."""
        if self._budget.spent:
            return np.inf
        found = self._solver.relaxation(self._budget)
        return found.bound if found.values is None or found.gap < 1 else np.inf


def _boldest(rules: Rules, nodes: Ints, lower: Floats, upper: Floats) -> Blocks:
    mw = np.r_[np.maximum(upper, 0), np.minimum(lower, 0)]
    price = np.repeat([rules.price_floor, rules.price_cap], len(nodes))
    return Blocks(np.r_[nodes, nodes], mw, price, np.ones(len(mw), bool))


def _cleared(blocks: Blocks, rules: Rules) -> tuple[Floats, Floats]:
    return MeritOrder(blocks.mw, blocks.price).clear(blocks.priced, rules.price_cap)


def _most_welfare(rules: Rules, blocks: Blocks, level: LowerLevel) -> float:
    """With one balance for all. Carriers may take up any amount, at best for nothing."""
    if level.balance is None:
        spill = np.array([-blocks.upper.sum()])
        blocks = Blocks.join(
            [blocks, Blocks(np.zeros(1, int), spill, np.zeros(1), np.ones(1, bool))]
        )
    return max(float(-blocks.price @ _cleared(blocks, rules)[0]), 0.0)


def _rows_that_may_bind(level: LowerLevel, blocks: Blocks) -> Rows:
    """The equalities, and the limits that some dispatch could reach, each with finite bounds.

    Where injections must balance, the worst dispatch for a row loads nodes in order of its factors.
    """
    low, high = (level.by_node(blocks.node, end) for end in (blocks.lower, blocks.upper))
    high[: level.carriers] = level.sizes
    ids = level.reachable(level.flow_limits, np.array([low, high]), blocks.mw_noise)
    matrix, lower, upper = level.rows(ids)
    reach, room = [], high - low
    for factors in (-matrix, matrix):
        order = np.argsort(-factors, axis=1)
        factors_in_order, before = (
            np.take_along_axis(factors, order, 1),
            room[order].cumsum(1) - room[order],
        )
        raised = room[order] * (factors_in_order > 0)
        if level.balance is not None:
            raised = np.clip(-low.sum() - before, 0, room[order])
        reach.append(factors @ low + (factors_in_order * raised).sum(axis=1))
    least, most = -reach[0] - blocks.mw_noise, reach[1] + blocks.mw_noise
    binds = (least <= lower) | (most >= upper)
    # A side with no limit gets one that is never reached.
    lower = np.where(np.isinf(lower), least - 1 - np.abs(least), lower)
    upper = np.where(np.isinf(upper), most + 1 + np.abs(most), upper)
    parts = zip(level.rows(level.equalities), Rows(matrix, lower, upper).chosen(binds), strict=True)
    return Rows(*map(np.concatenate, parts))
