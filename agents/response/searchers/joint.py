"""The operator's program with the firm's own upper level inside it."""

from __future__ import annotations

from functools import partial

import numpy as np

from nashgrid.agents.response.problem.subproblem import Case, Subproblem
from nashgrid.markets.limits.in_program import LevelModel, solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver


class Side:
    """One case's columns: the firm's `x`, its `injection` by node, and the others' `blocks`."""

    def __init__(self, program: Program, case: Case, chance: float) -> None:
        self.x, others = case.firm.add_to(program), case.others
        self.injection = program.columns(len(case.nodes), -np.inf)
        defined = program.constrain((-1, self.injection), lower=0, upper=0)
        program.put_matrix(defined, self.x, case.injection)
        self.blocks = program.columns(len(others), others.lower, others.upper)
        program.gain(self.blocks, -chance * others.price)
        columns, nodes = np.r_[self.injection, self.blocks], np.r_[case.nodes, others.node]
        self.market = LevelModel(program, case.level, columns, nodes, margin=others.mw_noise / 10)


class JointProgram:
    """Least cost for the others' blocks and the firm's variables together, within all their limits.

    With `order`, by period, asset and rank, each asset injects no less in a scenario of higher rank.
    With `same`, it injects the same in all. Either way one offer curve may pass through them all.
    """

    def __init__(
        self, sub: Subproblem, order: Ints | None = None, same: bool = False, checked: bool = False
    ) -> None:
        program, self._sub = Program(), sub
        self.sides = [Side(program, *each) for each in zip(sub.cases, sub.chances, strict=True)]
        self.link_rows = sub.add_links(program, [side.x for side in self.sides])
        if order is not None:
            mw = program.columns((len(sub.cases), len(sub.one_sided)), -np.inf)
            for case, side, by_asset in zip(sub.cases, self.sides, mw, strict=True):
                defined = program.constrain((-1, by_asset), lower=0, upper=0)
                program.put_matrix(defined, side.x, case.firm.injection)
            ranked = np.take_along_axis(mw[sub.grid].swapaxes(1, 2), order, axis=2)
            rises = (1, ranked[..., 1:]), (-1, ranked[..., :-1])
            program.constrain(*rises, lower=0, upper=0 if same else np.inf)
        over_angles = self.sides[0].market.over_angles
        self.solver = Solver(program, presolve=False, scale=over_angles, checked=checked)

    def clear(self, costs: list[Floats], budget: Budget = UNLIMITED) -> Solution:
        """Solve with a cost for each of the firm's variables in each case. Integers are relaxed."""
        for side, cost, chance in zip(self.sides, costs, self._sub.chances, strict=True):
            self.solver.set_gains(side.x, -chance * cost)
        markets = [side.market for side in self.sides]
        return solve_within_limits(self.solver, markets, partial(self.solver.relaxation, budget))
