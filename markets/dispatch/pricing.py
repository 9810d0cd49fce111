"""Rule 4: of all the prices that clear, the ones with the greatest sum.

Proofs rest on each step of this rule: `agents/response/provers/staircases/price_rule.py` states its
dual, and must change with it.
"""

import numpy as np
from scipy import sparse

from nashgrid.markets.dispatch.optimum import Matrix, Optimum
from nashgrid.markets.dispatch.steps import STILL, steps_keeping
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Basis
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
    active = at_lower | at_upper | (np.abs(o.duals) > SOLVER_TOLERANCE)
    more, less = o.x < o.upper - o.noise, o.x > o.lower + o.noise
    basis = o.basis and Basis(o.basis.columns, o.basis.rows)
    rows: Ints
    if (steps := steps_keeping(o.matrix.T, active, more & less, basis)) is None:
        rows, ways = np.flatnonzero(active), sparse.eye_array(int(active.sum()), format="csr")
    elif not len(steps.columns):
        return o.duals, True
    else:
        rows, ways = steps
        ways = sparse.csr_array(ways) if sparse.issparse(o.matrix) else ways

    # Bounds are widened by the solver's own error, so that its duals are among those allowed.
    program, found = Program(), np.where(active, o.duals, 0.0)
    step = program.columns(ways.shape[1], -np.inf)
    room = np.where(at_upper, -np.inf, -found)[rows], np.where(at_lower, np.inf, -found)[rows]
    _allow(program, step, ways, *room)
    free = np.flatnonzero(more | less)
    gain = (o.cost - o.matrix.T @ found)[free]
    room = np.where(less[free], gain, -np.inf), np.where(more[free], gain, np.inf)
    _allow(program, step, _effect(o.matrix[rows][:, free].T, ways), *room)

    change = _highest(program, step, pricing @ found, _effect(pricing[:, rows], ways), cap)
    found[rows] += ways @ change
    return found, False


def _effect(matrix: Matrix, ways: Matrix) -> Matrix:
    """What each way adds to each row of a matrix over the duals."""
    effect = matrix @ ways
    if not sparse.issparse(effect):
        return effect * (np.abs(effect) > STILL)
    effect = sparse.csr_array(effect)
    effect.data *= np.abs(effect.data) > STILL
    effect.eliminate_zeros()
    return effect


def _changing(effect: Matrix) -> Bools:
    return np.asarray(np.diff(effect.indptr) > 0 if sparse.issparse(effect) else effect.any(axis=1))


def _allow(program: Program, step: Ints, effect: Matrix, least: Floats, most: Floats) -> None:
    """Keep each `effect @ step` in its range, which is widened to take in no step at all."""
    rows = np.flatnonzero(_changing(effect) & ((least > -np.inf) | (most < np.inf)))
    added = program.rows(len(rows), np.minimum(least[rows], 0), np.maximum(most[rows], 0))
    program.put_matrix(added, step, effect[rows])


def _highest(program: Program, step: Ints, now: Floats, effect: Matrix, cap: float) -> Floats:
    """The step to the highest prices, which are those `now` plus `effect @ step`."""
    total, far = program.columns((), -np.inf), _FAR * max(abs(cap), np.abs(now).max(), 1.0)
    program.put(program.constrain((-1.0, total), lower=0, upper=0), step, effect.sum(axis=0))
    program.gain(total)

    def by_weights(solver: Solver, values: Floats) -> Floats | None:
        """None if they run away at an equal sum."""
        solver.set_bounds(total, values[total], np.inf)
        solver.set_gains(step, tie_weights(len(now)) @ effect)
        chosen = solver.relaxation().values
        return None if chosen is None or (now + effect @ chosen[step]).max() > far / 100 else chosen

    values = (solver := Solver(program)).relaxation().values
    if values is not None and (chosen := by_weights(solver, values)) is not None:
        return chosen[step]

    moved = np.flatnonzero(_changing(effect))
    prices = program.columns(len(moved), -np.inf)
    defining = program.constrain((1.0, prices), lower=now[moved], upper=now[moved])
    program.put_matrix(defining, step, -effect[moved])
    if (values := (solver := Solver(program)).relaxation().values) is None:
        solver, values = _held_to_cap(program, total, prices, cap, far)
    if (chosen := by_weights(solver, values)) is None:
        solver.set_bounds(prices, -np.inf, np.maximum(cap, values[prices]))
        chosen = solver.relaxation().values
    return (values if chosen is None else chosen)[step]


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
