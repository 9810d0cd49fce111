"""The program of the `regions` method: choose a cell, and a point in it, in each scenario."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.cells import Cells
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program

_ACCOUNTS = 4


@dataclass(frozen=True, eq=False)
class Choice:
    """The columns of one scenario and period. Injections and prices are by asset.

    `copies` has a row for each copy of the variables that are not loose, and `copy_of` is each cell's.
    """

    cells: Cells
    weights: Ints
    chosen: Ints
    x: Ints
    injection: Ints
    prices: Ints
    profit: Ints
    least_price: Floats
    greatest_price: Floats
    copies: Ints
    copy_of: Ints


def add_choice(
    program: Program,
    problem: Problem,
    firm_period: FirmPeriod,
    cells: Cells,
    is_open: Bools,
    ceiling: Floats | None,
) -> Choice:
    """Weigh the corners of one cell, and match their injection with the bidder's own variables.

    Each open cell has its own copy of those variables, scaled by the cell's weight (Balas, 1985).
    The relaxation is then the convex hull of the period's options, with no big-M. The closed cells
    share the last copy.
    """
    zone, kept = cells.zone[problem.site], ~firm_period.loose
    by_zone = zone == np.arange(cells.points.shape[1])[:, None]
    weights = program.columns(len(cells.cell))
    chosen = program.columns(cells.count, 0.0, 1.0, integer=not cells.blended)
    program.put(program.constrain((-1.0, chosen), lower=0, upper=0)[cells.cell], weights)
    if cells.blended:
        _blend_where_cells_meet(program, cells, weights, chosen)

    opened = int(is_open.sum())
    copy_of = np.where(is_open, np.cumsum(is_open) - 1, opened)
    lower, upper = (
        np.where(firm_period.lower < 0, -np.inf, 0.0),
        np.where(firm_period.upper > 0, np.inf, 0.0),
    )
    copies = program.columns((copy_of.max() + 1, int(kept.sum())), lower[kept], upper[kept])
    program.put(program.constrain((-1.0, copies[:, 0]), lower=0, upper=0)[copy_of], chosen)
    cone, cone_upper = firm_period.cone
    program.put_matrix(program.rows((len(copies), len(cone)), 0.0, cone_upper), copies, cone)
    matched = program.rows((len(copies), len(by_zone)), 0.0, 0.0)
    program.put_matrix(matched, copies, by_zone @ firm_period.injection[:, kept])
    program.put(matched[copy_of[cells.cell]], weights[:, None], -cells.injection)
    x = program.columns(
        len(firm_period.lower), firm_period.lower, firm_period.upper, firm_period.integer
    )
    program.put(program.constrain((-1.0, x[kept]), lower=0, upper=0), copies)

    revenue, corner_open = cells.income(firm_period, problem.site), is_open[cells.cell]
    cell_prices = cells.prices[cells.first_corner][:, zone]
    profit = program.columns(len(firm_period.cost), -np.inf)
    paid = _defined(program, (revenue * corner_open)[None], weights)
    earned = program.constrain((-1.0, profit), (1.0, paid), lower=0, upper=0)
    program.put(earned[:, None], x[~kept], -firm_period.cost[:, ~kept])
    net = (
        np.einsum("ca,wan->wcn", cell_prices[is_open], firm_period.exposure)
        - firm_period.cost[:, None]
    )
    program.put(earned[:, None, None], copies[:opened], net[..., kept])
    if ceiling is not None and opened < cells.count:
        pooled = program.columns((), -np.inf)
        program.put(earned, pooled)
        program.put(program.constrain((-1.0, pooled), lower=0), weights, ceiling * ~corner_open)
        # The pool's own account bounds it too: its exposure at the price of a likely cell, plus
        # the most that the difference in price could add.
        exposure = np.tensordot(problem.firm.outcomes, firm_period.exposure, 1)
        cost, amounts = (
            problem.firm.outcomes @ firm_period.cost,
            np.array(firm_period.span(exposure)),
        )
        peaks = np.where(is_open, -np.inf, np.maximum.reduceat(ceiling, cells.first_corner))
        for price in cell_prices[np.argsort(-peaks)[: _ACCOUNTS if firm_period.exposed else 1]]:
            account = program.constrain((-1.0, pooled), lower=0)
            program.put(account, weights, revenue * ~corner_open)
            program.put(account, copies[-1], (price @ exposure - cost)[kept])
            most = ((cell_prices - price) * amounts[:, None]).max(axis=0).sum(axis=1)
            program.put(account, chosen, most * ~is_open)

    injection = _defined(program, firm_period.injection, x)
    prices = _defined(program, cells.prices.T, weights)[zone]
    least, greatest = cells.prices.min(axis=0)[zone], cells.prices.max(axis=0)[zone]
    return Choice(
        cells, weights, chosen, x, injection, prices, profit, least, greatest, copies, copy_of
    )


def _blend_where_cells_meet(program: Program, cells: Cells, weights: Ints, chosen: Ints) -> None:
    """A cell may have weight only if all weight is on its points: all then share one injection."""
    at_point = program.columns(len(cells.points))
    program.put(program.constrain((-1.0, at_point), lower=0, upper=0)[cells.point], weights)
    holds = program.binaries(cells.count)
    program.constrain((1.0, holds), (-1.0, chosen), lower=0)
    program.put(program.constrain((-1.0, holds), lower=0)[cells.cell], at_point[cells.point])


def order_nested(program: Program, choices: list[Choice], below: Bools) -> None:
    """Where one staircase lies below another, its price and every injection are no higher.

    The order is stated for the weight above each edge and each price, not just for their means.
    That keeps the relaxation as tight as a shortest path over the price levels.
    """
    strictly = below & ~below.T
    next_above = below & ~(strictly @ strictly) & ~np.eye(len(below), dtype=bool)
    for low, high in ((choices[i], choices[j]) for i, j in np.argwhere(next_above)):
        program.constrain((1.0, high.injection), (-1.0, low.injection), lower=0)
        for values in ("point", "prices"):
            both = [getattr(choice.cells, values).ravel() for choice in (low, high)]
            levels = np.unique(np.concatenate(both))
            lead = program.columns(len(levels) + 1, 0.0, np.r_[np.ones(len(levels)), 0.0])
            rows = program.constrain((1.0, lead[1:]), (-1.0, lead[:-1]), lower=0, upper=0)
            program.put(rows[np.searchsorted(levels, both[0])], low.weights, -1.0)
            program.put(rows[np.searchsorted(levels, both[1])], high.weights, 1.0)


def order_by_binaries(
    program: Program,
    problem: Problem,
    firm_period: FirmPeriod,
    choices: list[Choice],
    ordered: Bools,
    margin: float,
) -> None:
    """A curve rises: an asset injects more in one scenario only if its price is no lower there."""
    lowest, highest = firm_period.span(firm_period.injection)
    for i, j in combinations(range(len(choices)), 2):
        if ordered[i, j] and not margin:
            continue
        higher = program.binaries((2, len(problem.nodes)))
        program.constrain((1.0, higher[0]), (1.0, higher[1]), lower=0 if margin else 1, upper=1)
        for above, low, high in ((higher[0], i, j), (higher[1], j, i)):
            a, b, flag = choices[low], choices[high], above[problem.site]
            program.constrain(
                (1, b.injection), (-1, a.injection), (lowest - highest, flag), upper=0
            )
            drop = np.maximum(a.greatest_price - b.least_price, 0.0)
            program.constrain((1, b.prices), (-1, a.prices), (-drop - margin, flag), lower=-drop)


def limit_offers(
    program: Program,
    problem: Problem,
    firm_period: FirmPeriod,
    choices: list[Choice],
    margin: float,
) -> None:
    """Nothing sells below the floor or buys above the cap, and some assets keep to one side."""
    lowest, highest = firm_period.span(firm_period.injection)
    floor, cap = problem.rules.price_floor + margin, problem.rules.price_cap - margin
    for choice in choices:
        for sign, most, limit, past in (
            (1, highest, floor, floor - choice.least_price),
            (-1, -lowest, cap, choice.greatest_price - cap),
        ):
            at_risk = (most > 0) & (past > 0)
            trades = program.binaries(int(at_risk.sum()))
            program.constrain((sign, choice.injection[at_risk]), (-most[at_risk], trades), upper=0)
            program.constrain(
                (sign, choice.prices[at_risk]),
                (-past[at_risk], trades),
                lower=sign * limit - past[at_risk],
            )
    if len(choices) > 1:
        either = problem.one_sided
        sells = program.binaries(int(either.sum()))
        injection = np.array([choice.injection[either] for choice in choices])
        program.constrain((1, injection), (-highest[either], sells), upper=0)
        program.constrain((1, injection), (lowest[either], sells), lower=lowest[either])


def _defined(program: Program, matrix: Floats, columns: Ints) -> Ints:
    """New columns that equal `matrix @ columns`."""
    defined = program.columns(len(matrix), -np.inf)
    program.put(program.constrain((-1.0, defined), lower=0, upper=0)[:, None], columns, matrix)
    return defined
