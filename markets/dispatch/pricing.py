"""Rule 4: of all the prices that clear, the ones with the greatest sum.

Proofs rest on each step of this rule: `agents/response/provers/staircases/price_rule.py` states its
dual, and must change with it.
"""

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
    far = _FAR * max(abs(cap), np.abs(pricing @ o.duals).max(), 1.0)
    if (values := solver.relaxation().values) is None:
        solver, values = _held_to_cap(program, total, prices, cap, far)
    solver.set_bounds(total, values[total], np.inf)
    solver.set_gains(prices, tie_weights(len(prices)))
    chosen = solver.relaxation().values
    if chosen is None or chosen[prices].max() > far / 100:  # they run away at an equal sum
        solver.set_bounds(prices, -np.inf, np.maximum(cap, values[prices]))
        chosen = solver.relaxation().values
    result = np.zeros(len(o.duals))
    result[rows] = (values if chosen is None else chosen)[duals]
    return result, False


def tie_weights(nodes: int) -> Floats:
    """Of prices with equal sums, those with the greatest sum at these weights are taken."""
    return 1 / np.sqrt(np.arange(nodes) + np.pi)


def _held_to_cap(
    program: Program, total: Ints, prices: Ints, cap: float, far: float
) -> tuple[Solver, Floats]:
    """The highest prices, with the cap on those that nothing else bounds.

    Each price is `held` plus an `excess`. Where other prices keep those above the cap, they pass it
    by the least in all.
    """
    held, excess = program.columns(len(prices), -np.inf, far), program.columns(len(prices), 0, 0.0)
    program.constrain((1.0, held), (1.0, excess), (-1.0, prices), lower=0, upper=0)
    solver = Solver(program)
    values = solver.relaxation().require("choosing among prices")
    while (endless := (values[held] > far / 100) & (solver.upper[held] == far)).any():
        solver.set_bounds(held[endless], -np.inf, cap)
        if (found := solver.relaxation()).values is None:
            solver.set_bounds(excess[endless], 0.0, np.inf)
            solver.set_gains(total, 0.0)
            solver.set_gains(excess, -1.0)
            least = solver.relaxation().require("choosing among prices")[excess]
            solver.set_bounds(excess, least, least)
            solver.set_gains(total, 1.0)
            found = solver.relaxation()
        values = found.require("choosing among prices")
    return solver, values
