"""What HiGHS refuses or cannot bound is never passed off as an answer."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import SolverError
from nashgrid.markets.numerics import highs
from nashgrid.markets.numerics.branching import branch_and_bound
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.checks import Checker
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.solver import Solver


def knapsack(seed, items=8):
    rng, program = np.random.default_rng(seed), Program()
    (sizes, gains), taken = rng.integers(3, 9, (2, items)), program.binaries(items)
    program.put(program.rows((), upper=20.5), taken, sizes)
    program.gain(taken, gains)
    best = max(gains @ own for own in product((0, 1), repeat=items) if sizes @ own <= 20.5)
    return program, taken, best


def test_a_refused_option_row_or_bound_is_an_error():
    with pytest.raises(SolverError, match="the option no_such_option"):
        highs.new_highs(no_such_option=1)
    solver = Solver(knapsack(0)[0])
    with pytest.raises(SolverError, match="addRows"):
        solver.add_rows(np.array([99]), np.ones((1, 1)), np.zeros(1), np.ones(1))
    with pytest.raises(SolverError, match="changeColsBounds"):
        solver.set_bounds(0, math.inf, math.inf)


def test_an_unbounded_integer_program_has_no_bound_and_an_infeasible_one_the_least():
    for least, bound in ((0.5, math.inf), (1.5, -math.inf)):
        program = Program()
        program.constrain((1, program.binaries(1)), lower=least)
        program.gain(program.columns(1, integer=True))
        solver = Solver(program)
        assert solver.solve().bound == bound
        assert solver.search(np.zeros(2, bool), np.zeros(2), Effort()).bound == bound


def test_an_integer_program_is_never_retried_by_interior_point(monkeypatch):
    solver, tried = highs.new_highs(), []
    monkeypatch.setattr(solver, "run", lambda: tried.append(solver.getOptionValue("solver")[1]))
    with pytest.raises(SolverError, match="status"):
        highs.run(solver, integers=True)
    assert len(tried) > 1 and "ipm" not in tried


@pytest.mark.parametrize("seed", range(10))
def test_branching_finds_what_beats_a_cutoff_or_proves_that_nothing_does(seed):
    program, _, best = knapsack(seed)
    found = branch_and_bound(Solver(program, checked=True), Effort(cutoff=best - 2.5), 200)
    assert (found.objective, found.bound, found.from_milp) == (approx(best), approx(best), False)
    none = branch_and_bound(Solver(program), Effort(cutoff=best + 0.01), 200)
    assert (none.values, none.bound) == (None, best + 0.01)


@pytest.mark.parametrize("seed", range(10))
def test_branching_that_is_cut_short_keeps_a_true_bound(seed):
    program, _, best = knapsack(seed)
    assert branch_and_bound(Solver(program, checked=True), Effort(), 2).bound >= best - 1e-9


def two_plants(load=60.0):
    """50 MW at 10 and 50 MW at 30. The total is a column with no bounds of its own."""
    program = Program()
    mw, total = program.columns(2, 0.0, 50.0), program.columns((), -np.inf)
    program.put(program.constrain((-1, total), lower=0, upper=0), mw)
    program.constrain((1, total), lower=load)
    program.gain(mw, [-10, -30])
    return program


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=2))
def test_any_duals_give_a_true_bound(duals):
    program = two_plants()
    ranges = np.array(program.column_bounds()[:2])
    bound, _ = Checker(program.constraints()).bound(program.gains(), ranges, np.array(duals))
    assert -(50 * 10 + 10 * 30) - 1e-9 <= bound < 1e6


def test_a_solver_that_understates_its_optimum_does_not_lower_the_bound(monkeypatch):
    monkeypatch.setattr(highs.Highs, "getObjectiveValue", lambda self: -5000.0)
    assert Solver(two_plants(), checked=True).relaxation().bound == approx(-800)


def test_infeasible_is_believed_only_with_a_ray_that_shows_it(monkeypatch):
    assert Solver(two_plants(101.0), checked=True).relaxation().bound == -math.inf
    monkeypatch.setattr(highs.Highs, "getModelStatus", lambda self: highs.Status.kInfeasible)
    monkeypatch.setattr(highs.Highs, "getDualRay", lambda self: (0, True, [1.0, 1.0]))
    assert Solver(two_plants(), checked=True).relaxation().bound == math.inf


def test_every_solve_of_an_integer_program_has_a_time_limit(monkeypatch):
    limits, run = [], highs.Highs.run

    def noting_the_limit(self):
        limits.append(self.getOptionValue("time_limit")[1])
        return run(self)

    monkeypatch.setattr(highs.Highs, "run", noting_the_limit)
    program, _, best = knapsack(0)
    assert Solver(program).solve(Effort(budget=Budget.of(50))).objective == approx(best)
    assert len(limits) >= 3 and max(limits) < 60  # the relaxation, the search and the polish
