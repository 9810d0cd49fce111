"""Solvers other than HiGHS, with GLPK for them all."""

import math
import os
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from games import random_grid
from pytest import approx

from nashgrid.agents import Mpec
from nashgrid.agents.response.papers.kkt.pyomo_solver import PyomoSolver
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Effort
from nashgrid.sim import run

pytestmark = pytest.mark.skipif(
    not shutil.which("glpsol") and not os.environ.get("CI"), reason="needs GLPK"
)


def knapsack(seed, items=25):
    """The model, and its optimum by dynamic programming."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(20, 90, items).tolist()
    values = [weight + int(rng.integers(0, 15)) for weight in weights]
    best = np.zeros((room := sum(weights) // 2) + 1)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(w * model.x[i] for i, w in enumerate(weights)) <= room)
    model.objective = pyo.Objective(
        expr=sum(v * model.x[i] for i, v in enumerate(values)), sense=pyo.maximize
    )
    return model, best[-1]


def test_the_gap_is_passed_on_and_the_bound_allows_for_it():
    stopped_early = 0
    for seed in range(6):
        model, best = knapsack(seed)
        found, bound = PyomoSolver("glpk").maximise(model, Effort(relative=0.1))
        assert found
        assert best <= bound <= 1.12 * best
        stopped_early += pyo.value(model.objective) < best
    assert stopped_early


def test_a_deadline_that_has_passed_proves_nothing():
    effort = Effort(budget=Budget.of(-1))
    assert PyomoSolver("glpk").maximise(knapsack(0)[0], effort) == (False, math.inf)


def test_a_search_that_runs_out_of_time_proves_nothing():
    """A market split problem (Cornuejols and Dawande), which takes branching days."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.spare = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    model.halves = pyo.ConstraintList()
    for row, spare in zip(weights, model.spare.values(), strict=True):
        model.halves.add(sum(w * model.x[i] for i, w in enumerate(row)) + spare == sum(row) // 2)
    model.objective = pyo.Objective(expr=-sum(model.spare.values()), sense=pyo.maximize)
    effort = Effort(budget=Budget.of(0.5))
    assert PyomoSolver("glpk").maximise(model, effort)[1] == math.inf


@pytest.mark.parametrize("seed", range(2))
def test_glpk_finds_the_profit_that_price_regions_do(seed):
    usual = run(random_grid(seed)).agents.loc["owner"]
    results = run(random_grid(seed), {"owner": Mpec("kkt", solver="glpk")})
    assert results.status == "equilibrium"
    assert results.agents.profit["owner"] == approx(usual.profit, abs=usual.allowance)
