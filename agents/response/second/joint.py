"""The exact best response over both markets, for a firm at one or two buses.

On a price region of the second market, the best output does not depend on what was sold before. So
the second market is worth the greatest of some linear functions of those MW, which is convex. On a
region of the first market, revenue is linear. Their sum is therefore greatest at a region's corner.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.provers.one_price.supply import Supply
from nashgrid.agents.response.second.pieces import Piece, Pieces
from nashgrid.agents.response.second.polygons import sections
from nashgrid.agents.response.second.problem import TwoMarketProblem
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.tolerances import money_noise

_MOST_BUSES = 2


class Options(NamedTuple):
    """Injections and prices by bus, with a row for each option, and what each earns.

    In the second market that is before any MW are bought back.
    """

    mw: Floats
    prices: Floats
    earned: Floats


@dataclass(frozen=True, eq=False)
class PeriodOptions:
    """Those of one period: in the first market, and in each outcome of the second."""

    first: Options
    second: Sequence[Options]
    probabilities: Floats

    def after(self, sold: Floats) -> tuple[Floats, Ints]:
        """For each row of MW sold: what the second market is worth, and its option by outcome."""
        values = [own.earned - sold @ own.prices.T for own in self.second]
        worth = self.probabilities @ [own.max(axis=1) for own in values]
        return worth, np.array([own.argmax(axis=1) for own in values]).T

    @property
    def bound(self) -> float:
        """The most that any offers earn."""
        return float((self.first.earned + self.after(self.first.mw)[0]).max())

    def best(self) -> int:
        """The best option in the first market: of equal ones, that which leaves least to buy back."""
        worth, chosen = self.after(self.first.mw)
        output = [own.mw[rows] for own, rows in zip(self.second, chosen.T, strict=True)]
        apart = np.abs(self.first.mw - np.tensordot(self.probabilities, output, 1)).sum(axis=1)
        total = self.first.earned + worth
        return int(
            np.where(total >= total.max() - money_noise(total.max()), apart, np.inf).argmin()
        )


class _Costs(NamedTuple):
    """At one bus in one period: the cost at each of the `edges`, and the `price` between them."""

    edges: Floats
    price: Floats
    cost: Floats

    @classmethod
    def of(cls, supply: Supply | None, period: int) -> _Costs:
        if supply is None:
            return cls(np.zeros(1), np.zeros(0), np.zeros(1))
        edges, price = supply.merit.edges[period], supply.merit.price[period]
        steps = np.r_[supply.fixed_cost[period], np.diff(edges) * price]
        return cls(edges, price, steps.cumsum())


class Joint:
    """`supplies` are the firm's merit orders by outcome and bus, or None where it has no plant."""

    def __init__(self, problem: TwoMarketProblem, supplies: list[list[Supply | None]]) -> None:
        self._problem, self.supplies = problem, supplies
        markets = zip(problem.physical, problem.second, strict=True)
        self.problems = [problem.plain, *(Problem(f, stage.market, 0.0) for f, stage in markets)]
        self._pieces: list[Pieces] = []
        self._options: Memo[Options] = Memo(2 * problem.firm.periods * len(self.problems))
        assets = problem.firm.assets
        self._sales = np.array([assets.lowest, assets.highest]) @ problem.at_bus
        self._contracts = assets.sold_forward @ problem.at_bus

    @classmethod
    def of(cls, problem: TwoMarketProblem) -> Joint | None:
        """That of a firm which takes the offers as certain, and whose blocks only their sizes limit."""
        firm = problem.firm
        plain = firm.beliefs.rival_prices.values == (1.0,) and (problem.bought_back == 1).all()
        small = problem.physical and len(problem.buses) <= _MOST_BUSES
        if not (plain and small and problem.separable) or problem.method.name:
            return None
        supplies: list[list[Supply | None]] = []
        for physical in problem.physical:
            supplies.append([])
            for bus in problem.buses:
                here = [asset for asset in physical.assets if asset.bus == bus]
                supply = Supply.of(Firm("", here, firm.rules, firm.periods)) if here else None
                if here and supply is None:
                    return None
                supplies[-1].append(supply)
        return cls(problem, supplies)

    def options(
        self, situations: Sequence[Situation], budget: Budget
    ) -> list[PeriodOptions] | None:
        """Each period's, or None if a market cannot be mapped. There is a situation for each market."""
        if not self._pieces:
            self._pieces = [
                self._pieces_in(*own) for own in zip(self.problems, situations, strict=True)
            ]
        found = []
        for t in range(self._problem.firm.periods):
            each = []
            for stage, situation in enumerate(situations):
                key = stage, t, situation.others[t][0].key
                if not (own := self._options.get(key) or self._found(stage, t, situation, budget)):
                    return None
                each.append(self._options.keep(key, own))
            found.append(PeriodOptions(each[0], each[1:], self._problem.probabilities))
        return found

    def _pieces_in(self, problem: Problem, situation: Situation) -> Pieces:
        index = problem.market.levels.nodes.index
        nodes = np.array([index[bus] for bus in self._problem.buses])
        return Pieces(nodes, problem.rules, problem.in_units_for(situation).units)

    def _found(self, stage: int, t: int, situation: Situation, budget: Budget) -> Options | None:
        faced, mapper = (situation.levels[t], situation.others[t][0]), self._pieces[stage]
        if not stage:
            contracts = self._contracts[t]
            if not (pieces := mapper.of(*faced, self._sales[:, t], contracts[None], budget)):
                return None
            mw = np.vstack([own.corners for own in pieces])
            prices = np.vstack([np.broadcast_to(own.prices, own.corners.shape) for own in pieces])
            fixed = self._problem.firm.assets.fixed_payment[t]
            return Options(mw, prices, (prices * (mw - contracts)).sum(axis=1) + fixed)
        costs = [_Costs.of(supply, t) for supply in self.supplies[stage - 1]]
        box = np.array([own.edges[[0, -1]] for own in costs]).T
        if not (pieces := mapper.of(*faced, box, self._sales[:, t], budget)):
            return None
        outputs, earned = zip(*(_best_output(piece, costs) for piece in pieces), strict=True)
        return Options(
            np.array(outputs), np.array([own.prices for own in pieces]), np.array(earned)
        )


def _best_output(piece: Piece, costs: Sequence[_Costs]) -> tuple[Floats, float]:
    """The most profitable point of a piece, and its profit.

    That is concave, so it peaks at a corner, or where one bus's output is at the end of a block.
    """
    wanted = [
        c.edges[np.searchsorted(c.price, p)] for c, p in zip(costs, piece.prices, strict=True)
    ]
    if len(costs) == 1:
        points = np.clip([wanted], piece.corners.min(), piece.corners.max())
    else:
        tried = [piece.corners]
        for axis, order in ((0, 1), (1, -1)):
            ends, least, most = sections(piece.corners, axis, costs[axis].edges)
            tried.append(np.column_stack([ends, np.clip(wanted[1 - axis], least, most)][::order]))
        points = np.vstack(tried)
    cost = sum(np.interp(mw, c.edges, c.cost) for c, mw in zip(costs, points.T, strict=True))
    profit = points @ piece.prices - cost
    return points[profit.argmax()], float(profit.max())
