"""Rule 4: of all the prices that clear, the ones with the greatest sum."""

import numpy as np

from nashgrid.markets.dispatch.optimum import Matrix, Optimum, few_directions, full_column_rank
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

_FAR = 1e4  # times every price in sight: a price that can go this far has nothing to bound it


def highest_duals(optimum: Optimum, pricing: Matrix, cap: float) -> tuple[Floats, bool]:
    """The optimal duals with the greatest sum of `pricing @ duals`, and whether they are the only ones.

    Duals are optimal exactly when they are complementary to one optimal point: only a row at a
    bound has one, and no column could gain by moving. That leaves a small LP, and most often a
    single point. Equal sums are told apart by weights that fall from price to price.
    """
    o, activity = optimum, optimum.matrix @ optimum.x
    at_lower, at_upper = activity <= o.row_lower + o.noise, activity >= o.row_upper - o.noise
    rows = np.flatnonzero(at_lower | at_upper | (np.abs(o.duals) > SOLVER_TOLERANCE))
    more, less = o.x < o.upper - o.noise, o.x > o.lower + o.noise
    active = o.matrix[rows]
    marginal = active[:, np.flatnonzero(more & less)].T
    basis = few_directions(marginal)
    if full_column_rank(marginal) if basis is None else not basis.size:
        return o.duals, True

    # Bounds are widened by the solver's own error, so that its duals are among those allowed.
    program, found = Program(), o.duals[rows]
    lower, upper = np.where(at_upper[rows], -np.inf, 0.0), np.where(at_lower[rows], np.inf, 0.0)
    duals = program.columns(len(rows), np.minimum(lower, found), np.maximum(upper, found))
    free, worth = np.flatnonzero(more | less), active.T @ found
    least = np.where(less, np.minimum(o.cost, worth), -np.inf)[free]
    most = np.where(more, np.maximum(o.cost, worth), np.inf)[free]
    if basis is not None:
        steps = program.columns(basis.shape[1], -np.inf)
        program.put_matrix(program.constrain((1.0, duals), lower=found, upper=found), steps, -basis)

    def put(added: Ints, matrix: Matrix) -> None:
        """Add `matrix @ duals` to rows. Over steps, a fixed column carries the value at `found`."""
        if basis is None:
            program.put_matrix(added, duals, matrix)
            return
        program.put(added, program.columns((), 1.0, 1.0), matrix @ found)
        effect = matrix @ basis
        program.put_matrix(added, steps, effect * (np.abs(effect) > SOLVER_TOLERANCE / 100))

    put(program.rows(len(free), least, most), active[:, free].T)
    prices = program.columns(pricing.shape[0], -np.inf)
    put(program.constrain((-1.0, prices), lower=0, upper=0), pricing[:, rows])
    total = program.columns((), -np.inf)
    program.put(program.constrain((-1.0, total), lower=0, upper=0), prices)
    program.gain(total)

    solver = Solver(program)
    values = solver.relaxation().values
    if values is None:
        values = _held_to_cap(solver, prices, cap, pricing @ o.duals)
    solver.set_bounds(total, values[total], np.inf)
    solver.set_gains(prices, 1 / np.sqrt(np.arange(len(prices)) + np.pi))
    chosen = solver.relaxation().values
    result = np.zeros(len(o.duals))
    result[rows] = (values if chosen is None else chosen)[duals]
    return result, False


def _held_to_cap(solver: Solver, prices: Ints, cap: float, found: Floats) -> Floats:
    """The highest prices, with the cap on those that nothing else bounds."""
    far = _FAR * max(abs(cap), np.abs(found).max(), 1.0)
    solver.set_bounds(prices, -np.inf, far)
    endless = solver.relaxation().require("choosing among prices")[prices] > far / 100
    solver.set_bounds(prices[endless], -np.inf, cap)
    if (values := solver.relaxation().values) is not None:
        return values
    solver.set_bounds(prices[endless], -np.inf, np.maximum(cap, found[endless]))
    return solver.relaxation().require("choosing among prices")
