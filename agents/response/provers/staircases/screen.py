"""Which limits can bind in a plan that beats a known profit.

The others' cost V is convex, so the firm's profit at q is at most V(k) - V(q) - C(q), where k is
what it has sold forward and C its own cost. A plan that beats a profit L therefore keeps the total
cost V(q) + C(q) within V(k) - L. A limit that is not reached at any such cost has no shadow price.
"""

from __future__ import annotations

import numpy as np

from nashgrid.agents.response.problem.subproblem import Case, Subproblem
from nashgrid.agents.response.searchers.joint import JointProgram
from nashgrid.markets.dispatch.residual import ResidualMarket, Tangent
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.numerics.tolerances import (
    MW_TOLERANCE,
    SMALLEST_ENTRY,
    SOLVER_TOLERANCE,
    TINY,
)

_FULL = 1e3 * MW_TOLERANCE  # a limit that can be approached this closely is kept
_ROUNDING = 1e-7  # of the total cost, by which the spare cost is raised
_ENTRIES = 500_000  # coefficients that are held at once
_BISECTIONS, _SHRINK = 10, 0.6
_DEAR = 0.5  # of the range of prices: what it costs to move a MW of a dear block, such as load
_VAST = 1e9  # MW: stands in for no limit
_MOST_ROWS = 30  # limits that the screen's own program keeps; more only slow it
_MOST_BALANCES = 50  # equalities among which a row's own balance is sought
_SIGNS = np.array(
    [[-1.0], [1.0]]
)  # a row's *reach* is the most of minus its value, and of its value


def screen(case: Case, profit: float, budget: Budget) -> tuple[Ints, Floats] | None:
    """The lower level's rows that may bind, and the least and the greatest value of each.

    None if the time runs out first.
    """
    level = case.level
    balanced = np.array(level.rows(level.equalities)[1:])
    if not level.has_limits:
        return level.equalities, balanced
    room = CostRoom(case, profit)
    ids = level.reachable(*room.rough_ranges(), _FULL)
    step, kept, reach = max(_ENTRIES // max(len(case.others), level.nodes), 1), [ids[:0]], []
    for some in (ids[first : first + step] for first in range(0, len(ids), step)):
        if budget.spent:
            return None
        found = room.quick_reach(rows := level.rows(some))
        doubtful = (found >= _limits(rows) - _FULL).any(axis=0)
        kept.append(some[doubtful])
        reach.append(found[:, doubtful])
    ids, found = np.concatenate(kept), np.hstack([np.zeros((2, 0)), *reach])
    binds = room.refine(level.rows(ids), found, budget)
    spans = _SIGNS * (found[:, binds] + _FULL / 2)
    return np.r_[level.equalities, ids[binds]], np.hstack([balanced, spans])


def _limits(rows: Rows) -> Floats:
    """The reach at which each row binds."""
    return np.array([-rows.lower, rows.upper])


class CostRoom:
    """The dispatch of least total cost, and the `spare` cost that a plan may add to it."""

    def __init__(self, case: Case, profit: float) -> None:
        joint = JointProgram(Subproblem.alone(case), checked=True)
        self._case, self._side, self._solver = case, joint.sides[0], joint.solver
        least = joint.clear([case.outcomes @ case.firm.cost])
        self._values = values = least.require("clearing the market at the firm's cost")
        assert least.reduced_costs is not None
        # What it costs at least to move each column, by the same duals that give the least cost.
        cheapest = np.where(least.reduced_costs > 0, joint.solver.upper, joint.solver.lower)
        self._reduced = np.abs(least.reduced_costs) * (np.abs(values - cheapest) < SMALLEST_ENTRY)
        self._least, self._gains = -least.bound, joint.solver.gains.copy()
        self._point = self._side.market.point(values)
        self.spare = self._most_cost(profit) - self._least + _ROUNDING * (1 + abs(self._least))

    def _most_cost(self, profit: float) -> float:
        case = self._case
        if case.firm.exposure[..., 1:].any() or profit == -np.inf:
            return np.inf
        market = ResidualMarket(case.nodes)
        market.load(case.level, case.others)
        if not isinstance(tangent := market.probe(case.hedged), Tangent):
            return np.inf
        cost = market.base_cost + tangent.at(case.hedged) + tangent.gap
        return max(cost + case.firm.fixed_payment - profit, self._least)

    def rough_ranges(self) -> tuple[Floats, Floats]:
        """Ranges for every flow and for the point, from how far each block can move."""
        case, side, solver, level = self._case, self._side, self._solver, self._case.level
        columns, nodes = side.market.columns, side.market.nodes
        ends = np.array([solver.lower, solver.upper])[:, columns]
        ends[:, : len(case.nodes)] = case.firm.span(case.injection)
        room, reduced = np.abs(ends - self._values[columns]), self._reduced[columns]
        priced = reduced > SOLVER_TOLERANCE
        room[:, priced] = np.minimum(room[:, priced], self.spare / reduced[priced])
        point = self._point + _SIGNS * [level.by_node(nodes, way) for way in room]
        point[:, : level.carriers] = [0 * level.sizes, level.sizes]
        if level.balance is None or not level.is_passive:
            return level.flow_limits, point
        flows = level.flows(self._point) + _SIGNS * self._flow_room(level.balance, room, reduced)
        return flows.clip(*level.flow_limits), point

    def _flow_room(self, balance: Ints, room: Floats, reduced: Floats) -> Floats:
        """How far each flow can fall and rise.

        Blocks that are dear to move count together, as MW that may all cross the line.
        """
        case = self._case
        dear = reduced > _DEAR * (case.rules.price_cap - case.rules.price_floor)
        pooled = min(room[:, dear].sum(), self.spare / reduced[dear].min()) if dear.any() else 0.0
        nodes, node = np.unique(self._side.market.nodes[~dear], return_inverse=True)
        down, up = (totals(node, way[~dear], len(nodes)) for way in room)
        factors = case.level.flow_factors(nodes)
        for number in np.unique(balance[nodes]):
            size = (down + up)[here := balance[nodes] == number]
            factors[here] -= size @ factors[here] / (size.sum() + TINY)
        more, less = np.maximum(factors, 0), np.maximum(-factors, 0)
        return np.array([down @ more + up @ less, up @ more + down @ less]) + pooled

    def quick_reach(self, rows: Rows) -> Floats:
        """A bound on each row's reach, from the least that it costs to move each column.

        It is the Lagrangian of a knapsack: any price on the spare cost, and any on the balance that
        the row lies in, give a bound. Both are sought by bisection, until the row is cleared.
        """
        case, side, solver, level = self._case, self._side, self._solver, self._case.level
        columns, first = np.r_[side.market.carried, side.blocks, side.x], level.carriers
        room = np.array([solver.lower, solver.upper])[:, columns] - self._values[columns]
        end, column = np.nonzero(np.abs(room) > SMALLEST_ENTRY)
        move, cost = room[end, column], self._reduced[columns[column]] * np.abs(room[end, column])

        def effects(matrix: Floats) -> Floats:
            of_firm = matrix[:, first + case.nodes] @ case.injection
            parts = matrix[:, :first], matrix[:, first + case.others.node], of_firm
            return np.hstack(parts)[:, column] * move

        equal = level.rows(level.equalities[:_MOST_BALANCES]).matrix
        balances = effects(equal)[(np.abs(rows.matrix) @ (equal == 1).T).argmax(axis=1)]
        changes, limits = effects(rows.matrix), _limits(rows)
        reach = np.full(limits.shape, np.inf)
        spare, priced = (self.spare, 1.0) if np.isfinite(self.spare) else (0.0, 0.0)
        for way, sign in enumerate((-1, 1)):
            now, left = sign * rows.matrix @ self._point, np.arange(len(changes))
            dearest = priced * np.maximum(limits[way].clip(max=_VAST) - now, 0) / (spare + TINY)
            effect, balance = sign * changes, balances
            size = (balance**2).sum(axis=1) + TINY
            shift = (effect * balance).sum(axis=1) / size
            spread = np.sqrt(((effect - shift[:, None] * balance) ** 2).sum(axis=1) / size)
            price, step = dearest / 2, 1.0
            for _ in range(_BISECTIONS):
                gain = effect - shift[left, None] * balance - price[left, None] * cost
                taken = gain > 0
                bound = now[left] + price[left] * spare + (gain * taken).sum(axis=1)
                reach[way, left] = np.minimum(reach[way, left], bound)
                price[left] += step / 4 * dearest[left] * np.sign(taken @ cost - spare)
                shift[left] += step * spread[left] * np.sign((taken * balance).sum(axis=1))
                still, step = bound >= limits[way, left] - _FULL, step * _SHRINK
                left, effect, balance, price = (
                    left[still],
                    effect[still],
                    balance[still],
                    price.clip(0),
                )
            widest = now + np.maximum(sign * changes, 0).sum(axis=1)
            reach[way] = np.minimum(reach[way], widest)
        return reach

    def refine(self, rows: Rows, reach: Floats, budget: Budget) -> Bools:
        """Lower `reach` by a checked LP for each row and direction in doubt. Returns those left."""
        solver, market, limits = self._solver, self._side.market, _limits(rows)
        used = np.flatnonzero(self._gains)
        if np.isfinite(self.spare):
            floor = np.array([-self._least - self.spare])
            solver.add_rows(used, self._gains[None, used], floor, np.array([np.inf]))
            self._fix_dear_blocks()
        solver.set_gains(used, 0.0)
        now = _SIGNS * (rows.matrix @ self._point)
        filled: Bools = now >= limits - _FULL
        doubtful = np.argwhere(reach >= limits - _FULL)
        loading = (now / np.maximum(limits, MW_TOLERANCE))[tuple(doubtful.T)]
        columns, first = np.r_[market.carried, market.columns], market.level.carriers
        entries = rows.matrix[:, np.r_[:first, first + market.nodes]]
        for way, row in doubtful[np.argsort(-loading, kind="stable")]:
            if filled[way, row] or budget.spent:
                continue
            solver.set_gains(columns, _SIGNS[way] * entries[row])
            while (found := solver.relaxation(budget)).values is not None:
                reach[way, row] = min(reach[way, row], found.bound)
                if found.bound < limits[way, row] - _FULL:
                    break
                if len(market.ids) > _MOST_ROWS or not market.add_violated(solver, found.values):
                    filled |= _SIGNS * (entries @ found.values[columns]) >= limits - _FULL
                    break
        return np.asarray((reach >= limits - _FULL).any(axis=0))

    def _fix_dear_blocks(self) -> None:
        """No block moves further than the spare cost pays for."""
        solver, blocks = self._solver, self._side.blocks
        blocks = blocks[self._reduced[blocks] > SOLVER_TOLERANCE]
        now, most = self._values[blocks], self.spare / self._reduced[blocks]
        solver.set_bounds(
            blocks,
            np.maximum(solver.lower[blocks], now - most),
            np.minimum(solver.upper[blocks], now + most),
        )
