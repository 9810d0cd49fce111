"""Which of the prices that clear can be those that the market takes.

A relaxation takes any optimal duals, and the market those with the greatest sum of prices. By LP
duality, prices are the market's only if a trace more load at every node can be served by moves that
cost nothing at them. Those are:

- a move along a step of a staircase;
- a move of one of the firm's assets within what it may offer, at a price that an offer can state;
- new supply at a node that is held to the cap.

A node is held above the cap only if its price cannot be lower: such moves must then also be able to
take up supply there. And as weights settle a tie between sums, they must be able to serve a load in
the shape of those weights, on top of enough of the even one.

A range of plans in which no trace can be served holds no real clearing.
The trace has no fixed size, as the rivals' offers may leave less room than any that we could fix.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.problem.subproblem import Subproblem
from nashgrid.agents.response.provers.staircases.ranges import Ranges, StairMarket
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SUM_ROUNDING

_NO_ROOM = SUM_ROUNDING / 100  # of all MW: far less than the market itself takes for rounding
_TOLERANCE = 1e-9


class Obstacle(NamedTuple):
    """A `tracked` figure of one case, whose range must pass `value` for more load to be served."""

    case: int
    tracked: int
    value: float
    above: bool
    weight: float


class PriceRule:
    """A program for the most further load that some plan within given ranges can serve."""

    def __init__(self, sub: Subproblem, markets: Sequence[StairMarket], budget: Budget) -> None:
        program, self._budget = Program(), budget
        load = program.columns((), 0.0, 1.0)
        program.gain(load)
        self._cases = [_Moves(program, market, load) for market in markets]
        sub.add_links(program, [case.x for case in self._cases])
        self._solver = Solver(program, presolve=False, checked=True, tolerance=_TOLERANCE)
        self._none = _NO_ROOM * min(np.abs(case.others.mw).sum() for case in sub.cases)

    def most_served(self, ranges: Sequence[Ranges]) -> Solution:
        """Solve for some ranges in each case."""
        for case, own in zip(self._cases, ranges, strict=True):
            self._solver.set_bounds(case.columns, *case.bounds(own))
        return self._solver.relaxation(self._budget)

    def rules_out(self, served: Solution) -> bool:
        """Whether it is proved that no load can be served."""
        return served.bound <= self._none

    def plan(self, served: Solution) -> list[Floats]:
        """The firm's variables in each case of a solution."""
        assert served.values is not None
        return [served.values[case.x] for case in self._cases]

    def obstacles(
        self, served: Solution, part: Sequence[Ranges], whole: Sequence[Ranges]
    ) -> Iterator[Obstacle]:
        """What kept load from being served in a `part` of some ranges, and may not in the `whole`."""
        if (reduced := served.reduced_costs) is None:
            return
        for c, (case, narrow, wide) in enumerate(zip(self._cases, part, whole, strict=True)):
            gain, inner, outer = reduced[case.columns], case.bounds(narrow), case.bounds(wide)
            wider = np.where(gain > 0, outer[1] > inner[1], outer[0] < inner[0])
            for column in np.flatnonzero(wider & (np.abs(gain) > _TOLERANCE)).tolist():
                found = case.obstacle(column, bool(gain[column] > 0), narrow)
                yield Obstacle(c, *found, float(abs(gain[column])))


class _Moves:
    """One case in four states: the plan, with even load, with supply alone, and with weighted load."""

    def __init__(self, program: Program, market: StairMarket, load: Ints) -> None:
        self._market, firm_period, places = market, market.case.firm, market.places
        assets, first = len(market.site), program.width
        mw, by_asset = program.columns((4, market.count)), program.columns((4, assets))
        moved, supply = program.columns((3, assets)), program.columns((3, len(places)))
        unmatched = program.columns(len(places))
        self.x = firm_period.add_to(program)
        self.columns = np.arange(first, program.width)
        self._starts = np.array([own.flat[0] for own in (by_asset, supply, unmatched, self.x)])
        self._starts -= first

        defined = program.constrain((-1, by_asset[0]), lower=0, upper=0)
        program.put_matrix(defined, self.x, firm_period.injection)
        program.constrain((1, by_asset[0]), (1, moved), (-1, by_asset[1:]), lower=0, upper=0)
        program.constrain((1, supply[0]), (-1, supply[1]), (-1, unmatched), upper=0)
        balances = program.rows((4, market.rows), 0.0, 0.0)
        program.put_matrix(balances, mw, market.matrix)
        program.put_matrix(balances, by_asset, market.matrix[:, market.zones[market.site]])
        program.put_matrix(balances[1:], supply, market.matrix[:, places])
        even, weighted = (market.matrix[:, places] @ own / own.sum() for own in market.weights)
        program.put(balances[1], load, -even)
        program.put(balances[3], load, -weighted)
        program.put(balances[3], program.columns(()), -even)

    def bounds(self, ranges: Ranges) -> Floats:
        """The least and the most of each column, in the order in which they were added."""
        market, bounds = self._market, ranges.bounds
        case, margin, cap = market.case, market.margin, market.case.rules.price_cap
        low, high = bounds[:, market.zones[market.site]]
        offered, must = case.offerable.copy(), case.firm.must_offer
        called = low[must.asset] >= must.price + margin
        np.maximum.at(
            offered[0], must.asset[called], np.minimum(must.mw, offered[1, must.asset])[called]
        )
        marginal = (high > case.rules.price_floor - margin) & (low < cap + margin)
        low, high = bounds[:, market.places]
        parts = (
            *[bounds[:, market.amounts]] * 4,
            bounds[:, market.by_asset],
            *[offered] * 3,
            *[np.where(marginal, [[-np.inf], [np.inf]], 0.0)] * 3,
            *[np.where(high > cap - margin, [[0.0], [np.inf]], 0.0)] * 3,
            np.where(low < cap + margin, [[0.0], [np.inf]], 0.0),
            bounds[:, market.x],
        )
        return np.hstack(parts)

    def obstacle(self, column: int, more: bool, ranges: Ranges) -> tuple[int, float, bool]:
        """The figure whose range holds a column back, the value that it must pass, and which way."""
        market, bounds, rules = self._market, ranges.bounds, self._market.case.rules
        by_asset, supply, unmatched, x = self._starts.tolist()
        if column >= x:
            tracked = market.x.start + column - x
            return tracked, bounds[int(more), tracked], more
        if column < by_asset:
            tracked = market.count + column % market.count
            return tracked, bounds[int(more), tracked], more
        if column >= supply:
            place = market.places[(column - supply) % len(market.places)]
            above = column < unmatched
            return place, rules.price_cap + (-1 if above else 1) * market.margin, above
        asset = (column - by_asset) % len(market.site)
        low, high = bounds[:, zone := market.zones[market.site[asset]]]
        if high <= rules.price_floor - market.margin:
            return zone, rules.price_floor - market.margin, True
        if low >= rules.price_cap + market.margin:
            return zone, rules.price_cap + market.margin, False
        must = market.case.firm.must_offer
        limits = must.price[(must.asset == asset) & (must.price + market.margin <= low)]
        return zone, limits.max(initial=-np.inf) + market.margin, False
